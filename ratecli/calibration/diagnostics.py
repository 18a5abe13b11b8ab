"""How far each fitted parameter can be trusted."""

from collections.abc import Sequence

import numpy as np

from ratecli.calibration.advice import Advisor
from ratecli.calibration.descent import Solution, settle
from ratecli.calibration.problem import Problem, Unknown, hold_first
from ratecli.messages import Messages
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.normal import t_quantile
from ratecli.records import record
from ratecli.units import PERCENT

# No quote is known better than this, in basis points, however well a model happens to meet it.
_LEAST_NOISE = 0.01
# A fit whose errors are within this factor of the best is almost as good. Model errors are systematic,
# not random, so the t-test alone would tell such fits apart more sharply than anyone should.
_ALMOST_AS_GOOD = 1.25
_SAME_DRIFT = 0.25


@record
class Verdict:
    status: str
    std_error: float | None = None


def judge(
    problem: Problem, solutions: Sequence[Solution], messages: Messages, refits: list[Solution] | None = None
) -> dict[str, Verdict]:
    """The other fits that it tries on the way are added to `refits`."""
    best = solutions[0]
    advisor, verdicts, inside = Advisor(problem, best, [] if refits is None else refits), {}, problem
    for unknown in problem.unknowns:
        if _presses_on_bound(problem, unknown, best):
            verdicts[unknown.name] = Verdict("at-bound")
            inside = inside.holding(unknown.name, best.values[unknown.name])
    freedom = problem.target.size - len(problem.unknowns)
    if problem.unknowns and not freedom:
        messages.note("there are as many parameters as quotes, so the fit has no standard errors.")
    noise = float(np.sqrt(best.cost / freedom)) if freedom else 0.0
    t_value = t_quantile(freedom) if freedom else 2.0
    tolerated = best.cost + (t_value * max(noise, _LEAST_NOISE)) ** 2
    floor = max(noise, _LEAST_NOISE)
    doubts = {}
    for unknown, spread in zip(inside.unknowns, _spreads(inside, best), strict=True):
        if doubt := _doubt(advisor, unknown, solutions, spread * floor, tolerated):
            doubts[unknown.name] = doubt
        std_error = noise * spread if freedom and np.isfinite(spread) else None
        verdicts[unknown.name] = Verdict("weak" if doubt else "fitted", std_error)
    told = _warn_of_drift(advisor, verdicts, messages)
    for unknown in problem.unknowns:
        if verdicts[unknown.name].status == "at-bound" and unknown.name not in told:
            messages.warn(_bound_warning(advisor, unknown), _about(problem, unknown))
    _warn_of_weak(advisor, inside, {name: doubts[name] for name in doubts.keys() - told}, floor, messages)
    return verdicts


def _about(problem: Problem, unknown: Unknown) -> str:
    """A doubtful vol matters only to options, as does any parameter of a model that takes the market's curve."""
    return "options" if unknown.parameter.is_vol or not problem.layout.model_type.makes_curve else ""


def _warn_of_drift(advisor: Advisor, verdicts: dict[str, Verdict], messages: Messages) -> set[str]:
    """Where κ(θ − r) is fitted as a constant drift, with κ near zero and θ far away. Gives the names that it covers."""
    problem, values = advisor.problem, advisor.best.values
    names = set(problem.layout.model_type.drift_parameters)
    if not names or not names <= verdicts.keys() or all(verdicts[name].status == "fitted" for name in names):
        return set()
    speed, level = (
        next(u for u in problem.unknowns if u.name == name) for name in problem.layout.model_type.drift_parameters
    )
    drift, faster = (
        values[speed.name] * values[level.name],
        advisor.refit(speed.name, 2 * values[speed.name], {level.name: values[level.name] / 2}),
    )
    if not advisor.is_harmless(faster) or abs(
        faster.values[speed.name] * faster.values[level.name] - drift
    ) > _SAME_DRIFT * abs(drift):
        return set()
    value = advisor.value_to_hold(speed, frees=level) or faster.values[speed.name]
    messages.warn(
        f"the quotes fix only the drift, {speed.name} × {level.name} = {PERCENT.brief(drift)} a year, and neither "
        f"alone: they show no mean reversion, so {level.name} = {level.parameter.show(values[level.name])} is no "
        f"long-run rate. Hold {speed.name}, as in {advisor.fix(speed, value)} "
        f"({advisor.errors_beside(advisor.refit(speed.name, value))})."
    )
    return names


