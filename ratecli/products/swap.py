"""Swaps: a fixed rate against a floating one, or any legs. One is resolved just as a whole book of them is."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ratecli.errors import InputError, option
from ratecli.legs.rates import Fixed
from ratecli.legs.trade import Trade
from ratecli.market.curve import Curve
from ratecli.market.strike import ATM, Strike
from ratecli.market.valuation import LegValue, Projection, TradeValue
from ratecli.numerics.arrays import Array, Integers, Mask, floats, row_ends, row_starts, sum_by
from ratecli.numerics.roots import solve_increasing
from ratecli.products.base import Columns, Product, refuse_beside_legs
from ratecli.products.build_legs import build_legs
from ratecli.products.context import Context
from ratecli.products.leg_terms import LegTerms, leg_terms
from ratecli.products.terms import SwapTerms, SwaptionTerms

_OTHER = {"pay": "receive", "receive": "pay"}
# The range in which a compounding par rate is looked for.
_LOWEST, _HIGHEST = -0.09, 10.0


def swap_legs(terms: SwapTerms | SwaptionTerms, rate_name: str = "rate", start: float | None = None) -> list[LegTerms]:
    """`rate_name` is the term that holds the fixed rate, and `start` is for a swap that names none."""
    life = {"start": terms.start or start, "tenor": terms.tenor, "maturity": terms.maturity, "notional": terms.notional}
    usual: list[Mapping[str, Any]] = []
    if terms.legs:
        refuse_beside_legs(terms, rate_name, "type")
    else:
        rate, side = getattr(terms, rate_name), "receive" if terms.type == "receiver" else "pay"
        if terms.flat:
            side = _fixed_side(terms, dict(terms.flat), side)
        usual = [{"rate": ATM if rate is None else rate, "side": side}, {"side": _OTHER[side]}]
    return leg_terms(
        terms.flat, terms.legs, usual, {True: life | {"label": "fixed"}, False: life | {"label": "floating"}}
    )


def _fixed_side(terms: SwapTerms | SwaptionTerms, flat: Mapping[str, Any], usual: str) -> str:
    if "fixed_rate" in flat and getattr(terms, "rate", None) is not None:
        raise InputError("the rate is given twice", "Keep one of them.", option("fixed_rate"))
    side: str = flat.get("fixed_side") or _OTHER.get(flat.get("float_side", ""), usual)
    if terms.type and side != usual:
        raise InputError(
            f"a {terms.type} would {usual} the fixed rate, and the legs' sides say otherwise",
            "Keep one.",
            option("type"),
        )
    return side


def _is_one_sided(legs: Sequence[LegTerms]) -> bool:
    """As when `side` has been forgotten."""
    return (
        legs[0].place is not None
        and all(leg.side == "receive" for leg in legs)
        and len({leg.is_fixed for leg in legs}) == len(legs) == 2
        and legs[0].start == legs[1].start
    )


def swap_trade(legs: Sequence[Sequence[LegTerms]], context: Context, from_time: float = -np.inf) -> Trade:
    """A row for each swap. A rate at the money is the par rate of the periods that start `from_time` on."""
    trade = Trade(context.index.discount_name, tuple(build_legs(legs, context)), count=len(legs))
    for row in (row for row, own in enumerate(legs) if _is_one_sided(own)):
        context.messages[row].warn(
            "the swap receives both a fixed and a floating leg. Give any that it pays `side: pay`."
        )
    at_the_money = [[leg for leg in own if type(leg.rate) is Strike and leg.rate.relative] for own in legs]
    if not any(at_the_money):
        return trade
    for own in (own for own in at_the_money if len(own) > 1):
        raise own[1].blamed(InputError("only one leg can be at the money", "Give this one's rate.", option("rate")))
    numbers = np.array([own[0].number if own else 0 for own in at_the_money])
    to_come = tuple(leg.only((leg.periods.start >= from_time) & (numbers[leg.periods.owner] > 0)) for leg in trade.legs)
    value = Projection.of(replace(trade, legs=to_come), context.indexes).on(context.curves)
    par_rates = np.nan_to_num(FixedLegs(value, numbers, value.discount_curve).par_rates(value.npv))
    struck = (
        replace(
            leg, rate=replace(leg.rate, rates=leg.rate.rates + (par_rates * (numbers == leg.number))[leg.periods.owner])
        )
        if isinstance(leg.rate, Fixed)
        else leg
        for leg in trade.legs
    )
    return replace(trade, legs=tuple(struck))


class FixedLegs:
    """One fixed leg of each swap, by its number, on a discount curve that may be a model's own."""

    def __init__(self, value: TradeValue, numbers: Integers | None, curve: Curve) -> None:
        self._count = count = value.projection.count
        fixed = [leg for leg in value.legs if isinstance(leg.leg.rate, Fixed)]
        if numbers is None:
            numbers = np.zeros(count, dtype=np.int64)
            for leg in sorted(fixed, key=lambda leg: -leg.leg.number):
                numbers[leg.periods.owner] = leg.leg.number
        self._legs: list[tuple[LegValue, Array]] = []
        # The rate of the next coupon, and the signed value of a rate of one. Not numbers where there is no such leg.
        self.rates, self.annuities = np.full(count, np.nan), np.zeros(count)
        for leg in fixed:
            owner, due = leg.periods.owner, np.maximum(leg.periods.due, 0.0)
            is_own: Mask = numbers[owner] == leg.leg.number
            discount = leg.discount * is_own
            if curve is not value.discount_curve:
                discount = discount * np.exp(value.discount_curve.exponent(due) - curve.exponent(due))
            self._legs.append((leg, discount))
            self.annuities += sum_by(owner, leg.coupons.sizes * discount, count)
            first = row_starts(owner) & is_own
            self.rates[owner[first]] = _rate(leg).rates[first]

    def par_rates(self, npv: Array) -> Array:
        """The one rate for all periods that would make each swap worth nothing."""
        count, annuities = self._count, np.where(self.annuities == 0, np.nan, self.annuities)
        wanted = (sum(leg.by_trade(leg.amount * discount, count) for leg, discount in self._legs) - npv) / annuities
        if all(_rate(leg).per_year is None for leg, _ in self._legs):
            return floats(wanted)

        def error(rates: Array) -> tuple[Array, Array]:
            value, slope = np.zeros((2, count))
            for leg, discount in self._legs:
                periods, weights = leg.periods, leg.coupons.sizes * discount / annuities[leg.periods.owner]
                trial = replace(_rate(leg), rates=rates[periods.owner])
                simple = trial.simple(periods.accrual)
                by_rate = (1 + simple * periods.accrual) / (1 + trial.rates / trial.per_year) if trial.per_year else 1.0
                value += leg.by_trade(np.nan_to_num(weights) * simple, count)
                slope += leg.by_trade(np.nan_to_num(weights) * by_rate, count)
            return np.nan_to_num(value - wanted), np.where(slope > 0, slope, 1.0)

        found = solve_increasing(error, np.zeros(count), _LOWEST, _HIGHEST)
        found = np.where(np.isnan(wanted) | (found <= _LOWEST) | (found >= _HIGHEST), np.nan, found)
        compounds = sum(leg.by_trade(discount, count) for leg, discount in self._legs if _rate(leg).per_year) > 0
        return np.where(compounds, found, wanted)


