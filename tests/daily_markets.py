"""Made-up market files, one a day: the SOFR sample, with its rates and vols on a random walk."""

from datetime import date

import numpy as np
import yaml

from tests.markets import sample


def _moved(quotes, move):
    if isinstance(quotes, dict):
        return {key: _moved(each, move) for key, each in quotes.items()}
    return round(move(float(quotes)), 4)


def write_markets(folder, count, first=date(2026, 3, 2)):
    market, paths = sample("sofr"), []
    curve, vols = market["curves"]["sofr"], market["swaption_vols"]
    walk = np.random.default_rng(0).normal(0, (0.04, 0.008), (count, 2)).cumsum(axis=0).tolist()
    for day, (shift, growth) in zip(np.busday_offset(first, range(count)), walk, strict=True):
        rates = {kind: _moved(curve[kind], lambda rate, by=shift: rate + by) for kind in ("deposits", "swaps")}
        scaled = {kind: _moved(vols[kind], lambda vol, by=growth: vol * (1 + by)) for kind in ("atm", "smile")}
        moved = market | {"date": str(day), "curves": {"sofr": curve | rates}, "swaption_vols": vols | scaled}
        paths.append(folder / f"sofr-{day}.yaml")
        paths[-1].write_text(yaml.safe_dump(moved, sort_keys=False, default_flow_style=None))
    return paths
