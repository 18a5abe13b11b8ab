"""What a model is fitted to, and how its errors are measured."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from ratecli.engines.gaussian_options import EuropeanPricer, pricer_for
from ratecli.errors import InputError, option
from ratecli.market.bootstrap import BuiltCurve
from ratecli.market.index import Index
from ratecli.market.vol_quotes import CapQuote, SwaptionQuote, quoted_caps, quoted_swaptions
from ratecli.models.base import Model
from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import Array, Integers, Mask, first_true, floats, sum_by
from ratecli.numerics.option_formulas import NORMAL, SMALLEST_TIME_VALUE, OptionStrips, VolType
from ratecli.products.contract import Caplets, EuropeanOptions, caplets, swaption_options
from ratecli.units import BASIS_POINTS, PERCENT, Unit


@dataclass(frozen=True)
class Comparison:
    """Market against model, as quoted (zero rates or normal vols) and as prices of a notional of one.

    `unreachable` marks a model price so low that no vol gives it; the vol shown is then the lowest there is.
    """

    market: Array
    model: Array
    market_price: Array
    model_price: Array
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


@dataclass(frozen=True)
class Errors:
    """A model's errors, and their change under a model close to it."""

    values: Array
    change: Callable[[Model], Array]


@dataclass(frozen=True)
class Layout:
    """Where each quote stands in a matrix, and the position of its row on an axis."""

    row_name: str
    column_name: str
    rows: Sequence[str]
    columns: Sequence[str]
    positions: Sequence[float]
    unit: str = "years"


class Target(ABC):
    # The first objective is the default, and the one named in `quoted_as` compares the quotes themselves.
    objectives: tuple[str, ...]
    quoted_as: str
    unit: Unit
    # The time of the last payment of any quoted option.
    horizon = 0.0

    def __init__(self, name: str, labels: Sequence[str], objective: str | None) -> None:
        if objective is not None and objective not in self.objectives:
            raise InputError(
                f"a fit to the {name} has no {objective} errors",
                f"Use {', '.join(self.objectives)}.",
                option("objective"),
            )
        self.name = name
        self.labels = tuple(labels)
        self.objective = objective or self.objectives[0]

    @property
    @abstractmethod
    def layout(self) -> Layout: ...

    @abstractmethod
    def compare(self, model: Model) -> Comparison: ...

    def errors(self, model: Model) -> Errors:
        """What the calibration squares and minimises."""
        values = self._by_objective(self.compare(model))
        return Errors(values, lambda other: self._by_objective(self.compare(other)) - values)

    def rough(self, model: type[Model]) -> "Target":
        """A far cheaper stand-in, if there is one, that is good enough to tell the local minima apart."""
        return self

    def _by_objective(self, fit: Comparison) -> Array:
        if self.objective == self.quoted_as:
            return fit.model - fit.market
        difference = fit.model_price - fit.market_price
        return difference if self.objective == "price" else difference / fit.market_price


class CurveTarget(Target):
    """The discount factors at a curve's pillars."""

    objectives = ("price", "yield", "relative-price")
    quoted_as = "yield"
    unit = PERCENT

    def __init__(self, built: BuiltCurve, rows: Integers | None = None, objective: str | None = None) -> None:
        rows = np.arange(len(built.quotes)) if rows is None else rows
        super().__init__("curve", [built.quotes[row].label for row in rows], objective)
        self._times, self._exponents = built.curve.times[rows], built.curve.exponents[rows]

    @property
    def layout(self) -> Layout:
        return Layout("maturity", "", self.labels, [""] * len(self.labels), self._times.tolist())

    def compare(self, model: Model) -> Comparison:
        ours, theirs = model.curve.exponent(self._times), self._exponents
        never = np.zeros(len(ours), dtype=bool)
        return Comparison(theirs / self._times, ours / self._times, np.exp(-theirs), np.exp(-ours), never)


