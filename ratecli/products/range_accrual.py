"""A note whose coupon accrues only on the days when its index lies within a range. Its issuer may call it at par."""

from dataclasses import replace

import numpy as np

from ratecli import limits
from ratecli.dates.tenor import MONTHLY, ZERO, Tenor
from ratecli.errors import InputError, option
from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.numerics.arrays import Array, Integers, floats, sum_by
from ratecli.products.base import Columns, Product, moment
from ratecli.products.bond_rights import bond_coterminals, coupon_dates_from, remaining_flows
from ratecli.products.cash_flows import CashFlows
from ratecli.products.contract import Contract, Part
from ratecli.products.fixed_bond import FixedBond
from ratecli.products.flows import Flows
from ratecli.products.rights import ISSUER, ExerciseSchedule, RangeCoupons
from ratecli.products.terms import CouponTerms, RangeAccrualTerms
from ratecli.units import PERCENT

_GAPS = {"daily": Tenor(0, 1, "1D"), "weekly": Tenor(0, 7, "1W"), "monthly": MONTHLY}


class RangeAccrual(Product):
    has_options = True

    def __init__(self, terms: RangeAccrualTerms, index: Index) -> None:
        lower, upper = -np.inf if terms.lower is None else terms.lower, np.inf if terms.upper is None else terms.upper
        if lower >= upper:
            raise InputError(
                f"the lower bound, {PERCENT.brief(lower)}, is not below the upper, {PERCENT.brief(upper)}",
                "Swap them.",
                option("lower"),
            )
        if terms.coupon < 0:
            raise InputError("the coupon is negative", "For the other side, use --position short.", option("coupon"))
        self.index = index
        issued = CouponTerms(
            maturity=terms.maturity,
            frequency=terms.frequency,
            day_count=terms.day_count,
            issue=ZERO,
            notional=terms.notional,
        )
        self._bond = bond = FixedBond(issued, terms.coupon, index)
        periods = bond.coupons.periods
        owner, observed = self._observations(_GAPS[terms.observations])
        months, days = np.full(len(observed), bond.frequency.months), np.full(len(observed), bond.frequency.days)
        ends = index.timeline.adjust(index.timeline.add(observed, months, days))
        accrual = index.timeline.year_fraction(index.conventions.float_day_count, observed, ends)
        growth = index.projection.growth(observed, ends)
        basis = growth / index.discount.growth(observed, ends)
        with np.errstate(divide="ignore"):
            low, high = (np.log(np.maximum(1 + bound * accrual, 0.0) / basis) for bound in (lower, upper))
        counts = np.bincount(owner)
        amounts = (terms.notional * terms.coupon * periods.accrual / counts)[owner]
        coupons = RangeCoupons(owner, observed, ends, low, high, periods.payment[owner], amounts)
        forwards = (growth - 1) / accrual
        self._inside = sum_by(owner, floats((forwards >= lower) & (forwards <= upper))) / counts
        self.horizon = float(ends[-1])
        parts: list[Part] = [Flows.of(floats([bond.repayment]), floats([terms.notional])), coupons]
        if terms.first_call is not None:
            times = coupon_dates_from(bond, terms.first_call, "first_call", index)
            parts.append(self._calls(times, coupons))
            self.coterminals = bond_coterminals(bond, times, index)
        self.contract = Contract(tuple(parts))

    def _observations(self, gap: Tenor) -> tuple[Integers, Array]:
        """Counted back from each period's end. One that would come just after its start is left out."""
        periods = self._bond.coupons.periods
        counts = np.maximum(np.ceil((periods.end - periods.start) / gap.years - 0.25), 1).astype(np.int64)
        if counts.sum() > limits.OBSERVATIONS:
            raise InputError(
                f"a note may have {limits.OBSERVATIONS:,} observations", "Observe less often.", option("observations")
            )
        owner = np.repeat(np.arange(len(counts)), counts)
        back = floats(np.arange(len(owner)) + 1 - counts.cumsum()[owner])
        return owner, self.index.timeline.add(periods.end[owner], back * gap.months, back * gap.days)

    def _calls(self, times: Array, coupons: RangeCoupons) -> ExerciseSchedule:
        bond, count = self._bond, len(times)
        fees = Flows(np.arange(count), self.index.timeline.adjust(times, "following"), np.full(count, bond.notional))
        principal = remaining_flows(bond, times, with_coupons=False).scaled(-np.ones(count))
        rows = times.searchsorted(bond.coupons.periods.start[coupons.owner], "right") - 1
        return ExerciseSchedule(
            times,
            np.full(count, ISSUER),
            fees,
            principal,
            replace(coupons, owner=rows, amount=-coupons.amount)[rows >= 0],
        )

    def facts(self, npv: float, curve: Curve) -> Columns:
        bond = self._bond
        price = 100 * npv / bond.notional / float(curve.discount(floats([bond.settlement]))[0])
        return {
            **moment(self.index, "settlement", bond.settlement),
            **moment(self.index, "maturity", bond.maturity),
            "clean_price": price,
        }

    def cash_flows(self) -> list[CashFlows]:
        bond = self._bond
        periods = bond.coupons.periods
        return [
            CashFlows.interest("coupon", periods, np.full(len(periods), bond.notional), bond.coupon * self._inside),
            CashFlows.single("principal", bond.repayment, bond.notional),
        ]
