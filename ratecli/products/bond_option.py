"""The right to buy or sell a bond at a clean price."""

import numpy as np

from ratecli.errors import InputError, option
from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.market.strike import ATM
from ratecli.numerics.arrays import SAME_TIME, Array, floats
from ratecli.products.base import Columns, Product, check_future, moment
from ratecli.products.bond_rights import bond_coterminals, dirty_amounts, remaining_flows
from ratecli.products.cash_flows import CashFlows
from ratecli.products.contract import Contract, EuropeanOptions, ZeroBondOptions
from ratecli.products.fixed_bond import FixedBond
from ratecli.products.flows import Flows
from ratecli.products.rights import AMERICAN_STEPS, HOLDER, ExerciseSchedule, within_limit
from ratecli.products.terms import BondOptionTerms
from ratecli.units import PRICE, Quantity


class BondOption(Product):
    has_options = True

    def __init__(self, terms: BondOptionTerms, index: Index) -> None:
        self.index = index
        self._bond = bond = FixedBond(terms, terms.coupon, index)
        self.horizon = bond.repayment
        self._expiry = check_future(index.scheduler.time_of(terms.expiry, option("expiry")), index, "expiry")
        self._delivery = delivery = float(index.scheduler.settlement(floats([self._expiry]))[0])
        if delivery >= bond.maturity - SAME_TIME:
            raise InputError(
                f"the option would deliver on {index.timeline.describe(delivery)}, "
                f"and the bond matures on {index.timeline.describe(bond.maturity)}",
                "The expiry must come before the maturity, which counts from today too.",
                option("expiry"),
            )
        payments = bond.payments(delivery)
        dirty_forward = payments.amounts @ (1 / index.discount.growth(floats([delivery]), payments.times))
        self._forward = float(dirty_forward) - payments.accrued
        self._strike = terms.strike.given(self._forward)
        if terms.strike_yield is not None:
            if terms.strike != ATM or terms.exercise != "european":
                raise InputError(
                    "a strike yield is for a European option with no --strike", "Keep one.", option("strike_yield")
                )
            self._strike = bond.dirty_price(terms.strike_yield, delivery) - payments.accrued
        self._sign = 1.0 if terms.type == "call" else -1.0
        self._cost = (self._strike + payments.accrued) * terms.notional / 100
        amounts = np.append(-self._cost, payments.amounts * terms.notional / 100)
        flows = Flows.netted(Flows.of(np.append(delivery, payments.times), self._sign * amounts))
        self.contract = Contract(
            ((EuropeanOptions if terms.coupon else ZeroBondOptions)(floats([self._expiry]), flows),)
        )
        if terms.exercise != "european":
            times, deliveries, costs = self._every_moment() if terms.exercise == "american" else self._coupon_dates()
            signs = np.full(len(times), self._sign)
            fees = Flows(np.arange(len(times)), deliveries, -signs * costs)
            underlying = remaining_flows(bond, deliveries).scaled(signs)
            rights = ExerciseSchedule(
                times, np.full(len(times), HOLDER), fees, underlying, continuous=terms.exercise == "american"
            )
            self.contract, self.coterminals = Contract((rights,)), bond_coterminals(bond, times, index, self._strike)

    def _coupon_dates(self) -> tuple[Array, Array, Array]:
        """The times of exercise and delivery, and the cost: on each coupon date before the expiry, and at it."""
        bond, scheduler = self._bond, self.index.scheduler
        deliveries = self.index.timeline.adjust(bond.coupons.periods.end, "following")
        times = scheduler.fixing(deliveries)
        before = (times > 0) & (times < self._expiry - SAME_TIME)
        deliveries = within_limit(np.append(deliveries[before], self._delivery), "frequency")
        return np.append(times[before], self._expiry), deliveries, dirty_amounts(bond, deliveries, self._strike)

    def _every_moment(self) -> tuple[Array, Array, Array]:
        """The same on times that crowd near today. They fall between days, so interest accrues evenly in time."""
        bond, periods, spot = self._bond, self._bond.coupons.periods, self.index.scheduler.spot
        shares = np.linspace(0, 1, AMERICAN_STEPS + 1) ** 2
        times, deliveries = self._expiry * shares, spot + (self._delivery - spot) * shares
        running = periods[periods.end.searchsorted(deliveries + SAME_TIME)]
        accrued = running.accrual * np.maximum(deliveries - running.start, 0.0) / (running.end - running.start)
        costs = bond.notional * (self._strike / 100 + bond.coupon * accrued)
        return times, deliveries, np.append(costs[:-1], self._cost)

    def facts(self, npv: float, curve: Curve) -> Columns:
        return {
            **moment(self.index, "expiry", self._expiry),
            **moment(self.index, "maturity", self._bond.maturity),
            "strike": Quantity(self._strike, PRICE),
            "forward": Quantity(self._forward, PRICE),
        }

    def cash_flows(self) -> list[CashFlows]:
        strike = CashFlows.single("strike", self._delivery, -self._sign * self._cost)
        return [strike, *self._bond.cash_flows(self._delivery, self._sign)]
