"""The ways in which a trade is valued, each able to value it again in a market that has moved."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import cast

from ratecli.calibration.record import CalibrationRecord
from ratecli.engines.base import Engine, Settings
from ratecli.errors import InputError
from ratecli.market.market import Market
from ratecli.messages import Messages
from ratecli.models.base import Model, Values
from ratecli.numerics.arrays import Array, floats
from ratecli.pricing.pricer import Price
from ratecli.products.base import Product
from ratecli.products.rate_option import RateOption, Vols
from ratecli.products.terms import CapTerms
from ratecli.records import record
from ratecli.risk.scenarios import Scenario


@record
class Method(ABC):
    """Values are those of a long position, with its fees."""

    product: Product

    def product_in(self, market: Market | None) -> Product:
        is_todays = market is None or market.indexes is self.product.context.indexes
        return self.product if is_todays else self.product.on(cast(Market, market).indexes)

    @abstractmethod
    def value_in(self, market: Market) -> float:
        """With all that was fitted or stripped done again."""

    def under(self, scenario: Scenario) -> "Method":
        """With what the scenario does to the trade's own terms."""
        return self

    def values_near(self, markets: Sequence[Market]) -> Array:
        """Values in slightly bumped markets, with the model recalibrated."""
        return floats([self.value_in(market) for market in markets])

    def values_on_curves(self, markets: Sequence[Market]) -> Array:
        """Values in slightly bumped markets, with any model's parameters as they are today."""
        return self.values_near(markets)


def method_of(price: Price) -> Method | None:
    """None for a price from the curves alone, whose risk is exact."""
    if use := price.under:
        return UnderModel(price.product, use.chosen.calibration, use.engine, use.settings)
    return AtVols(cast(RateOption, price.product)) if price.from_vols else None


@record
class AtVols(Method):
    """The vol that the terms give, else the market's."""

    product: RateOption

    def under(self, scenario: Scenario) -> Method:
        product, terms = copy(self.product), self.product.terms
        if terms.vol is None or scenario.vols is None:
            return self
        years = product.strips.variance_time[0]
        if isinstance(terms, CapTerms):
            years = terms.tenor.years if terms.tenor else product.horizon
        if (vol := terms.vol + float(scenario.vols.at(floats(years)))) < 0:
            raise InputError("the trade's own vol would be negative", "Give a smaller shift.")
        product.terms = replace(terms, vol=vol)
        return AtVols(product)

    def value_in(self, market: Market) -> float:
        product = cast(RateOption, self.product_in(market))
        vols = product.given_vols() or cast(Vols, product.market_vols(market, Messages()))
        return product.npv_at(vols) + product.fees_value(product.index.discount)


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
        fees = [self.product.fees_value(model.curve) for model, _ in built] if self.product.trade.fees else 0.0
        return self.engine.nearby_values(built, settings, same_dynamics) + fees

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
