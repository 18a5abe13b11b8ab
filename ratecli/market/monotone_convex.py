"""Hagan and West's monotone convex interpolation (2006): continuous forwards that do not overshoot their data.

Over each interval the forward is its average plus g(x), where g has no area and runs from g0 to g1.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ratecli.market.curve import PillarCurve
from ratecli.numerics.arrays import SAME_TIME, Array, Integers, floats

_COMPLEX_STEP = 1e-40


class MonotoneConvex(PillarCurve):
    def __init__(self, times: Array, exponents: Array) -> None:
        super().__init__(times, exponents)
        self._knots = np.concatenate([[0.0], times])
        self._widths = np.diff(self._knots)
        # Each of these maps takes the exponents to a value per knot or interval.
        self._to_levels = np.eye(len(times) + 1, len(times), -1)
        self._to_averages = np.diff(self._to_levels, axis=0) / self._widths[:, None]
        to_forwards = self._knot_forwards(self._to_averages @ exponents) @ self._to_averages
        self._to_g0, self._to_g1 = to_forwards[:-1] - self._to_averages, to_forwards[1:] - self._to_averages

    def _knot_forwards(self, averages: Array) -> Array:
        """The map from the intervals' average forwards to the forwards at the knots."""
        each = np.eye(len(averages))
        if len(averages) == 1:
            return np.ones((2, 1))
        before, after = self._widths[:-1, None], self._widths[1:, None]
        inner = (after * each[:-1] + before * each[1:]) / (before + after)
        weights = np.vstack([1.5 * each[0] - 0.5 * inner[0], inner, 1.5 * each[-1] - 0.5 * inner[-1]])
        if (averages > 0).all():
            # The authors' collar, which keeps every forward positive. A curve with negative rates has none.
            knots = np.arange(len(weights))
            left, right = np.maximum(knots - 1, 0), np.minimum(knots, len(averages) - 1)
            lower = np.where(averages[left] < averages[right], left, right)
            forwards = weights @ averages
            capped = forwards > 2 * averages[lower]
            weights[capped], weights[forwards < 0] = 2 * each[lower[capped]], 0.0
        return weights

    def _locate(self, times: Array) -> tuple[Integers, Array, Array, Array]:
        interval = self.times.searchsorted(times - SAME_TIME)
        share = np.clip((times - self._knots[interval]) / self._widths[interval], 0, 1)
        g0, g1 = (self._to_g0 @ self.exponents)[interval], (self._to_g1 @ self.exponents)[interval]
        return interval, share, g0, g1

    def _exponent(self, times: Array) -> Array:
        interval, share, g0, g1 = self._locate(times)
        level, average = (self._to_levels @ self.exponents)[interval], (self._to_averages @ self.exponents)[interval]
        return floats(level + self._widths[interval] * (share * average + _shape(share, g0, g1)[1]))

    def _forward_rate(self, times: Array) -> Array:
        interval, share, g0, g1 = self._locate(times)
        return floats((self._to_averages @ self.exponents)[interval] + _shape(share, g0, g1)[0])

    def _last_forward_sensitivity(self) -> Array:
        return floats(self._to_averages[-1] + self._to_g1[-1])

    def sensitivity(self, times: Array) -> Array:
        interval, share, g0, g1 = self._locate(times)
        # A step in the imaginary direction gives each region's derivative exactly, with no second set of formulas.
        by_g0 = _shape(share, g0 + 1j * _COMPLEX_STEP, g1 + 0j)[1].imag / _COMPLEX_STEP
        by_g1 = _shape(share, g0 + 0j, g1 + 1j * _COMPLEX_STEP)[1].imag / _COMPLEX_STEP
        within = share[:, None] * self._to_averages[interval]
        within += by_g0[:, None] * self._to_g0[interval] + by_g1[:, None] * self._to_g1[interval]
        return floats(self._to_levels[interval] + self._widths[interval, None] * within)


def _shape(x: Array, g0: NDArray[Any], g1: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """g(x) and its integral from zero."""
    a, b = g0.real, g1.real
    one_parabola = ((b + 2 * a) * (2 * b + a) <= 0) | (np.abs(a) + np.abs(b) < 1e-14)
    same_side = (a * b >= 0) & ~one_parabola
    late = np.abs(b) > np.abs(a)
    # Otherwise two parabolas meet, with no slope, at `turn` and `level`; one of them may be flat.
    total, rise = np.where(same_side, g0 + g1, 1), np.where(same_side | one_parabola, 1, g1 - g0)
    turn = np.where(same_side, g1 / total, np.where(late, g1 + 2 * g0, 3 * g1) / rise)
    level = np.where(same_side, -g0 * g1 / total, np.where(late, g0, g1))
    before, after = x < turn.real, x > turn.real
    to_go = np.where(before, turn - x, 0) / np.where(before, turn, 1)
    gone = np.where(after, x - turn, 0) / np.where(after & (turn.real < 1), 1 - turn, 1)
    g = level + (g0 - level) * to_go**2 + (g1 - level) * gone**2
    area = level * x + ((g0 - level) * turn * (1 - to_go**3) + (g1 - level) * (1 - turn) * gone**3) / 3
    return (
        np.where(one_parabola, g0 * (1 - 4 * x + 3 * x**2) + g1 * (3 * x**2 - 2 * x), g),
        np.where(one_parabola, g0 * x * (1 - x) ** 2 + g1 * x**2 * (x - 1), area),
    )
