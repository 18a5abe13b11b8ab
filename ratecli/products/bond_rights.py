"""Rights to exchange a bond's remaining payments for a clean price."""

import numpy as np

from ratecli.dates.schedule import Spans
from ratecli.dates.tenor import Point
from ratecli.errors import InputError, option
from ratecli.market.bond_schedule import bond_maturity
from ratecli.market.index import Index
from ratecli.market.strike import ATM, Strike
from ratecli.numerics.arrays import SAME_TIME, Array, floats
from ratecli.numerics.exponentials import decay_integral
from ratecli.numerics.roots import solve_increasing
from ratecli.products.base import Coterminals, first_time
from ratecli.products.fixed_bond import FixedBond
from ratecli.products.flows import Flows
from ratecli.products.rights import within_limit

# A call premium up to this, and up to a year's coupon, counts as par.
_USUAL_PREMIUM = 0.03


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


def bond_coterminals(bond: FixedBond, times: Array, index: Index, prices: Array | float | None = None) -> Coterminals:
    """Struck at the coupon, which fades to the yield as the clean `prices` leave par. Without those, at the money."""
    life = Spans(floats([bond.settlement]), floats([bond.maturity]), np.zeros(1, dtype=bool))
    starts, strike = index.scheduler.settlement(times), Strike(bond.coupon, relative=False)
    if prices is None:
        return Coterminals(starts, life, ATM)
    per_unit = np.broadcast_to(floats(prices) / 100, times.shape)
    usual = max(min(bond.coupon, _USUAL_PREMIUM), 1e-12)
    shares = np.clip(np.abs(per_unit - 1) / usual - 1, 0.0, 1.0) if bond.coupon else np.ones(len(times))
    if not shares.any():
        return Coterminals(starts, life, strike)
    return Coterminals(starts, life, strike, _yields(bond.coupon, bond.maturity - starts, per_unit), shares)


def _yields(coupon: float, years: Array, prices: Array) -> Array:
    """Of a coupon that is paid continuously, which is near enough to choose a vol."""
    years = np.maximum(years, 0.01)

    def value(rates: Array) -> Array:
        return floats(coupon * decay_integral(rates, years) + np.exp(-rates * years))

    def error(rates: Array) -> tuple[Array, Array]:
        return prices - value(rates), (value(rates - 1e-6) - value(rates + 1e-6)) / 2e-6

    return solve_increasing(error, np.full(len(years), coupon), -1.0, 2.0)
