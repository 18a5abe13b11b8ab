"""A scale in steps that meets the caps at the money exactly, solved after the other parameters."""

from dataclasses import replace

import numpy as np

from ratecli.calibration.choices import Controls
from ratecli.calibration.descent import Solution, polish
from ratecli.calibration.diagnostics import Verdict, judge
from ratecli.calibration.problem import Problem, Unknown
from ratecli.calibration.targets import Target
from ratecli.messages import Messages
from ratecli.models.base import Values
from ratecli.models.layout import StepTimes
from ratecli.records import record

_EXACT_BP = 0.01


@record
class ExactScale:
    """What caps cannot see, such as a correlation, is fitted `last`, to what the scale leaves of the other quotes."""

    problem: Problem
    name: str
    caps: Target
    steps: StepTimes
    last: list[Unknown]

    @classmethod
    def of(cls, problem: Problem, controls: Controls) -> "ExactScale | None":
        """None unless the model has such a scale, the quotes have caps, and the user has left the scale alone."""
        scales = [p.name for p in problem.layout.model_type.parameters if p.solved_exactly]
        name = next((name for name in scales if name in problem.held and name not in controls.fixed), None)
        anchor = problem.target.anchor() if name else None
        if name is None or anchor is None:
            return None
        last = [unknown for unknown in problem.unknowns if problem.target.name in unknown.parameter.fitted_to]
        if last:
            start = problem.point({unknown.name: unknown.start for unknown in problem.unknowns})
            slopes = replace(problem, target=anchor[0]).at(start).target_jacobian
            last = [unknown for unknown in last if not slopes[:, problem.unknowns.index(unknown)].any()]
        return cls(problem, name, *anchor, last)

    @property
    def first_stage(self) -> Problem:
        problem = self.problem
        for unknown in self.last:
            problem = problem.holding(unknown.name, unknown.start)
        return problem

    def solve(
        self, values: Values, iterations: int, messages: Messages
    ) -> tuple[Problem, Solution, dict[str, Verdict]]:
        layout = self.problem.layout.with_steps(self.name, self.steps)
        scales = [Unknown(p, p.start, *p.bounds, squared=False) for p in layout.parameters if p.solved_exactly]
        held = {name: value for name, value in values.items() if name != self.name}
        exact = Problem(layout, self.problem.index, self.caps, held, scales)
        values = polish(exact, {scale.name: scale.start for scale in scales}, iterations).values
        if (fit := self.caps.compare(exact.model(values))).max_bp > _EXACT_BP:
            messages.warn(
                f"no {self.name} meets every cap: the {self.caps.labels[int(np.abs(fit.errors_bp).argmax())]} is "
                f"missed by {fit.max_bp:.2f}bp. Check it against the shorter caps, or give a larger shift."
            )
        free = {unknown.name for unknown in self.last}
        held = {name: value for name, value in values.items() if name not in free}
        rest = replace(self.problem, layout=layout, held=held, unknowns=self.last)
        solution = polish(rest, values, iterations, 1e-8)
        return exact, solution, {scale.name: Verdict("fitted") for scale in scales} | judge(rest, [solution], messages)
