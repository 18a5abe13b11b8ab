"""The ways in which a trade is valued, each able to value it again in a market that has moved."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

from ratecli import progress
from ratecli.calibration.recipe import Recipe
from ratecli.engines.base import Engine, Settings
from ratecli.market.market import Market
from ratecli.messages import Messages
from ratecli.models.base import Values
from ratecli.numerics.arrays import Array, floats
from ratecli.products.base import Product, RateOption, Vols, resolve
from ratecli.products.terms import Terms


@dataclass(frozen=True)
class Method(ABC):
    """`terms` have every strike as a number, so that it stays put. Values are those of a long position."""

    terms: Terms
    product: Product

    def product_in(self, market: Market) -> Product:
        index = market.indexes[self.product.index.name]
        is_today = index.projection is self.product.index.projection and index.discount is self.product.index.discount
        return self.product if is_today else resolve(self.terms, index)

    @abstractmethod
    def value_in(self, market: Market, is_near: bool) -> float:
        """With all that was fitted or stripped done again."""

    def values_on_curves(self, markets: Sequence[Market]) -> Array:
        """With any model's parameters as they are today."""
        return floats([self.value_in(market, True) for market in markets])


class OnCurves(Method):
    def value_in(self, market: Market, is_near: bool) -> float:
        return self.product_in(market).value_on_curves(Messages())


class AtVols(Method):
    """The vol that the terms give, else the market's."""

    def value_in(self, market: Market, is_near: bool) -> float:
        product = cast(RateOption, self.product_in(market))
        return product.npv_at(product.given_vols() or cast(Vols, product.market_vols(market, Messages())))


@dataclass(frozen=True)
class UnderModel(Method):
    recipe: Recipe
    engine: Engine
    settings: Settings

    def value_at(self, values: Values, market: Market | None) -> float:
        progress.report("revaluing")
        index = market.indexes[self.product.index.name] if market else None
        contract = (self.product_in(market) if market else self.product).contract
        return self.engine.value(self.recipe.form.build(values, index), contract, self._settings).npv

    def value_in(self, market: Market, is_near: bool) -> float:
        values = self.recipe.values
        if self.recipe.stages:
            from ratecli.risk.refits import refitted

            values = refitted(self.recipe, market, is_near)
        if not is_near:
            self.recipe.form.build(values, market.indexes[self.product.index.name]).check(self.product.horizon)
        return self.value_at(values, market)

    def values_on_curves(self, markets: Sequence[Market]) -> Array:
        name, recipe = self.product.index.name, self.recipe
        cases = [
            (recipe.form.build(recipe.values, each.indexes[name]), self.product_in(each).contract) for each in markets
        ]
        return self.engine.values_on_curves(cases, self._settings)

    @property
    def _settings(self) -> Settings:
        return replace(self.settings, for_slopes=True)
