"""Pricing on a lattice. No date is moved to suit it.

A payment between steps is discounted over what is left at its node's rate. A right between steps is valued
at the step before, as an option on its gain for the time that is left.
"""

from bisect import bisect
from collections.abc import Collection
from dataclasses import replace
from typing import cast

import numpy as np

from ratecli import limits, progress
from ratecli.engines.base import Engine, Settings, Valuation
from ratecli.engines.early_exercise import can_roll_back, in_the_limit, split
from ratecli.engines.gaussian_coupons import range_values
from ratecli.engines.tree.branching import build_lattice, has_lattice, lengths_of
from ratecli.engines.tree.lattice import Level
from ratecli.errors import InputError, option
from ratecli.models.base import Model
from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.option_formulas import bachelier_time_value
from ratecli.products.contract import Contract
from ratecli.products.flows import Flows
from ratecli.products.rights import ExerciseSchedule, RangeCoupons

_ACCURACY = 1e-4
# What lies beyond the outermost nodes.
_TAILS = 1e-10
_FIRST_STEPS, _MOST_STEPS = 60, 4_000
_AMERICAN_STEPS = 64


class Tree(Engine):
    name = "tree"
    options_used = ("step",)
    is_smooth = False

    def handles(self, model: Model, parts: Collection[type]) -> bool:
        return (
            has_lattice(model)
            and can_roll_back(parts)
            and (isinstance(model, GaussianModel) or RangeCoupons not in parts)
        )

    def value(self, model: Model, contract: Contract, settings: Settings) -> Valuation:
        known, all_rights = split(model, contract)
        if not all_rights:
            # A lattice is fitted to reprice every fixed flow.
            return known
        if all_rights[0].continuous:
            total = known + in_the_limit(all_rights[0], _AMERICAN_STEPS, lambda each: _value(model, [each], settings))
        else:
            total = known + _value(model, all_rights, settings)
        if settings.step is None and total.error > _ACCURACY * settings.notional:
            return replace(total, shortfall=f"the tree stopped short of its usual 1bp, at {_MOST_STEPS:,} steps")
        return total


def _value(model: Model, all_rights: list[ExerciseSchedule], settings: Settings) -> Valuation:
    """With a given step, that lattice's own value, and its distance from the limit. Else the limit itself."""
    horizon = max(float(np.max([*each.times, *each.fees.times, *each.underlying.times, 1e-3])) for each in all_rights)
    if settings.step is not None and len(lengths_of(model, settings.step, horizon)) > limits.TREE_STEPS + 2:
        raise InputError(f"a tree may have {limits.TREE_STEPS:,} steps", "Give a longer step.", option("step"))

    def on(length: float, lead: int) -> float:
        walk = _Walk(model, build_lattice(model, lengths_of(model, length, horizon), as_published=not lead))
        return sum(walk.value(rights, lead) for rights in all_rights)

    gaps = np.diff(np.unique(np.concatenate([[0.0], *(each.times for each in all_rights)])))
    speed = model.speed if isinstance(model, GaussianModel) else 0.0
    length = min(horizon / _FIRST_STEPS, 0.3 / max(speed, 1e-9), gaps.max(initial=0) / 3 or np.inf)
    length = max(float(length), 4 * horizon / _MOST_STEPS)
    while len(lengths_of(model, length / 4, horizon, _MOST_STEPS + 9)) > _MOST_STEPS + 8:
        length *= 1.5
        if length > horizon / 4:
            raise InputError(
                f"{model.name}'s tree needs over {_MOST_STEPS:,} steps, as kappa or a rising sigma shortens them",
                "Use --engine grid.",
                option("engine"),
            )
    # A step of closed form before each right makes the error smooth in the step, so that it can be extrapolated.
    values = [on(length, 1), on(length / 2, 1)]
    while True:
        values.append(on(length / 2 ** len(values), 1))
        limit, rougher = 2 * values[-1] - values[-2], 2 * values[-2] - values[-3]
        error = abs(limit - rougher) + abs(values[-1] - values[-2]) / 4 + _TAILS * settings.notional
        is_last = len(lengths_of(model, length / 2 ** len(values), horizon, _MOST_STEPS + 9)) > _MOST_STEPS + 8
        if is_last or (
            len(values) >= settings.level if settings.level else not error > _ACCURACY * settings.notional / 4
        ):
            break
    if settings.step is None:
        return Valuation(limit, error, len(values))
    plain = on(settings.step, 0)
    return Valuation(plain, abs(plain - limit) + error, len(values))


