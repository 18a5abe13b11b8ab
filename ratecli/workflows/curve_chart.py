"""The picture of `ratecli bootstrap`."""

import numpy as np

from ratecli.market.market import Market
from ratecli.market.quotes import Instrument
from ratecli.outputs.charts import Chart, Lines, Series

_POINTS = 1200
# A curve longer than this gets a second panel for its short end, where most pillars crowd.
_LONG, _SHORT_END = 12.0, 3.0


def curve_chart(market: Market) -> Chart:
    last = max(float(built.curve.times[-1]) for built in market.curves.values())
    panels = [_rates(market, "Zero and instantaneous forward rates", last)]
    if last > _LONG and any((built.curve.times <= _SHORT_END).sum() > 4 for built in market.curves.values()):
        panels.append(_rates(market, "The short end", _SHORT_END))
    schemes = ", ".join(dict.fromkeys(curve.interpolation.name for curve in market.spec.curves))
    return Chart(f"Curves{f' of {market.spec.today}' * bool(market.spec.today)} ({schemes})", panels)


def _rates(market: Market, title: str, horizon: float) -> Lines:
    series = []
    for group, (name, built) in enumerate(market.curves.items()):
        curve = built.curve
        prefix = f"{name} " * (len(market.curves) > 1)
        end = min(horizon, float(curve.times[-1]))
        # A point on each side of every pillar keeps the steps of the forward upright.
        times = np.unique(np.concatenate([np.linspace(1e-4, end, _POINTS), curve.times, curve.times + 1e-6]))
        times = times[times <= end]
        quoted = [
            (time, 100 - quote.value if quote.instrument is Instrument.FUTURE else 100 * quote.value)
            for time, quote in zip(curve.times.tolist(), built.quotes, strict=True)
            if time <= end
            and not quote.filled
            and quote.instrument not in (Instrument.BOND, Instrument.DISCOUNT_FACTOR)
        ]
        pillars = curve.times[curve.times <= end]
        points = quoted or list(zip(pillars.tolist(), (100 * curve.zero_rate(pillars)).tolist(), strict=True))
        series += [
            Series(f"{prefix}zero", times.tolist(), (100 * curve.zero_rate(times)).tolist(), "line", group),
            Series(f"{prefix}forward", times.tolist(), (100 * curve.forward_rate(times)).tolist(), "dashed", group),
            Series(
                f"{prefix}{'quotes' if quoted else 'pillars'}",
                [t for t, _ in points],
                [r for _, r in points],
                "points",
                group,
            ),
        ]
    return Lines(title, "years", "rate (%)", series)
