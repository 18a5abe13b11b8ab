"""A recombining lattice of short rates, fitted to a curve by forward induction."""

from collections.abc import Iterable

import numpy as np

from ratecli import progress
from ratecli.market.curve import Curve
from ratecli.numerics.arrays import Array, Integers, floats, sum_by
from ratecli.records import record


@record
class Branches:
    """One step's nodes, from the lowest rate up, and their children: (branches, nodes).

    `offsets` are the rates before the step is shifted to meet the curve.
    """

    nodes: Integers
    offsets: Array
    children: Integers
    probabilities: Array


@record
class Level:
    """A rate holds for one step. A state price is today's value of 1 paid at that node alone."""

    branches: Branches
    rates: Array
    discounts: Array
    state_prices: Array
    time: float
    length: float

    def mean(self, later: Array) -> Array:
        """The expectation at each node of values at the next step's."""
        return floats((later[..., self.branches.children] * self.branches.probabilities).sum(axis=-2))

    def back(self, later: Array) -> Array:
        return self.mean(later) * self.discounts


def fitted_levels(steps: Iterable[Branches], count: int, length: float, curve: Curve) -> list[Level]:
    """Each step's rates are shifted so that the lattice reprices the bond that matures at its end."""
    bonds = curve.discount(floats(length * np.arange(1, count + 1)))
    state_prices: Array = np.ones(1)
    levels: list[Level] = []
    for bond, branches in zip(bonds, steps, strict=False):
        progress.report("building the tree", len(levels) / count)
        unshifted = np.exp(-length * branches.offsets)
        shift = np.log(state_prices @ unshifted / bond) / length
        discounts = unshifted * np.exp(-length * shift)
        level = Level(branches, branches.offsets + shift, discounts, state_prices, len(levels) * length, length)
        levels.append(level)
        state_prices = sum_by(
            branches.children.ravel(), (branches.probabilities * (state_prices * level.discounts)).ravel()
        )
    return levels
