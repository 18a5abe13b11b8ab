"""A fixed-coupon bond that its issuer may call, or its holder put."""

from collections.abc import Callable

import numpy as np

from ratecli.dates.steps import Steps
from ratecli.dates.tenor import Point
from ratecli.errors import InputError, NumericalError, option
from ratecli.market.bond_schedule import bond_maturity
from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.numerics.arrays import SAME_TIME, Array, floats
from ratecli.products.base import Columns, moment
from ratecli.products.bond import Bond
from ratecli.products.bond_rights import bond_coterminals, coupon_dates_from, dirty_amounts, remaining_flows
from ratecli.products.contract import Contract
from ratecli.products.flows import Flows
from ratecli.products.rights import HOLDER, ISSUER, ExerciseSchedule, within_limit
from ratecli.products.terms import CallableBondTerms

# The shift of the curve for effective duration and convexity: wide enough to stand clear of an engine's noise.
_SHIFT = 0.001
_WIDEST_SPREAD = 2.0
_SPREAD_STEPS = 30


class CallableBond(Bond):
    has_options = True

    def __init__(self, terms: CallableBondTerms, index: Index) -> None:
        super().__init__(terms, index)
        bond = self._bond
        call_dates, call_prices = self._schedule(terms.first_call, terms.calls, "call")
        put_dates, put_prices = self._schedule(terms.first_put, terms.puts, "put")
        if not len(call_dates) and not len(put_dates):
            raise InputError(
                "the bond has no call or put to come",
                "Give --first-call, --calls, --first-put or --puts, with a date after settlement; or price a `bond`.",
            )
        for date, call, put in zip(*np.intersect1d(call_dates, put_dates, return_indices=True), strict=True):
            if put_prices[put] > call_prices[call]:
                raise InputError(
                    f"on {index.timeline.describe(date)} the put price is above the call price",
                    "Correct one.",
                    option("puts"),
                )
        order = np.argsort(np.append(call_dates, put_dates), kind="stable")
        times, prices = np.append(call_dates, put_dates)[order], np.append(call_prices, put_prices)[order]
        within_limit(times, "puts" if terms.puts else "first_put")
        sides = np.where(order < len(call_dates), ISSUER, HOLDER)
        fees = Flows(
            np.arange(len(times)), index.timeline.adjust(times, "following"), dirty_amounts(bond, times, prices)
        )
        rights = ExerciseSchedule(times, sides, fees, remaining_flows(bond, times).scaled(-np.ones(len(times))))
        self.contract = Contract((*self.contract.parts, rights))
        self.coterminals = bond_coterminals(bond, times, index, prices)

    def _schedule(self, first: Point | None, listed: Steps | None, kind: str) -> tuple[Array, Array]:
        """Dates and clean prices. Those that have passed are dropped."""
        bond, index, place = self._bond, self.index, option(f"{kind}s")
        if first is not None and listed is not None:
            raise InputError(f"--first-{kind} gives the dates already", "Keep one of them.", place)
        if listed is None:
            dates = np.zeros(0) if first is None else coupon_dates_from(bond, first, f"first_{kind}", index)
            return dates, np.full(len(dates), 100.0)
        dates = floats([bond_maturity(index.scheduler, end, place) for end in listed.ends])
        if dates.max() > bond.maturity + SAME_TIME:
            raise InputError(
                f"the {kind} date {index.timeline.describe(dates.max())} is after the maturity, "
                f"{index.timeline.describe(bond.maturity)}",
                "Correct or remove it.",
                place,
            )
        if len(np.unique(dates)) < len(dates):
            raise InputError(f"a {kind} date is given twice", "Keep one of them.", place)
        to_come = dates > bond.settlement + SAME_TIME
        return dates[to_come], floats(listed.values)[to_come]

    def facts(self, npv: float, curve: Curve) -> Columns:
        payments, per_100 = self._payments, 100 / self._terms.notional
        fair, straight = (
            payments.price_facts(value * per_100, curve, None)[1]
            for value in (npv, self.contract.value_of_flows(curve))
        )
        facts = {
            **moment(self.index, "settlement", self._bond.settlement),
            **moment(self.index, "maturity", self._bond.maturity),
            **fair,
            "straight_price": straight["clean_price"],
        }
        if (quoted := self._terms.price) is not None:
            facts |= {
                "clean_price": quoted,
                "dirty_price": quoted + payments.accrued,
                "fair_price": fair["clean_price"],
            }
        return facts

    def sensitivities(self, npv: float, curve: Curve, at_spread: Callable[[float], float]) -> Columns:
        settlement = self._payments.settlement
        scale = 100 / self._terms.notional / float(curve.discount(floats([settlement]))[0])

        def dirty(spread: float) -> float:
            return scale * at_spread(spread) * float(np.exp(spread * settlement))

        spread, price = 0.0, scale * npv
        facts: Columns = {}
        if self._terms.price is not None:
            spread, price = _spread_for(dirty, price, self._terms.price + self._payments.accrued)
            facts["oas_bp"] = spread * 1e4
        up, down = dirty(spread + _SHIFT), dirty(spread - _SHIFT)
        return facts | {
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
