"""What an engine is, what it may be told, and what it returns."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ratecli.models.base import Model
from ratecli.numerics.arrays import Array, floats
from ratecli.products.contract import Contract

# The standard error that Monte Carlo aims for, as a share of the notional.
MONTE_CARLO_ACCURACY = 0.5e-4


@dataclass(frozen=True)
class Settings:
    """Default accuracies are shares of the `notional`. A `level` of refinement, if given, is not searched for."""

    notional: float = 1.0
    paths: int | None = None
    seed: int = 0
    step: float | None = None
    level: int | None = None


@dataclass(frozen=True)
class Valuation:
    """`error` is the engine's own estimate of its numerical error, in the units of `npv`.

    Valuing a like contract at the same `level` keeps differences smooth. `shortfall` says why the engine's
    default accuracy was not reached, if it was not.
    """

    npv: float
    error: float = 0.0
    level: int | None = None
    shortfall: str | None = None

    def __add__(self, other: "Valuation") -> "Valuation":
        level = max(self.level or 0, other.level or 0)
        return Valuation(self.npv + other.npv, self.error + other.error, level, self.shortfall or other.shortfall)


class Engine(ABC):
    name: ClassVar[str]
    # The settings that it heeds, by the names of their options.
    heeds: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def handles(self, model: Model, parts: Collection[type]) -> bool:
        """Whether it can value these kinds of contract part under this model."""

    @abstractmethod
    def value(self, model: Model, contract: Contract, settings: Settings) -> Valuation: ...


def capped_growth(starts: Array, ends: Array) -> Array:
    """The ratio of two bonds. Its mean under a lognormal rate is infinite, through rates that never occur."""
    return floats(np.minimum(starts / np.maximum(ends, 1e-100), 10.0))
