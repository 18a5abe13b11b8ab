"""Several Gaussian factors with constant coefficients: dx = Mx dt + shocks, and r moves by w·x."""

from abc import abstractmethod
from collections.abc import Hashable
from functools import cached_property

import numpy as np

from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.exponentials import decay_integral


class LinearFactors(GaussianModel):
    """A diagonal M has closed forms. Any other takes matrix exponentials, and may be singular."""

    @property
    @abstractmethod
    def drift_matrix(self) -> Array: ...

    @property
    @abstractmethod
    def shocks(self) -> Array:
        """Their covariance per year."""

    @property
    def speed(self) -> float:
        return float(np.abs(self.drift_matrix).sum(axis=1).max())

    @property
    def loading_key(self) -> Hashable:
        return self.drift_matrix.tobytes() + self.rate_weights.tobytes()

    @cached_property
    def _reversions(self) -> Array | None:
        diagonal = np.diag(self.drift_matrix)
        return -diagonal if np.count_nonzero(self.drift_matrix) == np.count_nonzero(diagonal) else None

    def shock_covariance(self, times: Array) -> Array:
        return np.broadcast_to(self.shocks, (len(times), *self.shocks.shape))

    def decay(self, starts: Array, ends: Array) -> Array:
        if self._reversions is None:
            return _exponentials(self.drift_matrix, ends - starts)
        return floats(np.exp(np.outer(starts - ends, self._reversions))[:, None, :] * np.eye(self.factors))

    def loading(self, times: Array, maturities: Array) -> Array:
        spans = maturities - times
        if self._reversions is None:
            return _integrals(self.drift_matrix.T, self.rate_weights, spans)
        # Factor by factor, since NumPy is slow along a short last axis.
        each = zip(self._reversions, self.rate_weights, strict=True)
        return np.array([weight * decay_integral(reversion, spans) for reversion, weight in each]).T

    def covariance(self, times: Array) -> Array:
        if self._reversions is not None:
            return self.shocks * decay_integral(np.add.outer(self._reversions, self._reversions), times[:, None, None])
        # The covariance, laid out as a vector, solves a linear equation of its own.
        identity, drift = np.eye(self.factors), self.drift_matrix
        flat = _integrals(np.kron(drift, identity) + np.kron(identity, drift), self.shocks.ravel(), times)
        return flat.reshape(len(times), self.factors, self.factors)


def _exponentials(matrix: Array, spans: Array) -> Array:
    from scipy.linalg import expm

    distinct, where = np.unique(spans.round(12), return_inverse=True)
    return floats(expm(distinct[:, None, None] * matrix)[where])


def _integrals(matrix: Array, vector: Array, spans: Array) -> Array:
    """∫ e^(matrix·u)·vector du over each span, as a corner of one larger exponential."""
    bordered = np.zeros((len(vector) + 1,) * 2)
    bordered[:-1, :-1], bordered[:-1, -1] = matrix, vector
    return _exponentials(bordered, spans)[:, :-1, -1]
