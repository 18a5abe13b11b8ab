"""Paths of square-root factors, by exact chi-square steps.

∫ r dt is summed by trapezoids, plus the function of time that makes every mean deflator exactly the curve's.
"""

import numpy as np

from ratecli.engines.monte_carlo.paths import Needs, Paths, Sampler, accumulated, subdivided
from ratecli.models.square_root.core import SquareRootModel
from ratecli.models.square_root.factor import SquareRoot
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.chi_square import ChiSquare, draw_chi_square
from ratecli.records import record

_LONGEST_STEP, _LONGEST_PULL = 0.25, 0.15
_NUDGE = 1e-4


class SquareRootSampler(Sampler):
    def __init__(self, model: SquareRootModel, needs: Needs, refinement: int = 1) -> None:
        times, longest = needs.times, needs.longest
        self.model = model
        fastest = max(float(np.abs(root.speed.values).max()) for root in model.roots)
        longest = min(longest, _LONGEST_STEP, max(_LONGEST_PULL / (fastest + 1e-9), 0.02))
        self.times = subdivided(times, np.concatenate([root.breaks for root in model.roots]), longest)
        self.drivers = 2 * len(model.roots)
        self._laws = [root.transitions(self.times[:-1], self.times[1:]) for root in model.roots]
        expected = sum(map(self._log_mean_deflators, model.roots, self._laws))
        self._correction = (-model.curve.exponent(self.times) - expected)[:, None]

    def _log_mean_deflators(self, root: SquareRoot, laws: ChiSquare) -> Array:
        """Of the trapezoids of x − x₀ up to each time, by the steps' Laplace transforms, from the last back."""
        logs, loadings = root.initial * self.times, np.zeros(len(self.times))
        for step, length in reversed(list(enumerate(np.diff(self.times)))):
            later, law = slice(step + 1, None), laws[step : step + 1]
            b = loadings[later] + length / 2
            logs[later] += ChiSquare(law.scale, law.central, 0 * law.shifted).log_laplace(b)
            loadings[later] = length / 2 + law.shifted * b / (1 + 2 * law.scale * b)
        return logs - loadings * root.initial

    def paths(self, shocks: Array) -> Paths:
        states = np.empty((len(self.times), len(self._laws), shocks.shape[-1]))
        for n, (root, laws) in enumerate(zip(self.model.roots, self._laws, strict=True)):
            states[0, n] = root.initial
            for step, (scale, central, decay) in enumerate(zip(laws.scale, laws.central, laws.shifted, strict=True)):
                normals = shocks[step, 2 * n : 2 * n + 2]
                states[step + 1, n] = scale * draw_chi_square(
                    central / scale, states[step, n] * (decay / scale), normals
                )
        moves = (states - states[0]).sum(axis=1)
        integrals = accumulated(self.times, (moves[1:] + moves[:-1]) / 2)
        return _SquareRootPaths(self.times, np.exp(self._correction - integrals), self.model, states)


@record
class _SquareRootPaths(Paths):
    times: Array
    deflators: Array
    model: SquareRootModel
    states: Array

    def state(self, step: int) -> Array:
        return floats(self.states[step])

    def log_bonds(self, times: Array, maturities: Array) -> Array:
        logs = (self.model.curve.exponent(times) - self.model.curve.exponent(maturities))[:, None]
        for n, root in enumerate(self.model.roots):
            level, loading = root.bond_terms(times, maturities)
            level = root.exponent(maturities) - root.exponent(times) - level
            logs = logs + level[:, None] - loading[:, None] * self.states[self.steps(times), n]
        return logs

    def short_rates(self, times: Array) -> Array:
        before, after = np.maximum(times - _NUDGE, 0.0), times + _NUDGE * (times > 0)
        added = self.model.curve.forward_rate(times)
        for root in self.model.roots:
            slopes = (root.exponent(after) - root.exponent(before)) / np.maximum(after - before, 1e-30)
            added = added - np.where(times > 0, slopes, root.initial)
        return floats(added[:, None] + self.states[self.steps(times)].sum(axis=1))
