"""Prices, yields and spreads of bonds. Amounts are per 100 of face value."""

import numpy as np

from ratecli.errors import InputError, option
from ratecli.market.curve import Curve
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.roots import solve_increasing
from ratecli.products.base import Columns
from ratecli.records import record

_WIDEST_RATE = 50.0


def continuous_rate(amounts: Array, times: Array, price: float) -> float | None:
    """The rate at which the amounts are worth the price, if there is one."""

    def error(rate: Array) -> tuple[Array, Array]:
        exponents = -rate * times
        values = amounts * np.exp(exponents - exponents.max())
        total = values.sum(keepdims=True)
        return np.log(price / np.maximum(total, 0.0)) - exponents.max(), values @ times / total

    rate = float(solve_increasing(error, np.zeros(1), -_WIDEST_RATE, _WIDEST_RATE)[0]) if price > 0 else np.nan
    return rate if abs(rate) < _WIDEST_RATE else None


@record
class Payments:
    """What a buyer who settles at `settlement` receives, and pays for as accrued interest."""

    settlement: float
    times: Array
    amounts: Array
    accrued: float

    def price_facts(self, value: float, curve: Curve, quoted: float | None) -> tuple[float, Columns]:
        """The dirty price to show, and the columns of prices: for the `quoted` clean price, if there is one."""
        fair = value / float(curve.discount(floats([self.settlement]))[0])
        dirty = fair if quoted is None else quoted + self.accrued
        facts: Columns = {"clean_price": dirty - self.accrued, "dirty_price": dirty, "accrued": self.accrued}
        if quoted is not None:
            forward_values = self.amounts / curve.growth(floats([self.settlement]), self.times)
            spread = continuous_rate(forward_values, self.times - self.settlement, dirty)
            if spread is None:
                raise InputError(
                    f"no spread gives a price of {quoted:g}", "Give a clean price per 100.", option("price")
                )
            facts |= {"clean_price": quoted, "fair_price": fair - self.accrued, "z_spread_bp": spread * 1e4}
        return dirty, facts


def yield_facts(amounts: Array, years: Array, dirty: float, period: float) -> Columns:
    """`years` are by the bond's day count, and the yield compounds every `period` years."""
    rate = continuous_rate(amounts, years, dirty)
    if rate is None:
        return dict.fromkeys(("yield", "duration", "macaulay_duration", "convexity"))
    growth = float(np.exp(rate * period))
    weights = amounts * np.exp(-rate * years) / dirty
    macaulay = float(weights @ years)
    return {
        "yield": (growth - 1) / period,
        "duration": macaulay / growth,
        "macaulay_duration": macaulay,
        "convexity": float(weights @ (years * (years + period))) / growth**2,
    }
