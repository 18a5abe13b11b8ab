"""The Gaussian family.

With forward-rate vols g(t)·h(T), a bond is P(t,T) = P(0,T)/P(0,t) · exp(−G(t,T)·x − ½ G·y(t)·G). Under the
measure of the bond that matures at t, the state x is normal with mean zero and covariance y(t). A model
supplies G and y. The last axes of both count the factors.
"""

from abc import abstractmethod

import numpy as np

from ratecli.models.base import Model
from ratecli.numerics.arrays import Array, floats


class GaussianModel(Model):
    @abstractmethod
    def loading(self, times: Array, maturities: Array) -> Array:
        """G(t, T): (times, factors)."""

    @abstractmethod
    def covariance(self, times: Array) -> Array:
        """y(t): (times, factors, factors)."""

    @abstractmethod
    def accrual_variance(self, starts: Array, ends: Array) -> Array:
        """The variance of ∫ r dt over each period, given the state at its start."""

    @abstractmethod
    def integral_covariance(self, times: Array) -> Array:
        """The covariance of x(t) with ∫ r dt from today to t: (times, factors)."""

    def growth_variance(self, times: Array, starts: Array, ends: Array) -> Array:
        """The variance of ln(P(t, start)/P(t, end)) at each time t."""
        exposure = self.loading(times, ends) - self.loading(times, starts)
        return floats(np.einsum("ni,nij,nj->n", exposure, self.covariance(times), exposure))
