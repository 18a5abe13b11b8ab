"""How far each fitted parameter can be trusted."""

from collections.abc import Sequence

import numpy as np

from ratecli.calibration.descent import Solution, settle
from ratecli.calibration.problem import Problem, Unknown, hold_first
from ratecli.messages import Messages
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.normal import t_quantile
from ratecli.records import record

# No quote is known better than this, in basis points, however well a model happens to meet it.
_LEAST_NOISE = 0.01
# A fit whose errors are within this factor of the best is almost as good. Model errors are systematic,
# not random, so the t-test alone would tell such fits apart more sharply than anyone should.
_ALMOST_AS_GOOD = 1.25


@record
class Verdict:
    status: str
    std_error: float | None = None


def judge(
    problem: Problem, solutions: Sequence[Solution], messages: Messages, refits: list[Solution] | None = None
) -> dict[str, Verdict]:
    """The other fits that it tries on the way are added to `refits`."""
    best, refits = solutions[0], [] if refits is None else refits
    verdicts = {}
    inside = problem
    for unknown in problem.unknowns:
        if _presses_on_bound(problem, unknown, best):
            verdicts[unknown.name] = Verdict("at-bound")
            messages.warn(_bound_warning(problem, unknown, best.values[unknown.name]))
            inside = inside.holding(unknown.name, best.values[unknown.name])
    freedom = len(problem.target.labels) - len(problem.unknowns)
    if problem.unknowns and not freedom:
        messages.note("there are as many parameters as quotes, so the fit has no standard errors.")
    noise = float(np.sqrt(best.cost / freedom)) if freedom else 0.0
    t_value = t_quantile(freedom) if freedom else 2.0
    tolerated = best.cost + (t_value * max(noise, _LEAST_NOISE)) ** 2
    floor = max(noise, _LEAST_NOISE)
    doubts = {}
    for unknown, spread in zip(inside.unknowns, _spreads(inside, best), strict=True):
        if doubt := _doubt(problem, unknown, solutions, spread * floor, tolerated, refits):
            doubts[unknown.name] = doubt
        std_error = noise * spread if freedom and np.isfinite(spread) else None
        verdicts[unknown.name] = Verdict("weak" if doubt else "fitted", std_error)
    _warn_of_weak(inside, best, doubts, floor, messages)
    return verdicts


def _presses_on_bound(problem: Problem, unknown: Unknown, best: Solution) -> bool:
    """One that has no effect may rest there by chance. A vol has no slope at zero, so this takes a whole step."""
    value = best.values[unknown.name]
    if value not in (unknown.low, unknown.high):
        return False
    step = min(unknown.parameter.resolution, unknown.high - unknown.low) * (1 if value == unknown.low else -1)
    here, inward = (problem.at(problem.point({**best.values, unknown.name: v})) for v in (value, value + step))
    return bool(np.abs(inward.residuals - here.residuals).max() > 1e-9)


def _warn_of_weak(problem: Problem, best: Solution, doubts: dict[str, str], noise: float, messages: Messages) -> None:
    """One flat direction makes several parameters weak. Only the one to hold gets a warning, which names the rest."""
    weak = [unknown for unknown in hold_first(problem.unknowns) if unknown.name in doubts]
    while weak:
        unknown, *weak = weak
        problem = problem.holding(unknown.name, best.values[unknown.name])
        if weak and unknown.typical is not None:
            problem = problem.holding(unknown.name, unknown.typical)
            best = settle(problem, best.values, tolerance=1e-4)
        spreads = dict(zip(problem.unknowns, _spreads(problem, best), strict=True))
        followers = [other for other in weak if 2 * noise * spreads[other] <= _far(other, best)]
        weak = [other for other in weak if other not in followers]
        names = " and ".join(other.name for other in followers)
        linked = f" Holding it settles {names} too." if followers else ""
        messages.warn(
            f"the quotes barely determine {unknown.name}: {doubts[unknown.name]}. Take it from other evidence, "
            f"as in {unknown.fix_example}, or {_better_quotes(problem, unknown)}.{linked}"
        )


def _far(unknown: Unknown, best: Solution) -> float:
    """A change in the parameter that would make it another answer."""
    return max(0.5 * abs(best.values[unknown.name]), unknown.parameter.resolution)


