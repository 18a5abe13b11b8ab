"""The ways in which a trade is valued, each able to value it again in a market that has moved."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import cast

from ratecli.calibration.record import CalibrationRecord
from ratecli.dates.remembering import RememberingScheduler
from ratecli.dates.schedule import Scheduler
from ratecli.engines.base import Engine, Settings
from ratecli.errors import InputError
from ratecli.market.market import Market
from ratecli.messages import Messages
from ratecli.models.base import Model, Values
from ratecli.numerics.arrays import Array, floats
from ratecli.products.base import Product, RateOption, Vols, resolve
from ratecli.products.terms import CapTerms, RateOptionTerms, Terms
from ratecli.records import record
from ratecli.risk.scenarios import Scenario


@record
class Method(ABC):
    """`terms` have every strike as a number, so that it stays put. Values are those of a long position."""

    terms: Terms
    product: Product

    def product_in(self, market: Market | None) -> Product:
        index = market.indexes[self.product.index.name] if market else self.product.index
        if index.projection is self.product.index.projection and index.discount is self.product.index.discount:
            return self.product
        return resolve(self.terms, replace(index, scheduler=self._scheduler))

    @cached_property
    def _scheduler(self) -> Scheduler:
        return RememberingScheduler(self.product.index.timeline, self.product.index.conventions)

    @abstractmethod
    def value_in(self, market: Market) -> float:
        """With all that was fitted or stripped done again."""

    def under(self, scenario: Scenario) -> "Method":
        """With what the scenario does to the trade's own terms."""
        return self

    def values_near(self, markets: Sequence[Market]) -> Array:
        """The same, in markets close to today's."""
        return floats([self.value_in(market) for market in markets])

    def values_on_curves(self, markets: Sequence[Market]) -> Array:
        """With any model's parameters as they are today."""
        return self.values_near(markets)


class OnCurves(Method):
    def value_in(self, market: Market) -> float:
        return self.product_in(market).value_on_curves(Messages())


class AtVols(Method):
    """The vol that the terms give, else the market's."""

    def under(self, scenario: Scenario) -> Method:
        terms, strips = cast(RateOptionTerms, self.terms), cast(RateOption, self.product).strips
        if terms.vol is None or scenario.vols is None:
            return self
        years = terms.tenor.years if isinstance(terms, CapTerms) else strips.variance_time[0]
        if (vol := terms.vol + float(scenario.vols.at(floats(years)))) < 0:
            raise InputError("the trade's own vol would be negative", "Give a smaller shift.")
        return AtVols(replace(terms, vol=vol), self.product)

    def value_in(self, market: Market) -> float:
        product = cast(RateOption, self.product_in(market))
        return product.npv_at(product.given_vols() or cast(Vols, product.market_vols(market, Messages())))


@record
class UnderModel(Method):
    calibration: CalibrationRecord
    engine: Engine
    settings: Settings

    def values_at(
        self, cases: Sequence[tuple[Values, Market | None]], same_dynamics: bool = False, for_gamma: bool = False
    ) -> Array:
        built = [(self._model(values, market), self.product_in(market).contract) for values, market in cases]
        settings = replace(self.settings, for_slopes=True, for_gamma=for_gamma)
        return self.engine.nearby_values(built, settings, same_dynamics)

    def value_in(self, market: Market) -> float:
        values = self._refitted(market, is_near=False)
        self._model(values, market).check(self.product.horizon)
        return float(self.values_at([(values, market)])[0])

    def values_near(self, markets: Sequence[Market]) -> Array:
        return self.values_at([(self._refitted(market, is_near=True), market) for market in markets], for_gamma=True)

    def values_on_curves(self, markets: Sequence[Market]) -> Array:
        return self.values_at([(self.calibration.values, market) for market in markets], same_dynamics=True)

    def _model(self, values: Values, market: Market | None) -> Model:
        return self.calibration.layout.build(values, market.indexes[self.product.index.name] if market else None)

    def _refitted(self, market: Market, is_near: bool) -> Values:
        if not self.calibration.stages:
            return self.calibration.values
        from ratecli.risk.refits import refitted

        return refitted(self.calibration, market, is_near)
