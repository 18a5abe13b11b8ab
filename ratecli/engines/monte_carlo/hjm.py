"""Steps of HJM.

With deterministic vols, the discrete drift makes every bond a martingale whatever the step's length. A vol that
depends on the rate takes a step of weak second order: Itô–Taylor terms in the shock, and a predictor-corrector drift.
"""

import numpy as np

from ratecli.engines.monte_carlo.curves import CurveSampler
from ratecli.engines.monte_carlo.paths import Needs, distinct_times, subdivided
from ratecli.models.forward.hjm import HeathJarrowMorton
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.quadrature import gauss_legendre

_BUCKET, _SHORTEST_BUCKET, _FAR_BUCKET = 0.26, 1 / 16, 1.02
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
        super().__init__(model, needs, edges, width, refinement, model.scale.breaks)
        self.drivers, self.pilot_paths = model.factors, 0 if model.is_gaussian else 2**11
        self._forwards = (np.diff(model.curve.exponent(edges)) / self.widths)[:, None]
        self._vols = [self._step_vols(step) for step in range(len(self.current))]

    def _step_vols(self, step: int) -> Array:
        """Each bucket's deviation on each factor: that of its root mean square vol, with the sign of the mean."""
        (shares, weights), (start, end) = gauss_legendre(3), self.times[step : step + 2]
        spans = self.edges[self.current[step] :, None] - (start + (end - start) * shares)
        vols = np.diff(self.model.bond_vols(spans), axis=0)
        scale = self.model.scale.at((start + end) / 2)
        return floats(scale * np.copysign(np.sqrt((end - start) * (weights @ vols**2)), weights @ vols))

    def moves(self, step: int, logs: Array, front: Array, shocks: Array, growths: Array) -> tuple[Array, Array]:
        vols = self._vols[step]
        squares = (vols**2).sum(axis=1, keepdims=True)
        if self.model.is_gaussian:
            return vols @ shocks + ((vols * vols.cumsum(axis=0)).sum(axis=1, keepdims=True) - squares / 2), squares
        widths = np.append(self.left[step], self.widths[len(self.widths) - len(logs) + 1 :])[:, None]
        rates = logs / widths
        rates[0] = front
        rates += self._forwards[-len(logs) :]
        covariances = np.tril(vols @ vols.T) - np.diagflat(squares / 2)
        levels, beta = self.model.level(rates), self.model.number("beta")
        pull, noise = covariances @ levels, vols @ shocks
        # The slope of the level's log in Λ. It is held finite within a step's deviation of a zero rate.
        slopes = beta * levels / np.maximum(rates * widths, max(beta, 1.0) * levels * np.sqrt(squares) + 1e-300)
        diffusion, slopes = self._rounded_at_cap(rates, levels, slopes, np.sqrt(squares) / widths)
        # The terms of third order: the noise's own Hermite polynomial, and the level's curvature.
        third = (2 - 1 / beta) / 3 * noise**2 + (1 / beta - 3) / 2 * squares
        change = diffusion * (noise + slopes / 2 * (noise * (noise + pull + slopes * third) - squares))
        drift = levels * pull
        later = self.model.level(rates + (change + drift) / widths)
        change += (drift + later * (covariances @ later)) / 2
        return change, squares / 2 * (levels**2 + later**2)

    def _rounded_at_cap(self, rates: Array, levels: Array, slopes: Array, deviations: Array) -> tuple[Array, Array]:
        """The levels and their slopes, with the kink at the cap rounded as a step's own diffusion rounds it.

        Over a step, E min(f, cap) loses an area of a quarter of the rate's variance. A parabola of this reach does too.
        """
        cap, beta = self.model.number("cap"), self.model.number("beta")
        reach = np.minimum(np.sqrt(1.5) * deviations * cap**beta, cap) + 1e-100
        if rates.max() < cap - reach.max():
            return levels, slopes
        below = np.clip((cap - rates) / reach, -1.0, 1.0)
        return levels * (1 - beta * reach / (4 * cap) * (1 - np.abs(below)) ** 2), slopes * (1 + below) / 2
