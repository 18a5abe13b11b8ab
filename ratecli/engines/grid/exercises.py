"""Where and how often each right is used, by the grid's own decisions."""

import numpy as np
from scipy.ndimage import map_coordinates

from ratecli.engines.base import Boundary, ExerciseOdds
from ratecli.engines.grid.rollback import Decision, Rollback
from ratecli.engines.monte_carlo.gaussian import GaussianSampler
from ratecli.engines.monte_carlo.normals import Normals
from ratecli.engines.monte_carlo.paths import Needs
from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import Array, floats
from ratecli.products.contract import ExerciseSchedule

_MOST_PATHS, _FEWEST_PATHS, _WORK = 2**17, 2**13, 4_000_000
# A boundary further out than this many standard deviations is never met.
_FARTHEST = 4.5


def exercises(model: GaussianModel, rights: ExerciseSchedule, refinement: float) -> list[ExerciseOdds]:
    """The probabilities count Sobol paths through the decisions, and are good to about 0.001."""
    decisions: list[Decision] = []
    Rollback(model, rights).value(refinement, decisions)
    decisions.reverse()
    sampler = GaussianSampler(model, Needs(rights.times, rights.times))
    count = int(np.clip(_WORK // len(decisions), _FEWEST_PATHS, _MOST_PATHS))
    used = np.zeros(len(decisions))
    for shocks in Normals(sampler, (0, 0)).blocks(count):
        paths, alive = sampler.paths(shocks), np.ones(shocks.shape[-1], dtype=bool)
        for date, (decision, step) in enumerate(zip(decisions, paths.steps(rights.times), strict=True)):
            layer = decision.layer
            where = np.linalg.solve(layer.basis, paths.state(step)) / layer.spacing + layer.half
            using = alive & (map_coordinates(decision.gains.reshape(layer.shape), where, order=1, mode="nearest") > 0)
            used[date] += using.sum()
            alive &= ~using
    dated = zip(used.tolist(), rights.times.tolist(), decisions, strict=True)
    return [ExerciseOdds(times / count, _boundary(model, time, each)) for times, time, each in dated]


def _boundary(model: GaussianModel, time: float, decision: Decision) -> Boundary | None:
    layer = decision.layer
    gains = decision.gains.reshape(layer.shape)
    crossings = []
    for axis, step in enumerate(np.eye(layer.factors, dtype=np.int64)):
        nodes = np.argwhere(np.diff(gains > 0, axis=axis))
        here, there = gains[tuple(nodes.T)], gains[tuple((nodes + step).T)]
        crossings.append((nodes + np.outer(here / (here - there), step) - layer.half) * layer.spacing)
    points = np.concatenate(crossings)
    distances = np.linalg.norm(points, axis=1)
    if not (len(points) and distances.min() < _FARTHEST):
        return None
    state = layer.basis @ points[distances.argmin()]

    def log_bonds(maturities: Array) -> Array:
        level, loading = model.bond_terms(np.full(len(maturities), time), maturities)
        return floats(level - loading @ state)

    return Boundary(float(model.curve.forward_rate(floats([time]))[0] + model.rate_weights @ state), log_bonds)
