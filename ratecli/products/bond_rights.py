"""Rights to exchange a bond's remaining payments for a clean price."""

import numpy as np

from ratecli.dates.schedule import Spans
from ratecli.dates.tenor import Point
from ratecli.errors import InputError, option
from ratecli.market.bond_schedule import bond_maturity
from ratecli.market.index import Index
from ratecli.market.strike import ATM, Strike
from ratecli.numerics.arrays import SAME_TIME, Array, floats
from ratecli.products.base import Coterminals, first_time
from ratecli.products.fixed_bond import FixedBond
from ratecli.products.flows import Flows
from ratecli.products.rights import within_limit


def remaining_flows(bond: FixedBond, deliveries: Array, with_coupons: bool = True) -> Flows:
    """Each payment in the row of the last delivery that still includes it. A coupon due on that day is not included."""
    periods = bond.coupons.periods
    coupons = Flows(
        deliveries.searchsorted(periods.end - SAME_TIME) - 1,
        periods.payment,
        bond.notional * bond.coupon * periods.accrual,
    )
    principal = Flows(np.array([len(deliveries) - 1]), floats([bond.repayment]), floats([bond.notional]))
    return Flows.netted(coupons[(coupons.owner >= 0) & with_coupons], principal)


def dirty_amounts(bond: FixedBond, deliveries: Array, clean_prices: Array | float) -> Array:
    accrued = floats([bond.coupons.accrued(time).sum() for time in deliveries])
    return floats(bond.notional * (clean_prices / 100 + bond.coupon * accrued))


def coupon_dates_from(bond: FixedBond, first: Point, name: str, index: Index) -> Array:
    """Those before maturity."""
    ends = bond.coupons.after(bond.settlement).periods.end
    time = bond_maturity(index.scheduler, first, option(name))
    dates = ends[:-1][ends[:-1] >= first_time(time, first, index)]
    if not len(dates):
        raise InputError(
            f"no coupon date from {index.timeline.describe(time)} on comes before the maturity, "
            f"{index.timeline.describe(bond.maturity)}",
            "Give an earlier date.",
            option(name),
        )
    return within_limit(dates, name)


def bond_coterminals(bond: FixedBond, times: Array, index: Index, struck_at_coupon: bool = True) -> Coterminals:
    """A bond without a coupon says nothing of a strike, so its swaptions are at the money."""
    strike = Strike(bond.coupon, relative=False) if struck_at_coupon and bond.coupon else ATM
    life = Spans(floats([bond.settlement]), floats([bond.maturity]), np.zeros(1, dtype=bool))
    return Coterminals(index.scheduler.settlement(times), life, strike)
