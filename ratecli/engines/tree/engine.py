"""Pricing on a lattice. No date is moved to suit it.

A payment between steps is discounted over what is left at its node's rate. A right between steps is valued
at the step before, as an option on its gain for the time that is left.
"""

from bisect import bisect
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from ratecli import limits, progress
from ratecli.engines.base import Engine, Settings, Valuation
from ratecli.engines.early_exercise import can_roll_back, in_the_limit, split
from ratecli.engines.tree.lattice import Lattice, Level, lattice_of
from ratecli.errors import InputError, option
from ratecli.models.base import Model
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.normal import normal_cdf
from ratecli.numerics.option_formulas import bachelier_time_value
from ratecli.products.contract import OBLIGATION, Contract, ExerciseSchedule, times_of
from ratecli.products.coupons import Coupons
from ratecli.products.flows import Flows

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
        return lattice_of(model) is not None and can_roll_back(parts)

    def value(self, model: Model, contract: Contract, settings: Settings) -> Valuation:
        # A lattice is fitted to reprice every fixed flow.
        (total, schedules), lattice = split(model, contract), cast(Lattice, lattice_of(model))
        if dated := [each for each in schedules if not each.continuous]:
            total += _value(lattice, dated, settings)
        for schedule in (each for each in schedules if each.continuous):
            total += in_the_limit(schedule, _AMERICAN_STEPS, lambda each: _value(lattice, [each], settings))
        if settings.step is None and total.error > _ACCURACY * settings.notional:
            return replace(total, shortfall=f"the tree stopped short of its usual 1bp, at {_MOST_STEPS:,} steps")
        return total


def _value(lattice: Lattice, all_rights: list[ExerciseSchedule], settings: Settings) -> Valuation:
    """With a given step, that lattice's own value, and its distance from the limit. Else the limit itself."""
    horizon = max(float(np.max([*np.concatenate(times_of(each)), 1e-3])) for each in all_rights)
    if settings.step is not None and len(lattice.lengths(settings.step, horizon)) > limits.TREE_STEPS + 2:
        raise InputError(f"a tree may have {limits.TREE_STEPS:,} steps", "Give a longer step.", option("step"))

    def on(length: float, lead: int) -> float:
        walk = _Walk(lattice, lattice.levels(lattice.lengths(length, horizon), as_published=not lead))
        return sum(walk.value(rights, lead) for rights in all_rights)

    gaps = np.diff(np.unique(np.concatenate([[0.0], *(each.times for each in all_rights)])))
    length = min(horizon / _FIRST_STEPS, 0.3 / max(lattice.speed, 1e-9), gaps.max(initial=0) / 3 or np.inf)
    length = max(float(length), 4 * horizon / _MOST_STEPS)
    while len(lattice.lengths(length / 4, horizon, _MOST_STEPS + 9)) > _MOST_STEPS + 8:
        length *= 1.5
        if length > horizon / 4:
            raise InputError(
                f"{lattice.model.name}'s tree needs over {_MOST_STEPS:,} steps, "
                "as kappa or a rising sigma shortens them",
                "Use --engine grid.",
                option("engine"),
            )
    # A step of closed form before each right makes the error smooth in the step, so that it can be extrapolated.
    values = [on(length, 1), on(length / 2, 1)]
    while True:
        values.append(on(length / 2 ** len(values), 1))
        limit, rougher = 2 * values[-1] - values[-2], 2 * values[-2] - values[-3]
        error = abs(limit - rougher) + abs(values[-1] - values[-2]) / 4 + _TAILS * settings.notional
        is_last = len(lattice.lengths(length / 2 ** len(values), horizon, _MOST_STEPS + 9)) > _MOST_STEPS + 8
        if is_last or (
            len(values) >= settings.level if settings.level else not error > _ACCURACY * settings.notional / 4
        ):
            break
    if settings.step is None:
        return Valuation(limit, error, len(values))
    plain = on(settings.step, 0)
    return Valuation(plain, abs(plain - limit) + error, len(values))


