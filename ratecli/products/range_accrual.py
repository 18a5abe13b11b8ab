"""A note whose coupon accrues only on the days when its index lies within a range. Its issuer may call it at par."""

from dataclasses import replace

import numpy as np

from ratecli import limits
from ratecli.dates.schedule import Periods
from ratecli.dates.scheduler import lengths
from ratecli.dates.tenor import MONTHLY, ZERO, Tenor
from ratecli.errors import InputError, option
from ratecli.legs.rates import InRange, Term
from ratecli.legs.trade import ISSUER, Trade
from ratecli.market.curve import Curve
from ratecli.numerics.arrays import Array, Integers, floats, ragged
from ratecli.products.base import Columns, Coterminals, Product
from ratecli.products.bond_legs import BondLegs
from ratecli.products.callable_bond import coupon_dates_from, redemption
from ratecli.products.terms import CouponTerms, RangeAccrualTerms
from ratecli.units import PERCENT

_GAPS = {"daily": Tenor(0, 1, "1D"), "weekly": Tenor(0, 7, "1W"), "monthly": MONTHLY}


class RangeAccrual(Product):
    terms: RangeAccrualTerms

    def _resolved(self) -> Trade:
        terms, index = self.terms, self.index
        lower, upper = -np.inf if terms.lower is None else terms.lower, np.inf if terms.upper is None else terms.upper
        if lower >= upper:
            raise InputError(
                f"the lower bound, {PERCENT.brief(lower)}, is not below the upper, {PERCENT.brief(upper)}",
                "Swap them.",
                option("lower"),
            )
        if terms.coupon < 0:
            raise InputError("the coupon is negative", "For the other side, use --position short.", option("coupon"))
        if index.scheduler.unadjusted([terms.maturity], option("maturity"))[0] <= 0:
            return self._trade()
        flat = tuple((name, value) for name in ("frequency", "day_count") if (value := getattr(terms, name)))
        issued = CouponTerms(maturity=terms.maturity, issue=ZERO, notional=terms.notional, flat=flat)
        self._bond = bond = BondLegs(issued, (), {"rate": terms.coupon}, {}, self.context)
        coupons, tenor = bond.coupons, terms.frequency or index.conventions.fixed_frequency
        period, observed = self._observations(coupons.periods, _GAPS[terms.observations])
        ends = index.timeline.adjust(index.timeline.add(observed, *lengths([tenor])))
        fixings = Term(index.rate_index, observed, observed, ends, index.rate_index.accrual(observed, ends))
        leg = replace(coupons, rate=InRange(fixings, period, len(coupons.periods), lower, upper), gearing=terms.coupon)
        trade = self._trade(leg, bond.trade.legs[-1])
        if terms.first_call is None or not len(
            times := coupon_dates_from(bond, terms.first_call, "first_call", index.scheduler)
        ):
            return trade
        return replace(trade, exercise=redemption(bond, times, np.full(len(times), ISSUER), 100.0))

    def _observations(self, periods: Periods, gap: Tenor) -> tuple[Integers, Array]:
        """Counted back from each period's end. One that would come just after its start is left out."""
        counts = np.maximum(np.ceil((periods.end - periods.start) / gap.years - 0.25), 1).astype(np.int64)
        if counts.sum() > limits.OBSERVATIONS:
            raise InputError(
                f"a note may have {limits.OBSERVATIONS:,} observations", "Observe less often.", option("observations")
            )
        period, position = ragged(counts)
        back = floats(position + 1 - counts[period])
        return period, self.index.timeline.add(periods.end[period], back * gap.months, back * gap.days)

    @property
    def coterminals(self) -> Coterminals | None:
        return self._bond.coterminals(self.trade.exercise.notice) if self.trade.exercise else None

    def columns(self, npv: float, curve: Curve) -> Columns:
        bond = self._bond
        price = 100 * npv / self.terms.notional / float(curve.discount(floats([bond.settlement]))[0])
        return {**self.dates(settlement=bond.settlement, maturity=bond.maturity), "clean_price": price}
