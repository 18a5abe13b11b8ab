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
from ratecli.engines.monte_carlo.payoffs import range_payoffs
from ratecli.numerics.arrays import Array, Mask, floats
from ratecli.products.flows import Flows
from ratecli.products.rights import Rights
from ratecli.records import record

_FARTHEST = 4.0


@record
class Outlook:
    """By date and path. `known` is the value of the right's fixed flows.

    `carry` is the deflated range coupons earned by waiting for the next date, and `shocks` are the independent
    standard normals that lead there: all zero if it is the same moment.
    """

    states: Array
    known: Array
    deflators: Array
    carry: Array
    shocks: Array

    @classmethod
    def joined(cls, outlooks: Iterable["Outlook"]) -> "Outlook":
        parts = list(outlooks)
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts], axis=-1) for field in fields(cls)))

    def first(self, count: int) -> "Outlook":
        return Outlook(*(getattr(self, field.name)[..., :count] for field in fields(self)))


class Exercising:
    """A set of rights, ready to be looked at along paths."""

    def __init__(self, rights: Rights) -> None:
        self.rights = rights
        self._flows: list[Flows] = [rights.flows_at(date) for date in range(len(rights.times))]
        self.flow_count = sum(len(flows.times) for flows in self._flows)
        # Where all rights are one party's and nothing else is at stake, one that loses money is never used.
        self.only_in_the_money = rights.ranges is None and np.ptp(rights.sides) == 0

    def known(self, paths: Paths) -> Array:
        dated = zip(self.rights.times, self._flows, strict=True)
        return floats([paths.worth(time, flows.times, flows.amounts) for time, flows in dated])

    def outlook(self, paths: Paths, shocks: Array) -> Outlook:
        rights = self.rights
        known = self.known(paths)
        carry, steps = np.zeros_like(known), paths.steps(rights.times)
        if rights.ranges is not None:
            carry[np.unique(rights.ranges.owner)] = -range_payoffs(rights.ranges, paths)
        weights = np.sqrt(np.diff(paths.times))
        leading = [
            np.tensordot(weights[start:end] / (np.linalg.norm(weights[start:end]) or 1.0), shocks[start:end], 1)
            for start, end in zip(steps, [*steps[1:], len(weights)], strict=True)
        ]
        states = floats([paths.state(step) for step in steps])
        return Outlook(states, known, paths.deflator(rights.times), carry, floats(leading))


@record
class _Rule:
    """One date's value of waiting: a broken line in the right's own value, and a quadratic in the state."""

    centre: Array
    whitening: Array
    middle: float
    spread: float
    joints: Array
    direction: Array
    weights: Array

    @classmethod
    def fitted(cls, outlook: Outlook, date: int, waiting: Array, joints: int) -> "_Rule":
        states, known, deflators = outlook.states[date], outlook.known[date], outlook.deflators[date]
        variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(states, bias=True)))
        alive = variances > 1e-10 * variances[-1] + 1e-30
        middle, spread = float(known.mean()), float(known.std()) + 1e-6 * float(np.abs(known).max()) + 1e-300
        # The mix of shocks that moves the next date's right.
        following = min(date + 1, len(outlook.known) - 1)
        direction = outlook.shocks[date] @ (outlook.known[following] - known) + 1e-100
        rule = cls(
            states.mean(axis=1, keepdims=True),
            (directions[:, alive] / np.sqrt(variances[alive])).T,
            middle,
            spread,
            np.quantile((known - middle) / spread, np.linspace(0.03, 0.97, joints)),
            direction / np.linalg.norm(direction),
            np.zeros(0),
        )
        root = np.sqrt(deflators) + 1e-150
        terms = np.vstack(rule._terms(outlook, date)) * root
        return replace(rule, weights=np.linalg.lstsq(terms @ terms.T, terms @ (waiting / root), rcond=1e-11)[0])

    def apply(self, outlook: Outlook, date: int) -> tuple[Array, Array]:
        """The value of waiting, and what the hedge gains by the next date."""
        level, hedge = self._terms(outlook, date)
        return self.weights[: len(level)] @ level, self.weights[len(level) :] @ hedge

    def _terms(self, outlook: Outlook, date: int) -> tuple[Array, Array]:
        value, shocks = (outlook.known[date] - self.middle) / self.spread, outlook.shocks[date]
        z = np.clip(self.whitening @ (outlook.states[date] - self.centre), -_FARTHEST, _FARTHEST)
        line = np.vstack([np.ones_like(value), value, np.maximum(value - self.joints[:, None], 0.0)])
        pairs = np.triu_indices(len(z))
        # With several variables, each also tilts the line, differently along it.
        tilts = (z[:, None] * line[3::3]).reshape(-1, len(value))[: (len(z) > 1) * len(z) * len(line)]
        main = self.direction @ shocks
        others = (line[[0, 1, len(line) // 2 + 1], None] * shocks).reshape(-1, len(value))
        hedge = np.vstack([line * main, line * (main * main - shocks.any()), z * main, others])
        return np.vstack([line, z, z[pairs[0]] * z[pairs[1]], tilts]), hedge


class Policy:
    def __init__(self, exercising: Exercising, training: Outlook, joints: int) -> None:
        self._exercising = exercising
        self._rules: dict[int, _Rule] = {}
        count, value = len(training.known), np.zeros(training.known.shape[1])
        for date in reversed(range(count)):
            progress.report("fitting the exercise policy", 1 - date / count)
            # After the last date there is nothing to wait for, unless coupons run on.
            if date < count - 1 or exercising.rights.ranges is not None:
                self._rules[date] = _Rule.fitted(training, date, value + training.carry[date], joints)
            value = self._step(training, date, value)

    def values(self, outlook: Outlook) -> Array:
        """What the rights add on each path, deflated, by following the policy."""
        value = np.zeros(outlook.known.shape[1])
        for date in reversed(range(len(outlook.known))):
            value = self._step(outlook, date, value)
        return floats(value - outlook.carry.sum(axis=0))

    def decision(self, outlook: Outlook, date: int) -> tuple[Mask, Array, Array]:
        """Whether the right is used; the value of waiting; and what the hedge gains by the next date."""
        side, known = self._exercising.rights.sides[date], outlook.known[date]
        waiting, hedge = self._rules[date].apply(outlook, date) if date in self._rules else (0 * known, 0 * known)
        uses = side * (known - waiting) > 0
        if self._exercising.only_in_the_money:
            uses &= side * known > 0
        return uses, waiting, hedge

    def gain(self, outlook: Outlook, date: int) -> tuple[Array, Array]:
        """What waiting brings by the next date, by the policy's own estimate there; and the hedge of that. Deflated."""
        gain, hedge = outlook.carry[date], self.decision(outlook, date)[2] * outlook.deflators[date]
        if date + 1 < len(outlook.known):
            uses, waiting, _ = self.decision(outlook, date + 1)
            gain = gain + np.where(uses, outlook.known[date + 1], waiting) * outlook.deflators[date + 1]
        return gain, hedge

    def _step(self, outlook: Outlook, date: int, later: Array) -> Array:
        (uses, _, hedge), deflators = self.decision(outlook, date), outlook.deflators[date]
        return floats(np.where(uses, outlook.known[date] * deflators, outlook.carry[date] + later - hedge * deflators))
