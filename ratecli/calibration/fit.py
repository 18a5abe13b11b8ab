"""Calibration from end to end: the unknowns, the search, and the verdict."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ratecli.calibration.choices import Controls
from ratecli.calibration.descent import Solution
from ratecli.calibration.diagnostics import Verdict, judge
from ratecli.calibration.doubts import warn_of_misfit
from ratecli.calibration.exact_scale import ExactScale
from ratecli.calibration.problem import RESIDUAL_SCALE, Problem, Unknown, hold_first
from ratecli.calibration.search import descend, search
from ratecli.calibration.smoothing import smoothed
from ratecli.calibration.targets import Comparison, Target
from ratecli.errors import InputError, NumericalError, option
from ratecli.market.index import Index
from ratecli.messages import Messages
from ratecli.models.base import Model, Values
from ratecli.models.layout import ParameterLayout
from ratecli.models.parameters import Parameter
from ratecli.records import record

# Another fit is better if it saves this share of the squared errors, and this many squared basis points besides.
_BETTER, _NOISE, _RESTARTS = 2e-3, 1e-6, 3


@record
class Calibration:
    layout: ParameterLayout
    values: Values
    model: Model
    target: Target
    verdicts: Mapping[str, Verdict]
    # By part of the target.
    comparisons: tuple[Comparison, ...]
    sse: float
    # What was solved, in order: the search, and then any exact scale.
    problems: tuple[Problem, ...]

    @property
    def comparison(self) -> Comparison:
        return self.comparisons[0]


def fit(layout: ParameterLayout, index: Index, target: Target, controls: Controls, messages: Messages) -> Calibration:
    target.check_model(layout.model_type)
    problem = smoothed(_pose(layout, index, target, controls, messages).above_floors(keep=controls.guesses))
    problem.model({**problem.held, **{u.name: u.start for u in problem.unknowns}}).check_curve(target.horizon)
    exact = ExactScale.of(problem, controls)
    problem = exact.first_stage if exact else problem
    problem, solutions = _search_within_domain(problem, controls, messages)
    best = solutions[0]
    if not np.isfinite(best.cost):
        raise NumericalError(
            f"the fit failed: {layout.name} gives no finite prices where the search began",
            "Give a moderate --guess, and check any value given with --fix.",
        )
    if not best.converged:
        reached = ", ".join(f"{u.name}={u.parameter.show(best.values[u.name])}" for u in problem.unknowns)
        raise NumericalError(
            f"the fit did not converge in {controls.iterations} iterations; it had reached {reached}",
            "Hold a parameter with --fix, start from a --guess, or raise --max-iterations.",
        )
    best, verdicts = _judged(problem, solutions, controls.iterations, messages)
    model = problem.model(best.values)
    values, cost, problems = best.values, best.cost, [problem]
    if exact:
        scaling, solved, later = exact.solve(values, controls.iterations, messages)
        layout, problems = scaling.layout, [problem, scaling]
        values, cost, verdicts = solved.values, solved.cost, verdicts | later
        model = layout.build(values, index)
    cost = max(cost - problem.penalty_cost(values), 0.0)
    _report_unidentified(layout, verdicts, controls, messages)
    with np.errstate(all="ignore"):
        comparisons = tuple(part.compare(model) for part in target.parts)
    if not all(np.isfinite(each.model).all() for each in comparisons):
        raise NumericalError("the fit failed: its prices imply no finite vol", "Check any value given with --fix.")
    for remark in model.remarks() if problem.unknowns else ():
        messages.warn(remark)
    for part, comparison in zip(target.parts, comparisons, strict=True):
        warn_of_misfit(part, comparison, len(comparisons) > 1, messages)
    return Calibration(layout, values, model, target, verdicts, comparisons, cost / RESIDUAL_SCALE**2, tuple(problems))


def _judged(
    problem: Problem, solutions: list[Solution], iterations: int, messages: Messages
) -> tuple[Solution, dict[str, Verdict]]:
    """The diagnostics try other values. Where one of them fits better, the search goes on from there."""
    for restart in range(_RESTARTS + 1):
        remarks, refits = Messages(), list[Solution]()
        verdicts = judge(problem, solutions, remarks, refits)
        rival = min([solutions[0], *refits], key=lambda each: each.cost)
        if restart == _RESTARTS or rival.cost >= (1 - _BETTER) * solutions[0].cost - _NOISE:
            break
        better = descend(problem, rival.values, iterations)
        if not (better.converged and better.cost < solutions[0].cost and _is_allowed(problem, better)):
            break
        solutions = [better, *solutions]
    messages.extend(remarks)
    return solutions[0], dict.fromkeys(problem.held, Verdict("fixed")) | verdicts


def _report_unidentified(
    layout: ParameterLayout, verdicts: Mapping[str, Verdict], controls: Controls, messages: Messages
) -> None:
    for parameter in layout.parameters:
        if parameter.unidentified and parameter.name not in controls.fixed:
            status = verdicts[parameter.name].status
            if status != "fitted":
                (messages.note if status == "fixed" else messages.warn)(parameter.unidentified)


def _is_allowed(problem: Problem, solution: Solution) -> bool:
    try:
        problem.model(solution.values).check(problem.target.horizon)
    except InputError:
        return False
    return True


def _search_within_domain(problem: Problem, controls: Controls, messages: Messages) -> tuple[Problem, list[Solution]]:
    """If the best fit is one that the curve rules out, searches again above the values that the curve needs."""
    horizon, solutions = problem.target.horizon, search(problem, controls.iterations, bool(controls.guesses))
    model = problem.model(solutions[0].values)
    try:
        model.check(horizon)
    except InputError:
        least = model.least_values(horizon)
        lows = {u.name: min(max(u.low, least.get(u.name.partition("[")[0], u.low)), u.high) for u in problem.unknowns}
        if any(lows[u.name] == u.high for u in problem.unknowns) or all(
            lows[u.name] == u.low for u in problem.unknowns
        ):
            raise
        needs = " and ".join(f"{name} of about {value:g}" for name, value in least.items())
        messages.warn(f"the curve rules out the best fit: {model.name} needs {needs} or more, which bounds the search.")
        raised = [
            replace(u, low=lows[u.name], start=max(u.start, lows[u.name]), is_floored=lows[u.name] > u.low)
            for u in problem.unknowns
        ]
        problem = replace(problem, unknowns=raised)
        solutions = search(problem, controls.iterations, bool(controls.guesses))
        problem.model(solutions[0].values).check(horizon)
    return problem, solutions


def _pose(layout: ParameterLayout, index: Index, target: Target, controls: Controls, messages: Messages) -> Problem:
    held = dict(controls.fixed)
    unknowns, free_vols = [], sum(p.is_vol and not p.is_scale and p.name not in held for p in layout.parameters)
    if spare := _spare_scale(layout, controls):
        held[spare] = 1.0
        messages.note(f"only a vol times its scale counts, so {spare} is held at 1.")
    for parameter in layout.parameters:
        name = parameter.name
        steered = name in controls.guesses or name in controls.bounds
        if name in held and steered:
            raise InputError(f"{name} is fixed, so it takes no guess or bounds", "Drop one of them.", option("fix"))
        if parameter.shape == "whole" and steered:
            raise InputError(f"{name} is a whole number, and is not fitted", "Give it with --fix.", option("guess"))
        # A scale that is solved exactly gets its steps from the caps anyway.
        steered = steered or (name in controls.freed and not (parameter.solved_exactly and target.name == "caps"))
        if parameter.default is not None and not steered and target.traits.isdisjoint(parameter.fitted_to):
            held.setdefault(name, parameter.default)
        if parameter.needs_terms and target.terms <= free_vols and not steered and name not in held:
            held[name] = parameter.start
            messages.note(
                f"these quotes cannot tell {name} from the vols, so it stays at {parameter.show(parameter.start)}."
            )
        if name not in held:
            unknowns.append(_unknown(parameter, controls, target))
    if len(unknowns) > target.size:
        asked = {*controls.guesses, *controls.bounds, *controls.freed}
        for p in (u.parameter for u in unknowns):
            if p.default is not None and target.name in p.fitted_to and p.name not in asked:
                held[p.name] = p.default
                messages.note(f"the quotes are too few to fit {p.name} too, so it stays at {p.show(p.default)}.")
        unknowns = [unknown for unknown in unknowns if unknown.name not in held]
    names = [unknown.name for unknown in unknowns]
    if unknowns and target.parts[0].name == "curve" and not layout.model_type.makes_curve:
        raise InputError(
            f"{layout.name} reprices the curve exactly with any {' and '.join(names)}, "
            "so the curve cannot determine them",
            "Fit to vols with --to swaptions or --to caps, or give them with --fix.",
            option("to"),
        )
    if (excess := len(unknowns) - target.size) > 0:
        # Holding a vol frees the first step of its scale.
        excess += bool(spare)
        ordered = sorted(hold_first(unknowns), key=lambda unknown: unknown.name in controls.freed)
        example = " ".join(unknown.fix_example for unknown in ordered[: min(excess, 6)])
        listed = ", ".join(names[:8]) + ", ..." * (len(names) > 8)
        raise InputError(
            f"there are more parameters to fit ({len(names)}: {listed}) than quotes ({target.size})",
            f"Add quotes, or hold {excess} of them, as in {example}.",
        )
    return Problem(layout, index, target, held, unknowns)


def _spare_scale(layout: ParameterLayout, controls: Controls) -> str | None:
    """The first step of a scale, if it and every vol that it scales would be fitted."""
    scales = [p.name for p in layout.parameters if p.is_scale]
    vols = [p.name for p in layout.parameters if p.is_vol and not p.is_scale]
    are_free = vols and scales and scales[0] in controls.freed and controls.fixed.keys().isdisjoint(vols + scales)
    return scales[0] if are_free and scales[0] not in {*controls.guesses, *controls.bounds} else None


def _unknown(parameter: Parameter, controls: Controls, target: Target) -> Unknown:
    name = parameter.name
    low, high = controls.bounds.get(name, parameter.bounds)
    start = controls.guesses.get(name, min(max(parameter.start, low), high))
    if not low <= start <= high:
        raise InputError(
            f"{name}={parameter.show(start)} lies outside its bounds, {parameter.show(low)} to {parameter.show(high)}",
            f"Guess within them, or move them with --bounds {name}=LOW:HIGH.",
            option("guess"),
        )
    squared = parameter.acts_by_square or (parameter.is_vol and target.name == "curve")
    return Unknown(parameter, start, low, high, squared)
