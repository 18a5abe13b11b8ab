"""How short inexact steps must be: by a pilot run on steps of two lengths, with the same shocks."""

from collections.abc import Callable

import numpy as np

from ratecli import progress
from ratecli.engines.base import Settings
from ratecli.engines.monte_carlo.normals import Normals
from ratecli.engines.monte_carlo.paths import Needs, Paths, Sampler, sampler_for
from ratecli.models.base import Model
from ratecli.numerics.arrays import Array

_FINEST, _FEWEST, _NOISE = 8, 64, 1.5
_STREAM = 2**20


def settled_sampler(
    model: Model, needs: Needs, payoffs: Callable[[Paths], Array], tolerance: float, settings: Settings
) -> tuple[Sampler, int, float]:
    """A sampler, its refinement, and the largest bias left in any row of `payoffs`, taken as of first order."""
    refinement, coarse = 1, sampler_for(model, needs)
    while coarse.pilot_paths:
        fine = sampler_for(model, needs, 2 * refinement)
        gap = _gap(coarse, fine, payoffs, settings) if len(fine.times) > len(coarse.times) else 0.0
        if 2 * gap < tolerance:
            return coarse, refinement, 2 * gap
        refinement, coarse = 2 * refinement, fine
        if gap < tolerance or refinement == _FINEST:
            return fine, refinement, gap
    return coarse, refinement, 0.0


def _gap(coarse: Sampler, fine: Sampler, payoffs: Callable[[Paths], Array], settings: Settings) -> float:
    """Less what its own noise could explain, which shorter steps would chase for ever."""
    firsts = np.abs(fine.times[:, None] - coarse.times[:-1]).argmin(axis=0)
    roots, coarse_roots = (np.sqrt(np.diff(each.times))[:, None, None] for each in (fine, coarse))
    count, differences = min(fine.pilot_paths, max((settings.paths or fine.pilot_paths * 2) // 2, _FEWEST)), []
    for shocks in Normals(fine, (settings.seed, _STREAM)).blocks(count):
        progress.report("choosing the length of a step")
        summed = np.add.reduceat(shocks * roots, firsts) / coarse_roots
        differences.append(payoffs(fine.paths(shocks)) - payoffs(coarse.paths(summed)))
    found = np.hstack(differences)
    return max(float((np.abs(found.mean(axis=1)) - _NOISE * found.std(axis=1) / np.sqrt(count)).max()), 0.0)