class _Walk:
    def __init__(self, model: Model, levels: list[Level]) -> None:
        self._model, self._levels = model, levels
        self._starts = [level.time - 1e-6 * level.length for level in levels]

    def _step_of(self, time: float) -> int:
        return bisect(self._starts, time) - 1

    def value(self, rights: ExerciseSchedule, lead: int) -> float:
        """Each right is decided `lead` steps before the one that it falls in."""
        steps = [max(self._step_of(time) - lead, 0) for time in rights.times]
        date = len(steps) - 1
        # The rights that are left, and the stream that they would bring; `later` is the same a step on.
        values = np.zeros((2, len(self._levels[steps[-1] + 1].rates)))
        for step in reversed(range(steps[0], steps[-1] + 1)):
            progress.report("rolling back the tree", 1 - step / (steps[-1] + 1))
            level, later = self._levels[step], values
            values = level.back(later)
            while date >= 0 and steps[date] == step:
                underlying, later_underlying = self._underlying(rights, date, step)
                values[1], later[1] = values[1] + underlying, later[1] + later_underlying
                fees, later_fees = self._rolled(rights.fees[rights.fees.owner == date], step)
                side = rights.sides[date]
                gains, later_gains = side * (fees + values[1] - values[0]), later_fees + later[1] - later[0]
                variance = np.maximum(level.mean(later_gains**2) - level.mean(later_gains) ** 2, 0.0)
                left = max((rights.times[date] - level.time) / level.length, 0.0)
                deviation = np.sqrt(variance * left * (left > 1e-6)) * level.discounts
                values[0] += side * (np.maximum(gains, 0.0) + bachelier_time_value(gains, 0 * gains, deviation)[0])
                date -= 1
        return float(self._levels[steps[0]].state_prices @ values[0])

    def _underlying(self, rights: ExerciseSchedule, date: int, step: int) -> tuple[Array, Array]:
        now, later = self._rolled(rights.underlying[rights.underlying.owner == date], step)
        if rights.ranges is None:
            return now, later
        coupons = rights.ranges[rights.ranges.owner == date]

        def worth(at: int) -> Array:
            # The index is a term rate, which only the model's own formula gives at a node.
            model, level, time = cast(GaussianModel, self._model), self._levels[at], self._levels[at].time
            moves = level.rates - level.state_prices @ level.rates / level.state_prices.sum()
            return range_values(model, coupons[coupons.observed >= time], time, moves[None] / model.rate_weights[0])

        return now + worth(step), later + worth(step + 1)

    def _rolled(self, flows: Flows, step: int) -> tuple[Array, Array]:
        """The flows' value at the nodes of this step, and at those of the next."""
        by_step: dict[int, list[tuple[float, float]]] = {}
        for time, value in zip(
            flows.times.tolist(), flows.amounts * self._model.curve.discount(flows.times), strict=True
        ):
            by_step.setdefault(self._step_of(time), []).append((time, value))
        last = max([step, *by_step])
        later = values = np.zeros(len(self._levels[last + 1].rates))
        for each in range(last, step - 1, -1):
            level, later = self._levels[each], values
            values = level.back(later)
            for time, value in by_step.get(each, ()):
                discounts = level.discounts ** max((time - level.time) / level.length, 0.0)
                values += value * discounts / (level.state_prices @ discounts)
        return floats(values), later
