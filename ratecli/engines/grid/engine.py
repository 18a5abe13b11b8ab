"""The grid engine: refines until two grids agree."""

from collections.abc import Collection
from functools import partial
from typing import cast

from ratecli.engines.base import Engine, Settings, Valuation
from ratecli.engines.early_exercise import can_roll_back, in_the_limit, split
from ratecli.engines.grid.rollback import Rollback
from ratecli.models.base import Model
from ratecli.models.gaussian.core import GaussianModel
from ratecli.products.contract import Contract
from ratecli.products.rights import Rights

# By number of factors: the accuracy as a share of the notional, the refinements, and the dates of an American right.
_ACCURACY = {1: 0.05e-4, 2: 0.25e-4}
REFINEMENTS = {1: (1.0, 1.4, 2.0, 2.8, 4.0, 5.6, 8.0), 2: (0.8, 1.1, 1.55, 2.2, 3.0)}
_AMERICAN_STEPS = {1: 256, 2: 64}
# What lies beyond the grid's reach, as a share of the notional. No refinement would show it.
_BEYOND_REACH = {1: 2e-9, 2: 1e-7}


class Grid(Engine):
    name = "grid"

    def handles(self, model: Model, parts: Collection[type]) -> bool:
        return isinstance(model, GaussianModel) and model.factors <= 2 and can_roll_back(parts)

    def value(self, model: Model, contract: Contract, settings: Settings) -> Valuation:
        gaussian = cast(GaussianModel, model)
        total, all_rights = split(model, contract)
        accuracy = _ACCURACY[gaussian.factors] * settings.notional
        for rights in all_rights:
            # Two grids may agree by chance, so they must agree well within what is promised.
            tolerance = accuracy / (12 if rights.continuous else 4) / len(all_rights)
            steps = _AMERICAN_STEPS[gaussian.factors]
            total += in_the_limit(rights, steps, partial(_refined, gaussian, tolerance, settings))
        if total.error > accuracy:
            total += Valuation(
                0.0, shortfall=f"the grid stopped short of its usual {accuracy / settings.notional * 1e4:g}bp"
            )
        return total


def _refined(model: GaussianModel, tolerance: float, settings: Settings, rights: Rights) -> Valuation:
    rollback, refinements = Rollback(model, rights), REFINEMENTS[model.factors]
    first = settings.level or 1
    finer = rollback.value(refinements[first - 1])
    for level in range(first, len(refinements)):
        coarser, finer = finer, rollback.value(refinements[level])
        if settings.level or not abs(finer - coarser) > tolerance:
            break
    return Valuation(finer, abs(finer - coarser) + _BEYOND_REACH[model.factors] * settings.notional, level)
