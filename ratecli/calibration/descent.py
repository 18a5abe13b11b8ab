"""From a start down to the nearest minimum, within the bounds."""

import numpy as np

from ratecli.calibration.problem import Problem, Trial
from ratecli.models.base import Values
from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import Array
from ratecli.numerics.bounded_steps import bounded_step
from ratecli.records import record

_SETTLING_STEPS = 8
_FIRST_DAMPING = 1e-5
# A step that gains this share of what it promised needs no correction.
_WELL_KEPT, _CORRECTIONS = 0.75, 3
# In resolutions.
_NEAR_BOUND = 0.5
# Errors this small, in squared basis points, are rounding.
_PERFECT = 1e-16


@record
class Solution:
    """`cost` is the sum of squared residuals."""

    values: Values
    cost: float
    converged: bool = False


def settle(problem: Problem, start: Values, tolerance: float = 0.01, steps: int = _SETTLING_STEPS) -> Solution:
    """A minimum to about this share of its cost, by Gauss–Newton steps within the bounds."""
    trial = problem.at(problem.point(start))
    low, high = problem.bounds
    for _ in range(steps if problem.unknowns and np.isfinite(trial.cost) else 0):
        if trial.cost < _PERFECT:
            return Solution(trial.values, trial.cost, converged=True)
        step = bounded_step(trial.jacobian, trial.residuals, low - trial.point, high - trial.point)
        expected = trial.residuals + trial.jacobian @ step
        promised = float(expected @ expected)
        if promised >= (1 - tolerance) * trial.cost:
            return Solution(trial.values, trial.cost, converged=True)
        moves = (problem.at(np.clip(trial.point + share * step, low, high)) for share in (1.0, 0.3, 0.05))
        better = next((move for move in moves if move.cost < trial.cost), None)
        if better is None:
            break
        trial = better
        if abs(trial.cost - promised) < tolerance * trial.cost:
            return Solution(trial.values, trial.cost, converged=True)
    return Solution(trial.values, trial.cost)


def _damped(problem: Problem, start: Values, iterations: int, tolerance: float) -> Solution:
    """By Levenberg and Marquardt's steps, with Nielsen's rule for the damping. They may end on a bound."""
    trial, (low, high) = problem.at(problem.point(start)), problem.bounds
    damping, rise, scales = _FIRST_DAMPING, 2.0, np.zeros(len(low))
    is_bent = problem.layout.model_type.has_bent_valleys
    # Gauss–Newton misses the curvature in a parameter whose slope others can mimic, as with the decay of a hump that
    # has no slope, and so overshoots it to and fro. Damping that one alone leaves the others free to travel.
    may_zigzag = np.array([is_bent and bool(unknown.parameter.scan) for unknown in problem.unknowns])
    stiffness, latest = np.ones(len(low)), np.zeros(len(low))
    for _ in range(iterations if np.isfinite(trial.cost) else 0):
        jacobian, residuals, scales = (
            trial.jacobian,
            trial.residuals,
            np.maximum(scales, np.linalg.norm(trial.jacobian, axis=0)),
        )
        penalised = (
            np.vstack([jacobian, np.diag(np.sqrt(damping) * scales * stiffness)]),
            np.append(residuals, 0 * scales),
        )
        step = bounded_step(*penalised, low - trial.point, high - trial.point)
        expected = residuals + jacobian @ step
        promised = trial.cost - float(expected @ expected)
        if trial.cost < _PERFECT or (promised <= tolerance * trial.cost and damping <= _FIRST_DAMPING):
            return Solution(trial.values, trial.cost, converged=True)
        moved = problem.at(np.clip(trial.point + step, low, high))
        if is_bent:
            moved = _back_to_floor(problem, moved, penalised[0], expected, trial.cost - _WELL_KEPT * promised)
        if moved.cost < trial.cost:
            stiffness = np.where(may_zigzag & (step * latest < 0), 3 * stiffness, np.maximum(0.8 * stiffness, 1.0))
            latest = step
            kept = (trial.cost - moved.cost) / max(promised, 1e-300)
            trial, damping, rise = moved, damping * max(0.1, 1 - (2 * min(kept, 1.0) - 1) ** 3), 2.0
        elif promised <= tolerance * trial.cost:
            break
        else:
            damping, rise = max(damping, _FIRST_DAMPING / 100) * rise, 2 * rise
    return Solution(trial.values, trial.cost)


