"""A bond that its issuer may call, or its holder put."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ratecli.dates.scheduler import Scheduler
from ratecli.dates.steps import Steps
from ratecli.dates.tenor import Point
from ratecli.errors import InputError, NumericalError, option
from ratecli.legs.trade import HOLDER, ISSUER, Exercise, Trade, within_limit
from ratecli.market.curve import Curve
from ratecli.numerics.arrays import SAME_TIME, Array, first_true, floats
from ratecli.products.base import Columns, Coterminals
from ratecli.products.bond import Bond
from ratecli.products.bond_legs import BondLegs
from ratecli.products.contract import Contract
from ratecli.products.leg_dates import A_FEW_DAYS
from ratecli.products.swap_exercise import earliest, running_at
from ratecli.products.terms import CallableBondTerms

# The shift of the curve for effective duration and convexity: wide enough to stand clear of an engine's noise.
_SHIFT = 0.001
_WIDEST_SPREAD = 2.0
_SPREAD_STEPS = 30


def coupon_dates_from(bond: BondLegs, first: Point, name: str, scheduler: Scheduler) -> Array:
    """Those that are still to come before maturity."""
    time, timeline = float(scheduler.unadjusted([first], option(name))[0]), scheduler.timeline
    dates = bond.coupon_dates[:-1]
    dates = dates[dates >= earliest(time, first, timeline)]
    if not len(dates) and time > bond.settlement + SAME_TIME:
        raise InputError(
            f"no coupon date from {timeline.describe(time)} on comes before the maturity, "
            f"{timeline.describe(bond.maturity)}",
            "Give an earlier date.",
            option(name),
        )
    return within_limit(dates, name)


def redemption(bond: BondLegs, times: Array, sides: Array, prices: Array | float) -> Exercise:
    """The right to end a bond at clean prices. On a holiday it is paid the next business day, with no more interest."""
    rules = bond.schedule.rules
    # At maturity the notional is repaid anyway, and the right settles only the difference.
    is_repaid = times > bond.last_coupon_date - SAME_TIME
    amounts = bond.outstanding(times) * (prices / 100 - is_repaid) + (bond.accrued_at(times) if bond.is_fixed else 0.0)
    paid = rules.timeline.adjust(times, rules.business_day)
    return Exercise("bermudan", times, times, sides, np.maximum(paid, times), amounts, True, with_accrued=bond.is_fixed)


class CallableBond(Bond):
    terms: CallableBondTerms

    def _resolved(self) -> Trade:
        terms, trade = self.terms, super()._resolved()
        if all(each is None for each in (terms.first_call, terms.calls, terms.first_put, terms.puts)):
            raise InputError(
                "the bond has no call or put", "Give --first-call, --calls, --first-put or --puts; or price a `bond`."
            )
        call_dates, call_prices = self._schedule(terms.first_call, terms.calls, "call")
        put_dates, put_prices = self._schedule(terms.first_put, terms.puts, "put")
        if not len(call_dates) and not len(put_dates):
            if len(self._bond.coupon_dates):
                self.messages.note("the bond has no call or put to come, so it is priced as a straight one.")
            return trade
        for date, call, put in zip(*np.intersect1d(call_dates, put_dates, return_indices=True), strict=True):
            if put_prices[put] > call_prices[call]:
                raise InputError(
                    f"on {self.index.timeline.describe(date)} the put price is above the call price",
                    "Correct one.",
                    option("puts"),
                )
        order = np.argsort(np.append(call_dates, put_dates), kind="stable")
        times, self._prices = np.append(call_dates, put_dates)[order], np.append(call_prices, put_prices)[order]
        within_limit(times, "puts" if terms.puts else "first_put")
        sides = np.where(order < len(call_dates), ISSUER, HOLDER)
        return replace(trade, exercise=redemption(self._bond, times, sides, self._prices))

    def _schedule(self, first: Point | None, listed: Steps | None, kind: str) -> tuple[Array, Array]:
        """Dates and clean prices. Those that have passed are dropped."""
        bond, scheduler, place = self._bond, self.index.scheduler, option(f"{kind}s")
        if first is not None and listed is not None:
            raise InputError(f"--first-{kind} gives the dates already", "Keep one of them.", place)
        if listed is None:
            dates = np.zeros(0) if first is None else coupon_dates_from(bond, first, f"first_{kind}", scheduler)
            return self._on_coupon_dates(dates, f"first_{kind}"), np.full(len(dates), 100.0)
        dates = scheduler.unadjusted(listed.ends, place)
        if dates.max() > bond.maturity + SAME_TIME:
            raise InputError(
                f"the {kind} date {scheduler.timeline.describe(dates.max())} is after the maturity, "
                f"{scheduler.timeline.describe(bond.maturity)}",
                "Correct or remove it.",
                place,
            )
        if len(np.unique(dates)) < len(dates):
            raise InputError(f"a {kind} date is given twice", "Keep one of them.", place)
        to_come = (dates > bond.settlement + SAME_TIME) & (bond.is_fixed | (dates < bond.maturity - A_FEW_DAYS))
        return self._on_coupon_dates(dates[to_come], f"{kind}s"), floats(listed.values)[to_come]

    def _on_coupon_dates(self, dates: Array, name: str) -> Array:
        """Between them, the interest accrued on a floating coupon would depend on the path."""
        bond = self._bond
        if bond.is_fixed or not len(dates):
            return dates
        for leg in (leg for leg in bond.trade.legs if leg.is_interest and len(leg.periods)):
            if (inside := first_true(running_at(leg.periods, dates) > A_FEW_DAYS)) is not None:
                raise InputError(
                    f"{self.index.timeline.describe(dates[inside])} falls within a period of leg {leg.number}",
                    "A bond with floating coupons or several legs can end only on a coupon date of each.",
                    option(name),
                )
        return floats(bond.coupon_dates[np.abs(dates[:, None] - bond.coupon_dates).argmin(axis=1)])

    @property
    def coterminals(self) -> Coterminals | None:
        return self._bond.coterminals(self.trade.exercise.notice, self._prices) if self.trade.exercise else None

    def columns(self, npv: float, curve: Curve) -> Columns:
        if self.trade.exercise is None:
            return super().columns(npv, curve)
        payments = self._payments
        fair = payments.price_columns(npv * self._per_100, curve, None)[1]
        # The model gives the straight price.
        columns: Columns = {**self._dates, **fair, "straight_price": None}
        if (quoted := self.terms.price) is not None:
            columns |= {
                "clean_price": quoted,
                "dirty_price": quoted + payments.accrued,
                "fair_price": fair["clean_price"],
            }
        return columns

    def model_columns(self, npv: float, curve: Curve, value_of: Callable[[Contract], float]) -> Columns:
        if self.trade.exercise is None:
            return {}
        scale = self._per_100 / float(curve.discount(floats([self.settlement]))[0])

        def dirty(spread: float, shift: float = 0.0) -> float:
            return (
                scale
                * value_of(self.shifted_contract(spread, shift))
                * float(np.exp((spread + shift) * self.settlement))
            )

        spread, price = 0.0, scale * npv
        straight = self._payments.price_columns(value_of(self.contract.held) * self._per_100, curve, None)[1]
        columns: Columns = {"straight_price": straight["clean_price"]}
        if self.terms.price is not None:
            spread, price = _spread_for(dirty, price, self.terms.price + self._payments.accrued)
            columns["oas_bp"] = spread * 1e4
        up, down = dirty(spread, _SHIFT), dirty(spread, -_SHIFT)
        return columns | {
            "effective_duration": (down - up) / (2 * _SHIFT * price),
            "effective_convexity": (up + down - 2 * price) / (_SHIFT**2 * price),
        }


def _spread_for(dirty: Callable[[float], float], at_zero: float, wanted: float) -> tuple[float, float]:
    """Secant steps on the log of the price, kept within a bracket. Gives the spread and its price."""
    spread, price, duration = 0.0, at_zero, 5.0
    low, high = -np.inf, np.inf
    for _ in range(_SPREAD_STEPS):
        miss = np.log(price / wanted)
        low, high = (spread, high) if miss > 0 else (low, spread)
        # Monte Carlo's price moves in tiny jumps, so the bracket may close before the price is met.
        if abs(miss) < 1e-9 or high - low < 1e-7:
            return spread, price
        following = spread + float(np.clip(miss / duration, -0.5, 0.5))
        following = following if low < following < high else (low + high) / 2
        if not abs(following) <= _WIDEST_SPREAD:
            raise InputError(f"no spread within ±{_WIDEST_SPREAD:.0%} gives that price", "Check it.", option("price"))
        moved = dirty(following)
        duration = max(float(np.log(price / moved)) / (following - spread), 1e-3)
        spread, price = following, moved
    raise NumericalError("the search for the OAS did not converge", "Try another --engine.")
