"""Options as a target: their prices under a model, compared as normal vols."""

from collections.abc import Callable
from copy import copy
from functools import cache, cached_property, partial
from typing import cast

import numpy as np

from ratecli.calibration.targets import Comparison, Errors, Layout, Target
from ratecli.engines.batches import Batch
from ratecli.engines.frozen_weights import FrozenWeights
from ratecli.errors import InputError, Place
from ratecli.models.base import Model
from ratecli.models.gaussian.core import GaussianModel
from ratecli.models.layout import StepTimes
from ratecli.numerics.arrays import Array, first_true, sum_by
from ratecli.numerics.option_formulas import NORMAL, SMALLEST_TIME_VALUE, OptionStrips, VolType
from ratecli.products.contract import Caplets, EuropeanOptions
from ratecli.units import BASIS_POINTS


class OptionTarget(Target):
    """Prices become normal vols on the market's curves, whatever curve the model makes."""

    objectives = ("vol", "price", "relative-price")
    quoted_as = "vol"
    unit = BASIS_POINTS

    def __init__(
        self,
        name: str,
        layout: Layout,
        strips: OptionStrips,
        normal_vols: Array,
        options: EuropeanOptions | Caplets,
        objective: str | None,
        anchor: Callable[[], tuple[Target, StepTimes]] | None = None,
    ) -> None:
        super().__init__(name, layout, objective)
        self._anchor = anchor
        self._strips, self._pricer, self._vols = strips, Batch(options), normal_vols
        self.horizon = float((options.flows.times if isinstance(options, EuropeanOptions) else options.end).max())
        self._intrinsic = strips.intrinsic()
        self._prices = self._intrinsic + strips.time_value(NORMAL, normal_vols)

    def compare(self, model: Model) -> Comparison:
        return self._comparison(self._pricer.under(model).price(model).values)

    def compare_by(self, model: Model, price: Callable[[EuropeanOptions | Caplets], Array]) -> Comparison:
        return self._comparison(price(self._pricer.options))

    def errors(self, model: Model) -> Errors:
        priced = self._pricer.under(model).price(model)
        fit = self._comparison(priced.values)
        weights = cache(partial(self._errors_per_price, fit))
        return Errors(
            self._by_objective(fit),
            lambda other: weights() * priced.change(other),
            lambda: {name: weights()[:, None] * each for name, each in priced.slopes().items()},
        )

    def _errors_per_price(self, fit: Comparison) -> Array:
        if self.objective != "vol":
            return 1 / self._prices if self.objective == "relative-price" else np.ones(len(self.labels))
        vegas = self._strips.option_time_values(NORMAL, fit.model[self._strips.owner])[1]
        return np.where(fit.unreachable, 0.0, 1 / sum_by(self._strips.owner, vegas))

    @property
    def normal_vols(self) -> Array:
        return self._vols

    @cached_property
    def terms(self) -> int:
        strips = self._strips
        return len(np.unique(sum_by(strips.owner, strips.annuity * strips.variance_time)))

    def anchor(self) -> tuple[Target, StepTimes] | None:
        return self._anchor() if self._anchor else None

    def simulated(self, model: Model) -> tuple[Comparison, Array] | None:
        if not self._pricer.under(model).wants_check(model):
            return None
        from ratecli.engines.monte_carlo.batch import sampled_values

        values, errors = sampled_values(model, self._pricer.options)
        # A quote that was left out shows the market's vol, with an infinite error.
        is_sampled = np.isfinite(errors)
        found, raised = (
            self._comparison(np.where(is_sampled, each, self._prices)) for each in (values, values + errors)
        )
        return found, np.where(is_sampled, raised.model - found.model, np.inf)

    def is_noisy(self, model: type[Model]) -> bool:
        return self._pricer.under(model).is_noisy

    def check_model(self, model: type[Model]) -> None:
        if not self._pricer.serves(model):
            why = model.only_prices[1] if model.only_prices else "it prices them too slowly"
            remedy = "Give `bond_options` without coupons." if model.only_prices else "Fit it to the curve."
            raise InputError(f"{model.name} cannot be fitted to these {self.name}: {why}", remedy)

    def rough(self, model: type[Model]) -> Target:
        if self._pricer.under(model).has_rough(model):
            rough = copy(self)
            rough._pricer = Batch(self._pricer.options, rough=True)
            return rough
        options = self._pricer.options
        if model.makes_curve or not (issubclass(model, GaussianModel) and isinstance(options, EuropeanOptions)):
            return self
        return _Frozen(self, options)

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


class _Frozen(Target):
    """Options valued as if their underlying were normal, with each flow's weight in it kept as it is today."""

    objectives, quoted_as, unit = OptionTarget.objectives, OptionTarget.quoted_as, OptionTarget.unit

    def __init__(self, exact: OptionTarget, options: EuropeanOptions) -> None:
        super().__init__(exact.name, exact.layout, exact.objective)
        self._exact, self._options = exact, options
        self._weights: FrozenWeights | None = None

    @property
    def normal_vols(self) -> Array:
        return self._exact.normal_vols

    def compare(self, model: Model) -> Comparison:
        # Through a search, the market's curve stays the same.
        self._weights = self._weights or FrozenWeights(self._options, model.curve)
        return self._exact.at_vols(self._weights.deviations(cast(GaussianModel, model)) / self._exact.deviation_per_vol)


def normal_vols(
    strips: OptionStrips, vols: Array, vol_type: VolType, name: Callable[[int], tuple[str, Place]]
) -> Array:
    if (row := first_true(strips.time_value(vol_type, vols) <= SMALLEST_TIME_VALUE)) is not None:
        label, place = name(row)
        raise InputError(
            f"{label} is so far from the money that its vol gives it no value",
            "Check the strike and the vol's unit, or leave it out with --strikes.",
            place,
        )
    return strips.convert(vols, vol_type, NORMAL)