class _Walk:
    def __init__(self, lattice: Lattice, levels: list[Level]) -> None:
        self._lattice, self._curve, self._levels = lattice, lattice.model.curve, levels
        self._starts = [level.time - 1e-6 * level.length for level in levels]

    def _step_of(self, time: float) -> int:
        return bisect(self._starts, time) - 1

    def value(self, rights: ExerciseSchedule, lead: int) -> float:
        """Each right is decided `lead` steps before the one that it falls in."""
        steps = [max(self._step_of(time) - lead, 0) for time in rights.times]
        date = len(steps) - 1
        # The rights that are left, and the underlying that they would bring; `later` is the same a step on.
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
                if side == OBLIGATION:
                    values[0] = fees + values[1]
                date -= 1
        return float(self._levels[steps[0]].state_prices @ values[0])

    def _underlying(self, rights: ExerciseSchedule, date: int, step: int) -> tuple[Array, Array]:
        now, later = self._rolled(rights.underlying[rights.underlying.owner == date], step)
        if not (coupons := rights.coupons_of(date)):
            return now, later
        by_formula = [self._lattice.coupon_values(coupons, level) for level in self._levels[step : step + 2]]
        if by_formula[0] is not None and by_formula[1] is not None:
            return now + by_formula[0], later + by_formula[1]
        for each in coupons:
            more_now, more_later = self._rolled_coupons(each, step)
            now, later = now + more_now, later + more_later
        return now, later

    def _rolled_coupons(self, coupons: Coupons, step: int) -> tuple[Array, Array]:
        """Each is valued a step before its fixing, from the lattice's own bonds."""
        fixed_at = np.array([max(self._step_of(time) - 1, step) for time in coupons.fixing])
        later = values = np.zeros(len(self._levels[fixed_at.max() + 1].rates))
        for each in range(fixed_at.max(), step - 1, -1):
            level, later = self._levels[each], values
            values = level.back(later)
            if len(some := coupons[fixed_at == each]):
                paid, bonds = np.split(self._bonds(np.append(some.payment, some.bonds()[1]), each), [len(some)])
                steps_left = np.maximum(some.fixing - level.time, 0.0)[:, None] / level.length
                # A bond from the fixing is the ratio of two from this step.
                to_fixing = self._bonds(some.bonds()[0], each)
                values += some.size @ (paid * some.payoff(bonds / to_fixing, partial(_chance, steps_left)))
        return floats(values), later

    def _bonds(self, maturities: Array, step: int) -> Array:
        """(maturities, nodes)"""
        paid_at = np.array([max(self._step_of(time), step) for time in maturities])
        values, prices = (
            np.zeros((len(maturities), len(self._levels[paid_at.max() + 1].rates))),
            self._curve.discount(maturities),
        )
        for each in range(paid_at.max(), step - 1, -1):
            level = self._levels[each]
            values = level.back(values)
            if (rows := paid_at == each).any():
                discounts = level.discounts ** np.maximum((maturities[rows, None] - level.time) / level.length, 0.0)
                values[rows] = discounts * (prices[rows] / (discounts @ level.state_prices))[:, None]
        return floats(values)

    def _rolled(self, flows: Flows, step: int) -> tuple[Array, Array]:
        """The flows' value at the nodes of this step, and at those of the next."""
        by_step: dict[int, list[tuple[float, float]]] = {}
        for time, value in zip(flows.times.tolist(), flows.amounts * self._curve.discount(flows.times), strict=True):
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


def _chance(steps_left: Array, gains: Array) -> Array:
    """That a gain is positive by its fixing. A binomial step moves it by half the gap between two nodes."""
    slopes = np.abs(np.gradient(gains, axis=1)) if gains.shape[1] > 1 else 0 * gains
    return normal_cdf(gains / np.maximum(slopes / 2 * np.sqrt(steps_left), 1e-100))
