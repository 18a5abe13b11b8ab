"""What an engine is, what it may be told, and what it returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import ClassVar

from ratecli import progress
from ratecli.models.base import Model
from ratecli.numerics.arrays import Array, floats
from ratecli.products.contract import Contract, ExerciseSchedule
from ratecli.records import record

# The standard error that Monte Carlo aims for, as a share of the notional.
MONTE_CARLO_ACCURACY = 0.5e-4


@record
class Settings:
    """Default accuracies are shares of the `notional`. A `level` of refinement, if given, is not searched for."""

    notional: float = 1.0
    paths: int | None = None
    seed: int = 0
    step: float | None = None
    level: int | None = None
    # Monte Carlo's level is its number of paths, and this is that of its steps.
    refinement: int | None = None
    upper_bound: bool = False
    # Only a difference from another value is wanted, so the error need not be known.
    for_slopes: bool = False
    # A second difference, for which a finer grid pays.
    for_gamma: bool = False

    def like(self, valuation: "Valuation") -> "Settings":
        """For a nearby contract or model. On the same grid or paths, differences are smooth."""
        return replace(self, level=valuation.level, refinement=valuation.refinement, upper_bound=False)


@record
class Gaps:
    """The most that each party could gain over a fitted exercise policy, and the standard error of their sum."""

    holder: float
    issuer: float
    error: float


@record
class Valuation:
    """`error` is the engine's own estimate of its numerical error, in the units of `npv`.

    `shortfall` says why the engine's default accuracy was not reached, if it was not. The error of an `approximate`
    formula is not known.
    """

    npv: float
    error: float = 0.0
    level: int | None = None
    shortfall: str | None = None
    refinement: int | None = None
    gaps: Gaps | None = None
    approximate: bool = False

    def __add__(self, other: "Valuation") -> "Valuation":
        return Valuation(
            self.npv + other.npv,
            self.error + other.error,
            max(self.level or 0, other.level or 0),
            self.shortfall or other.shortfall,
            self.refinement or other.refinement,
            self.gaps or other.gaps,
            self.approximate or other.approximate,
        )

    def on_a_grid(self, accuracy: float, settings: Settings) -> "Valuation":
        """Saying so if it misses that `accuracy`, a share of the notional."""
        if not self.error > accuracy * settings.notional:
            return self
        return self + Valuation(0.0, shortfall=f"the grid stopped short of its usual {accuracy * 1e4:g}bp")


def by_quadrature(value: Callable[[int], float], depends_on_nodes: bool = True) -> Valuation:
    """`value` takes a number of nodes, and half as many show the error."""
    fine = value(16)
    return Valuation(fine, abs(fine - value(8)) if depends_on_nodes else 0.0)


@record
class Boundary:
    """The likeliest state in which exercise begins: its short rate, and its log bonds by maturity."""

    short_rate: float
    log_bonds: Callable[[Array], Array]


@record
class ExerciseOdds:
    """The risk-neutral probability that the right is used on this date."""

    probability: float
    boundary: Boundary | None


class Engine(ABC):
    name: ClassVar[str]
    # The settings that it uses, by the names of their options.
    options_used: ClassVar[tuple[str, ...]] = ()
    # Whether a tiny move in the inputs shows the slope of its value.
    is_smooth: ClassVar[bool] = True

    @abstractmethod
    def handles(self, model: Model, parts: Collection[type]) -> bool:
        """Whether it can value these kinds of contract part under this model."""

    @abstractmethod
    def value(self, model: Model, contract: Contract, settings: Settings) -> Valuation: ...

    def nearby_values(self, cases: Sequence[tuple[Model, Contract]], settings: Settings, same_dynamics: bool) -> Array:
        """Of one trade, on curves that differ a little, or else under parameters that do."""
        values: list[float] = []
        for model, contract in cases:
            progress.report("revaluing", len(values) / len(cases))
            with progress.muted():
                values.append(self.value(model, contract, settings).npv)
        return floats(values)

    def exercise_odds(self, model: Model, schedule: ExerciseSchedule) -> list[ExerciseOdds] | None:
        """For each date, if this engine can tell."""
        return None
