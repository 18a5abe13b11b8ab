"""A product's payments as its term sheet has them, for reconciling with another system."""

import numpy as np

from ratecli.dates.schedule import Periods
from ratecli.market.index import Index
from ratecli.market.legs import FloatingLeg, Swaps
from ratecli.numerics.arrays import Array, floats
from ratecli.records import record


@record
class CashFlows:
    """One leg; what is received is positive. A payment that is not interest has no periods, notional or rate."""

    leg: str
    payment: Array
    amount: Array
    periods: Periods | None = None
    notional: Array | None = None
    rate: Array | None = None
    fixing: Array | None = None

    @classmethod
    def single(cls, leg: str, time: float, amount: float) -> "CashFlows":
        return cls(leg, floats([time]), floats([amount]))

    @classmethod
    def interest(
        cls,
        leg: str,
        periods: Periods,
        notional: Array,
        rate: Array | float,
        sign: float = 1.0,
        fixing: Array | None = None,
    ) -> "CashFlows":
        rates = np.full(len(periods), rate)
        return cls(leg, periods.payment, sign * notional * rates * periods.accrual, periods, notional, rates, fixing)


def fixing_times(leg: FloatingLeg, index: Index) -> Array | None:
    return None if index.conventions.overnight else index.scheduler.fixing(leg.periods.start)


def floating_cash_flows(name: str, leg: FloatingLeg, index: Index, sign: float = 1.0, spread: float = 0.0) -> CashFlows:
    return CashFlows.interest(name, leg.periods, leg.notional, leg.forwards + spread, sign, fixing_times(leg, index))


def swap_cash_flows(swaps: Swaps, index: Index, rate: float, sign: float, spread: float = 0.0) -> list[CashFlows]:
    """A sign of +1 pays the fixed rate."""
    return [
        CashFlows.interest("fixed", swaps.fixed.periods, swaps.fixed.notional, rate, -sign),
        floating_cash_flows("floating", swaps.floating, index, sign, spread),
    ]
