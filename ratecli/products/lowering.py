"""From a trade on today's curves to a contract for the engines.

A plain coupon becomes fixed flows with its present value and its exposure to rates over its period. So the gap between
its index and the discount curve keeps today's value, and with it the effect of a lag, a lookback or an average.
Any other coupon takes the general form.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from ratecli.errors import InputError, option
from ratecli.legs.leg import Settlement
from ratecli.legs.rates import AbsoluteChange, Compounded, InRange, Overnight, Term, is_mistimed
from ratecli.legs.trade import Exercise, Trade
from ratecli.market.curve import Curve
from ratecli.market.valuation import LegValue, TradeValue
from ratecli.market.vanillas import Caps, Swaptions
from ratecli.numerics.arrays import Array, floats, sum_by
from ratecli.products.contract import (
    Caplets,
    CompoundedCaplets,
    CompoundedFuturesPayoff,
    Contract,
    EuropeanOptions,
    ExerciseSchedule,
    FuturesPayoff,
    Part,
    ZeroBondOptions,
)
from ratecli.products.coupons import (
    AbsoluteChanges,
    CashSettlement,
    CompoundedCoupons,
    Coupons,
    ForwardCoupons,
    ForwardRates,
)
from ratecli.products.flows import Flows


def lower(trade: Trade, value: TradeValue, curve: Curve, spread: float = 0.0, shift: float = 0.0) -> Contract:
    """`curve` is the one that the model drives. Fees are left out.

    `spread` discounts every payment further, and `shift` is how far above `curve` the value was discounted.
    """
    legs = [leg for leg in value.legs if not leg.leg.is_fee]
    if spread:
        legs = [replace(leg, discount=leg.discount * np.exp(-spread * leg.periods.payment)) for leg in legs]
    exercise = trade.exercise
    if exercise is None:
        return Contract(_held(legs, curve))
    held = _held(legs, curve) if exercise.cancels else ()
    if exercise.cash_settled:
        return Contract((cash_settlement(exercise, legs, curve),))
    schedule = _schedule(exercise, legs, curve, spread + shift)
    if exercise.style != "european" or schedule.coupons:
        return Contract((*held, schedule))
    if not (flows := schedule.flows_at(0)).amounts.any():
        return Contract(held or (Flows.none(),))
    is_on_one_bond = len(flows.times) == 2 and flows.amounts.prod() < 0
    return Contract((*held, (ZeroBondOptions if is_on_one_bond else EuropeanOptions)(exercise.notice, flows)))


def _held(legs: Sequence[LegValue], curve: Curve) -> tuple[Part, ...]:
    values: list[Flows] = []
    parts: list[Part] = []
    for leg in legs:
        if leg.leg.settlement is Settlement.MARGINED:
            parts.append(_future(leg, curve))
        elif (bought := _bought_caplets(leg, curve)) is not None:
            parts.append(bought)
        else:
            plain, coupons = _decomposed(leg, curve)
            values += [replace(each, owner=0 * each.owner) for each in plain]
            parts += coupons
    return (Flows.netted(*values), *parts) if values or not parts else tuple(parts)


def _schedule(exercise: Exercise, legs: Sequence[LegValue], curve: Curve, spread: float) -> ExerciseSchedule:
    """What is fixed a few days before the notice, as under a lookback, counts as fixed then."""
    sign, notice = -1.0 if exercise.cancels else 1.0, exercise.notice
    values: list[Flows] = []
    coupons: list[Coupons] = []
    for leg in legs:
        dates, (plain, others) = exercise.date_of(leg.leg), _decomposed(leg, curve)
        values += [Flows(dates[each.owner], each.times, sign * each.amounts) for each in plain]
        for each in others:
            if len(entered := replace(each, owner=dates[each.owner])[dates[each.owner] >= 0]):
                coupons.append(_not_before(entered, notice[entered.owner]).scaled(sign))
    flows = Flows.joined(values)
    flows = flows[flows.owner >= 0] if exercise.cancels else flows
    if ((times := np.maximum(flows.times, notice[flows.owner])) > flows.times).any():
        flows = Flows(flows.owner, times, flows.amounts * curve.growth(flows.times, times))
    underlying = Flows.netted(flows)
    fees = Flows(np.arange(len(notice)), exercise.paid, exercise.amounts * np.exp(-spread * exercise.paid))
    continuous = exercise.style == "american"
    return ExerciseSchedule(notice, exercise.sides, fees[fees.amounts != 0], underlying, tuple(coupons), continuous)


def _not_before(coupons: Coupons, times: Array) -> Coupons:
    if not isinstance(coupons, ForwardCoupons):
        return coupons
    start, end = np.maximum(coupons.start, times), np.maximum(coupons.end, times)
    return replace(coupons, fixing=np.maximum(coupons.fixing, times), start=start, end=end)


def _plain_flows(leg: LegValue, curve: Curve) -> Flows:
    """The fixed flows that stand for each coupon before any floor or cap. Their rows are the coupons."""
    periods, sizes, growths = leg.periods, leg.coupons.sizes, leg.coupons.rates.growths
    amounts, by_rate = (sizes * leg.rates.rate, sizes) if leg.leg.has_options else (leg.amount, leg.by_rate)
    if not growths:
        return _when_due(leg, amounts, curve)
    growth, end = growths[0], np.maximum(periods.end, 0.0)
    slopes, opens = leg.rates.slopes[0] * (growth.first < growth.last), growth.first
    if isinstance(rate := leg.leg.rate, Compounded):
        slopes, opens = sum_by(rate.period, slopes * (growth.last - growth.first), rate.count), end.copy()
        np.minimum.at(opens, rate.period, growth.first)
        slopes = slopes / np.maximum(end - opens, 1e-9)
    exposure, first = by_rate * slopes, np.minimum(np.maximum(opens, periods.start), end)
    dated = [(first, exposure), (end, amounts - exposure)]
    if np.count_nonzero(periods.due != periods.end):
        dated[1:] = (end, -exposure), (np.maximum(periods.due, 0.0), amounts)
    times, flows = map(np.concatenate, zip(*dated, strict=True))
    rows = np.tile(np.arange(len(end)), len(dated))
    return Flows(rows, times, flows * (leg.discount[rows] / curve.discount(times)))


def _when_due(leg: LegValue, amounts: Array, curve: Curve) -> Flows:
    """A payment moves with the end of its period."""
    due = np.maximum(leg.periods.due, 0.0)
    return Flows(np.arange(len(due)), due, amounts * (leg.discount / curve.discount(due)))


def _decomposed(leg: LegValue, curve: Curve) -> tuple[list[Flows], list[Coupons]]:
    """As fixed flows and general coupons. The rows of both are the leg's coupons."""
    terms, rate = leg.leg, leg.leg.rate
    if isinstance(rate, InRange):
        return [], [_in_range(leg, rate, curve)]
    if isinstance(rate, AbsoluteChange):
        return [], [_absolute_changes(leg, rate, curve)]
    if not terms.has_options and not is_mistimed(rate, leg.periods).any():
        return [_plain_flows(leg, curve)], []
    if isinstance(rate, Compounded):
        raise InputError("a rate of several resets takes no floor or cap", "Pay at each reset.", option("frequency"))
    # min(cap, max(floor, rate)) is the floor, plus a call at the floor, less a call at the cap.
    coupons = [] if terms.cap is None else [_calls(leg, curve, terms.cap).scaled(-1.0)]
    if terms.floor is not None:
        return [_when_due(leg, terms.floor * leg.coupons.sizes, curve)], [_calls(leg, curve, terms.floor), *coupons]
    if is_mistimed(rate, leg.periods).any():
        return [], [_calls(leg, curve, None), *coupons]
    return [_plain_flows(leg, curve)], coupons