def _rate(leg: LegValue) -> Fixed:
    if not isinstance(leg.leg.rate, Fixed):
        raise TypeError("not a fixed leg")
    return leg.leg.rate


def lives(trade: Trade) -> tuple[Array, Array]:
    """When each row's interest starts and ends."""
    starts, ends = np.full(trade.count, np.inf), np.full(trade.count, -np.inf)
    for periods in (leg.periods for leg in trade.legs if leg.is_interest):
        first, last = row_starts(periods.owner), row_ends(periods.owner)
        np.minimum.at(starts, periods.owner[first], periods.start[first])
        np.maximum.at(ends, periods.owner[last], periods.end[last])
    return starts, ends


def swap_columns(product: Product, npv: float, curve: Curve) -> Columns:
    """Those of the first fixed leg are left out where there is none."""
    (start,), (end,) = lives(product.trade)
    fixed, columns = (
        FixedLegs(product.value, None, curve),
        product.dates(start=start, maturity=end) if end > start else {},
    )
    if np.isnan(fixed.rates[0]):
        return columns
    par_rate = float(fixed.par_rates(floats([npv]))[0])
    annuity = abs(float(fixed.annuities[0]))
    return columns | {
        "rate": float(fixed.rates[0]),
        "par_rate": None if np.isnan(par_rate) else par_rate,
        "annuity": annuity,
    }


class Swap(Product):
    terms: SwapTerms
    shows_accrued = True

    def _resolved(self) -> Trade:
        return swap_trade([swap_legs(self.terms)], self.context)

    def columns(self, npv: float, curve: Curve) -> Columns:
        return swap_columns(self, npv, curve)
