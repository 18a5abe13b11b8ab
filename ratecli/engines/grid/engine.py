"""The grid engine: convolution for Gaussian models, and finite differences for others."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from ratecli.engines.base import Engine, Settings, Valuation
from ratecli.engines.early_exercise import can_roll_back, in_the_limit, split
from ratecli.engines.grid.many import values_together
from ratecli.engines.grid.rollback import Rollback
from ratecli.models.base import Model
from ratecli.models.diffusion.core import Diffusion
from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import Array, floats
from ratecli.products.contract import CompoundedFuturesPayoff, Contract
from ratecli.products.flows import Flows
from ratecli.products.rights import ExerciseSchedule, VolCoupons

# By number of factors: the accuracy as a share of the notional, the refinements, and the dates of an American right.
_ACCURACY = {1: 0.05e-4, 2: 0.25e-4}
REFINEMENTS = {1: (1.0, 1.4, 2.0, 2.8, 4.0, 5.6, 8.0), 2: (0.8, 1.1, 1.55, 2.2, 3.0)}
_AMERICAN_STEPS = {1: 256, 2: 64}
# What lies beyond the grid's reach, as a share of the notional. No refinement would show it.
_BEYOND_REACH = {1: 2e-9, 2: 1e-7}
# The accuracy of bonds on a grid in two rates.
_TWO_RATES = 1e-4


class GridEngine(Engine):
    name = "grid"

    def handles(self, model: Model, parts: Collection[type]) -> bool:
        if isinstance(model, GaussianModel):
            return model.factors <= 2 and can_roll_back(parts)
        if isinstance(model, Diffusion):
            return not set(parts) & {VolCoupons, CompoundedFuturesPayoff}
        return model.bonds_on_grid and set(parts) == {Flows}

    def value(self, model: Model, contract: Contract, settings: Settings) -> Valuation:
        if isinstance(model, GaussianModel):
            accuracy = _ACCURACY[model.factors] * settings.notional
            total = _by_convolution(model, contract, settings, accuracy)
        else:
            # SciPy's linear algebra is slow to load.
            from ratecli.engines.differences.engine import ACCURACY, by_differences

            accuracy = (ACCURACY if isinstance(model, Diffusion) else _TWO_RATES) * settings.notional
            total = by_differences(model, contract, settings)
        if total.error > accuracy:
            total += Valuation(
                0.0, shortfall=f"the grid stopped short of its usual {accuracy / settings.notional * 1e4:g}bp"
            )
        return total

    def nearby_values(self, cases: Sequence[tuple[Model, Contract]], settings: Settings, same_dynamics: bool) -> Array:
        model, rights = cases[0][0], cases[0][1].rights
        if (
            isinstance(model, GaussianModel)
            and model.factors == 1
            and rights
            and not (rights.ranges or rights.continuous)
        ):
            every = [(cast(GaussianModel, each), cast(ExerciseSchedule, contract.rights)) for each, contract in cases]
            if (values := values_together(every, _for_slopes(1, settings), same_dynamics)) is not None:
                return values + floats([contract.value_of_flows(each.curve) for each, contract in cases])
        return super().nearby_values(cases, settings, same_dynamics)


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
    rollback, refinements = Rollback(model, rights), REFINEMENTS[model.factors]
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
    refinements = REFINEMENTS[factors]
    return refinements[min((settings.level or 1) + 2 * settings.for_gamma, len(refinements) - 1)]
