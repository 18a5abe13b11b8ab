"""Quoted vols of swaptions and caps, and the options that they price."""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

import numpy as np

from ratecli.dates.tenor import Point, Tenor
from ratecli.errors import NOWHERE, InputError, Place
from ratecli.market.index import Index
from ratecli.market.strike import Strike
from ratecli.market.vanillas import Caps, Swaptions
from ratecli.numerics.arrays import Array, first_true, floats
from ratecli.numerics.option_formulas import OptionStrips, VolType
from ratecli.records import record
from ratecli.units import PERCENT

# A model's vol that misses a quote by this share of it is not the market's.
FAR_OFF = 0.25


@record(slots=True)
class SwaptionQuote:
    expiry: Point
    tenor: Tenor
    strike: Strike
    vol: float
    place: Place = NOWHERE

    def __str__(self) -> str:
        return f"{self.expiry}x{self.tenor}" + (f" {self.strike}" if self.strike.value else "")


@record(slots=True)
class CapQuote:
    tenor: Tenor
    strike: Strike
    vol: float
    place: Place = NOWHERE

    def __str__(self) -> str:
        return f"{self.tenor} cap {self.strike}"


VolQuote = TypeVar("VolQuote", SwaptionQuote, CapQuote)


@record
class VolBlock(Generic[VolQuote]):
    vol_type: VolType
    quotes: tuple[VolQuote, ...]
    curve: str | None = None
    place: Place = NOWHERE


def expiry_times(index: Index, quotes: Sequence[SwaptionQuote]) -> Array:
    times = index.scheduler.times_of([quote.expiry for quote in quotes], [quote.place for quote in quotes])
    if (past := first_true(times <= 0)) is not None:
        raise InputError(f"the expiry {quotes[past].expiry} is not after today", "Remove it.", quotes[past].place)
    names: dict[float, Point] = {}
    for quote, time in zip(quotes, times.tolist(), strict=True):
        if names.setdefault(time, quote.expiry) != quote.expiry:
            raise InputError(
                f"the expiries {names[time]} and {quote.expiry} are one day", "Keep one of them.", quote.place
            )
    return times


def quoted_swaptions(
    index: Index, quotes: Sequence[SwaptionQuote], vol_type: VolType
) -> tuple[Swaptions, OptionStrips]:
    swaptions = Swaptions.into(index, expiry_times(index, quotes), [quote.tenor for quote in quotes])
    return swaptions, _out_of_the_money(swaptions, swaptions.swaps.par_rate, quotes, vol_type)


def quoted_caps(index: Index, quotes: Sequence[CapQuote], vol_type: VolType) -> tuple[Caps, OptionStrips]:
    scheduler = index.scheduler
    caps = Caps.over(index, scheduler.spans(np.full(len(quotes), scheduler.spot), [q.tenor for q in quotes]))
    if (row := first_true(np.bincount(caps.leg.periods.owner, minlength=len(quotes)) == 0)) is not None:
        raise InputError(
            f"a {quotes[row].tenor} cap holds no caplet: its only rate is set today",
            f"Remove this quote, or shorten the curve's frequency of {index.conventions.caplet_frequency}.",
            quotes[row].place,
        )
    return caps, _out_of_the_money(caps, caps.par_rate, quotes, vol_type)


def _out_of_the_money(
    options: Swaptions | Caps, par_rates: Array, quotes: Sequence[SwaptionQuote | CapQuote], vol_type: VolType
) -> OptionStrips:
    """Puts below the money and calls from there up: their prices are mostly time value."""
    strikes = floats([quote.strike.given(rate) for quote, rate in zip(quotes, par_rates, strict=True)])
    strips = options.strips(strikes, np.where(strikes < par_rates, -1.0, 1.0))
    check_above_shift(strips, vol_type, lambda row: (str(quotes[row]), quotes[row].place))
    return strips


def check_above_shift(
    strips: OptionStrips, vol_type: VolType, name: Callable[[int], tuple[str, Place]], what: str = "a lognormal vol"
) -> None:
    """Lognormal vols need forwards and strikes above minus the shift. `name` describes a strip."""
    lowest = np.where(strips.variance_time > 0, np.minimum(strips.forward, strips.strike), np.inf)
    worst = int(np.argmin(lowest))
    if vol_type.kind == "lognormal" and lowest[worst] + vol_type.shift <= 0:
        rate = "forward" if strips.forward[worst] <= strips.strike[worst] else "strike"
        label, place = name(int(strips.owner[worst]))
        raise InputError(
            f"{what} with a shift of {PERCENT.brief(vol_type.shift)} has no meaning for {label}, "
            f"whose {rate} is {PERCENT.brief(lowest[worst])}",
            f"Give a shift above {PERCENT.brief(-lowest[worst])} (for quoted vols, the one that goes with them), "
            "or use normal vols.",
            place,
        )
