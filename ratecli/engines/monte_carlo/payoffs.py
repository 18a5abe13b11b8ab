"""What each kind of contract part pays along paths, deflated to today."""

from collections.abc import Sequence

import numpy as np

from ratecli.engines.base import LARGEST_GROWTH, capped_growth
from ratecli.engines.monte_carlo.paths import Needs, Paths
from ratecli.numerics.arrays import Array, floats, row_starts
from ratecli.products.contract import (
    Caplets,
    CashSwaption,
    CompoundedCaplets,
    CompoundedFuturesPayoff,
    EuropeanOptions,
    FuturesPayoff,
    Part,
)
from ratecli.products.flows import Flows
from ratecli.products.rights import ExerciseSchedule, RangeCoupons, VolCoupons

# An option on a compounded rate feels the rate's moves within its period, which long steps would miss.
_COMPOUNDING_STEP = 1 / 32


def needs_of(parts: Sequence[Part]) -> Needs:
    times, maturities = (np.concatenate([np.zeros(0), *each]) for each in zip(*map(_looks_at, parts), strict=True))
    return Needs(
        times, maturities, _COMPOUNDING_STEP if any(isinstance(p, CompoundedCaplets) for p in parts) else np.inf
    )


def _looks_at(part: Part) -> tuple[Array, Array]:
    """The times at which it looks at the curve, and the maturities that it looks at."""
    match part:
        case Flows():
            return part.times, part.times
        case EuropeanOptions():
            return part.expiry, part.flows.times
        case CashSwaption():
            return floats([part.expiry]), np.concatenate([[part.settlement], part.floating.times, part.annuity.times])
        case CompoundedCaplets() | CompoundedFuturesPayoff():
            return np.append(part.start, part.end), np.append(part.start, part.end)
        case Caplets() | VolCoupons() | FuturesPayoff():
            return floats(part.fixing).ravel(), np.append(part.start, part.end)
        case RangeCoupons():
            return part.observed, np.append(part.end, part.payment)
        case ExerciseSchedule():
            observed, ends = _looks_at(part.ranges) if part.ranges else (np.zeros(0), np.zeros(0))
            return np.append(part.times, observed), np.concatenate([part.fees.times, part.underlying.times, ends])


def row_payoffs(options: EuropeanOptions | Caplets, paths: Paths) -> Array:
    """(rows, paths)"""
    if isinstance(options, EuropeanOptions):
        rows = ((expiry, options.flows[options.flows.owner == row]) for row, expiry in enumerate(options.expiry))
        gains = floats([paths.worth(expiry, flows.times, flows.amounts) for expiry, flows in rows])
        return floats(np.maximum(gains, 0.0) * paths.deflator(options.expiry))
    if isinstance(options, CompoundedCaplets):
        starts, ends = paths.deflator(options.start), paths.deflator(options.end)
    else:
        starts, ends = (_deflated_bonds(paths, options.fixing, each) for each in (options.start, options.end))
    gains = options.sign[:, None] * (options.scale[:, None] * starts - options.strike[:, None] * ends)
    return floats(np.add.reduceat(np.maximum(gains, 0.0), np.flatnonzero(row_starts(options.owner))))


def payoff(part: Part, paths: Paths) -> Array:
    """A value for each path. A payment that is known before it is made counts at its value then."""
    match part:
        case Flows():
            return part.amounts @ paths.deflator(part.times)
        case EuropeanOptions() | Caplets():
            return floats(row_payoffs(part, paths).sum(axis=0))
        case CashSwaption():
            floating, annuity = (
                paths.worth(part.expiry, leg.times, leg.amounts) for leg in (part.floating, part.annuity)
            )
            return floats(
                part.payoff(floating / np.maximum(annuity, 1e-100))
                * _deflated_bonds(paths, floats([part.expiry]), floats([part.settlement]))[0]
            )
        case FuturesPayoff():
            ends = floats([part.start, part.end])
            bonds = (
                paths.deflator(ends)
                if isinstance(part, CompoundedFuturesPayoff)
                else _deflated_bonds(paths, np.full(2, part.fixing), ends)
            )
            if not (bonds[0] < LARGEST_GROWTH * bonds[1]).all():
                paths.ran_away(part.fixing)
            return floats(part.constant + part.scale * capped_growth(*bonds))
        case VolCoupons():
            starts, ends = (_deflated_bonds(paths, part.fixing, each) for each in (part.start, part.end))
            rates = part.scale[:, None] * starts / np.maximum(ends, 1e-200) - part.offset[:, None]
            return floats(part.size[1:] @ (np.abs(np.diff(rates, axis=0)) * ends[1:]))
        case RangeCoupons():
            return floats(range_payoffs(part, paths).sum(axis=0))
    raise TypeError("rights are valued by their policy")


def range_payoffs(coupons: RangeCoupons, paths: Paths) -> Array:
    """Summed by row, for the rows that have coupons: (rows, paths)."""
    growth = -paths.log_bonds(coupons.observed, coupons.end)
    inside = (growth >= coupons.low[:, None]) & (growth <= coupons.high[:, None])
    paid = _deflated_bonds(paths, coupons.observed, coupons.payment) * inside * coupons.amount[:, None]
    return floats(np.add.reduceat(paid, np.flatnonzero(row_starts(coupons.owner))))


def _deflated_bonds(paths: Paths, times: Array, maturities: Array) -> Array:
    return floats(np.exp(paths.log_bonds(times, maturities)) * paths.deflator(times))
