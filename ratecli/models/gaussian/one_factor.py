"""One Gaussian factor, dx = −κ(t)x dt + σ(t)dW, with κ and σ constant or in steps."""

from functools import cached_property

import numpy as np

from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.exponentials import decay_integral
from ratecli.numerics.step_function import StepFunction, edges_within


class OneFactorGaussian(GaussianModel):
    @cached_property
    def kappa(self) -> StepFunction:
        return self.steps("kappa")

    @cached_property
    def sigma(self) -> StepFunction:
        return self.steps("sigma")

    @property
    def speed(self) -> float:
        return float(np.abs(self.kappa.values).max())

    @property
    def loading_key(self) -> bytes:
        return self.kappa.breaks.tobytes() + self.kappa.values.tobytes()

    @cached_property
    def breaks(self) -> Array:
        return np.union1d(self.kappa.breaks, self.sigma.breaks) if len(self.kappa.breaks) else self.sigma.breaks

    def shock_covariance(self, times: Array) -> Array:
        return self.sigma.at(times)[:, None, None] ** 2

    def decay(self, starts: Array, ends: Array) -> Array:
        return self._decay(starts, ends)[:, None, None]

    def loading(self, times: Array, maturities: Array) -> Array:
        kappa = self.kappa
        if not len(kappa.breaks):
            return decay_integral(kappa.values[0], maturities - times)[:, None]
        low, high = _pieces(kappa.breaks, times, maturities)
        each = self._decay(times[:, None], low) * decay_integral(kappa.values, high - low)
        return floats(each.sum(axis=1, keepdims=True))

    def covariance(self, times: Array) -> Array:
        if not len(self.breaks):
            return floats(self.sigma.values[0] ** 2 * decay_integral(2 * self.kappa.values[0], times)[:, None, None])
        return floats(self._variance_shares(times) @ self.sigma.at(self._begins) ** 2)[:, None, None]

    def variance_slopes(self, times: Array) -> dict[str, Array]:
        steps = self.sigma.breaks.searchsorted(self._begins, "right")[:, None] == np.arange(len(self.sigma.values))
        return {"sigma": self._variance_shares(times) @ steps * (2 * self.sigma.values)}

    @cached_property
    def _begins(self) -> Array:
        return np.append(0.0, self.breaks)

    def _variance_shares(self, times: Array) -> Array:
        """What a unit variance in each step leaves at each time: (times, steps)."""
        low, high = _pieces(self.breaks, np.zeros_like(times), times)
        return decay_integral(2 * self.kappa.at(self._begins), high - low) * self._decay(high, times[:, None]) ** 2

    def _decay(self, starts: Array, ends: Array) -> Array:
        kappa = self.kappa
        if not len(kappa.breaks):
            return floats(np.exp(kappa.values[0] * (starts - ends)))
        return floats(np.exp(kappa.integral(starts) - kappa.integral(ends)))


def _pieces(breaks: Array, starts: Array, ends: Array) -> tuple[Array, Array]:
    """The ends of each interval's part in each step: two of (intervals, steps)."""
    edges = edges_within(breaks, starts, ends)
    return edges[:, :-1], edges[:, 1:]
