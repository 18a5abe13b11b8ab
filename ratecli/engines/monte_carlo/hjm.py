"""Steps of HJM. The drift is the discrete one that makes every bond a martingale, whatever the step's length."""

import numpy as np

from ratecli.engines.monte_carlo.curves import CurveSampler
from ratecli.engines.monte_carlo.paths import Needs, distinct_times, subdivided
from ratecli.models.forward.hjm import HeathJarrowMorton
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.quadrature import gauss_legendre

_BUCKET, _SHORTEST_BUCKET, _FAR_BUCKET = 0.26, 1 / 16, 1.02
# A vol that is frozen over a step is right only to first order.
_LOCAL_VOL_STEP = 0.07
_MOST_MATURITIES = 130


class HjmSampler(CurveSampler):
    model: HeathJarrowMorton
    highest_rate = 100.0

    def __init__(self, model: HeathJarrowMorton, needs: Needs, refinement: int) -> None:
        last, speed = max(float(needs.times.max(initial=0.0)), 1e-3), model.speed + 1e-9
        width = min(_BUCKET, max(_BUCKET / 2 / speed, _SHORTEST_BUCKET))
        # A bond that matures at an edge has exactly its vol. Far from the last step, no other needs narrow buckets.
        marks = distinct_times(needs.maturities)
        marks = marks if len(marks) <= _MOST_MATURITIES else marks[-1:]
        near = min(last + 1.0, needs.horizon)
        far = subdivided(np.append(marks[marks > near], near), floats([]), _FAR_BUCKET if len(marks) > 1 else _BUCKET)
        edges = distinct_times(np.append(subdivided(floats([near]), marks, width), far[far > near]))
        longest = width if model.is_gaussian else min(width, _LOCAL_VOL_STEP)
        super().__init__(model, needs, edges, longest, refinement)
        self.drivers, self.pilot_paths = model.factors, 0 if model.is_gaussian else 2**13
        self._forwards = (np.diff(model.curve.exponent(edges)) / self.widths)[:, None]
        self._vols = [self._step_vols(step) for step in range(len(self.current))]

    def _step_vols(self, step: int) -> Array:
        """Each bucket's deviation on each factor: that of its root mean square vol, with the sign of the mean."""
        (shares, weights), (start, end) = gauss_legendre(3), self.times[step : step + 2]
        spans = self.edges[self.current[step] :, None] - (start + (end - start) * shares)
        vols = np.diff(self.model.bond_vols(spans), axis=0)
        return floats(np.copysign(np.sqrt((end - start) * (weights @ vols**2)), weights @ vols))

    def moves(self, step: int, logs: Array, front: Array, shocks: Array, growths: Array) -> tuple[Array, Array]:
        vols = self._vols[step]
        squares = (vols**2).sum(axis=1, keepdims=True)
        if self.model.is_gaussian:
            return vols @ shocks + ((vols * vols.cumsum(axis=0)).sum(axis=1, keepdims=True) - squares / 2), squares
        moved = logs / self.widths[-len(logs) :, None]
        moved[0] = front
        levels = self.model.level(self._forwards[-len(logs) :] + moved)
        variances = squares * levels**2
        return levels * (vols @ shocks + np.tril(vols @ vols.T) @ levels) - variances / 2, variances
