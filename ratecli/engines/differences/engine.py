"""The grid engine for other one-factor models: values from ever finer chains, extrapolated until two limits agree."""

from collections.abc import Collection
from functools import partial
from typing import cast

import numpy as np

from ratecli.engines.analytic import closed_form
from ratecli.engines.base import Engine, ExerciseOdds, Settings, Valuation
from ratecli.engines.differences.chain import extrapolations
from ratecli.engines.differences.parts import chain_for, compounding_doubt, values_on
from ratecli.engines.early_exercise import in_the_limit
from ratecli.models.base import Model
from ratecli.models.diffusion.core import Diffusion
from ratecli.products.contract import CompoundedCaplets, CompoundedFuturesPayoff, Contract, ExerciseSchedule, Part
from ratecli.products.coupons import AbsoluteChanges, CompoundedCoupons
from ratecli.products.flows import Flows

_ACCURACY = 0.15e-4
_REFINEMENTS = (1, 2, 3, 4, 6, 8, 12, 16)
# Nodes times steps, past which no finer grid is tried.
_MOST_POINTS = 2_500_000
_AMERICAN_STEPS = 128
# What lies beyond the grid's edges, as a share of the notional.
_BEYOND_REACH = 2e-8
# Where drift outweighs vol the limits close in slowly, and the gaps to come add up to this many times the last.
_TAIL = 3


class FiniteDifferences(Engine):
    name = "grid"

    def handles(self, model: Model, parts: Collection[type]) -> bool:
        return not set(parts) & {AbsoluteChanges, CompoundedCoupons, CompoundedFuturesPayoff}

    def value(self, model: Model, contract: Contract, settings: Settings) -> Valuation:
        total, refined = Valuation(0.0), partial(_refined, cast(Diffusion, model), settings)
        for part in contract.parts:
            if isinstance(part, ExerciseSchedule):
                total += in_the_limit(part, _AMERICAN_STEPS, refined)
            else:
                total += closed_form(model, part) if isinstance(part, Flows) else refined(part)
        return total.on_a_grid(_ACCURACY, settings)

    def exercise_odds(self, model: Model, schedule: ExerciseSchedule) -> list[ExerciseOdds]:
        from ratecli.engines.differences.exercises import exercises

        return exercises(cast(Diffusion, model), schedule)


def _refined(model: Diffusion, settings: Settings, part: Part) -> Valuation:
    first, sizes = max((settings.level or 0) - 1, 0), []

    def on(refinement: int) -> float:
        chain = chain_for(model, part, refinement)
        sizes.append(chain.state_prices.size)
        return float(values_on(chain, part).sum())

    limits: list[float] = []
    for limit in extrapolations(map(on, _REFINEMENTS[first:]), _REFINEMENTS[first:]):
        limits.append(limit)
        # Two limits may agree by chance, so the gap before theirs counts too.
        gaps = np.abs(np.diff(limits[-3:]))
        error = float(max(_TAIL * gaps[-1], gaps[0] / 2)) if len(gaps) else np.inf
        if len(gaps) and (settings.level or sizes[-1] > _MOST_POINTS):
            break
        if len(gaps) > 1 and not error > _ACCURACY * settings.notional / 2:
            break
    if isinstance(part, CompoundedCaplets):
        error += compounding_doubt(chain_for(model, part, 3), part)
    return Valuation(limits[-1], error + _BEYOND_REACH * settings.notional, first + len(limits) - 1)
