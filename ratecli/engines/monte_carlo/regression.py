"""When to use a right, by least squares on paths of its own (Longstaff and Schwartz, 2001).

The policy is then followed on fresh paths. No policy beats the best one, so a holder's right comes out a little low.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ratecli import progress
from ratecli.engines.monte_carlo.paths import Paths
from ratecli.engines.monte_carlo.payoffs import range_payoffs
from ratecli.numerics.arrays import Array, Mask, floats
from ratecli.products.flows import Flows
from ratecli.products.rights import Rights

# The gain is fitted by a broken line in the value of exercising, with this many joints, and a quadratic in the state.
_JOINTS = 8
_PATHS_PER_TERM = 20
_FARTHEST = 5.0


@dataclass(frozen=True)
class Outlook:
    """By date and path: the state, the right's fixed flows' value, the deflator, and all that it brings, deflated."""

    states: Array
    known: Array
    deflators: Array
    brought: Array


class Exercising:
    """A set of rights, ready to be looked at along paths."""

    def __init__(self, rights: Rights) -> None:
        self.rights = rights
        self._flows: list[Flows] = [rights.flows_at(date) for date in range(len(rights.times))]
        # Where all rights are one party's and their value is known, one that loses money is never used.
        self.only_in_the_money = rights.ranges is None and np.ptp(rights.sides) == 0

    def outlook(self, paths: Paths) -> Outlook:
        rights = self.rights
        known = floats(
            [
                paths.worth(time, flows.times, flows.amounts)
                for time, flows in zip(rights.times, self._flows, strict=True)
            ]
        )
        deflators = paths.deflator(rights.times)
        brought = known * deflators
        if rights.ranges is not None:
            coupons = np.zeros_like(known)
            coupons[np.unique(rights.ranges.owner)] = range_payoffs(rights.ranges, paths)
            brought += coupons[::-1].cumsum(axis=0)[::-1]
        return Outlook(floats([paths.state(step) for step in paths.steps(rights.times)]), known, deflators, brought)


@dataclass(frozen=True)
class _Rule:
    """One date's estimate of what using the right gains over waiting."""

    centre: Array
    whitening: Array
    middle: float
    spread: float
    joints: Array
    weights: Array

    @classmethod
    def fitted(cls, states: Array, known: Array, gains: Array) -> "_Rule":
        variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(states, bias=True)))
        alive = variances > 1e-10 * variances[-1] + 1e-30
        whitening = (directions[:, alive] / np.sqrt(variances[alive])).T
        middle, spread = float(known.mean()), float(known.std()) + 1e-9 * float(np.abs(known).max()) + 1e-300
        joints = np.quantile((known - middle) / spread, np.linspace(0, 1, _JOINTS + 2)[1:-1])
        rule = cls(states.mean(axis=1, keepdims=True), whitening, middle, spread, joints, np.zeros(0))
        terms = rule._terms(states, known)
        count = max(min(len(terms), len(known) // _PATHS_PER_TERM), 2)
        weights = np.linalg.lstsq(terms[:count] @ terms[:count].T, terms[:count] @ gains, rcond=1e-10)[0]
        return cls(rule.centre, whitening, middle, spread, joints, floats(weights))

    def gains(self, states: Array, known: Array) -> Array:
        return self.weights @ self._terms(states, known)[: len(self.weights)]

    def _terms(self, states: Array, known: Array) -> Array:
        z = np.clip(self.whitening @ (states - self.centre), -_FARTHEST, _FARTHEST)
        value = (known - self.middle) / self.spread
        pairs = np.triu_indices(len(z))
        bends = np.maximum(value - self.joints[:, None], 0.0)
        # With several variables, each also tilts the broken line on either side of its middle.
        tilts = [z * np.abs(np.clip(value, -_FARTHEST, _FARTHEST))] if len(z) > 1 else []
        return np.vstack([np.ones_like(value), value, z, z[pairs[0]] * z[pairs[1]], bends, *tilts])


class Policy:
    def __init__(self, exercising: Exercising, training: Outlook) -> None:
        self._exercising = exercising
        rights = exercising.rights
        self._rules: dict[int, _Rule] = {}
        value = np.zeros(training.known.shape[1])
        for date in reversed(range(len(rights.times))):
            progress.report("fitting the exercise policy", 1 - date / len(rights.times))
            open_to = self._candidates(date, training)
            gains = rights.sides[date] * (training.brought[date] - value) / training.deflators[date]
            if open_to.sum() >= 2 * _PATHS_PER_TERM and not self._is_plain(date):
                self._rules[date] = _Rule.fitted(
                    training.states[date][:, open_to], training.known[date][open_to], gains[open_to]
                )
            value = np.where(self._uses(date, training), training.brought[date], value)

    def values(self, outlook: Outlook) -> Array:
        """What following the policy brings on each path."""
        value = np.zeros(outlook.known.shape[1])
        for date in reversed(range(len(outlook.known))):
            value = np.where(self._uses(date, outlook), outlook.brought[date], value)
        return value

    def _is_plain(self, date: int) -> bool:
        """On the last date nothing is given up, and what is known decides."""
        rights = self._exercising.rights
        return date == len(rights.times) - 1 and rights.ranges is None

    def _candidates(self, date: int, outlook: Outlook) -> Mask:
        if self._exercising.only_in_the_money or self._is_plain(date):
            return np.asarray(self._exercising.rights.sides[date] * outlook.known[date] > 0)
        return np.ones(outlook.known.shape[1], dtype=bool)

    def _uses(self, date: int, outlook: Outlook) -> Mask:
        uses = self._candidates(date, outlook)
        if date in self._rules:
            uses[uses] = self._rules[date].gains(outlook.states[date][:, uses], outlook.known[date][uses]) > 0
            return uses
        return uses & self._is_plain(date)


def joined(outlooks: Iterable[Outlook]) -> Outlook:
    parts = [(each.states, each.known, each.deflators, each.brought) for each in outlooks]
    return Outlook(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))


def first_half(outlook: Outlook) -> Outlook:
    half = outlook.known.shape[1] // 2
    return Outlook(
        *(array[..., :half] for array in (outlook.states, outlook.known, outlook.deflators, outlook.brought))
    )