def _coupon_rates(leg: LegValue, curve: Curve) -> ForwardRates:
    """Each coupon's rate before any floor or cap, with today's value and slope."""
    caps = Caps(leg)
    (first, last), slope = caps.open_span, leg.rates.slopes[0]
    return ForwardRates(caps.fixing, first, last, slope / curve.growth(first, last), slope - leg.rates.rate)


def _calls(leg: LegValue, curve: Curve, strike: Array | float | None) -> Coupons:
    """What each coupon's rate is above the strike; without one, the rate itself."""
    rates, due = _coupon_rates(leg, curve), np.maximum(leg.periods.due, 0.0)
    constant = -rates.offset - (0.0 if strike is None else strike)
    low, high = np.full(len(due), -np.inf), np.full(len(due), np.inf)
    if strike is not None:
        with np.errstate(divide="ignore"):
            bound = np.log(np.maximum(-constant / rates.scale, 0.0))
        low, high = np.where(rates.scale > 0, bound, low), np.where(rates.scale > 0, high, bound)
    is_compounded = isinstance(leg.leg.rate, Overnight)
    fixing, payment = (rates.end, rates.end) if is_compounded else (rates.fixing, due)
    size = leg.annuities / curve.discount(payment)
    kind = CompoundedCoupons if is_compounded else ForwardCoupons
    return kind(np.arange(len(due)), fixing, payment, size, rates.start, rates.end, constant, rates.scale, low, high)


