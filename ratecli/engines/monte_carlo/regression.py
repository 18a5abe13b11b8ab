"""When to use a right, by least squares on paths of its own (Longstaff and Schwartz, 2001).

Each date's regression also fits a hedge: functions of the state times the shocks that follow, which have no
mean. Taking it off removes most of the noise, from the fit and from the value alike, and adds no bias.
The policy is followed on fresh paths. None beats the best one, so a holder's right comes out a little low.
"""

from collections.abc import Iterable
from dataclasses import fields, replace

import numpy as np

from ratecli import progress
from ratecli.engines.monte_carlo.paths import Paths
from ratecli.engines.monte_carlo.payoffs import coupon_payoffs
from ratecli.numerics.arrays import Array, Mask, floats
from ratecli.products.contract import ExerciseSchedule
from ratecli.products.flows import Flows
from ratecli.records import record

_FARTHEST = 4.0


@record
class RegressionData:
    """By date and path. `exercise_value` is the value of the right's fixed flows.

    `carry` is the deflated general coupons earned by waiting for the next date, and `shocks` are the independent
    standard normals that lead there: all zero if it is the same moment.
    """

    states: Array
    exercise_value: Array
    deflators: Array
    carry: Array
    shocks: Array

    @classmethod
    def joined(cls, blocks: Iterable["RegressionData"]) -> "RegressionData":
        parts = list(blocks)
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts], axis=-1) for field in fields(cls)))

    def first(self, count: int) -> "RegressionData":
        return RegressionData(*(getattr(self, field.name)[..., :count] for field in fields(self)))


class Exercising:
    """A set of rights, ready to be looked at along paths."""

    def __init__(self, rights: ExerciseSchedule) -> None:
        self.rights = rights
        self._flows: list[Flows] = [rights.flows_at(date) for date in range(len(rights.times))]
        self.flow_count = sum(len(flows.times) for flows in self._flows)
        # Where all rights are one party's and nothing else is at stake, one that loses money is never used.
        self.only_in_the_money = not rights.coupons and np.ptp(rights.sides) == 0

    def exercise_value(self, paths: Paths) -> Array:
        dated = zip(self.rights.times, self._flows, strict=True)
        return floats([paths.worth(time, flows.times, flows.amounts) for time, flows in dated])

    def regression_data(self, paths: Paths, shocks: Array) -> RegressionData:
        rights = self.rights
        exercise_value = self.exercise_value(paths)
        carry, steps = np.zeros_like(exercise_value), paths.steps(rights.times)
        for coupons in rights.coupons:
            carry[np.unique(coupons.owner)] -= coupon_payoffs(coupons, paths)
        weights = np.sqrt(np.diff(paths.times))
        leading = [
            np.tensordot(weights[start:end] / (np.linalg.norm(weights[start:end]) or 1.0), shocks[start:end], 1)
            for start, end in zip(steps, [*steps[1:], len(weights)], strict=True)
        ]
        states = floats([paths.state(step) for step in steps])
        return RegressionData(states, exercise_value, paths.deflator(rights.times), carry, floats(leading))