class OptionTarget(Target):
    """Swaptions or caps. Prices become vols on the market's curves, whatever curve the model makes."""

    objectives = ("vol", "price", "relative-price")
    quoted_as = "vol"
    unit = BASIS_POINTS

    def __init__(
        self,
        name: str,
        quotes: Sequence[SwaptionQuote | CapQuote],
        vol_type: VolType,
        strips: OptionStrips,
        options: EuropeanOptions | Caplets,
        objective: str | None,
    ) -> None:
        super().__init__(name, [str(quote) for quote in quotes], objective)
        self._quotes, self._strips, self._pricer = quotes, strips, pricer_for(options)
        self.horizon = float((options.flows.times if isinstance(options, EuropeanOptions) else options.end).max())
        quoted = floats([quote.vol for quote in quotes])
        time_values = strips.time_value(vol_type, quoted)
        if (row := first_true(time_values <= SMALLEST_TIME_VALUE)) is not None:
            raise InputError(
                f"{quotes[row]} is so far from the money that its vol gives it no value",
                "Check the strike and the vol's unit, or leave it out with --strikes.",
                quotes[row].place,
            )
        self._intrinsic = strips.intrinsic()
        self._prices = self._intrinsic + time_values
        self._vols = strips.convert(quoted, vol_type, NORMAL)

    @property
    def layout(self) -> Layout:
        caps = [quote for quote in self._quotes if isinstance(quote, CapQuote)]
        if caps:
            rows, columns = [str(cap.tenor) for cap in caps], [str(cap.strike) for cap in caps]
            return Layout("maturity", "strike", rows, columns, [cap.tenor.years for cap in caps])
        swaptions = [quote for quote in self._quotes if isinstance(quote, SwaptionQuote)]
        if any(quote.strike.value for quote in swaptions):
            cells = [f"{quote.expiry}x{quote.tenor}" for quote in swaptions]
            offsets = [quote.strike.value * 1e4 for quote in swaptions]
            return Layout("strike less forward", "swaption", [f"{bp:+g}" for bp in offsets], cells, offsets, "bp")
        rows, columns = [str(quote.expiry) for quote in swaptions], [str(quote.tenor) for quote in swaptions]
        if len(set(rows)) == len(set(columns)) == len(rows):
            # A diagonal, such as the co-terminals, reads best as one line.
            columns = [""] * len(rows)
        return Layout("expiry", "tenor", rows, columns, self._strips.variance_time.tolist())

    def compare(self, model: Model) -> Comparison:
        return self._comparison(self._pricer.price(cast(GaussianModel, model)).values)

    def errors(self, model: Model) -> Errors:
        priced = self._pricer.price(cast(GaussianModel, model))
        fit = self._comparison(priced.values)
        weights = 1 / self._prices if self.objective == "relative-price" else np.ones(len(self.labels))
        if self.objective == "vol":
            vegas = self._strips.option_time_values(NORMAL, fit.model[self._strips.owner])[1]
            weights = np.where(fit.unreachable, 0.0, 1 / sum_by(self._strips.owner, vegas))
        return Errors(self._by_objective(fit), lambda other: weights * priced.change(cast(GaussianModel, other)))

    def rough(self, model: type[Model]) -> Target:
        if model.makes_curve or not isinstance(self._pricer, EuropeanPricer):
            return self
        return _FrozenWeights(self, self._pricer)

    def at_vols(self, vols: Array) -> Comparison:
        needs_prices = self.objective != "vol"
        prices = self._intrinsic + self._strips.time_value(NORMAL, vols) if needs_prices else self._prices
        return Comparison(self._vols, vols, self._prices, prices, vols < 0)

    @cached_property
    def deviation_per_vol(self) -> Array:
        return sum_by(self._strips.owner, self._strips.annuity * np.sqrt(self._strips.variance_time))

    def _comparison(self, prices: Array) -> Comparison:
        time_values = prices - self._intrinsic
        vols = self._strips.implied_vols(NORMAL, time_values, self._vols)
        vols[~np.isfinite(prices)] = np.nan
        return Comparison(self._vols, vols, self._prices, prices, time_values <= SMALLEST_TIME_VALUE)


class _FrozenWeights(Target):
    """Swaptions valued as if the swap rate were normal, with each flow's weight in it kept as it is today."""

    objectives, quoted_as, unit = OptionTarget.objectives, OptionTarget.quoted_as, OptionTarget.unit

    def __init__(self, exact: OptionTarget, pricer: EuropeanPricer) -> None:
        super().__init__(exact.name, exact.labels, exact.objective)
        self._exact, self._pricer = exact, pricer

    @property
    def layout(self) -> Layout:
        return self._exact.layout

    def compare(self, model: Model) -> Comparison:
        return self._exact.at_vols(self._pricer.deviations(cast(GaussianModel, model)) / self._exact.deviation_per_vol)


def swaption_target(
    index: Index, quotes: Sequence[SwaptionQuote], vol_type: VolType, objective: str | None, name: str = "swaptions"
) -> OptionTarget:
    swaptions, strips = quoted_swaptions(index, quotes, vol_type)
    options = swaption_options(swaptions, strips.strike, strips.sign, index.discount)
    return OptionTarget(name, quotes, vol_type, strips, options, objective)


def cap_target(index: Index, quotes: Sequence[CapQuote], vol_type: VolType, objective: str | None) -> OptionTarget:
    caps, strips = quoted_caps(index, quotes, vol_type)
    options = caplets(caps, strips.strike, strips.sign, index.discount)
    return OptionTarget("caps", quotes, vol_type, strips, options, objective)