def _bought_caplets(leg: LegValue, curve: Curve) -> Caplets | None:
    """A leg that is nothing but options bought on rates that are paid at their own end."""
    terms = leg.leg
    is_strip = isinstance(terms.rate, Term | Overnight) and terms.cap is None and np.all(terms.floor == 0.0)
    if not is_strip or (terms.notional < 0).any() or is_mistimed(terms.rate, leg.periods).any():
        return None
    rates, signs = _coupon_rates(leg, curve), np.sign(leg.rates.slopes[0])
    size = signs * leg.annuities / curve.discount(rates.end)
    kind = CompoundedCaplets if isinstance(terms.rate, Overnight) else Caplets
    return kind(
        0 * leg.periods.owner, rates.fixing, rates.start, rates.end, size * rates.scale, size * rates.offset, signs
    )


def _in_range(leg: LegValue, rate: InRange, curve: Curve) -> ForwardCoupons:
    fixings, period, payment = rate.fixings, rate.period, leg.periods.payment
    basis = np.exp(leg.logs[0]) / curve.growth(fixings.start, fixings.end)
    with np.errstate(divide="ignore"):
        low, high = (np.log(np.maximum(1 + bound * fixings.accrual, 0.0) / basis) for bound in (rate.lower, rate.upper))
    size = leg.leg.gearing * leg.annuities / curve.discount(payment) / np.bincount(period)
    ones = np.ones(len(period))
    return ForwardCoupons(
        period, fixings.fixing, payment[period], size[period], fixings.start, fixings.end, ones, 0 * ones, low, high
    )


def _absolute_changes(leg: LegValue, rate: AbsoluteChange, curve: Curve) -> AbsoluteChanges:
    def on_the_curve(term: Term, log_growth: Array) -> ForwardRates:
        basis = np.exp(log_growth) / curve.growth(term.start, term.end)
        return ForwardRates(np.maximum(term.fixing, 0.0), term.start, term.end, basis / term.accrual, 1 / term.accrual)

    now, before = map(on_the_curve, (rate.now, rate.before), leg.logs)
    size = leg.annuities / curve.discount(leg.periods.due)
    return AbsoluteChanges(np.arange(len(size)), now.fixing, leg.periods.due, size, now, before)


def _future(leg: LegValue, curve: Curve) -> FuturesPayoff:
    """The model's convexity takes the place of any that the curve has."""
    caps, exposure = Caps(leg), leg.by_rate * leg.rates.slopes[0]
    first, last = caps.open_span
    scale = exposure * np.exp(-leg.coupons.rates.convexity) / curve.growth(first, last)
    kind = CompoundedFuturesPayoff if caps.overnight else FuturesPayoff
    return kind(*(float(each[0]) for each in (caps.fixing, first, last, scale, leg.amount - exposure)))


def plain_flows(legs: Sequence[LegValue], curve: Curve, factors: Sequence[Array]) -> Flows:
    """With a row for each of the legs' own, and each leg scaled by its `factors`, row by row."""
    values = []
    for leg, factor in zip(legs, factors, strict=True):
        flows = _plain_flows(leg, curve)
        values.append(Flows(leg.periods.owner[flows.owner], flows.times, flows.amounts).scaled(factor))
    return Flows.netted(*values)


def cash_settlement(exercise: Exercise, legs: Sequence[LegValue], curve: Curve) -> CashSettlement:
    """Of a swap whose first leg has one fixed rate."""
    fixed, *others = sorted(legs, key=lambda leg: bool(leg.coupons.rates.growths))
    sign, length = -float(np.sign(fixed.leg.notional.sum())), cast(float, exercise.cash_settled)
    annuity = _when_due(fixed, np.abs(fixed.coupons.sizes), curve)
    return CashSettlement(
        np.zeros(1, dtype=np.int64),
        exercise.notice,
        exercise.paid,
        np.ones(1),
        floating=plain_flows(others, curve, [floats([sign])] * len(others)),
        annuity=Flows.netted(replace(annuity, owner=0 * annuity.owner)),
        strike=float(fixed.rate[0]),
        sign=sign,
        weights=np.abs(fixed.coupons.sizes),
        periods=fixed.periods.accrual.cumsum() / length,
        period_length=length,
    )


def swaption_options(swaptions: Swaptions, strikes: Array, signs: Array, curve: Curve) -> EuropeanOptions:
    """Quoted swaptions, a row each. A sign of +1 pays the fixed rate."""
    return EuropeanOptions(swaptions.expiry, plain_flows(swaptions.swaps.value.legs, curve, (-signs * strikes, signs)))


def caplets(caps: Caps, strikes: Array, signs: Array, curve: Curve) -> Caplets:
    """Quoted caps, a row each. Strikes and signs are given for each caplet."""
    rates = _coupon_rates(caps.leg, curve)
    size, kind = caps.leg.annuities / curve.discount(rates.end), CompoundedCaplets if caps.overnight else Caplets
    scale, strike = size * rates.scale, size * (rates.offset + strikes)
    return kind(caps.leg.periods.owner, rates.fixing, rates.start, rates.end, scale, strike, signs)
