"""Splines that are linear in their values, so that their weights are also their sensitivities.

SciPy has no spline in tension and gives no weights, and a bootstrap should not wait for it to load.
"""

from abc import ABC, abstractmethod

import numpy as np

from ratecli.numerics.arrays import SAME_TIME, Array, Integers, floats

# Below this tension × width the closed form cancels, and its series takes over.
_SERIES_RANGE = 0.05


class Spline(ABC):
    """Between two knots: the straight line, plus a bend from each of them. Flat outside the knots."""

    def __init__(self, knots: Array) -> None:
        # A single knot is a flat line.
        self._count = len(knots)
        self._knots = knots if len(knots) > 1 else np.append(knots, knots + 1)
        self._widths = np.diff(self._knots)
        self._padding = np.eye(self._count) if len(knots) > 1 else np.ones((2, 1))
        chords = np.diff(self._padding, axis=0) / self._widths[:, None]
        self._left, self._right = self._bend_sizes(chords)

    @abstractmethod
    def _bend_sizes(self, chords: Array) -> tuple[Array, Array]:
        """The size of each interval's left and right bend, per value: two of (intervals, values)."""

    @abstractmethod
    def _bend(self, share: Array, width: Array) -> tuple[Array, Array]:
        """The right knot's bend at a share of the interval, and its slope; the left one's is its mirror image."""

    def evaluate(self, values: Array, times: Array) -> tuple[Array, Array]:
        """The spline, and its slope just before each time."""
        interval, share = self._locate(times)
        width, padded = self._widths[interval], self._padding @ values
        rise = padded[interval + 1] - padded[interval]
        left, right = (self._left @ values)[interval], (self._right @ values)[interval]
        (left_bend, left_slope), (right_bend, right_slope) = self._bend(1 - share, width), self._bend(share, width)
        inside = (times > self._knots[0] + SAME_TIME) & (times <= self._knots[-1] + SAME_TIME)
        slope = rise / width - left * left_slope + right * right_slope
        return padded[interval] + share * rise + left * left_bend + right * right_bend, slope * inside

    def weights(self, times: Array) -> Array:
        """(times, values)"""
        interval, share = self._locate(times)
        width = self._widths[interval]
        straight = (1 - share)[:, None] * self._padding[interval] + share[:, None] * self._padding[interval + 1]
        left, right = self._bend(1 - share, width)[0], self._bend(share, width)[0]
        return floats(straight + left[:, None] * self._left[interval] + right[:, None] * self._right[interval])

    def _locate(self, times: Array) -> tuple[Integers, Array]:
        interval = np.clip(self._knots.searchsorted(times - SAME_TIME) - 1, 0, len(self._widths) - 1)
        return interval, np.clip((times - self._knots[interval]) / self._widths[interval], 0, 1)


class LinearSpline(Spline):
    def _bend_sizes(self, chords: Array) -> tuple[Array, Array]:
        return np.zeros_like(chords), np.zeros_like(chords)

    def _bend(self, share: Array, width: Array) -> tuple[Array, Array]:
        return np.zeros_like(share), np.zeros_like(share)


class BesselSpline(Spline):
    """Cubic pieces, with the slope at each knot of the parabola through it and its neighbours."""

    def _bend_sizes(self, chords: Array) -> tuple[Array, Array]:
        if len(chords) == 1:
            return np.zeros_like(chords), np.zeros_like(chords)
        before, after = self._widths[:-1, None], self._widths[1:, None]
        inner = (after * chords[:-1] + before * chords[1:]) / (before + after)
        slopes = np.vstack([2 * chords[0] - inner[0], inner, 2 * chords[-1] - inner[-1]])
        return chords - slopes[:-1], slopes[1:] - chords

    def _bend(self, share: Array, width: Array) -> tuple[Array, Array]:
        return width * share**2 * (share - 1), share * (3 * share - 2)


class TensionSpline(Spline):
    """f″ − tension²·f is piecewise linear, and f″ is zero at the ends. No tension gives the natural cubic spline."""

    def __init__(self, knots: Array, tension: float) -> None:
        self._tension = tension
        super().__init__(knots)

    def _bend_sizes(self, chords: Array) -> tuple[Array, Array]:
        far, near = (self._bend(np.full_like(self._widths, share), self._widths)[1] for share in (0.0, 1.0))
        curvatures = np.zeros((len(self._knots), self._count))
        if len(chords) > 1:
            system = np.diag(near[:-1] + near[1:]) - np.diag(far[1:-1], 1) - np.diag(far[1:-1], -1)
            curvatures[1:-1] = np.linalg.solve(system, np.diff(chords, axis=0))
        return curvatures[:-1], curvatures[1:]

    def _bend(self, share: Array, width: Array) -> tuple[Array, Array]:
        """(sinh(pu)/sinh(p) − u)/tension², with p = tension × width."""
        u, p = share, self._tension * width
        value = (u**3 - u) / 6 + p**2 * (3 * u**5 - 10 * u**3 + 7 * u) / 360
        value += p**4 * (3 * u**7 - 21 * u**5 + 49 * u**3 - 31 * u) / 15120
        slope = (3 * u**2 - 1) / 6 + p**2 * (15 * u**4 - 30 * u**2 + 7) / 360
        slope += p**4 * (21 * u**6 - 105 * u**4 + 147 * u**2 - 31) / 15120
        if (taut := p >= _SERIES_RANGE).any():
            u, p = u[taut], p[taut]
            scale, decay = np.exp(p * (u - 1)) / -np.expm1(-2 * p), np.expm1(-2 * p * u)
            value[taut], slope[taut] = (-scale * decay - u) / p**2, (p * scale * (2 + decay) - 1) / p**2
        return width**2 * value, width * slope


def spline(kind: str, knots: Array, tension: float) -> Spline:
    """`kind` is linear, cubic, bessel or tension."""
    if kind in ("cubic", "tension"):
        return TensionSpline(knots, tension if kind == "tension" else 0.0)
    return BesselSpline(knots) if kind == "bessel" else LinearSpline(knots)
