"""The Gaussian family.

With forward-rate vols g(t)·h(T), a bond is P(t,T) = P(0,T)/P(0,t) · exp(−G(t,T)·x − ½ G·y(t)·G). Under the
measure of the bond that matures at t, the state x is normal with mean zero and covariance y(t). A shock to x
at s has decayed to Φ(s,t) of its size by t. The last axes of these count the factors.

A model supplies G, Φ and the covariance of its shocks, and y where it has a closed form. The rest is integrated here.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable

import numpy as np

from ratecli.models.base import Model
from ratecli.numerics.arrays import Array, floats, row_starts
from ratecli.numerics.matrices import apply, quadratic, transposed
from ratecli.numerics.quadrature import panels


class GaussianModel(Model, ABC):
    family = "gaussian"
    factors = 1

    @abstractmethod
    def loading(self, times: Array, maturities: Array) -> Array:
        """G(t, T): (times, factors)."""

    @abstractmethod
    def decay(self, starts: Array, ends: Array) -> Array:
        """Φ(s, t): (times, factors, factors)."""

    @abstractmethod
    def shock_covariance(self, times: Array) -> Array:
        """Per year, just after each time: (times, factors, factors)."""

    @property
    @abstractmethod
    def speed(self) -> float:
        """The fastest rate at which Φ changes."""

    @property
    def breaks(self) -> Array:
        """The times at which a parameter jumps."""
        return np.zeros(0)

    @property
    def loading_key(self) -> Hashable | None:
        """Models of one kind with the same key have the same G."""
        return None

    @property
    def rate_weights(self) -> Array:
        """The short rate is today's forward rate plus these times the state."""
        return np.ones(self.factors)

    @property
    def falling_probability(self) -> float | None:
        """If the model's classical lattice is binomial, the probability of its step down in rates."""
        return None

    def covariance(self, times: Array) -> Array:
        """y(t): (times, factors, factors)."""

        def shocks(at: Array, ends: Array) -> Array:
            decay = self.decay(at, ends)
            return decay @ self.shock_covariance(at) @ transposed(decay)

        distinct, where = np.unique(times, return_inverse=True)
        return self._integrate(shocks, np.zeros_like(distinct), distinct)[where]

    def variance_slopes(self, times: Array) -> dict[str, Array]:
        """For one factor, where they are known: those of y(t) to each entry of a vol, as (times, entries)."""
        return {}

    def step_covariance(self, starts: Array, ends: Array) -> Array:
        """That of the state at each end, given the state at its start."""
        decay = self.decay(starts, ends)
        return self.covariance(ends) - decay @ self.covariance(starts) @ transposed(decay)

    def accrual_variance(self, starts: Array, ends: Array) -> Array:
        """The variance of ∫ r dt over each period, given the state at its start."""
        return self._integrate(
            lambda at, end: quadratic(self.loading(at, end), self.shock_covariance(at)), starts, ends
        )

    def accrual_covariance(self, starts: Array, ends: Array) -> Array:
        """Its covariance with the state at the period's end: (periods, factors).

        From today, this is also the state's risk-neutral mean.
        """
        return self._integrate(
            lambda at, end: apply(self.decay(at, end) @ self.shock_covariance(at), self.loading(at, end)), starts, ends
        )

    def growth_variance(self, times: Array, starts: Array, ends: Array) -> Array:
        """The variance of ln(P(t, start)/P(t, end)) at each time t."""
        return quadratic(self.loading(times, ends) - self.loading(times, starts), self.covariance(times))

    def bond_terms(self, times: Array, maturities: Array) -> tuple[Array, Array]:
        """A and G such that ln P(t, T) = A − G·x."""
        loading = self.loading(times, maturities)
        forward = self.curve.exponent(times) - self.curve.exponent(maturities)
        return forward - 0.5 * quadratic(loading, self.covariance(times)), loading

    def _integrate(self, integrand: Callable[[Array, Array], Array], starts: Array, ends: Array) -> Array:
        owner, nodes, weights = panels(starts, ends, self.breaks, 2 * self.speed)
        values = integrand(nodes, ends[owner])
        return floats(np.add.reduceat((values.T * weights).T, np.flatnonzero(row_starts(owner))))
