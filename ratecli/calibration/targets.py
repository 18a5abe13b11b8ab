"""What a model is fitted to, and how its errors are measured."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy

import numpy as np

from ratecli.dates.tenor import Point
from ratecli.engines.families import family_of, loaded
from ratecli.errors import InputError, option
from ratecli.market.bond_quotes import OF_PRICE, YieldVol
from ratecli.market.bootstrap import BuiltCurve, exponent_of, rate_of
from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.models.base import Model
from ratecli.models.layout import StepTimes
from ratecli.numerics.arrays import Array, Integers, Mask, first_true, floats
from ratecli.records import record
from ratecli.units import BASIS_POINTS, PERCENT, Unit


@record
class Comparison:
    """Market against model, as quoted (zero rates or normal vols) and as prices of a notional of one.

    `unreachable` marks a model price so low that no vol gives it; the vol shown is then the lowest there is.
    """

    market: Array
    model: Array
    market_price: Array | None
    model_price: Array | None
    unreachable: Mask

    @property
    def errors_bp(self) -> Array:
        return (self.model - self.market) * 1e4

    @property
    def rms_bp(self) -> float:
        return float(np.sqrt(np.mean(self.errors_bp**2)))

    @property
    def max_bp(self) -> float:
        return float(np.abs(self.errors_bp).max())


@record
class Errors:
    """A model's errors, their change under a model close to it, and any slopes that are known outright."""

    values: Array
    change: Callable[[Model], Array]
    slopes: Callable[[], dict[str, Array]] = dict


@record
class Layout:
    """For each quote: its label, until when it feels the model's vol, and its place in a matrix and on an axis."""

    labels: Sequence[str]
    expiries: Sequence[Point]
    row_name: str
    rows: Sequence[str]
    positions: Sequence[float]
    column_name: str = ""
    columns: Sequence[str] = ()
    unit: str = "years"


class Target(ABC):
    # The first objective is the default, and the one named in `quoted_as` compares the quotes themselves.
    objectives: tuple[str, ...]
    quoted_as: str
    unit: Unit
    # The time of the last payment of any quote.
    horizon = 0.0

    def __init__(self, name: str, layout: Layout, objective: str | None) -> None:
        if objective is not None and objective not in self.objectives:
            raise InputError(
                f"a fit to the {name} has no {objective} errors",
                f"Use {', '.join(self.objectives)}.",
                option("objective"),
            )
        self.name = name
        self.layout, self.labels = layout, layout.labels
        self.objective = objective or self.objectives[0]

    @abstractmethod
    def compare(self, model: Model) -> Comparison: ...

    def errors(self, model: Model) -> Errors:
        """What the calibration squares and minimises."""
        values = self._by_objective(self.compare(model))
        return Errors(values, lambda other: self._by_objective(self.compare(other)) - values)

    @property
    def parts(self) -> "tuple[Target, ...]":
        """The sets of quotes whose errors are in different units. `labels` and `compare` are those of the first."""
        return (self,)

    @property
    def size(self) -> int:
        """How many errors it has."""
        return sum(len(part.labels) for part in self.parts)

    def rms_bp(self, cost: float) -> float:
        """Of the errors that are minimised, from the sum of their squares in basis points."""
        return float(np.sqrt(cost / self.size))

    @property
    def normal_vols(self) -> Array:
        """As quoted; zero for what is no vol."""
        return np.zeros(len(self.labels))

    @property
    def terms(self) -> int:
        """How many quotes it has, apart from their strikes."""
        return len(self.labels)

    @property
    def traits(self) -> set[str]:
        """What decides the parameters that it can see: its name, and whether it has several `strikes`."""
        return {self.name, *["strikes"] * (self.terms < len(self.labels))}

    def anchor(self) -> "tuple[Target, StepTimes] | None":
        """The caps among its quotes that a scale per rate can meet exactly, and their maturities."""
        return None

    def simulated(self, model: Model) -> tuple[Comparison, Array] | None:
        """Where the fit rests on an approximation: the quotes by Monte Carlo, and their standard errors."""
        return None

    def is_noisy(self, model: type[Model]) -> bool:
        """Whether its errors have so much rounding that a slope needs a wider step."""
        return False

    def check_model(self, model: type[Model]) -> None:  # noqa: B027
        """Raises an InputError if the model cannot be fitted to this."""

    def rough(self, model: type[Model]) -> "Target":
        """A far cheaper stand-in, if there is one, that is good enough to tell the local minima apart."""
        return self

    def _by_objective(self, fit: Comparison) -> Array:
        if self.objective == self.quoted_as or fit.model_price is None or fit.market_price is None:
            return fit.model - fit.market
        difference = fit.model_price - fit.market_price
        return difference if self.objective == "price" else difference / fit.market_price