def _back_to_floor(problem: Problem, moved: Trial, damped_jacobian: Array, expected: Array, enough: float) -> Trial:
    """Second-order corrections. A straight step leaves a bent valley, and the same Jacobian shows the way back."""
    low, high = problem.bounds
    for _ in range(_CORRECTIONS):
        if not enough < moved.cost < np.inf:
            break
        surprise = np.append(moved.residuals - expected, np.zeros(len(low)))
        step = bounded_step(damped_jacobian, surprise, low - moved.point, high - moved.point)
        corrected = problem.at(np.clip(moved.point + step, low, high))
        if corrected.cost >= moved.cost:
            break
        moved = corrected
    return moved


def polish(
    problem: Problem, start: Values, iterations: int, tolerance: float = 1e-10, is_rough: bool = False
) -> Solution:
    if not problem.unknowns:
        trial = problem.at(np.zeros(0))
        return Solution(trial.values, trial.cost, bool(np.isfinite(trial.cost)))
    model_type = problem.layout.model_type
    if _is_mild(problem):
        # Plain Gauss–Newton steps are quicker than SciPy's, whose import alone costs more than the fit.
        found = settle(problem, start, tolerance, min(iterations, _SETTLING_STEPS))
        point, (low, high) = problem.point(found.values), problem.bounds
        if found.converged and np.minimum(point - low, high - point).min() > _NEAR_BOUND:
            return found
    elif model_type.has_bent_valleys or (problem.target.name != "curve" and issubclass(model_type, GaussianModel)):
        found = _damped(problem, start, iterations, tolerance)
        if found.converged or is_rough:
            best = _onto_bounds(problem, problem.at(problem.point(found.values))) if not is_rough else found
            return Solution(best.values, best.cost, found.converged)
        start = found.values
    from scipy.optimize import least_squares

    latest = problem.at(problem.point(start))
    if not np.isfinite(latest.cost):
        return Solution(latest.values, latest.cost)

    def at(point: Array) -> Trial:
        nonlocal latest
        if (point != latest.point).any():
            latest = problem.at(point.copy())
        return latest

    with np.errstate(all="ignore"):
        result = least_squares(
            lambda point: at(point).residuals,
            latest.point,
            lambda point: at(point).jacobian,
            problem.bounds,
            x_scale="jac",
            ftol=tolerance,
            xtol=1e-10,
            gtol=1e-10,
            max_nfev=iterations,
        )
    best = _onto_bounds(problem, at(result.x))
    # Errors of a thousandth of a basis point are a perfect fit, even while the search still creeps.
    return Solution(best.values, best.cost, result.status > 0 or best.cost < 1e-6 * len(result.fun))


def _is_mild(problem: Problem) -> bool:
    """Vols, which enter almost linearly, and at most one other parameter."""
    return sum(unknown.squared or not unknown.parameter.is_vol for unknown in problem.unknowns) <= 1


def _onto_bounds(problem: Problem, trial: Trial) -> Trial:
    """The optimiser stays strictly inside the bounds; a parameter that presses on one is put on it."""
    for bound in problem.bounds:
        # Prices are flat in a vol near zero, so it stops further off.
        reach = [
            _NEAR_BOUND if unknown.parameter.is_vol and not unknown.squared else 1e-3 for unknown in problem.unknowns
        ]
        for column in np.flatnonzero(np.abs(trial.point - bound) < reach):
            moved = problem.at(np.where(np.arange(len(bound)) == column, bound, trial.point))
            if moved.cost <= trial.cost * (1 + 1e-6) + 1e-12:
                trial = moved
    return trial
