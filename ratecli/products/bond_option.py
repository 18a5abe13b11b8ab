"""The right to buy or sell a bond at a clean price."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from ratecli.errors import InputError, option
from ratecli.legs.rates import Fixed
from ratecli.legs.trade import AMERICAN_STEPS, HOLDER, Exercise, Trade, within_limit
from ratecli.market.curve import Curve
from ratecli.market.strike import ATM
from ratecli.numerics.arrays import SAME_TIME, Array, floats
from ratecli.products.base import Columns, Coterminals, Product
from ratecli.products.bond_legs import BondLegs
from ratecli.products.terms import BondOptionTerms
from ratecli.units import PRICE, Quantity


class BondOption(Product):
    terms: BondOptionTerms

    def _resolved(self) -> Trade:
        terms, scheduler, timeline = self.terms, self.index.scheduler, self.index.timeline
        self._bond = bond = BondLegs(terms, (), {"rate": terms.coupon}, {}, self.context)
        self._expiry = expiry = scheduler.time_of(terms.expiry, option("expiry"))
        style: Any = terms.exercise if expiry > SAME_TIME else "european"
        if terms.exercised and terms.exercise != "european":
            expiry, style = min(expiry, timeline.time_of(terms.exercised, option("exercised"))), "european"
        delivery = scheduler.settlement(floats([expiry]))
        if delivery[0] >= bond.maturity - SAME_TIME:
            raise InputError(
                f"the option would deliver on {timeline.describe(delivery[0])}, "
                f"and the bond matures on {timeline.describe(bond.maturity)}",
                "The expiry must come before the maturity, which counts from today too.",
                option("expiry"),
            )
        notice, deliveries, costs = floats([expiry]), delivery, np.zeros(1)
        if terms.exercised and terms.strike.relative and terms.strike_yield is None and delivery[0] > 0:
            raise InputError(
                "the strike of an option that was used is not at today's money", "Give it.", option("strike")
            )
        if terms.exercised and self.context.since < delivery[0] <= -SAME_TIME:
            self.messages.note(f"the strike, paid on {timeline.describe(delivery[0])}, is not among the cash flows.")
        self._strike = terms.strike.value
        self._forward: float | None = None
        if delivery[0] > -SAME_TIME:
            self._set_strike(float(delivery[0]))
            if style != "european":
                notice, deliveries = (
                    self._every_moment(delivery) if style == "american" else self._coupon_dates(delivery)
                )
            accrued = self._accrued_evenly(deliveries) if style == "american" else bond.accrued_at(deliveries)
            costs = bond.outstanding(deliveries) * self._strike / 100 + accrued
        sign = 1.0 if terms.type == "call" else -1.0
        exercise = Exercise(
            style, notice, deliveries, np.full(len(notice), HOLDER), deliveries, -sign * costs, with_accrued=True
        )
        return replace(bond.trade, legs=tuple(leg.scaled(sign) for leg in bond.trade.legs), exercise=exercise)

    def _set_strike(self, delivery: float) -> None:
        terms, bond, when = self.terms, self._bond, floats([delivery])
        (times, amounts, years), per_100 = bond.payments_after(delivery), 100 / float(bond.outstanding(when)[0])
        accrued = float(bond.accrued_at(when)[0])
        self._forward = (float(amounts @ (1 / self.index.discount.growth(when, times))) - accrued) * per_100
        self._strike = terms.strike.given(self._forward)
        if terms.strike_yield is not None:
            if terms.strike != ATM or terms.exercise != "european":
                raise InputError(
                    "a strike yield is for a European option with no --strike", "Keep one.", option("strike_yield")
                )
            period = bond.compounding
            self._strike = (
                float(amounts @ floats(1 + terms.strike_yield * period) ** (-years / period)) - accrued
            ) * per_100

    def _coupon_dates(self, delivery: Array) -> tuple[Array, Array]:
        """The times of exercise and delivery: on each coupon date before the expiry, and at it."""
        deliveries = self._bond.coupons.periods.due
        times = self.index.scheduler.fixing(deliveries)
        before = (times > 0) & (times < self._expiry - SAME_TIME)
        return np.append(times[before], self._expiry), within_limit(
            np.append(deliveries[before], delivery), "frequency"
        )

    def _every_moment(self, delivery: Array) -> tuple[Array, Array]:
        """The times of exercise and delivery, which crowd near today."""
        shares, spot = np.linspace(0, 1, AMERICAN_STEPS + 1) ** 2, self.index.scheduler.spot
        return floats(self._expiry * shares), floats(spot + (delivery - spot) * shares)

    def _accrued_evenly(self, deliveries: Array) -> Array:
        """All but the last fall between days, so interest accrues evenly in time."""
        leg = self._bond.running(deliveries[:-1])
        periods = leg.periods
        passed = periods.accrual * np.maximum(deliveries[:-1] - periods.start, 0.0) / (periods.end - periods.start)
        return np.append(
            leg.notional * cast(Fixed, leg.rate).simple(passed) * passed, self._bond.accrued_at(deliveries[-1:])
        )

    @property
    def coterminals(self) -> Coterminals | None:
        exercise = self.trade.exercise
        return (
            self._bond.coterminals(exercise.notice, self._strike) if exercise and exercise.style != "european" else None
        )

    @property
    def delivered(self) -> Trade:
        """At the expiry."""
        exercise = self.trade.exercise
        return self.trade.exercised(len(exercise.notice) - 1) if exercise else self.trade

    def columns(self, npv: float, curve: Curve) -> Columns:
        prices = {"strike": self._strike or None, "forward": self._forward}
        return self.dates(expiry=self._expiry, maturity=self._bond.maturity) | {
            name: None if price is None else Quantity(price, PRICE) for name, price in prices.items()
        }
