"""Moving a curve's quotes, and the bootstrap's Jacobian: how its pillars then move."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ratecli.dates.scheduler import Scheduler
from ratecli.dates.tenor import Tenor
from ratecli.market.bond_schedule import quoted_coupons
from ratecli.market.bootstrap import exponent_of, instruments_of
from ratecli.market.equations import Equations
from ratecli.market.market import Market
from ratecli.market.quotes import CurveSpec, Instrument, Quote
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.roots import solve_increasing
from ratecli.records import record

BASIS_POINT = 1e-4


def shifted_quotes(spec: CurveSpec, shifts: Array, scheduler: Scheduler) -> CurveSpec:
    """Each by a rate. A future moves by its rate, a bond by its yield, and a discount factor by its zero rate."""
    pairs = zip(spec.quotes, shifts.tolist(), strict=True)
    return replace(
        spec, quotes=tuple(replace(q, value=shifted_value(q, shift, scheduler)) if shift else q for q, shift in pairs)
    )


def shifted_value(quote: Quote, shift: float, scheduler: Scheduler) -> float:
    if quote.instrument is Instrument.DISCOUNT_FACTOR:
        return float(quote.value * np.exp(-shift * scheduler.time_of(quote.end, quote.place)))
    if quote.instrument is not Instrument.BOND:
        return quote.value + shift * (-100 if quote.instrument is Instrument.FUTURE else 1)
    periods, (passed,) = quoted_coupons(scheduler, scheduler.unadjusted([quote.end], quote.place))
    accruals, coupon, period = periods.accrual, 100 * (quote.coupon or 0.0), scheduler.conventions.fixed_frequency.years
    amounts = coupon * accruals + 100 * (np.arange(len(accruals)) == len(accruals) - 1)
    counts = (accruals.cumsum() - passed) / period

    def shortfall(growth: Array) -> tuple[Array, Array]:
        values = amounts * growth**-counts
        return quote.value + coupon * passed - values.sum(keepdims=True), values @ counts / growth

    growth = solve_increasing(shortfall, np.ones(1), 1e-3, 1e3) + shift * period
    return float(quote.value - shortfall(growth)[0][0])


def tenors_of(spec: CurveSpec, scheduler: Scheduler) -> Array:
    """The years to each quote's end, as its name has them."""

    def years(quote: Quote) -> float:
        if not isinstance(quote.end, Tenor):
            return scheduler.time_of(quote.end, quote.place)
        start = (
            quote.start.years
            if isinstance(quote.start, Tenor)
            else quote.start and scheduler.time_of(quote.start, quote.place)
        )
        return (start or 0.0) + quote.end.years

    return floats(list(map(years, spec.quotes)))


@record
class QuoteJacobian:
    """Every curve's `quotes`, in order of pillar; and how each curve `moves` per basis point: (pillars, quotes)."""

    quotes: Sequence[tuple[str, Quote]]
    moves: dict[str, Array]

    @classmethod
    def of(cls, market: Market) -> "QuoteJacobian":
        specs = {spec.name: spec for spec in market.spec.curves}
        moves: dict[str, Array] = {}
        quotes = [(name, quote) for name, built in market.curves.items() for quote in built.quotes if not quote.filled]

        def moves_of(name: str) -> Array:
            if name not in moves:
                spec, built = specs[name], market.curves[name]
                own = [(column, quote) for column, (curve, quote) in enumerate(quotes) if curve == name]
                moves[name] = np.zeros((len(built.quotes), len(quotes)))
                pushes, by_pillar, by_discount = _equations(market, spec, [quote for _, quote in own])
                moves[name][:, [column for column, _ in own]] = pushes
                if spec.discount and by_discount is not None:
                    moves[name] -= by_discount @ moves_of(spec.discount)
                moves[name] = floats(np.linalg.solve(by_pillar, moves[name]))
            return floats(moves[name])

        return cls(quotes, {name: moves_of(name) for name in specs})


def _equations(market: Market, spec: CurveSpec, own: list[Quote]) -> tuple[Array, Array, Array | None]:
    """How far each equation is pushed by each quote, and its slopes by its own pillars and by the discount curve's."""
    built, scheduler = market.curves[spec.name], market.indexes[spec.name].scheduler
    times = built.curve.times
    if spec.is_outright:
        rates, slopes = floats([quote.value for quote in own]), times
        if own[0].instrument is Instrument.ZERO_RATE:
            slopes = (
                exponent_of(rates + 1e-6, times, spec.compounding) - exponent_of(rates - 1e-6, times, spec.compounding)
            ) / 2e-6
        return np.diag(slopes * BASIS_POINT), np.eye(len(times)), None
    discount = market.curves[spec.discount].curve if spec.discount else None

    def shortfall(shifts: Array) -> Array:
        instruments = instruments_of(shifted_quotes(spec, shifts, scheduler), scheduler)
        return instruments.rates - Equations(instruments, discount).rates(built.curve)

    pushes = np.zeros((len(times), len(own)))
    for column, quote in enumerate(own):
        if spec.fill or quote.instrument is Instrument.BOND:
            nudge = 1e-6 * floats([each == quote for each in spec.quotes])
            pushes[:, column] = (shortfall(nudge) - shortfall(-nudge)) * (BASIS_POINT / 2e-6)
        else:
            pushes[column, column] = BASIS_POINT
    equations = Equations(instruments_of(spec, scheduler), discount)
    by_discount = equations.discounting_jacobian(built.curve, discount) if discount else None
    return pushes, equations.rates_and_jacobian(built.curve)[1], by_discount
