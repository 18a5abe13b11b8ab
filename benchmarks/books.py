"""The risk of large books. QuantLib bumps each quote and prices the book again."""

import json
import random
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

import ratecli
from benchmarks.core import every_year
from benchmarks.timing import Job
from benchmarks.with_quantlib import bumped_deltas
from tests.markets import sample

TODAY = date.fromisoformat(sample("sofr")["date"])
# On Linux. `getrusage` would count the memory of the process that started this one.
_MEASURED = """
import re, sys
from ratecli.cli.main import run
assert run(sys.argv[1:]) == 0
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def swaps(count):
    draw = random.Random(0)
    return [
        {
            "id": f"s{n}",
            "product": "swap",
            "start": f"{draw.randrange(24)}M",
            "tenor": f"{draw.randint(1, 28)}Y",
            "rate": f"{draw.uniform(1.5, 3.5):.3f}%",
            "type": draw.choice(("payer", "receiver")),
            "notional": str(draw.randint(1, 50) * 1_000_000),
        }
        for n in range(count)
    ]


def running_swaps(count):
    """Each began on its own day of the last five years, and has its own end, frequencies and lookback."""
    draw = random.Random(0)
    return [
        {
            "id": f"s{n}",
            "product": "swap",
            "start": str(TODAY - timedelta(draw.randint(1, 1800))),
            "maturity": str(TODAY + timedelta(draw.randint(30, 7300))),
            "rate": f"{draw.uniform(1.5, 4.5):.3f}%",
            "type": draw.choice(("payer", "receiver")),
            "notional": str(draw.randint(1, 50) * 1_000_000),
            "fixed_frequency": draw.choice(("annual", "semiannual")),
            "fixed_day_count": draw.choice(("ACT/360", "30/360")),
            "float_frequency": draw.choice(("annual", "quarterly", "monthly")),
            "lookback": draw.choice(("2", "5")),
            "observation_shift": draw.choice(("true", "false")),
        }
        for n in range(count)
    ]


def sofr_with_fixings():
    market, days = sample("sofr"), [TODAY - timedelta(back) for back in range(1, 400)]
    market["curves"]["sofr"]["fixings"] = {str(day): f"{4 + day.day / 100}%" for day in days if day.weekday() < 5}
    return market


def peak_memory(market, trades):
    """Of the command, in MB, when it writes every delta."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "market.json").write_text(json.dumps(market), encoding="utf-8")
        pd.DataFrame(trades).to_csv(Path(folder, "book.csv"), index=False)
        line = "price portfolio market.json book.csv --risk --table delta -o delta.csv"
        done = subprocess.run(
            [sys.executable, "-c", _MEASURED, *line.split()], cwd=folder, capture_output=True, check=True
        )
    return int(done.stdout) / 1000


def bermudans(count):
    draw = random.Random(0)
    return [
        {
            "product": "swaption",
            "exercise": "bermudan",
            "expiry": f"{draw.randint(6, 36)}M",
            "tenor": f"{draw.randint(5, 12)}Y",
            "strike": f"{draw.uniform(3, 4.5):.3f}%",
            "type": draw.choice(("payer", "receiver")),
        }
        for _ in range(count)
    ]


def jobs():
    market, book, large, options = sample("eur"), swaps(10_000), swaps(100_000), bermudans(1_000)
    unlike = [trade | {"start": f"{n % 400}D", "tenor": f"{n // 400 + 2}Y"} for n, trade in enumerate(book)]

    def difference(result, theirs):
        ours = {(row["curve"], row["tenor"]): row["delta"] for row in result["delta"].rows[: len(theirs)]}
        worst = max(abs(ours[key] - each[0]) for key, each in theirs.items())
        return f"first swap's deltas {worst / max(map(abs, ours.values())):.0e} of the largest"

    def rows(result, _):
        return f"{len(result['delta'].rows):,} deltas"

    def risk(source, trades, **more):
        return lambda: ratecli.price_portfolio(source, trades, risk=True, **more)

    def beside_bumping(source):
        quotes = sum(len(curve.quotes) for curve in ratecli.load_market(source).spec.curves)
        name = f"Deltas of 10,000 swaps to {quotes} quotes on two curves"
        return Job(name, 50, risk(source, book), lambda: bumped_deltas(source, book), difference)

    def memory(*_):
        return f"the command peaks at {peak_memory(sofr, running):,.0f} MB, of a target of 1,000"

    sofr, running = sofr_with_fixings(), running_swaps(100_000)
    return [
        beside_bumping(every_year()),
        beside_bumping(market),
        Job("The same, each with its own start or tenor", 3, risk(market, unlike), None, rows),
        Job("Deltas of 100,000 swaps", 30, risk(market, large), None, rows),
        Job("Deltas of 10,000 running SOFR swaps with lookbacks", 3, risk(sofr, running[:10_000]), None, rows),
        Job("Deltas of 100,000 running SOFR swaps", 30, risk(sofr, running), None, memory),
        Job("Risk of 1,000 Bermudans, each calibrated, 2 jobs", 60, risk("example:sofr", options, jobs=2), None, rows),
    ]
