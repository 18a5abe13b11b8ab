"""The ways to join a curve's pillars."""

from collections.abc import Callable

import numpy as np

from ratecli.market.curve import PillarCurve
from ratecli.market.monotone_convex import MonotoneConvex
from ratecli.numerics.arrays import SAME_TIME, Array, floats
from ratecli.numerics.splines import LinearSpline, Spline, spline
from ratecli.records import record

_INSTANT = 1e-6


class FlatForward(PillarCurve):
    """The exponent is linear between pillars, from zero today."""

    is_linear = True

    def __init__(self, times: Array, exponents: Array) -> None:
        super().__init__(times, exponents)
        self._knots = np.concatenate([[0.0], times])
        self._values = np.concatenate([[0.0], exponents])

    def _exponent(self, times: Array) -> Array:
        return floats(np.interp(times, self._knots, self._values))

    def _forward_rate(self, times: Array) -> Array:
        forwards = np.diff(self._values) / np.diff(self._knots)
        return floats(forwards[np.searchsorted(self.times, times - SAME_TIME)])

    def sensitivity(self, times: Array) -> Array:
        right = np.maximum(np.searchsorted(self._knots, times), 1)
        share = (times - self._knots[right - 1]) / (self._knots[right] - self._knots[right - 1])
        weights = np.zeros((len(times), len(self._knots)))
        rows = np.arange(len(times))
        weights[rows, right], weights[rows, right - 1] = share, 1 - share
        return weights[:, 1:]


class LinearDiscount(PillarCurve):
    """The discount factor is linear between pillars, from one today."""

    def __init__(self, times: Array, exponents: Array) -> None:
        super().__init__(times, exponents)
        self._line = LinearSpline(np.concatenate([[0.0], times]))
        self._factors = np.concatenate([[1.0], np.exp(-exponents)])

    def _exponent(self, times: Array) -> Array:
        return floats(-np.log(np.interp(times, np.concatenate([[0.0], self.times]), self._factors)))

    def _forward_rate(self, times: Array) -> Array:
        factors, slopes = self._line.evaluate(self._factors, np.maximum(times, 2 * SAME_TIME))
        return -slopes / factors

    def sensitivity(self, times: Array) -> Array:
        shares = self._line.weights(times) * self._factors
        return floats(shares[:, 1:] / shares.sum(axis=1, keepdims=True))


class ZeroSpline(PillarCurve):
    """A spline through the pillars' zero rates, flat before the first."""

    def __init__(self, times: Array, exponents: Array, shape: Spline) -> None:
        super().__init__(times, exponents)
        self._shape = shape

    def _zeros(self, times: Array) -> tuple[Array, Array]:
        return self._shape.evaluate(self.exponents / self.times, times)

    def _exponent(self, times: Array) -> Array:
        return self._zeros(times)[0] * times

    def _forward_rate(self, times: Array) -> Array:
        zeros, slopes = self._zeros(times)
        return zeros + times * slopes

    def sensitivity(self, times: Array) -> Array:
        return self._shape.weights(times) * times[:, None] / self.times


class LogZeroSpline(ZeroSpline):
    """The same through their logarithms."""

    def _zeros(self, times: Array) -> tuple[Array, Array]:
        logs, slopes = self._shape.evaluate(np.log(self.exponents / self.times), times)
        return np.exp(logs), np.exp(logs) * slopes

    def sensitivity(self, times: Array) -> Array:
        return self._shape.weights(times) * self._exponent(times)[:, None] / self.exponents


class Tangent(PillarCurve):
    """A curve whose pillars' exponents have risen by `move`, and every other point to first order in that."""

    def __init__(self, curve: PillarCurve, move: Array) -> None:
        super().__init__(curve.times, curve.exponents + move)
        self._curve, self._move = curve, move

    def _rise(self, times: Array) -> Array:
        return (self._curve.slopes(np.ravel(times)) @ self._move).reshape(np.shape(times))

    def _exponent(self, times: Array) -> Array:
        return self._curve.exponent(times) + self._rise(times)

    def _forward_rate(self, times: Array) -> Array:
        ends = np.maximum(times, _INSTANT)
        return self._curve.forward_rate(times) + (self._rise(ends) - self._rise(ends - _INSTANT)) / _INSTANT

    def sensitivity(self, times: Array) -> Array:
        return self._curve.sensitivity(times)


_WITHOUT_SPLINE: dict[str, Callable[[Array, Array], PillarCurve]] = {
    "flat-forward": FlatForward,
    "linear-discount": LinearDiscount,
    "monotone-convex": MonotoneConvex,
}


@record
class Interpolation:
    """`tension` is per year, and serves both the `tension` scheme and the filling of swaps."""

    name: str = "flat-forward"
    tension: float = 1.0

    def through(self, times: Array, exponents: Array) -> PillarCurve:
        if self.name in _WITHOUT_SPLINE:
            return _WITHOUT_SPLINE[self.name](times, exponents)
        if self.name == "log-zero":
            return LogZeroSpline(times, exponents, LinearSpline(times))
        return ZeroSpline(times, exponents, spline(self.name.removesuffix("-zero"), times, self.tension))

    def along(self, curve: PillarCurve, move: Array) -> PillarCurve:
        """For a derivative. Monotone convex can bend within a hundredth of a basis point, so it takes its tangent."""
        if isinstance(curve, MonotoneConvex):
            return Tangent(curve, move)
        return self.through(curve.times, curve.exponents + move)
