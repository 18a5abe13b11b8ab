"""A bond that pays its index and a spread."""

from dataclasses import replace

import numpy as np

from ratecli.dates.schedule import Periods, Spans
from ratecli.dates.tenor import Tenor
from ratecli.errors import option
from ratecli.market.bond_schedule import accrued_fraction
from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.market.legs import floating_leg
from ratecli.numerics.arrays import SAME_TIME, floats
from ratecli.products.base import Columns, Product, moment
from ratecli.products.bond_math import Payments
from ratecli.products.cash_flows import CashFlows, fixing_times
from ratecli.products.contract import Contract, coupon_flows, floating_flows
from ratecli.products.fixed_bond import issue_time
from ratecli.products.flows import Flows
from ratecli.products.linear import Linear
from ratecli.products.terms import FloaterTerms


class Floater(Product):
    def __init__(self, terms: FloaterTerms, index: Index) -> None:
        self._terms, self.index = terms, index
        scheduler, rules = index.scheduler, index.conventions
        frequency = terms.frequency or rules.float_frequency
        span, self._settlement = self._span(frequency)
        by_index, by_coupon = (
            scheduler.periods(span, frequency, day_count)
            for day_count in (rules.float_day_count, terms.day_count or rules.float_day_count)
        )
        bought = by_index.end > self._settlement + SAME_TIME
        self._periods = periods = by_coupon[bought]
        leg = floating_leg(index, by_index[bought])
        # The index's rate is quoted by its own day count, and paid by the coupon's.
        self._leg = leg = replace(leg, notional=terms.notional * periods.accrual / leg.periods.accrual)
        self.horizon = float(periods.payment[-1])
        # Like a coupon, the principal moves with its period's end.
        principal = terms.notional * leg.discount[-1:] / index.discount.discount(leg.last[-1:])
        spread = coupon_flows(leg, floats([terms.spread]), index.discount)
        flows = *floating_flows(leg, index.discount), spread, Flows.of(leg.last[-1:], principal)
        self.contract = Contract((Flows.netted(*flows),))

    def _span(self, frequency: Tenor) -> tuple[Spans, float]:
        terms, scheduler = self._terms, self.index.scheduler
        spot = floats([scheduler.spot])
        if isinstance(terms.maturity, Tenor):
            span = scheduler.spans(spot, [terms.maturity])
        else:
            end = floats([scheduler.time_of(terms.maturity, option("maturity"))])
            span = Spans(spot, end, scheduler.timeline.is_month_end(end))
        issue = issue_time(terms, self.index, float(scheduler.end_of(span)[0]))
        if issue is not None:
            start = scheduler.timeline.adjust(floats([issue]))
            return replace(span, start=start), max(scheduler.spot, float(start[0]))
        # A tenor is a new note. A date is one in issue, whose running period is a whole one.
        is_new = isinstance(terms.maturity, Tenor)
        return (span if is_new else replace(span, start=spot - 1.1 * frequency.years - 0.02)), scheduler.spot

    def _accrued(self) -> float:
        """Per 100. An overnight rate has compounded only up to settlement."""
        index, periods, settlement = self.index, self._periods, floats([self._settlement])
        start, rules = periods.start[:1], index.conventions
        if start[0] >= self._settlement:
            return 0.0
        rate = self._leg.forwards[0]
        if rules.overnight:
            so_far = index.timeline.year_fraction(rules.float_day_count, start, settlement)
            rate = floating_leg(
                index, Periods(periods.owner[:1], start, settlement, periods.payment[:1], so_far)
            ).forwards[0]
        passed = accrued_fraction(
            periods, self._settlement, self._terms.day_count or rules.float_day_count, index.timeline
        )
        return float(100 * (rate + self._terms.spread) * passed[0])

    def linear(self) -> Linear:
        leg = self._leg
        principal = Linear.fixed(
            leg.periods.owner[-1:], self._terms.notional * leg.discount[-1:], leg.periods.payment[-1:]
        )
        return Linear.floating(leg, floats([self._terms.spread])) + principal

    def facts(self, npv: float, curve: Curve) -> Columns:
        terms, periods = self._terms, self._periods
        amounts = 100 * (self._leg.forwards + terms.spread) * periods.accrual
        amounts[-1] += 100
        payments = Payments(self._settlement, periods.payment, amounts, self._accrued())
        return {
            **moment(self.index, "settlement", self._settlement),
            **moment(self.index, "maturity", periods.end[-1]),
            **payments.price_facts(100 * npv / terms.notional, curve, terms.price)[1],
        }

    def cash_flows(self) -> list[CashFlows]:
        terms, leg = self._terms, self._leg
        notional, rates = np.full(len(self._periods), terms.notional), leg.forwards + terms.spread
        return [
            CashFlows.interest("coupon", self._periods, notional, rates, fixing=fixing_times(leg, self.index)),
            CashFlows.single("principal", self.horizon, terms.notional),
        ]
