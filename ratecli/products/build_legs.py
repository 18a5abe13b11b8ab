"""Legs from their terms, for one trade or for many at once."""

from collections.abc import Iterator, Sequence

import numpy as np

from ratecli.dates.conventions import DayCount
from ratecli.dates.schedule import Periods, Schedule
from ratecli.dates.steps import Steps
from ratecli.dates.tenor import Tenor
from ratecli.errors import InputError, option
from ratecli.legs.leg import Leg
from ratecli.legs.rates import Fixed, Rate
from ratecli.market.index import Index
from ratecli.market.strike import Strike
from ratecli.numerics.arrays import Array, Integers, floats
from ratecli.products.context import Context, find_index
from ratecli.products.floating_rates import floating_rate
from ratecli.products.leg_dates import lay_out
from ratecli.products.leg_terms import CONVENTIONS, LegTerms
from ratecli.products.stepping import by_dates, by_period
from ratecli.records import record

_NEED_DATES = "calendar", "payment_lag", "roll", "lookback", "lockout", "fixing_lag"


@record(eq=False)
class _Group:
    """Legs with the same conventions, each of another trade. Those of leg i are the periods between two `edges`."""

    legs: Sequence[LegTerms]
    index: Index
    schedule: Schedule
    periods: Periods
    edges: Integers

    def periods_of(self, row: int) -> Periods:
        return self.periods[np.arange(self.edges[row], self.edges[row + 1])]


def build_legs(trades: Sequence[Sequence[LegTerms]], context: Context) -> list[Leg]:
    """Any principal that is exchanged comes after the interest. A rate at the money is for now its offset."""
    members: dict[tuple[object, ...], tuple[list[int], list[LegTerms]]] = {}
    for owner, legs in enumerate(trades):
        for leg in legs:
            key = leg[:CONVENTIONS], leg.first_coupon is None, leg.last_regular is None
            owners, alike = members.get(key) or members.setdefault(key, ([], []))
            owners.append(owner)
            alike.append(leg)
    groups = [_laid_out(legs, np.array(owners), context) for owners, legs in members.values()]
    built = [_leg(group, groups, context) for group in groups]
    _note_uneven_amortisation(groups, context)
    exchanges = [group.legs[0].exchange for group in groups]
    return built + [leg.principal(kind == "both") for leg, kind in zip(built, exchanges, strict=True) if kind != "none"]


def _note_uneven_amortisation(groups: Sequence[_Group], context: Context) -> None:
    counts: dict[int, int] = {}
    for group in groups:
        for row in (row for row, leg in enumerate(group.legs) if leg.amortise_to is not None):
            owner, count = int(group.schedule.owners[row]), int(group.edges[row + 1] - group.edges[row])
            if counts.setdefault(owner, count) != count:
                context.messages[owner].note(
                    "each leg amortises after its own periods, so their notionals differ. For one, give it by date."
                )


def _laid_out(legs: Sequence[LegTerms], owners: Integers, context: Context) -> _Group:
    leg, first = legs[0], context.index
    try:
        index = first if leg.index is None else find_index(context.indexes, leg.index, option("index"))
        if index.conventions.currency != first.conventions.currency:
            raise InputError(
                f"'{index.name}' is in {index.conventions.currency or 'no currency'}, and '{first.name}' in "
                f"{first.conventions.currency or 'none'}",
                "A trade's legs must share a currency.",
                option("index"),
            )
        schedule, periods = lay_out(legs, owners, index.scheduler)
    except InputError as error:
        raise leg.blamed(error) from None
    for level, text in _remarks(leg, index, first):
        for owner in owners.tolist():
            getattr(context.messages[owner], level)(text)
    return _Group(legs, index, schedule, periods, periods.owner.searchsorted(np.append(owners, owners[-1] + 1)))


