"""The bias of inexact time steps, measured by a pilot run on steps of two lengths with the same shocks."""

from collections.abc import Callable

import numpy as np

from ratecli import progress
from ratecli.engines.monte_carlo.normals import STREAMS, Streams
from ratecli.engines.monte_carlo.paths import Needs, Paths, Sampler, sampler_for
from ratecli.models.base import Model
from ratecli.numerics.arrays import Array

_FINEST = 16
_FEWEST_PATHS, _FIRST_PATHS = 64, 512
# A pilot's path costs as much as five of the run's own.
_PATHS_PER_PILOT_PATH = 8
# In standard errors: a gap that is surely real, and one that is taken as real once the pilot can grow no more.
_SURE, _LIKELY = 3.0, 1.5


class TimeSteps:
    """A sampler, its refinement, and a bound on the bias that its steps leave in any row of `payoffs`.

    The samplers are of second order where vols are smooth, but not at a cap or floor. So the bound takes the bias to be
    of first order: twice the gap to steps of half the length, or that gap itself on those shorter steps.
    """

    def __init__(self, model: Model, needs: Needs, payoffs: Callable[[Paths], Array], seed: int) -> None:
        self._model, self._needs, self._payoffs, self._seed = model, needs, payoffs, seed
        self.sampler, self.refinement = sampler_for(model, needs), 1
        self.bias = np.inf if self.sampler.pilot_paths else 0.0
        self._pilot: _Pilot | None = None

    def shorten(self, tolerance: float, paths: int | None) -> None:
        """Until the bias is within `tolerance`, or within the noise of the pilot that a run of `paths` can afford."""
        usual = self.sampler.pilot_paths
        most = max(min(usual, paths // 4), paths // _PATHS_PER_PILOT_PATH, _FEWEST_PATHS) if paths else usual
        most -= most % STREAMS
        while self.bias > tolerance and self.refinement < _FINEST:
            if self._pilot is None:
                fine = sampler_for(self._model, self._needs, 2 * self.refinement)
                self._pilot = _Pilot(self.sampler, fine, self._payoffs, self._seed)
            pilot = self._pilot
            if pilot.count < most:
                pilot.extend(min(max(2 * pilot.count, _FIRST_PATHS), most))
            gaps, errors = pilot.gaps()
            # A gap within the pilot's noise may still be there, so the noise counts too.
            bounds = np.hypot(gaps, errors)
            self.bias = 2 * float(bounds.max())
            is_spent = pilot.count >= most
            is_real = gaps > (_LIKELY if is_spent else _SURE) * errors
            if (is_real & (2 * (bounds if is_spent else gaps - errors) > tolerance)).any():
                self.sampler, self.refinement, self.bias, self._pilot = (
                    pilot.fine,
                    2 * self.refinement,
                    self.bias / 2,
                    None,
                )
            elif is_spent:
                return


class _Pilot:
    """Payoffs on short steps, averaged over antithetic pairs, less those on long steps."""

    def __init__(self, coarse: Sampler, fine: Sampler, payoffs: Callable[[Paths], Array], seed: int) -> None:
        self._coarse, self.fine, self._payoffs = coarse, fine, payoffs
        self._streams = Streams(fine, seed)
        self.count, self._sums = 0, np.zeros((STREAMS, 1))

    def extend(self, count: int) -> None:
        """To this many paths, shared equally by the streams."""

        def differences(shocks: Array) -> Array:
            one, mirrored, coarse = map(self._payoffs, self.fine.coupled_paths(self._coarse, shocks))
            return (one + mirrored) / 2 - coarse

        def report(share: float) -> None:
            progress.report("choosing the length of a step", share)

        self._sums = self._sums + self._streams.sums(differences, (count - self.count) // STREAMS, report)
        self.count = count

    def gaps(self) -> tuple[Array, Array]:
        """The size of each row's mean difference, and its standard error."""
        means = self._sums / (self.count // STREAMS)
        return np.abs(means.mean(axis=0)), means.std(axis=0, ddof=1) / np.sqrt(STREAMS)