def _spreads(problem: Problem, best: Solution) -> Array:
    """The square roots of the diagonal of (JᵀJ)⁻¹, per unit of each parameter; infinite if it is singular."""
    if not problem.unknowns:
        return np.zeros(0)
    point = problem.point(best.values)
    jacobian = problem.at(point).jacobian
    norms = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-100)
    _, singular, directions = np.linalg.svd(jacobian / norms, full_matrices=False)
    # Differences resolve the Jacobian to about this; a smaller singular value may as well be zero.
    unseen = singular < 1e-7
    spreads = np.sqrt(((directions[~unseen] / singular[~unseen, None]) ** 2).sum(axis=0)) / norms
    spreads[(np.abs(directions[unseen]) > 1e-3).any(axis=0)] = np.inf
    per_coordinate = [unknown.value_per_coordinate(x) for unknown, x in zip(problem.unknowns, point, strict=True)]
    return floats(spreads * per_coordinate)


def _doubt(
    problem: Problem,
    unknown: Unknown,
    solutions: Sequence[Solution],
    uncertainty: float,
    tolerated: float,
    refits: list[Solution],
) -> str | None:
    """Why the parameter is weak, if it is: a far-off value fits as well, or its standard error is large."""
    best, name, parameter = solutions[0], unknown.name, unknown.parameter
    value = best.values[name]
    far = _far(unknown, best)
    rivals = [solution for solution in solutions[1:] if abs(solution.values[name] - value) > far]
    typical = min(max(parameter.start, unknown.low), unknown.high)
    # The standard error only sees the neighbourhood of the fit; a refit sees a valley that bends.
    if abs(typical - value) > far and (unknown.squared or uncertainty > 0.1 * far):
        held = problem.holding(name, typical)
        rough = held.roughly()
        refits.append(settle(held, best.values if rough.target is held.target else settle(rough, best.values).values))
        rivals.insert(0, refits[-1])
    for rival in rivals:
        if rival.cost <= max(tolerated, _ALMOST_AS_GOOD**2 * best.cost):
            ours, theirs = (problem.target.compare(problem.model(s.values)).rms_bp for s in (best, rival))
            return (
                f"the best fit has {parameter.show(value)}, yet {parameter.show(rival.values[name])} fits almost "
                f"as well (rms error {theirs:.2f}bp against {ours:.2f}bp)"
            )
    if not np.isfinite(uncertainty):
        return "other values fit equally well"
    if 2 * uncertainty > far:
        return f"it is {parameter.show(value)}, give or take {parameter.show(uncertainty)}"
    return None


def _better_quotes(problem: Problem, unknown: Unknown) -> str:
    if problem.target.name == "curve":
        return "fit to option vols with --to swaptions" if unknown.parameter.is_vol else "fix another parameter"
    return "fit to a wider range of expiries and tenors"


def _bound_warning(problem: Problem, unknown: Unknown, value: float) -> str:
    name, parameter = unknown.name, unknown.parameter
    at_low = value == unknown.low
    remedy = f"Set it yourself, as in {unknown.fix_example}, or fit to other quotes or another model"
    speeds = [other for other in problem.unknowns if other.parameter.scan]
    if value in parameter.bounds and value not in parameter.domain and speeds:
        # The default bounds are wide already; what runs to one is sliding along a valley, such as κθ = constant.
        remedy = f"The model lacks the shape that these quotes ask for: hold {speeds[0].name}, "
        remedy += f"as in {speeds[0].fix_example}, or try another model"
    elif value not in parameter.domain:
        width = unknown.high - unknown.low
        low = max(unknown.low - width * at_low, parameter.domain[0])
        high = min(unknown.high + width * (not at_low), parameter.domain[1])
        remedy = (
            f"Widen the range, as in --bounds {name}={parameter.show(low)}:{parameter.show(high)}, "
            "or set it yourself with --fix"
        )
    return (
        f"{name} sits on its {'lower' if at_low else 'upper'} bound, {parameter.show(value)}: the bound "
        f"decides its value, not the quotes, and the other estimates depend on it. {remedy}."
    )
