"""Prices, yields and spreads of bonds. Amounts are per 100 of face value."""

import numpy as np

from ratecli.errors import InputError, option
from ratecli.market.curve import Curve
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.exponentials import decay_integral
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


def internal_rate(amounts: Array, times: Array, value: float, near: float) -> float | None:
    """The continuous rate at which amounts of either sign have this value; of several, the nearest to `near`."""
    rates = near + np.sinh(np.linspace(-1, 1, 801) * np.arcsinh(200.0)) / 100
    # Each side's largest term is scaled to one, so that none overflows.
    exponents = np.outer(-rates, np.append(times, 0.0))
    signs = np.sign(np.exp(exponents - exponents.max(axis=1, keepdims=True)) @ np.append(amounts, -value))
    if not len(crossings := np.flatnonzero(signs[:-1] != signs[1:])):
        return None
    cell = crossings[np.abs(rates[crossings] + rates[crossings + 1] - 2 * near).argmin()]
    side = signs[cell + 1] or -signs[cell]

    def error(rate: Array) -> tuple[Array, Array]:
        values = amounts * np.exp(-rate * times)
        return side * (values.sum(keepdims=True) - value), -side * (values * times).sum(keepdims=True)

    return float(solve_increasing(error, rates[cell : cell + 1], rates[cell], rates[cell + 1])[0])


def yields_at_prices(coupon: float, years: Array, prices: Array) -> Array:
    """Of a coupon that is paid continuously, which is near enough to choose a vol."""
    years = np.maximum(years, 0.01)

    def value(rates: Array) -> Array:
        return floats(coupon * decay_integral(rates, years) + np.exp(-rates * years))

    def error(rates: Array) -> tuple[Array, Array]:
        return prices - value(rates), (value(rates - 1e-6) - value(rates + 1e-6)) / 2e-6

    return solve_increasing(error, np.full(len(years), coupon), -1.0, 2.0)


@record
class Payments:
    """What a buyer who settles at `settlement` receives, and pays for as accrued interest."""

    settlement: float
    times: Array
    amounts: Array
    accrued: float

    def price_columns(self, value: float, curve: Curve, quoted: float | None) -> tuple[float, Columns]:
        """The dirty price to show, and the columns of prices: for the `quoted` clean price, if there is one."""
        fair = value / float(curve.discount(floats([self.settlement]))[0])
        dirty = fair if quoted is None else quoted + self.accrued
        columns: Columns = {"clean_price": dirty - self.accrued, "dirty_price": dirty, "accrued": self.accrued}
        if quoted is not None:
            forward_values = self.amounts / curve.growth(floats([self.settlement]), self.times)
            spread = continuous_rate(forward_values, self.times - self.settlement, dirty)
            if spread is None:
                raise InputError(
                    f"no spread gives a price of {quoted:g}", "Give a clean price per 100.", option("price")
                )
            columns |= {"clean_price": quoted, "fair_price": fair - self.accrued, "z_spread_bp": spread * 1e4}
        return dirty, columns


def yield_columns(amounts: Array, years: Array, dirty: float, period: float) -> Columns:
    """`years` are by the bond's day count, and the yield compounds every `period` years."""
    rate = continuous_rate(amounts, years, dirty) if years[-1] > 0 else None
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