def _presses_on_bound(problem: Problem, unknown: Unknown, best: Solution) -> bool:
    """One that has no effect may rest there by chance. A vol has no slope at zero, so this takes a whole step."""
    value = best.values[unknown.name]
    if value not in (unknown.low, unknown.high):
        return False
    step = min(unknown.parameter.resolution, unknown.high - unknown.low) * (1 if value == unknown.low else -1)
    here, inward = (problem.at(problem.point({**best.values, unknown.name: v})) for v in (value, value + step))
    return bool(np.abs(inward.residuals - here.residuals).max() > 1e-9)


def _warn_of_weak(advisor: Advisor, problem: Problem, doubts: dict[str, str], noise: float, messages: Messages) -> None:
    """One flat direction makes several parameters weak. Only the one to hold gets a warning, which names the rest."""
    best = advisor.best
    weak = [unknown for unknown in hold_first(problem.unknowns) if unknown.name in doubts]
    while weak:
        unknown, *weak = weak
        value = advisor.value_to_hold(unknown)
        problem = problem.holding(unknown.name, best.values[unknown.name] if value is None else value)
        if weak and value is not None:
            best = settle(problem, best.values, tolerance=1e-4)
        spreads = dict(zip(problem.unknowns, _spreads(problem, best), strict=True))
        followers = [other for other in weak if 2 * noise * spreads[other] <= _far(other, best)]
        weak = [other for other in weak if other not in followers]
        names = " and ".join(other.name for other in followers)
        linked = f" Holding it settles {names} too." if followers else ""
        messages.warn(
            f"the quotes barely determine {unknown.name}: {doubts[unknown.name]}. Take it from other evidence, "
            f"as in {advisor.fix(unknown)}, or {advisor.better_quotes(unknown)}.{linked}",
            _about(problem, unknown) if not followers else "",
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
    advisor: Advisor,
    unknown: Unknown,
    solutions: Sequence[Solution],
    uncertainty: float,
    tolerated: float,
) -> str | None:
    """Why the parameter is weak, if it is: a far-off value fits as well, or its standard error is large."""
    best, name, parameter = solutions[0], unknown.name, unknown.parameter
    value = best.values[name]
    far = _far(unknown, best)
    rivals = [solution for solution in solutions[1:] if abs(solution.values[name] - value) > far]
    typical = min(max(parameter.start, unknown.low), unknown.high)
    # The standard error only sees the neighbourhood of the fit; a refit sees a valley that bends.
    if abs(typical - value) > far and (unknown.squared or uncertainty > 0.1 * far):
        rivals.insert(0, advisor.refit(name, typical))
    for rival in (rival for rival in rivals if rival.cost <= max(tolerated, _ALMOST_AS_GOOD**2 * best.cost)):
        is_close = rival.cost <= _ALMOST_AS_GOOD**2 * best.cost or advisor.is_harmless(rival)
        how = "fits almost as well" if is_close else "cannot be ruled out by so few"
        return (
            f"the best fit has {parameter.show(value)}, yet {parameter.show(rival.values[name])} {how} "
            f"({advisor.errors_beside(rival)})"
        )
    if not np.isfinite(uncertainty):
        return "other values fit equally well"
    if 2 * uncertainty > far:
        return f"it is {parameter.show(value)}, give or take {parameter.show(uncertainty)}"
    return None


def _bound_warning(advisor: Advisor, unknown: Unknown) -> str:
    name, parameter, value = unknown.name, unknown.parameter, advisor.best.values[unknown.name]
    at_low, speeds = value == unknown.low, [other for other in advisor.problem.unknowns if other.parameter.scan]
    if at_low and unknown.is_floored:
        remedy = "The curve rules out a lower one, so try another model"
    elif value in parameter.domain:
        held = advisor.value_to_hold(unknown)
        remedy = "Fit to other quotes or another model"
        remedy += "" if held is None else f", or set it yourself, as in {advisor.fix(unknown, held)}"
    elif value in parameter.bounds and speeds:
        # The default bounds are wide already; what runs to one is sliding along a valley.
        speed = unknown if unknown in speeds else speeds[0]
        held = advisor.value_to_hold(speed, None if speed is unknown else unknown)
        remedy = "The model lacks the shape that these quotes ask for: try another"
        remedy += "" if held is None else f", or hold {speed.name}, as in {advisor.fix(speed, held)}"
    else:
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
