"""A random but plausible market. Its quotes come from one smooth curve, so some curve always meets them."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

from ratecli.dates.conventions import INDEXES, Conventions
from ratecli.market.schemes import FILLS, INTERPOLATIONS

# The short rate, the long rate and the hump between them.
SHAPES = {
    "usual": (0.02, 0.04, 0.0),
    "inverted": (0.06, 0.025, 0.0),
    "humped": (0.02, 0.025, 0.06),
    "low": (0.001, 0.008, 0.0),
    "zero": (0.0, 0.0, 0.0),
    "negative": (-0.008, -0.002, 0.0),
    "crossing": (-0.006, 0.015, 0.0),
    "high": (0.4, 0.4, 0.0),
    "crisis": (0.42, 0.2, 0.0),
}
# Month ends, leap days, holidays and weekends.
DAYS = (
    *("2024-02-29", "2028-02-29", "2023-02-28", "2024-02-27", "2025-01-31", "2025-08-29", "2021-12-31", "2026-05-31"),
    *("2025-12-25", "2025-04-18", "2026-01-01", "2019-04-30", "2025-07-04", "1999-12-30", "2026-03-28", "2099-11-30"),
)
MONTHS = (1, 2, 3, 4, 5, 6, 9, 12, 18, *range(24, 612, 12), 720)
KINDS = ("swaps", "strip", "futures", "par_yields", "bonds", "discount_factors", "zero_rates", "flat")


def percent(rate):
    return f"{100 * rate:.8f}%"


def tenor(months):
    return f"{months}M" if months % 12 else f"{months // 12}Y"


def some(rng, items, most):
    return sorted(rng.sample(items, rng.randint(1, min(most, len(items)))), key=items.index)


@dataclass(frozen=True)
class Shape:
    """A Nelson-Siegel curve."""

    short: float
    long: float
    hump: float

    def zero(self, time):
        decay = math.exp(-time / 2.5)
        return self.long + (self.short - self.long + self.hump) * (1 - decay) / (time / 2.5) - self.hump * decay

    def discount(self, time):
        return math.exp(-time * self.zero(time))

    def simple(self, start, end):
        return ((self.discount(start) if start else 1) / self.discount(end) - 1) / (end - start)

    def annuity(self, end, period):
        ends = [end - period * n for n in range(math.ceil(end / period - 1e-9))]
        return sum(min(period, time) * self.discount(time) for time in ends)

    def par(self, end, period):
        return (1 - self.discount(end)) / self.annuity(end, period)


@dataclass(frozen=True)
class Drawn:
    """A market, with what a user would know when choosing a trade and a model for it."""

    document: dict
    shape: Shape
    today: date | None
    vol: float
    shift: float

    @property
    def level(self):
        return self.shape.zero(3)

    @property
    def relative_vol(self):
        return min(self.vol / (self.level + self.shift), 0.6)

    def conventions(self, curve):
        return INDEXES.get(self.document["curves"][curve].get("index"), Conventions())

    def add_fixings(self, days):
        """They differ from day to day, so that taking the wrong one shows."""
        rates = {str(self.today - timedelta(n)): percent(self.shape.short + 1e-4 * (n % 11)) for n in range(1, days)}
        for curve in self.document["curves"].values():
            curve["fixings"] = rates


def _quotes(rng, shape, period):
    # At 40%, the last digits of a long par rate decide whether its discount factor is above zero.
    months = [m for m in MONTHS if m / 12 * shape.zero(m / 12) < 3.5]
    count = rng.choice([2, 2, 3, 5, 8, 15, 60])
    months = sorted(rng.sample(months, min(count, len(months))))
    kind = rng.choice(KINDS)
    if kind == "flat":
        return {"flat": percent(shape.long), "compounding": rng.choice(["continuous", "annual", "monthly"])}
    if kind == "zero_rates":
        return {kind: {tenor(m): percent(shape.zero(m / 12)) for m in months}}
    if kind == "discount_factors":
        return {kind: {tenor(m): shape.discount(m / 12) for m in months}}
    if kind == "bonds":
        coupon = max(round(shape.long, 3), 0.0)
        ends = sorted({12 * math.ceil(m / 12) for m in months})
        prices = {m: 100 * (coupon * shape.annuity(m / 12, period) + shape.discount(m / 12)) for m in ends}
        return {kind: [{"maturity": tenor(m), "coupon": percent(coupon), "price": p} for m, p in prices.items()]}
    pars = {m: percent(shape.par(m / 12, period if m > 6 else 1)) for m in months}
    if kind in ("swaps", "par_yields"):
        return {kind: {tenor(m): rate for m, rate in pars.items()}}
    curve = {"deposits": {"ON": percent(shape.short), "3M": percent(shape.simple(0, 0.25))}}
    forwards = {m: shape.simple(m / 12, m / 12 + 0.25) for m in some(rng, [3, 6, 9, 12, 15], 5)}
    if kind == "strip":
        curve["fras"] = {f"{m}x{m + 3}": percent(rate) for m, rate in forwards.items()}
    else:
        curve["futures"] = {tenor(m): 100 * (1 - rate) for m, rate in forwards.items()}
        if rng.random() < 0.5:
            curve["convexity"] = {"sigma": "0.8%", "kappa": rng.choice([0, 0.03])}
    if swaps := {tenor(m): rate for m, rate in pars.items() if m >= 24}:
        curve["swaps"] = swaps
        if len(swaps) > 2 and rng.random() < 0.2:
            curve["fill_swaps"] = rng.choice(FILLS)
    return curve


def _curve(rng, shape, index):
    if index:
        curve, period = {"index": index}, INDEXES[index].fixed_frequency.years
    else:
        name, period = rng.choice([("annual", 1), ("semiannual", 0.5), ("quarterly", 0.25)])
        curve = {"frequency": name}
    curve |= _quotes(rng, shape, period)
    if "flat" not in curve:
        is_positive = min(shape.short, shape.long) > 0
        curve["interpolation"] = rng.choice([name for name in INTERPOLATIONS if is_positive or name != "log-zero"])
    return curve


def _vols(rng, drawn):
    shape = drawn.shape
    block, size = {"type": "normal"}, drawn.vol
    if rng.random() < 0.4:
        block, size = {"type": "lognormal", "shift": percent(drawn.shift)}, drawn.relative_vol
    room = min(shape.short, shape.long) + drawn.shift
    width = min(drawn.vol, room / 3)

    def vol(months, moneyness=0):
        smile = 1 + 0.03 * moneyness + 0.015 * moneyness**2
        return percent(size * smile * (0.8 + 0.3 * math.exp(-months / 100)) * rng.uniform(0.99, 1.01))

    blocks = {}
    if rng.random() < 0.9:
        tenors = some(rng, [12, 24, 60, 120, 360 if shape.long < 0.1 else 84], 3)
        cells = {e: some(rng, tenors, 3) for e in some(rng, [1, 6, 12, 24, 60, 120], 4)}

        def matrix(moneyness):
            return {tenor(e): {tenor(t): vol(e + t / 3, moneyness) for t in row} for e, row in cells.items()}

        blocks["swaption_vols"] = block | {"atm": matrix(0)}
        if rng.random() < 0.3:
            offsets = rng.choice([(-1, 1), (-2, -1, 1, 2), (1, 2)])
            blocks["swaption_vols"]["smile"] = {f"{1e4 * n * width:+.2f}bp": matrix(n) for n in offsets}
    if rng.random() < 0.5:
        strikes = {"ATM": 0} | {percent(drawn.level + n * width): n for n in (-1, 1, 2)}
        chosen = some(rng, list(strikes), 3)
        ends = some(rng, [24, 36, 60, 84, 120], 4)
        blocks["cap_vols"] = block | {"quotes": {tenor(m): {k: vol(m, strikes[k]) for k in chosen} for m in ends}}
    if drawn.shift == 0 and rng.random() < 0.25:
        quotes = {tenor(m): percent(drawn.relative_vol * (1 - m / 600)) for m in some(rng, [24, 36, 60, 120], 4)}
        blocks["yield_vols"] = {"compounding": rng.choice(["annual", "continuous"]), "quotes": quotes}
    if rng.random() < 0.15:
        option = {"maturity": "6Y", "coupon": percent(max(drawn.level, 0)), "vol": percent(3 * drawn.vol)}
        blocks["bond_options"] = [option | {"expiry": e, "type": rng.choice(["call", "put"])} for e in ("6M", "2Y")]
    return blocks


def random_market(rng):
    scale = rng.uniform(0.8, 1.1)
    shape = Shape(*(scale * rate for rate in rng.choice(list(SHAPES.values()))))
    any_day = date(2000, 1, 1) + timedelta(rng.randrange(15_000))
    today = rng.choice([None, any_day, date.fromisoformat(rng.choice(DAYS)), date.fromisoformat(rng.choice(DAYS))])
    index = rng.choice([None, *INDEXES]) if today else None
    curves = {"main": _curve(rng, shape, index)}
    if rng.random() < 0.4 and not {"bonds", "par_yields"} & set(curves["main"]):
        currency = INDEXES[index].currency if index else None
        overnight = [name for name, each in INDEXES.items() if each.overnight and each.currency == currency]
        lower = Shape(0.95 * shape.short, 0.95 * shape.long, shape.hump)
        curves["ois"] = _curve(rng, lower, rng.choice(overnight) if index else None)
        curves["main"]["discount"] = "ois"
    vol = rng.choice([0.002, 0.006, 0.01, 0.015]) * (4 if shape.short > 0.2 else 1)
    shift = 0.03 if min(shape.short, shape.long) < 0.01 else rng.choice([0, 0, 0.01])
    drawn = Drawn({"curves": curves} | ({"date": str(today)} if today else {}), shape, today, vol, shift)
    drawn.document.update(_vols(rng, drawn))
    return drawn
