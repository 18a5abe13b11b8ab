"""Paths of Brennan and Schwartz's two rates. Each exact lognormal shock lies between two half steps of drift."""

import numpy as np
from scipy.ndimage import map_coordinates

from ratecli.engines.monte_carlo.paths import Needs, Paths, Sampler, accumulated, subdivided
from ratecli.models.brennan_schwartz import CEILING, NODES, ConsolModel, grid_position
from ratecli.numerics.arrays import Array, floats
from ratecli.records import record

_LONGEST_STEP, _LONGEST_PULL = 1 / 12, 0.1
_LEAST = 1e-12


class ConsolSampler(Sampler):
    drivers = 2

    def __init__(self, model: ConsolModel, needs: Needs, refinement: int = 1) -> None:
        times, longest = needs.times, needs.longest
        self._model = model
        self.times = subdivided(times, floats([]), min(longest, _LONGEST_STEP, _LONGEST_PULL / (model.speed + 1e-9)))

    def paths(self, shocks: Array) -> Paths:
        r0, l0, sigma1, sigma2, rho = map(self._model.number, ("r0", "l0", "sigma1", "sigma2", "rho"))
        states, lengths = np.empty((len(self.times), 2, shocks.shape[-1])), np.diff(self.times)
        states[0], vols = [[r0], [l0]], floats([[sigma1], [sigma2]])
        mixing = vols * floats([[1.0, 0.0], [rho, np.sqrt(1 - rho**2)]])
        for step, length in enumerate(lengths):
            growth = np.exp(np.sqrt(length) * mixing @ shocks[step] - vols**2 * length / 2)
            states[step + 1] = self._drifted(self._drifted(states[step], length / 2) * growth, length / 2)
        integrals = accumulated(self.times, (states[1:, 0] + states[:-1, 0]) / 2)
        return _ConsolPaths(self.times, np.exp(-integrals), self._model, states)

    def _drifted(self, state: Array, length: float) -> Array:
        """By the midpoint rule, on the consol's price, which passes zero smoothly where its yield explodes."""

        def moved(at: Array, span: float) -> Array:
            short = state[0] + span * self._model.short_drift(at[0], at[1])
            price = 1 / state[1] + span * ((at[0] - self._model.number("sigma2") ** 2) / at[1] - 1)
            return floats([np.clip(short, _LEAST, CEILING), 1 / np.clip(price, 1 / CEILING, 1 / _LEAST)])

        return moved(moved(state, length / 2), length)


@record
class _ConsolPaths(Paths):
    times: Array
    deflators: Array
    model: ConsolModel
    states: Array

    def state(self, step: int) -> Array:
        return floats(np.log(self.states[step]))

    def short_rates(self, times: Array) -> Array:
        return floats(self.states[self.steps(times), 0])

    def log_bonds(self, times: Array, maturities: Array) -> Array:
        spans, where = np.unique((maturities - times).round(10), return_inverse=True)
        bonds = self.model.curve.at_nodes(spans)
        found = [self._at(step, bonds[n]) for step, n in zip(self.steps(times), where, strict=True)]
        return floats(np.log(np.maximum(floats(found).reshape(len(times), self.states.shape[-1]), _LEAST)))

    def worth(self, time: float, maturities: Array, amounts: Array) -> Array:
        return self._at(self.steps(floats([time]))[0], self.model.curve.at_nodes(maturities - time, amounts))

    def _at(self, step: int, values: Array) -> Array:
        # Odd reflection carries the slope across a rate of zero, where the spline has no nodes.
        padded = np.pad(values.reshape(NODES, NODES), 8, "reflect", reflect_type="odd")
        return floats(map_coordinates(padded, grid_position(self.states[step]) + 8, order=3, mode="nearest"))