class CurveTarget(Target):
    """The discount factors at a curve's pillars."""

    objectives = ("price", "yield", "relative-price")
    quoted_as = "yield"
    unit = PERCENT
    _is_rough = False

    def __init__(self, built: BuiltCurve, rows: Integers | None = None, objective: str | None = None) -> None:
        rows = np.arange(len(built.quotes)) if rows is None else rows
        self._times, self._exponents = built.curve.times[rows], built.curve.exponents[rows]
        labels = [built.quotes[row].label for row in rows]
        self.horizon = float(self._times.max())
        steps = _step_ends([built.quotes[row].maturity for row in rows], self._times)
        super().__init__("curve", Layout(labels, steps, "maturity", labels, self._times.tolist()), objective)

    def check_model(self, model: type[Model]) -> None:
        if model.keeps_rates_positive and (row := first_true(self._exponents < 0)) is not None:
            raise InputError(
                f"{model.name} keeps rates above zero, and the {self.labels[row]} zero rate is "
                f"{self._exponents[row] / self._times[row]:.2%}",
                "Use a model that allows negative rates, such as affine, vasicek or cirpp.",
            )

    def compare(self, model: Model) -> Comparison:
        return self._against(model.sketched_curve if self._is_rough else model.curve)

    def errors(self, model: Model) -> Errors:
        values = self._by_objective(self.compare(model))
        is_sketch = self._is_rough or not model.bonds_on_grid
        base = values if is_sketch else self._by_objective(self._against(model.sketched_curve))
        return Errors(values, lambda other: self._by_objective(self._against(other.sketched_curve)) - base)

    def rough(self, model: type[Model]) -> Target:
        rough = copy(self)
        rough._is_rough = True
        return rough if model.bonds_on_grid else self

    def _against(self, curve: Curve) -> Comparison:
        ours, theirs = curve.exponent(self._times), self._exponents
        never = np.zeros(len(ours), dtype=bool)
        return Comparison(theirs / self._times, ours / self._times, np.exp(-theirs), np.exp(-ours), never)


def _step_ends(pillars: Sequence[Point], times: Array) -> list[Point]:
    """For each pillar, the end of the step that holds it.

    A step at every pillar would leave no quotes for the other parameters, and follow the curve's noise. So a step
    holds two pillars or more, and ends at about a year or later and about twice as late as the one before.
    """
    order, lasts, earliest = times.argsort().tolist(), [-1], 1.0
    for position, row in enumerate(order[:-2]):
        if position - lasts[-1] >= 2 and times[row] > 0.95 * earliest:
            lasts.append(position)
            earliest = 2 * times[row]
    ends = [order[position] for position in (*lasts[1:], -1)]
    return [pillars[ends[step]] for step in times[ends].searchsorted(times)]


class YieldVolTarget(Target):
    """Today's vols of zero yields or of zero-bond prices, compared as normal vols of continuous yields."""

    objectives = ("vol",)
    quoted_as = "vol"
    unit = BASIS_POINTS

    def __init__(self, index: Index, quotes: Sequence[YieldVol], compounding: str, objective: str | None) -> None:
        maturities = [quote.maturity for quote in quotes]
        self._times = times = index.scheduler.times_of(maturities, [quote.place for quote in quotes])
        labels = list(map(str, maturities))
        super().__init__("yield-vols", Layout(labels, maturities, "maturity", labels, times.tolist()), objective)
        moves = 1.0 if quotes[0].of == OF_PRICE else self._log_price_moves(index, quotes, compounding)
        self._vols = floats([quote.vol for quote in quotes]) * moves / times
        self.horizon = float(times.max())

    def _log_price_moves(self, index: Index, quotes: Sequence[YieldVol], compounding: str) -> Array:
        """How far the log of each bond's price moves for a relative move in its quoted yield."""
        times = self._times
        yields = rate_of(index.discount.exponent(times), times, compounding)
        if (bad := first_true(~(yields > 0))) is not None:
            raise InputError(
                f"a relative vol has no meaning for the {self.labels[bad]} yield, which is not above zero",
                "Remove it, give vols of prices with `of: price`, or fit to option vols.",
                quotes[bad].place,
            )
        higher, lower = (exponent_of(yields * (1 + move), times, compounding) for move in (1e-5, -1e-5))
        return (higher - lower) / 2e-5

    @property
    def normal_vols(self) -> Array:
        return self._vols

    def check_model(self, model: type[Model]) -> None:
        if family_of(model).yield_vols is None:
            raise InputError(f"{model.name} cannot be fitted to yield vols", "Leave out --to.", option("to"))

    def compare(self, model: Model) -> Comparison:
        vols = loaded(family_of(model).yield_vols)(model, self._times)
        return Comparison(self._vols, vols, None, None, vols < 0)
