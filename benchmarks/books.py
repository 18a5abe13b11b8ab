"""The risk of large books. QuantLib bumps each quote and prices the book again."""

import random

import ratecli
from benchmarks.core import every_year
from benchmarks.timing import Job
from benchmarks.with_quantlib import bumped_deltas
from tests.markets import sample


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

    return [
        beside_bumping(every_year()),
        beside_bumping(market),
        Job("The same, each with its own start or tenor", 3, risk(market, unlike), None, rows),
        Job("Deltas of 100,000 swaps", 30, risk(market, large), None, rows),
        Job("Risk of 1,000 Bermudans, each calibrated, 2 jobs", 60, risk("example:sofr", options, jobs=2), None, rows),
    ]
