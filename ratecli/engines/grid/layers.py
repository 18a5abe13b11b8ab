"""The nodes at each date, and the expectation over them from the date before.

Each date has its own coordinates z, in which the state is standard normal and the shocks since the date
before are independent. Its nodes are as close as the narrower of the kernels into and out of it demands.
"""

import numpy as np

from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.matrices import apply, transposed
from ratecli.records import record

# By number of factors: the standard deviations covered, and the widest and closest that nodes lie before refinement.
_REACH, _WIDEST, _CLOSEST = {1: 6.0, 2: 5.0}, {1: 0.25, 2: 0.3}, {1: 0.004, 2: 0.06}
# With two factors, a direction whose kernel is far narrower than the other's needs no nodes closer than this.
_CLOSEST_ACROSS = 0.14
_KERNEL_REACH = 6.0
# A sampled Gaussian narrower than this many nodes has the wrong variance.
_NARROWEST_SAMPLED = 0.9


@record
class Geometry:
    """By date: x = basis·z, and given x at the date before, z has mean transition·x + drift and these deviations."""

    times: Array
    basis: Array
    transition: Array
    drift: Array
    deviations: Array
    spacing: Array
    reach: Array

    @classmethod
    def of(cls, model: GaussianModel, times: Array, horizon: float) -> "Geometry":
        """`times` rise from zero."""
        factors, before = model.factors, np.append(0.0, times[:-1])
        covariance, decay = model.covariance(times), model.decay(before, times)
        variances, directions = np.linalg.eigh(covariance)
        # A direction without variance still gets an axis, too short to matter.
        basis = directions * np.sqrt(np.maximum(variances, 1e-12 * variances[:, -1:] + 1e-24))[:, None, :]
        earlier = np.concatenate([0 * basis[:1], basis[:-1]])
        turn, kept, _ = np.linalg.svd(np.linalg.solve(basis, decay @ earlier))
        basis = basis @ turn
        transition = np.linalg.solve(basis, decay)
        # The expectation is under the measure of the later date's bond.
        drift = apply(transition @ covariance[np.maximum(np.arange(len(times)) - 1, 0)], model.loading(before, times))
        deviations = np.sqrt(np.maximum(1 - kept**2, 0.0))
        both = np.minimum(deviations, np.vstack([deviations[1:], np.ones(factors)]))
        narrowest = np.maximum(both.min(axis=1), np.minimum(both.max(axis=1), _CLOSEST_ACROSS))
        # A long bond's value has its weight where rates are low.
        tilt = np.linalg.norm(apply(transposed(basis), model.loading(times, np.full(len(times), horizon))), axis=1)
        spacing = np.clip(narrowest, _CLOSEST[factors], _WIDEST[factors])
        return cls(times, basis, transition, drift, deviations, spacing, _REACH[factors] + np.minimum(tilt, 6.0))


class Layer:
    """The nodes of one date: the same axis for each factor. Today has a single node."""

    def __init__(self, geometry: Geometry, date: int, refinement: float) -> None:
        self._geometry, self._date = geometry, date
        self.spacing = float(geometry.spacing[date]) / refinement
        self.half = int(geometry.reach[date] / self.spacing) + 1 if date else 0
        self.factors = geometry.basis.shape[1]
        self.shape = (2 * self.half + 1,) * self.factors
        self.axis = self.spacing * np.arange(-self.half, self.half + 1)
        self.basis: Array = geometry.basis[date]

    @property
    def states(self) -> Array:
        """(factors, nodes)"""
        if self.factors == 1:
            return floats(self.basis * self.axis)
        return floats(self.basis @ np.array(np.meshgrid(self.axis, self.axis, indexing="ij")).reshape(2, -1))

    def expectation(self, values: Array, earlier: Array) -> Array:
        """Of each row of `values`, given each of the `earlier` states."""
        geometry, date = self._geometry, self._date
        means = (geometry.transition[date] @ earlier + geometry.drift[date][:, None]) / self.spacing + self.half
        widths = geometry.deviations[date] / self.spacing
        if self.factors == 1:
            return _convolve(values, means[0], max(float(widths[0]), _NARROWEST_SAMPLED))
        from scipy.ndimage import correlate1d, map_coordinates

        blurred = values.reshape(-1, *self.shape)
        for axis, width in enumerate(widths, 1):
            blurred = correlate1d(blurred, _kernel(width), axis, mode="nearest")
        return floats([map_coordinates(each, means, order=3, mode="nearest") for each in blurred])


def _convolve(values: Array, means: Array, width: float) -> Array:
    """Positions and widths count nodes."""
    count, band = values.shape[1], 2 * int(_KERNEL_REACH * width) + 3
    scale = 1 / (width * np.sqrt(2 * np.pi))
    if 2 * band >= count:
        kernel = np.subtract.outer(np.arange(count, dtype=np.float64), means)
        kernel *= kernel
        kernel *= -0.5 / width**2
        # Exponentials that underflow are slow.
        return floats(values @ np.exp(np.maximum(kernel, -50, out=kernel), out=kernel) * scale)
    nodes = np.add.outer(np.arange(band) - band // 2, np.rint(means).astype(np.int64))
    kernel = np.exp(-0.5 / width**2 * (nodes - means) ** 2)
    return floats((values.take(nodes, axis=1, mode="clip") * kernel).sum(axis=1) * scale)


def _kernel(width: float) -> Array:
    if width < _NARROWEST_SAMPLED:
        # Five weights with the Gaussian's second and fourth moments.
        near, far = (4 * width**2 - 3 * width**4) / 6, (3 * width**4 - width**2) / 24
        return floats([far, near, 1 - 2 * (near + far), near, far])
    half = int(_KERNEL_REACH * width) + 1
    weights = np.exp(-0.5 * (np.arange(-half, half + 1) / width) ** 2)
    return floats(weights / weights.sum())
