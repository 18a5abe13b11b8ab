"""The ways to join a curve's pillars."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ratecli.market.curve import PillarCurve
from ratecli.numerics.arrays import SAME_TIME, Array, floats


class FlatForward(PillarCurve):
    """The exponent is linear between pillars, from zero today."""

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


_SCHEMES: dict[str, Callable[[Array, Array], PillarCurve]] = {"flat-forward": FlatForward}
INTERPOLATIONS = tuple(_SCHEMES)


@dataclass(frozen=True)
class Interpolation:
    name: str = "flat-forward"

    def through(self, times: Array, exponents: Array) -> PillarCurve:
        return _SCHEMES[self.name](times, exponents)