@record
class _Rule:
    """One date's value of waiting: a broken line in the right's own value, and a quadratic in the state."""

    centre: Array
    whitening: Array
    middle: float
    spread: float
    knots: Array
    direction: Array
    weights: Array

    @classmethod
    def fitted(cls, data: RegressionData, date: int, waiting: Array, knots: int) -> "_Rule":
        states, exercise_value, deflators = data.states[date], data.exercise_value[date], data.deflators[date]
        variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(states, bias=True)))
        alive = variances > 1e-10 * variances[-1] + 1e-30
        middle, spread = (
            float(exercise_value.mean()),
            float(exercise_value.std()) + 1e-6 * float(np.abs(exercise_value).max()) + 1e-300,
        )
        # The mix of shocks that moves the next date's right.
        following = min(date + 1, len(data.exercise_value) - 1)
        direction = data.shocks[date] @ (data.exercise_value[following] - exercise_value) + 1e-100
        rule = cls(
            states.mean(axis=1, keepdims=True),
            (directions[:, alive] / np.sqrt(variances[alive])).T,
            middle,
            spread,
            np.quantile((exercise_value - middle) / spread, np.linspace(0.03, 0.97, knots)),
            direction / np.linalg.norm(direction),
            np.zeros(0),
        )
        root = np.sqrt(deflators) + 1e-150
        terms = np.vstack(rule._terms(data, date)) * root
        return replace(rule, weights=np.linalg.lstsq(terms @ terms.T, terms @ (waiting / root), rcond=1e-11)[0])

    def apply(self, data: RegressionData, date: int) -> tuple[Array, Array]:
        """The value of waiting, and what the hedge gains by the next date."""
        level, hedge = self._terms(data, date)
        return self.weights[: len(level)] @ level, self.weights[len(level) :] @ hedge

    def _terms(self, data: RegressionData, date: int) -> tuple[Array, Array]:
        value, shocks = (data.exercise_value[date] - self.middle) / self.spread, data.shocks[date]
        z = np.clip(self.whitening @ (data.states[date] - self.centre), -_FARTHEST, _FARTHEST)
        line = np.vstack([np.ones_like(value), value, np.maximum(value - self.knots[:, None], 0.0)])
        pairs = np.triu_indices(len(z))
        # With several variables, each also tilts the line, differently along it.
        tilts = (z[:, None] * line[3::3]).reshape(-1, len(value))[: (len(z) > 1) * len(z) * len(line)]
        main = self.direction @ shocks
        others = (line[[0, 1, len(line) // 2 + 1], None] * shocks).reshape(-1, len(value))
        hedge = np.vstack([line * main, line * (main * main - shocks.any()), z * main, others])
        return np.vstack([line, z, z[pairs[0]] * z[pairs[1]], tilts]), hedge


class Policy:
    def __init__(self, exercising: Exercising, training: RegressionData, knots: int) -> None:
        self._exercising = exercising
        self._rules: dict[int, _Rule] = {}
        count, value = len(training.exercise_value), np.zeros(training.exercise_value.shape[1])
        for date in reversed(range(count)):
            progress.report("fitting the exercise policy", 1 - date / count)
            # After the last date there is nothing to wait for, unless coupons run on.
            if date < count - 1 or exercising.rights.coupons:
                self._rules[date] = _Rule.fitted(training, date, value + training.carry[date], knots)
            value = self._step(training, date, value)

    def values(self, data: RegressionData) -> Array:
        """What the rights add on each path, deflated, by following the policy."""
        value = np.zeros(data.exercise_value.shape[1])
        for date in reversed(range(len(data.exercise_value))):
            value = self._step(data, date, value)
        return floats(value - data.carry.sum(axis=0))

    def decision(self, data: RegressionData, date: int) -> tuple[Mask, Array, Array]:
        """Whether the right is used; the value of waiting; and what the hedge gains by the next date."""
        side, exercise_value = self._exercising.rights.sides[date], data.exercise_value[date]
        waiting, hedge = (
            self._rules[date].apply(data, date) if date in self._rules else (0 * exercise_value, 0 * exercise_value)
        )
        uses = side * (exercise_value - waiting) > 0
        if self._exercising.only_in_the_money:
            uses &= side * exercise_value > 0
        return uses, waiting, hedge

    def gain(self, data: RegressionData, date: int) -> tuple[Array, Array]:
        """What waiting brings by the next date, by the policy's own estimate there; and the hedge of that. Deflated."""
        gain, hedge = data.carry[date], self.decision(data, date)[2] * data.deflators[date]
        if date + 1 < len(data.exercise_value):
            uses, waiting, _ = self.decision(data, date + 1)
            gain = gain + np.where(uses, data.exercise_value[date + 1], waiting) * data.deflators[date + 1]
        return gain, hedge

    def _step(self, data: RegressionData, date: int, later: Array) -> Array:
        (uses, _, hedge), deflators = self.decision(data, date), data.deflators[date]
        return floats(
            np.where(uses, data.exercise_value[date] * deflators, data.carry[date] + later - hedge * deflators)
        )
