"""Paths of a short rate that is a function of a normal state. The state's steps are exact; a chain gives the rest."""

import numpy as np

from ratecli.engines.differences.bonds import BondTables
from ratecli.engines.differences.chain import Chain
from ratecli.engines.monte_carlo.paths import Needs, Paths, Sampler, accumulated, subdivided
from ratecli.models.diffusion.core import NormalState
from ratecli.numerics.arrays import Array, floats
from ratecli.records import record

_LONGEST_STEP = 1 / 16


class NormalStateSampler(Sampler):
    drivers = 1

    def __init__(self, model: NormalState, needs: Needs, refinement: int = 1) -> None:
        times, longest = needs.times, needs.longest
        self.model = model
        first = float(times[times > 0].min(initial=1.0))
        fastest = max(float(np.abs(model.reversion.values).max()), 1e-9)
        steps = subdivided(times, model.breaks, min(longest, _LONGEST_STEP, 0.1 / fastest))
        chain = Chain(model, steps, first, 6, in_time=1)
        self.times, self.levels, self.tables = chain.times, chain.levels[:, None], BondTables(model, first)
        starts, ends = self.times[:-1], self.times[1:]
        self._decays = model.state.decay(starts, ends)[:, 0, 0]
        self._deviations = np.sqrt(np.maximum(model.state.step_covariance(starts, ends)[:, 0, 0], 0.0))
        self.middles = (starts + ends)[:, None] / 2

    def paths(self, shocks: Array) -> Paths:
        states = np.zeros((len(self.times), shocks.shape[-1]))
        for step, (decay, deviation) in enumerate(zip(self._decays, self._deviations, strict=True)):
            states[step + 1] = decay * states[step] + deviation * shocks[step, 0]
        shapes = (self.model.shape(self.middles, states[1:]) + self.model.shape(self.middles, states[:-1])) / 2
        integrals = accumulated(self.times, self.model.rates(self.levels, shapes))
        return _NormalStatePaths(self.times, np.exp(-integrals), self, states)


@record
class _NormalStatePaths(Paths):
    times: Array
    deflators: Array
    sampler: NormalStateSampler
    states: Array

    def state(self, step: int) -> Array:
        return self.states[step : step + 1]

    def log_bonds(self, times: Array, maturities: Array) -> Array:
        return self.sampler.tables.log_bonds(times, maturities, self.states[self.steps(times)])

    def short_rates(self, times: Array) -> Array:
        """A step's level is that of its middle. What it owes to the forward rate there is moved to the step's end."""
        sampler, model = self.sampler, self.sampler.model
        average = (np.diff(model.curve.exponent(self.times)) / np.diff(self.times))[:, None]
        forwards = model.curve.forward_rate(self.times)[:, None]
        rates = model.rates(sampler.levels, model.shape(sampler.middles, self.states[1:]))
        if model.proportional:
            rates = (rates + model.shift) * (forwards[1:] + model.shift) / (average + model.shift) - model.shift
        else:
            rates = rates + forwards[1:] - average
        return floats(np.vstack([forwards[:1] + self.states[:1], rates])[self.steps(times)])
