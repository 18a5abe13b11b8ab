"""What to tell a user to do about a doubtful parameter. A value to hold is tried before it is proposed."""

from collections.abc import Iterator

import numpy as np

from ratecli.calibration.descent import Solution, settle
from ratecli.calibration.problem import Problem, Unknown
from ratecli.engines.families import prices_quotes
from ratecli.models.base import Values
from ratecli.records import record

# Following advice may raise the errors by this factor, and by this many basis points besides.
_HARMLESS, _UNSEEN_BP = 1.1, 0.25
# Of the way from a typical value to the fitted one.
_SHARES = 0.0, 0.3, 0.5, 0.7, 0.85
_ERRORS = {"price": "price error", "relative-price": "relative price error"}


@record
class Advisor:
    """`refits` holds the other fits that have been tried, and gains those that it tries."""

    problem: Problem
    best: Solution
    refits: list[Solution]

    def refit(self, name: str, value: float, guesses: Values | None = None) -> Solution:
        """With that parameter held, from the best fit but for any `guesses`."""
        for done in (each for each in self.refits if each.values[name] == value):
            return done
        held, start = self.problem.holding(name, value), {**self.best.values, **(guesses or {})}
        rough = held.roughly()
        self.refits.append(settle(held, start if rough.target is held.target else settle(rough, start).values))
        return self.refits[-1]

    def is_harmless(self, other: Solution) -> bool:
        ours, theirs = (self.problem.target.rms_bp(each.cost) for each in (self.best, other))
        return theirs <= _HARMLESS * ours + _UNSEEN_BP

    def errors_beside(self, other: Solution) -> str:
        """In the terms of what was minimised."""
        problem, target = self.problem, self.problem.target
        ours, theirs = (target.rms_bp(max(e.cost - problem.penalty_cost(e.values), 0.0)) for e in (self.best, other))
        return f"rms {_ERRORS.get(target.objective, 'error')} {theirs:.2f}bp against {ours:.2f}bp"

    def value_to_hold(self, unknown: Unknown, frees: Unknown | None = None) -> float | None:
        """The most typical that harms the fit little, and that `frees` any other parameter from its bound."""
        for value in self._candidates(unknown):
            other = self.refit(unknown.name, value)
            if self.is_harmless(other) and not self._brings_doubts(other, unknown, frees):
                return value
        return None

    def fix(self, unknown: Unknown, value: float | None = None) -> str:
        """The option that holds it: at a value that has been tried, if there is one."""
        value = self.value_to_hold(unknown) if value is None else value
        shown = "VALUE" if value is None else unknown.parameter.show(value)
        # A vol that is held would change the default target.
        target = self.problem.target
        return f"--fix {unknown.name}={shown}" + f" --to {target.name}" * (
            unknown.parameter.is_vol and len(target.parts) > 1
        )

    def better_quotes(self, unknown: Unknown) -> str:
        if self.problem.target.name != "curve":
            return "fit to a wider range of expiries and tenors"
        can_see_vols = unknown.parameter.is_vol and prices_quotes(self.problem.layout.model_type)
        return "fit option vols too, with --to curve+swaptions" if can_see_vols else "fix another parameter"

    def _brings_doubts(self, other: Solution, held: Unknown, frees: Unknown | None) -> bool:
        """A parameter that is newly on a bound, or still is; or a fault that the model itself points out."""
        problem, best = self.problem, self.best
        for unknown in (each for each in problem.unknowns if each is not held):
            was, now = (each.values[unknown.name] in (unknown.low, unknown.high) for each in (best, other))
            if now and (unknown is frees or not was):
                return True
        return not set(problem.model(other.values).remarks()) <= set(problem.model(best.values).remarks())

    def _candidates(self, unknown: Unknown) -> Iterator[float]:
        typical, fitted = unknown.typical, self.best.values[unknown.name]
        if typical is None:
            return
        for share in _SHARES:
            value = (
                typical * (fitted / typical) ** share if fitted * typical > 0 else typical + share * (fitted - typical)
            )
            yield float(np.clip(float(f"{value:.2g}"), unknown.low, unknown.high))
