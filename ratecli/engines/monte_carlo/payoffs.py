"""What each kind of contract part pays along paths, deflated to today."""

from collections.abc import Sequence

import numpy as np

from ratecli.engines.monte_carlo.paths import Needs, Paths
from ratecli.numerics.arrays import Array, floats, row_starts
from ratecli.products.contract import (
    Caplets,
    CompoundedCaplets,
    CompoundedFuturesPayoff,
    Contract,
    EuropeanOptions,
    FuturesPayoff,
    Part,
    times_of,
)
from ratecli.products.coupons import LARGEST_GROWTH, CompoundedCoupons, Coupons, capped_growth
from ratecli.products.flows import Flows

# An option on a compounded rate feels the rate's moves within its period, which long steps would miss.
_COMPOUNDING_STEP = 1 / 32


def needs_of(parts: Sequence[Part]) -> Needs:
    times, maturities = (np.concatenate([np.zeros(0), *each]) for each in zip(*map(_looks_at, parts), strict=True))
    compounds = not Contract(tuple(parts)).kinds.isdisjoint((CompoundedCaplets, CompoundedCoupons))
    return Needs(times, maturities, _COMPOUNDING_STEP if compounds else np.inf)


def _looks_at(part: Part) -> tuple[Array, Array]:
    """A compounded rate is read off the deflators at its two ends."""
    observed, maturities = times_of(part)
    return maturities if isinstance(part, CompoundedCaplets | CompoundedFuturesPayoff) else observed, maturities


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
        case Coupons():
            return floats(coupon_payoffs(part, paths).sum(axis=0))
    raise TypeError("rights are valued by their policy")


def coupon_payoffs(coupons: Coupons, paths: Paths) -> Array:
    """Summed by row, for the rows that have coupons: (rows, paths)."""
    observed, maturities = coupons.bonds()
    bonds = np.exp(paths.log_bonds(observed, np.maximum(maturities, observed)))
    if (rolled_up := maturities < observed).any():
        bonds[rolled_up] = paths.deflator(maturities[rolled_up]) / np.maximum(
            paths.deflator(observed[rolled_up]), 1e-200
        )
    paid = coupons.payoff(bonds, lambda gains: floats(gains > 0)) * coupons.size[:, None]
    paid *= _deflated_bonds(paths, coupons.fixing, coupons.payment)
    return floats(np.add.reduceat(paid, np.flatnonzero(row_starts(coupons.owner))))


def _deflated_bonds(paths: Paths, times: Array, maturities: Array) -> Array:
    return floats(np.exp(paths.log_bonds(times, maturities)) * paths.deflator(times))
