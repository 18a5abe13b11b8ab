"""Steps of the LIBOR market model in the spot measure: on the logs, with the drift predicted and then corrected."""

from dataclasses import replace

import numpy as np

from ratecli.engines.monte_carlo.curves import CurveSampler
from ratecli.engines.monte_carlo.paths import Needs, distinct_times
from ratecli.models.forward.lmm import LiborMarketModel, Rates
from ratecli.numerics.arrays import SAME_TIME, Array, floats
from ratecli.numerics.quadrature import gauss_legendre

_LONGEST_STEP, _STEPS_WITHIN = 0.28, 6
# Lognormal rates reach any size on a rare path, and rightly so. Only overflow is an explosion.
_LARGEST_LOG = 600.0


class LmmSampler(CurveSampler):
    pilot_paths = 2**11

    def __init__(self, model: LiborMarketModel, needs: Needs, refinement: int) -> None:
        rates = Rates.up_to(model.index, needs.horizon)
        if np.isfinite(needs.longest) and np.abs(needs.times[:, None] - rates.edges).min(axis=1).max() > SAME_TIME:
            # One step gives a whole period's compounded rate its variance, but not that of a part of one.
            ends = distinct_times(needs.times)
            needs = replace(needs, times=np.linspace(ends[:-1], ends[1:], _STEPS_WITHIN + 1).ravel())
        scale = model.steps("scale")
        needs = replace(needs, times=np.append(needs.times, scale.breaks[scale.breaks < needs.times.max(initial=0.0)]))
        super().__init__(model, needs, rates.edges, _LONGEST_STEP, refinement)
        self.highest_rate = _LARGEST_LOG / self.widths.max()
        self._loadings = model.loadings(rates, needs.horizon)
        self.drivers = self._loadings.shape[1]
        self._shares = rates.shares(model.number("shift"))[:, None]
        (shares, weights), lengths = gauss_legendre(3), np.diff(self.times)[:, None]
        vols = model.shape(rates.fixing[:, None] - (self.times[:-1, None] + lengths * shares)[:, None])
        self._deviations = np.copysign(np.sqrt(lengths * (vols**2 @ weights)), vols @ weights) * model.scales(rates)
        self._deviations *= scale.at(self.times[:-1, None] + lengths / 2)
        self._deviations[np.arange(len(lengths)), self.current] *= self.left / self.widths[self.current]

    def moves(self, step: int, logs: Array, front: Array, shocks: Array, growths: Array) -> tuple[Array, Array]:
        first = self.current[step]
        deviations, floors = self._deviations[step, first:, None], 1 - self._shares[first:]
        vols = deviations * self._loadings[first:]
        covariances = np.tril(vols @ vols.T)
        # Growths are in units of today's. Their lognormal part is what lies above the floor.
        lognormal = growths - floors
        shares = lognormal / growths
        lognormal *= np.exp(vols @ shocks + covariances @ shares - deviations**2 / 2)
        predicted = lognormal / (lognormal + floors)
        # The correction is tiny, and its exponential would be a third of the cost.
        correction = covariances / 2 @ (predicted - shares)
        lognormal *= 1 + correction * (1 + correction / 2)
        np.add(lognormal, floors, out=growths)
        return floats(np.log(growths) - logs), deviations**2 * shares * predicted
