"""The grid engine for Gaussian models: one convolution from each exercise date to the one before."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from ratecli.engines.base import Engine, ExerciseOdds, Settings, Valuation
from ratecli.engines.early_exercise import can_roll_back, in_the_limit, split
from ratecli.engines.grid.many import values_together
from ratecli.engines.grid.rollback import Rollback
from ratecli.models.base import Model
from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import Array, floats
from ratecli.products.contract import Contract, ExerciseSchedule
from ratecli.products.coupons import CompoundedCoupons

# By number of factors: the accuracy as a share of the notional, the refinements, and the dates of an American right.
_ACCURACY = {1: 0.05e-4, 2: 0.25e-4}
_REFINEMENTS = {1: (1.0, 1.4, 2.0, 2.8, 4.0, 5.6, 8.0), 2: (0.8, 1.1, 1.55, 2.2, 3.0)}
_AMERICAN_STEPS = {1: 256, 2: 64}
# What lies beyond the grid's reach, as a share of the notional. No refinement would show it.
_BEYOND_REACH = {1: 2e-9, 2: 1e-7}


class Convolution(Engine):
    name = "grid"

    def handles(self, model: Model, parts: Collection[type]) -> bool:
        # Coupons are valued by formula at the date before them, and so may compound within their period.
        rolled = set(parts) - ({CompoundedCoupons} if ExerciseSchedule in parts else set())
        return cast(GaussianModel, model).factors <= 2 and can_roll_back(rolled)

    def value(self, model: Model, contract: Contract, settings: Settings) -> Valuation:
        gaussian = cast(GaussianModel, model)
        accuracy = _ACCURACY[gaussian.factors]
        return _by_convolution(gaussian, contract, settings, accuracy * settings.notional).on_a_grid(accuracy, settings)

    def nearby_values(self, cases: Sequence[tuple[Model, Contract]], settings: Settings, same_dynamics: bool) -> Array:
        model, schedule = cast(GaussianModel, cases[0][0]), cases[0][1].exercise
        if model.factors == 1 and schedule and not (schedule.coupons or schedule.continuous):
            known, schedules = zip(*(split(each, contract) for each, contract in cases), strict=True)
            every = [(cast(GaussianModel, each), own) for (each, _), (own,) in zip(cases, schedules, strict=True)]
            if (values := values_together(every, _for_slopes(1, settings), same_dynamics)) is not None:
                return values + floats([each.npv for each in known])
        return super().nearby_values(cases, settings, same_dynamics)

    def exercise_odds(self, model: Model, schedule: ExerciseSchedule) -> list[ExerciseOdds]:
        from ratecli.engines.grid.exercises import exercises

        gaussian = cast(GaussianModel, model)
        return exercises(gaussian, schedule, _REFINEMENTS[gaussian.factors][2])


def _by_convolution(model: GaussianModel, contract: Contract, settings: Settings, accuracy: float) -> Valuation:
    total, all_rights = split(model, contract)
    for rights in all_rights:
        # Two grids may agree by chance, so they must agree well within what is promised.
        tolerance = accuracy / (12 if rights.continuous else 4) / len(all_rights)
        # Many dates smooth out each other's ripples, and would make a finer grid slow.
        own = replace(settings, for_gamma=False) if rights.continuous else settings
        total += in_the_limit(rights, _AMERICAN_STEPS[model.factors], partial(_refined, model, tolerance, own))
    return total


def _refined(model: GaussianModel, tolerance: float, settings: Settings, rights: ExerciseSchedule) -> Valuation:
    rollback, refinements = Rollback(model, rights), _REFINEMENTS[model.factors]
    first = settings.level or 1
    if settings.for_slopes:
        return Valuation(rollback.value(_for_slopes(model.factors, settings)), level=first)
    finer = rollback.value(refinements[first - 1])
    for level in range(first, len(refinements)):
        coarser, finer = finer, rollback.value(refinements[level])
        if settings.level or not abs(finer - coarser) > tolerance:
            break
    return Valuation(finer, abs(finer - coarser) + _BEYOND_REACH[model.factors] * settings.notional, level)


def _for_slopes(factors: int, settings: Settings) -> float:
    """The error ripples as a kink passes the nodes, and a second difference magnifies that."""
    refinements = _REFINEMENTS[factors]
    return refinements[min((settings.level or 1) + 2 * settings.for_gamma, len(refinements) - 1)]
