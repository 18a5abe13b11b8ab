"""A fixed-coupon bond's payments, as of any settlement date: what bonds and options on them share."""

import numpy as np

from ratecli.errors import InputError, option
from ratecli.market.bond_schedule import bond_maturity, coupons
from ratecli.market.index import Index
from ratecli.numerics.arrays import SAME_TIME, Array, floats
from ratecli.products.bond_math import Payments
from ratecli.products.cash_flows import CashFlows
from ratecli.products.terms import CouponTerms


def issue_time(terms: CouponTerms, index: Index, maturity: float) -> float | None:
    """Checks that the bond has a life left."""
    issue = None if terms.issue is None else index.scheduler.start_of(terms.issue, option("issue"))
    if maturity <= max(index.scheduler.spot, issue or 0.0) + SAME_TIME:
        start = "is issued" if issue and issue > index.scheduler.spot else "would settle"
        raise InputError(
            f"the bond matures on {index.timeline.describe(maturity)}, no later than it {start}",
            "Give a later maturity.",
            option("maturity"),
        )
    return issue


class FixedBond:
    def __init__(self, terms: CouponTerms, coupon: float, index: Index) -> None:
        scheduler, rules = index.scheduler, index.conventions
        self.coupon, self.notional = coupon, terms.notional
        self.frequency = terms.frequency or rules.fixed_frequency
        self.day_count = terms.day_count or rules.fixed_day_count
        self.maturity = bond_maturity(scheduler, terms.maturity, option("maturity"))
        issue = issue_time(terms, index, self.maturity)
        self.settlement = max(scheduler.spot, issue or 0.0)
        self.coupons = coupons(scheduler, floats([self.maturity]), self.frequency, self.day_count, issue)
        self.repayment = float(self.coupons.periods.payment[-1])

    def payments(self, settlement: float) -> Payments:
        periods = self.coupons.after(settlement).periods
        amounts = 100 * self.coupon * periods.accrual
        amounts[-1] += 100
        accrued = 100 * self.coupon * float(self.coupons.accrued(settlement)[0])
        return Payments(settlement, periods.payment, amounts, accrued)

    def years_to_payments(self, settlement: float) -> Array:
        """By the bond's day count, to the coupon dates as they fall: the street convention for yields."""
        return floats(self.coupons.after(settlement).periods.accrual.cumsum() - self.coupons.accrued(settlement)[0])

    def dirty_price(self, bond_yield: float, settlement: float) -> float:
        period = self.frequency.years
        return float(
            self.payments(settlement).amounts
            @ floats(1 + bond_yield * period) ** (-self.years_to_payments(settlement) / period)
        )

    def cash_flows(self, settlement: float, sign: float = 1.0) -> list[CashFlows]:
        periods = self.coupons.after(settlement).periods
        interest = CashFlows.interest("coupon", periods, np.full(len(periods), self.notional), self.coupon, sign)
        return [interest] * bool(self.coupon) + [CashFlows.single("principal", self.repayment, sign * self.notional)]
