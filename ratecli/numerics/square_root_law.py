"""The law of a square-root process whose coefficients step, by inversion of its Laplace transform.

The transform's singularities lie on the real axis. So the Bromwich contour is bent into a hyperbola through the
integrand's saddle point, along which it dies out however slowly the characteristic function does. The trapezoid
rule then converges geometrically.
"""

import numpy as np
from numpy.typing import NDArray

from ratecli.numerics.arrays import Array, Integers, floats
from ratecli.records import record

Complex = NDArray[np.complex128]

# The lean of the hyperbola's asymptotes. A normal law's transform dies out at leans of up to twice this.
_LEAN = np.pi / 8
# Where the hyperbola's parameter reaches this, the integrand is lost in the rounding of its peak.
_LENGTH = 6.0
_NEWTON_STEPS = 200
_TINY, _LOST = 1e-100, np.log(1e-17)


@record
class SquareRootLaw:
    """A sum of independent parts, (rows, parts): what is left of today's state, and of each step's inflow.

    A part is a mixture of chi-squares, with `means` in all, whose scales run from `scales` to `scales` + `widths`.
    """

    means: Array
    scales: Array
    widths: Array

    def __getitem__(self, rows: Integers) -> "SquareRootLaw":
        return SquareRootLaw(self.means[rows], self.scales[rows], self.widths[rows])

    @property
    def mean(self) -> Array:
        return floats(self.means.sum(axis=1))

    @property
    def reach(self) -> Array:
        """A length of which seven pass all but 1e-9 of either tail."""
        variance = self._tilted_moments(np.zeros(len(self.means)))[1]
        return floats(np.sqrt(variance) + 6 * (self.scales + self.widths).max(axis=1) + 1e-12)

    def log_laplace(self, b: Array) -> Array:
        """ln E[exp(−bX)], for one b in each row."""
        damped, spreads = b[:, None] / (1 + 2 * self.scales * b[:, None]), 2 * np.maximum(self.widths, _TINY)
        return floats(-(np.log1p(spreads * damped) * self.means / spreads).sum(axis=1))

    def below(self, limits: Array, owner: Integers, tilts: Array, nodes: int) -> Array:
        """For each tilt b, the chance that its `owner` row is below its limit, the density weighted by exp(−bX)."""
        is_positive, highest = limits > 0, np.zeros(len(limits))
        limits = np.where(is_positive, limits, self.mean + self.reach)
        np.maximum.at(highest, owner, tilts)
        saddle, width = self._saddle(limits, highest)
        # Any contour near the saddle serves. So rows with one law share a few, and the transform's values on them.
        width = np.exp2(np.floor(2 * np.log2(width)) / 2)
        saddle = np.ceil(saddle / width) * width
        keys = list(zip(*(key.tolist() for key in (self.mean, self.scales.sum(axis=1), saddle, width)), strict=True))
        row_of = {key: row for row, key in enumerate(keys)}
        shared, contour = np.unique([row_of[key] for key in keys], return_inverse=True)
        along = (np.arange(nodes) + 0.5) * (_LENGTH / nodes) + 1j * _LEAN
        path, peak = np.sin(_LEAN) + 1j * np.sinh(along), self.log_laplace(saddle)
        offsets = width[:, None] * path
        logs = self[shared]._complex_log_laplace(saddle[shared, None] + offsets[shared])[contour]
        logs += offsets * limits[:, None] - peak[:, None]
        # The nearer the laws are to normal, the sooner the integrands are lost in rounding.
        seen = ~(logs.real < _LOST).all(axis=0)
        weights = np.exp(logs[:, seen]) * (np.cosh(along[seen]) * _LENGTH / nodes / np.pi)
        gaps = saddle[owner] - tilts
        sums = _real_sums(weights, path[seen], owner, gaps / width[owner]) * is_positive[owner]
        return floats(sums * np.exp(peak[owner] - self[owner].log_laplace(tilts) + gaps * limits[owner]))

    def _complex_log_laplace(self, b: Complex) -> Complex:
        """(rows, points)"""
        # NumPy's own loses the digits of a small complex number.
        from scipy.special import log1p

        (rows, parts), logs = self.means.nonzero(), np.zeros((*self.means.shape, b.shape[1]), dtype=np.complex128)
        means, scales, widths = (each[rows, parts, None] for each in (self.means, self.scales, self.widths))
        spreads = 2 * np.maximum(widths, _TINY)
        logs[rows, parts] = log1p(spreads * b[rows] / (1 + 2 * scales * b[rows])) * (-means / spreads)
        return np.asarray(logs.sum(axis=1))

    def _tilted_moments(self, b: Array) -> tuple[Array, Array]:
        """The mean and the variance, with the density weighted by exp(−bX)."""
        widest = self.scales + self.widths
        first, last = 1 / (1 + 2 * self.scales * b[:, None]), 1 / (1 + 2 * widest * b[:, None])
        means = self.means * first * last
        return means.sum(axis=1), 2 * (means * (self.scales * first + widest * last)).sum(axis=1)

    def _saddle(self, limits: Array, pole: Array) -> tuple[Array, Array]:
        """The b above the `pole` at which exp(b·limit)·E[exp(−bX)]/(b − pole) is least, and the width of that dip."""
        gap = np.zeros(len(limits))
        for _ in range(_NEWTON_STEPS):
            # With the tilted mean taken as linear, limit = mean + 1/gap is a quadratic. Its roots rise to the saddle.
            mean, variance = self._tilted_moments(pole + gap)
            excess, variance = limits - mean - variance * gap, np.maximum(variance, _TINY)
            total = np.abs(excess) + np.sqrt(excess**2 + 4 * variance)
            before, gap = gap, np.where(excess > 0, 2 / total, total / (2 * variance))
            width = 1 / np.sqrt(variance + gap**-2)
            if not (np.abs(gap - before) > width / 20).any():
                break
        return pole + gap, width


def _real_sums(weights: Complex, path: Complex, owner: Integers, gaps: Array) -> Array:
    """For each gap, the real part of Σ weight/(path + gap) over its `owner` row. Real arithmetic is far quicker."""
    reals, terms = np.add.outer(gaps, path.real), weights.real.take(owner, axis=0)
    terms *= reals
    terms += (weights.imag * path.imag).take(owner, axis=0)
    reals *= reals
    reals += path.imag**2
    terms /= reals
    return floats(terms @ np.ones(len(path)))
