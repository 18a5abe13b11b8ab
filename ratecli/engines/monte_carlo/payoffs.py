"""What each kind of contract part pays along paths, deflated to today."""

import numpy as np

from ratecli.engines.base import capped_growth
from ratecli.engines.monte_carlo.paths import Paths
from ratecli.numerics.arrays import Array, floats, row_starts
from ratecli.products.contract import (
    Caplets,
    CashSwaption,
    CompoundedCaplets,
    CompoundedMargined,
    EuropeanOptions,
    Margined,
    Part,
)
from ratecli.products.flows import Flows
from ratecli.products.rights import RangeCoupons, Rights, VolCoupons


def times_needed(part: Part) -> Array:
    match part:
        case Flows():
            return part.times
        case EuropeanOptions():
            return part.expiry
        case CashSwaption():
            return floats([part.expiry])
        case CompoundedCaplets() | CompoundedMargined():
            return np.append(part.start, part.end)
        case Caplets() | VolCoupons() | Margined():
            return floats(part.fixing).ravel()
        case RangeCoupons():
            return part.observed
        case Rights():
            return np.append(part.times, part.ranges.observed if part.ranges else ())


def payoff(part: Part, paths: Paths) -> Array:
    """A value for each path. A payment that is known before it is made counts at its value then."""
    match part:
        case Flows():
            return part.amounts @ paths.deflator(part.times)
        case EuropeanOptions():
            rows = ((expiry, part.flows[part.flows.owner == row]) for row, expiry in enumerate(part.expiry))
            gains = floats([paths.worth(expiry, flows.times, flows.amounts) for expiry, flows in rows])
            return floats((np.maximum(gains, 0.0) * paths.deflator(part.expiry)).sum(axis=0))
        case Caplets():
            if isinstance(part, CompoundedCaplets):
                starts, ends = paths.deflator(part.start), paths.deflator(part.end)
            else:
                starts, ends = (_deflated_bonds(paths, part.fixing, each) for each in (part.start, part.end))
            gains = part.sign[:, None] * (part.scale[:, None] * starts - part.strike[:, None] * ends)
            return floats(np.maximum(gains, 0.0).sum(axis=0))
        case CashSwaption():
            floating, annuity = (
                paths.worth(part.expiry, leg.times, leg.amounts) for leg in (part.floating, part.annuity)
            )
            return floats(
                part.payoff(floating / annuity)
                * _deflated_bonds(paths, floats([part.expiry]), floats([part.settlement]))[0]
            )
        case Margined():
            ends = floats([part.start, part.end])
            bonds = (
                paths.deflator(ends)
                if isinstance(part, CompoundedMargined)
                else _deflated_bonds(paths, np.full(2, part.fixing), ends)
            )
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