def _remarks(leg: LegTerms, index: Index, first: Index) -> Iterator[tuple[str, str]]:
    if index.discount_name != first.discount_name:
        yield "note", f"every leg is discounted on '{first.discount_name}', as the first index is."
    if not index.timeline.date_of(0):
        if idle := [name for name in _NEED_DATES if getattr(leg, name)]:
            yield "warn", f"the market has no date, and so no business days: {' and '.join(idle)} can have no effect."
    elif leg.day_count is DayCount.ACT_ACT_ICMA and leg.label != "coupon":
        yield "note", "ACT/ACT is taken as ICMA's, as on bonds. A swap's confirmation may mean ACT/ACT-ISDA."


def _leg(group: _Group, groups: Sequence[_Group], context: Context) -> Leg:
    leg, periods = group.legs[0], group.periods

    def stepped(name: str) -> Array | float:
        return _by_period(name, group, groups, context)

    try:
        notional = _amortised(np.broadcast_to(stepped("notional"), len(periods)), group)
        if not np.add.reduceat(notional, group.edges[:-1]).all():
            raise InputError(
                "the notional is zero over the trade's whole life", "Times count from today.", option("notional")
            )
        signs = np.repeat([-1.0 if each.side == "pay" else 1.0 for each in group.legs], np.diff(group.edges))
        rate: Rate
        gearing: Array | float
        spread: Array | float
        if leg.is_fixed:
            rate, gearing, spread = Fixed(np.broadcast_to(stepped("rate"), len(periods)), _per_year(leg)), 1.0, 0.0
        else:
            rate = floating_rate(group.legs, group.index.rate_index, group.schedule, periods)
            gearing, spread = stepped("gearing"), stepped("spread")
    except InputError as error:
        raise leg.blamed(error) from None
    return Leg(
        leg.label,
        periods,
        signs * notional,
        rate,
        gearing,
        spread,
        number=leg.number,
        schedule=group.schedule,
        place=leg.where,
    )


def _per_year(leg: LegTerms) -> float | None:
    if isinstance(leg.compounding, str):
        raise InputError(
            f"{leg.compounding} is for a floating rate", "Give a frequency, such as annual.", option("compounding")
        )
    return 1 / leg.compounding.years if isinstance(leg.compounding, Tenor) else None


def _by_period(name: str, group: _Group, groups: Sequence[_Group], context: Context) -> Array | float:
    """One number, where it is the same for all."""
    given = [getattr(leg, name) for leg in group.legs]
    numbers = [value if type(value) is float else value.value if type(value) is Strike else np.nan for value in given]
    if numbers.count(numbers[0]) == len(numbers) and numbers[0] is not np.nan:
        return float(numbers[0])
    values = np.repeat(floats(numbers), np.diff(group.edges))
    for row in np.flatnonzero(np.isnan(numbers)).tolist():
        steps, periods, owner = given[row], group.periods_of(row), int(group.schedule.owners[row])
        if isinstance(steps, Steps):
            is_whole = not isinstance(group.legs[row].start, float)
            found = by_dates(name, steps, periods, is_whole, group.index.scheduler, context.messages[owner])
        else:
            found = by_period(name, steps, periods, _sharing(name, steps, owner, groups))
        values[group.edges[row] : group.edges[row + 1]] = found
    return values


def _sharing(name: str, values: object, owner: int, groups: Sequence[_Group]) -> Iterator[Periods]:
    """The periods of each leg of this trade that has this very list."""
    for group in groups:
        for row in np.flatnonzero(group.schedule.owners == owner).tolist():
            if getattr(group.legs[row], name) is values:
                yield group.periods_of(row)


def _amortised(notional: Array, group: _Group) -> Array:
    if all(leg.amortise_to is None for leg in group.legs):
        return notional
    if any(leg.amortise_to is not None and type(leg.notional) is not float for leg in group.legs):
        raise InputError("the notional has steps already", "Keep one of the two.", option("amortise_to"))
    counts, firsts = np.diff(group.edges), group.edges[:-1]
    finals = floats([np.nan if leg.amortise_to is None else leg.amortise_to for leg in group.legs])
    falls = np.nan_to_num((notional[firsts] - finals) / counts)
    return floats(notional - np.repeat(falls, counts) * (np.arange(len(notional)) - np.repeat(firsts, counts)))
