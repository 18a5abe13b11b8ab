"""A recombining lattice of short rates, fitted to a curve by forward induction."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

import numpy as np

from ratecli import limits, progress
from ratecli.engines.families import family_of, loaded
from ratecli.market.curve import Curve
from ratecli.models.base import Model
from ratecli.numerics.arrays import Array, Integers, floats, sum_by
from ratecli.products.coupons import Coupons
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


class Lattice(ABC):
    """A family's classical lattice."""

    def __init__(self, model: Model) -> None:
        self.model = model

    @property
    def exists(self) -> bool:
        return True

    @property
    def speed(self) -> float:
        """The mean reversion that limits the length of a step."""
        return 0.0

    def lengths(self, first: float, horizon: float = np.inf, count: int = limits.TREE_STEPS + 3) -> Array:
        """Those of the steps, until two have passed the `horizon` or there are `count`."""
        return np.full(int(min(horizon / first + 2 + 1e-6, count)), first)

    @abstractmethod
    def levels(self, lengths: Array, whole: bool = False, as_published: bool = True) -> list[Level]:
        """A `whole` lattice keeps even the nodes that are too far out to matter."""

    def coupon_values(self, coupons: Sequence[Coupons], level: Level) -> Array | None:
        """At each node, if the model has a formula for that."""
        return None


def lattice_of(model: Model) -> Lattice | None:
    reference = family_of(model).lattice
    lattice: Lattice | None = loaded(reference)(model) if reference else None
    return lattice if lattice and lattice.exists else None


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
