"""Exact steps for a Gaussian model: the state and ∫ r dt are jointly normal over a step of any length."""

import numpy as np

from ratecli.engines.monte_carlo.paths import Needs, Paths, Sampler, distinct_times
from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.matrices import apply, cholesky
from ratecli.records import record

_MOST_REMEMBERED = 4_000_000


class GaussianSampler(Sampler):
    def __init__(self, model: GaussianModel, needs: Needs, refinement: int = 1) -> None:
        self.model, self.times, self.drivers = model, distinct_times(needs.times), model.factors + 1
        # Today alone still needs a step, for the arrays to have a shape.
        self.times = self.times if len(self.times) > 1 else np.append(self.times, 1.0)
        starts, ends = self.times[:-1], self.times[1:]
        joint = np.zeros((len(starts), self.drivers, self.drivers))
        joint[:, :-1, :-1] = model.step_covariance(starts, ends)
        joint[:, -1, :-1] = joint[:, :-1, -1] = with_rate = model.accrual_covariance(starts, ends)
        joint[:, -1, -1] = variance = model.accrual_variance(starts, ends)
        self._roots, self._decay = cholesky(joint), model.decay(starts, ends)
        level, self._loading = model.bond_terms(starts, ends)
        # Under the measure of the step's own bond the shocks have no mean; the bank account's adds their covariance.
        self._drift = apply(self._decay @ model.covariance(starts), self._loading) + with_rate
        self._level = level - variance / 2
        self._bond_terms: dict[bytes, tuple[Array, Array]] = {}
        self._remembered = 0

    def bond_terms(self, times: Array, maturities: Array) -> tuple[Array, Array]:
        """Every block of paths asks for the same bonds."""
        key = times.tobytes() + maturities.tobytes()
        terms = self._bond_terms.get(key)
        if terms is None:
            terms = self.model.bond_terms(times, maturities)
            if self._remembered < _MOST_REMEMBERED:
                self._bond_terms[key], self._remembered = terms, self._remembered + len(times)
        return terms

    def paths(self, shocks: Array) -> "GaussianPaths":
        moves = self._roots @ shocks
        states = np.zeros((len(self.times), self.drivers - 1, shocks.shape[-1]))
        states[1:] = moves[:, :-1] + self._drift[:, :, None]
        for step, decay in enumerate(self._decay):
            states[step + 1] += decay * states[step] if len(decay) == 1 else decay @ states[step]
        logs = np.zeros((len(self.times), shocks.shape[-1]))
        logs[1:] = self._level[:, None] - np.einsum("ni,nip->np", self._loading, states[:-1]) - moves[:, -1]
        return GaussianPaths(self.times, np.exp(logs.cumsum(axis=0, out=logs), out=logs), states, self)


@record
class GaussianPaths(Paths):
    times: Array
    deflators: Array
    states: Array
    sampler: GaussianSampler

    def log_bonds(self, times: Array, maturities: Array) -> Array:
        level, loading = self.sampler.bond_terms(times, maturities)
        steps = self.steps(times)
        if len(steps) and (steps == steps[0]).all():
            return floats(level[:, None] - loading @ self.states[steps[0]])
        return floats(level[:, None] - np.einsum("ni,nip->np", loading, self.states[steps]))

    def state(self, step: int) -> Array:
        return floats(self.states[step])

    def short_rates(self, times: Array) -> Array:
        model = self.sampler.model
        return floats(model.curve.forward_rate(times)[:, None] + model.rate_weights @ self.states[self.steps(times)])
