"""The targets that a market's quotes of swaptions, caps and bond options make."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from ratecli.calibration.option_target import OptionTarget, normal_vols
from ratecli.calibration.targets import Layout, Target
from ratecli.dates.tenor import Point, Tenor
from ratecli.errors import InputError
from ratecli.market.bond_quotes import BondOptionQuote
from ratecli.market.index import Index
from ratecli.market.strike import ATM, Strike
from ratecli.market.vol_quotes import CapQuote, SwaptionQuote, quoted_caps, quoted_swaptions
from ratecli.models.layout import StepTimes
from ratecli.numerics.arrays import Array, floats, row_starts
from ratecli.numerics.option_formulas import NORMAL, SMALLEST_TIME_VALUE, OptionStrips, VolType, black_time_value
from ratecli.products.bond_option import BondOption
from ratecli.products.context import Context
from ratecli.products.contract import EuropeanOptions, ZeroBondOptions
from ratecli.products.flows import Flows
from ratecli.products.lowering import caplets, swaption_options
from ratecli.products.terms import BondOptionTerms

Item = TypeVar("Item")
_GOLDEN = (5**0.5 - 1) / 2


def _quoted_vols(strips: OptionStrips, quotes: Sequence[SwaptionQuote | CapQuote], vol_type: VolType) -> Array:
    return normal_vols(
        strips, floats([quote.vol for quote in quotes]), vol_type, lambda row: (str(quotes[row]), quotes[row].place)
    )


def swaption_target(
    index: Index, quotes: Sequence[SwaptionQuote], vol_type: VolType, objective: str | None, name: str = "swaptions"
) -> OptionTarget:
    swaptions, strips = quoted_swaptions(index, quotes, vol_type)
    options = swaption_options(swaptions, strips.strike, strips.sign, index.discount)
    labels, expiries = [str(quote) for quote in quotes], [quote.expiry for quote in quotes]
    rows, columns = list(map(str, expiries)), [quote.tenor.label for quote in quotes]
    layout = Layout(labels, expiries, "expiry", rows, swaptions.expiry.tolist(), "tenor", columns)
    if any(quote.strike.value for quote in quotes):
        offsets, cells = [quote.strike.value * 1e4 for quote in quotes], [label.partition(" ")[0] for label in labels]
        layout = Layout(
            labels, expiries, "strike less forward", [f"{bp:+g}" for bp in offsets], offsets, "swaption", cells, "bp"
        )
    elif len(set(rows)) == len(set(columns)) == len(rows):
        # A diagonal, such as the co-terminals, reads best as one line.
        layout = replace(layout, columns=())
    return OptionTarget(name, layout, strips, _quoted_vols(strips, quotes, vol_type), options, objective)


def cap_target(index: Index, quotes: Sequence[CapQuote], vol_type: VolType, objective: str | None) -> OptionTarget:
    caps, strips = quoted_caps(index, quotes, vol_type)
    options = caplets(caps, strips.strike, strips.sign, index.discount)
    # A cap's step ends as its last period starts. An overnight rate moves on after that, but a step that ran to
    # the maturity would weigh more on the next cap than on its own, and the fitted steps would zigzag.
    period = index.conventions.caplet_frequency.years * 12
    months = [quote.tenor.years * 12 for quote in quotes]
    known: list[Point] = [Tenor.of_months(round(max(each - period, each / 2), 6)) for each in months]
    rows, years = [str(quote.tenor) for quote in quotes], [quote.tenor.years for quote in quotes]
    layout = Layout(list(map(str, quotes)), known, "maturity", rows, years, "strike", [str(q.strike) for q in quotes])

    def anchor() -> tuple[Target, StepTimes]:
        chosen, times = nearest_the_money(index, quotes, vol_type)
        steps = StepTimes(tuple(str(quote.tenor) for quote in chosen), times)
        return cap_target(index, chosen, vol_type, objective), steps

    return OptionTarget("caps", layout, strips, _quoted_vols(strips, quotes, vol_type), options, objective, anchor)


def nearest_the_money(index: Index, quotes: Sequence[CapQuote], vol_type: VolType) -> tuple[list[CapQuote], Array]:
    """One cap for each maturity, and those times."""
    caps, strips = quoted_caps(index, quotes, vol_type)
    firsts = np.flatnonzero(row_starts(strips.owner))
    distances, ends = np.abs(strips.strike[firsts] - caps.par_rate), np.maximum.reduceat(caps.open_span[1], firsts)
    order = np.lexsort((distances, ends))
    times, nearest = np.unique(ends[order], return_index=True)
    return [quotes[row] for row in order[nearest]], times


def spread_out(quotes: Sequence[Item], count: int) -> Sequence[Item]:
    """At most so many, the first among them. Steps of the golden ratio keep to no line of a matrix."""
    if len(quotes) <= count:
        return quotes
    rows = np.unique((np.arange(count) * _GOLDEN % 1 * len(quotes)).astype(np.int64))
    return [quotes[row] for row in rows]


def bond_option_target(index: Index, quotes: Sequence[BondOptionQuote], objective: str | None) -> OptionTarget:
    """A price's normal vol over its forward duration is that of its yield, in basis points like a swaption's."""
    rows, flows = [], []
    for row, quote in enumerate(quotes):
        bond_option = _resolved(quote, index)
        option = cast(EuropeanOptions, bond_option.contract.parts[0])
        delivery, times = option.flows.times[:1], option.flows.times[1:]
        values = option.flows.amounts * index.discount.discount(option.flows.times)
        strike, forward, annuity = -values[0], values[1:].sum(), float(values[1:] @ (times - delivery))
        time_value = _time_value(quote, forward, strike, option.expiry)
        # The side that is out of the money. The yield rises as the price falls, so a call is a put on it.
        side = 1.0 if strike >= forward else -1.0
        rows.append((-forward / annuity, -strike / annuity, annuity, option.expiry[0], -side, time_value))
        flows.append(Flows(np.full(len(values), row), option.flows.times, side * option.flows.amounts))
    *columns, time_values = floats(rows).T
    strips = OptionStrips(np.arange(len(quotes)), *columns)
    labels, expiries = list(map(str, quotes)), [quote.expiry for quote in quotes]
    layout = Layout(
        labels,
        expiries,
        "expiry",
        list(map(str, expiries)),
        strips.variance_time.tolist(),
        "bond",
        [str(q.maturity) for q in quotes],
    )
    kind = EuropeanOptions if any(quote.coupon for quote in quotes) else ZeroBondOptions
    options = kind(strips.variance_time, Flows.netted(*flows))
    return OptionTarget("bond-options", layout, strips, strips.implied_vols(NORMAL, time_values), options, objective)


def _resolved(quote: BondOptionQuote, index: Index) -> BondOption:
    """As a call on a notional of one."""
    terms = BondOptionTerms(
        expiry=quote.expiry,
        maturity=quote.maturity,
        coupon=quote.coupon,
        flat=tuple((name, value) for name in ("frequency", "day_count") if (value := getattr(quote, name))),
        strike=ATM if quote.strike is None else Strike(quote.strike, relative=False),
        strike_yield=quote.strike_yield,
        notional=1.0,
    )
    try:
        if (expiry := index.scheduler.time_of(quote.expiry, quote.place)) <= 0:
            raise InputError(f"{index.timeline.describe(expiry)} is not after today", "Give a later expiry.")
        return BondOption(terms, Context.alone(index))
    except InputError as error:
        raise InputError(error.problem, error.remedy, quote.place) from None


def _time_value(quote: BondOptionQuote, forward: float, strike: float, expiry: Array) -> float:
    intrinsic = max((forward - strike) * (1 if quote.type == "call" else -1), 0.0)
    if quote.vol is None:
        time_value = (quote.price or 0.0) / 100 - intrinsic
    else:
        time_value = float(black_time_value(floats([forward]), floats([strike]), quote.vol * np.sqrt(expiry))[0][0])
    if not SMALLEST_TIME_VALUE < time_value < min(forward, strike):
        raise InputError(
            f"the {quote} has no time value that a model could give: the bond's forward, today, is worth "
            f"{100 * forward:.4f}, and the strike {100 * strike:.4f}",
            "Check its price or vol, its type and its strike, all per 100.",
            quote.place,
        )
    return time_value
