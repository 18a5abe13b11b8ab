"""Closed forms: discounting, and whatever formulas a model's family has."""

from collections.abc import Collection

from ratecli.engines.base import Engine, Settings, Valuation
from ratecli.engines.families import family_of, loaded
from ratecli.models.base import Model
from ratecli.products.contract import Contract, Part
from ratecli.products.flows import Flows

# The accuracy of bonds on a grid in two rates, as a share of the notional.
_TWO_RATES = 1e-4


class Analytic(Engine):
    name = "analytic"

    def handles(self, model: Model, parts: Collection[type]) -> bool:
        return all(has_closed_form(type(model), part) for part in parts)

    def value(self, model: Model, contract: Contract, settings: Settings) -> Valuation:
        return sum((closed_form(model, part) for part in contract.parts), Valuation(0.0))


class BondsOnAGrid(Analytic):
    """Fixed flows under a model that solves for its own curve on a grid."""

    name = "grid"

    def handles(self, model: Model, parts: Collection[type]) -> bool:
        return set(parts) == {Flows}

    def value(self, model: Model, contract: Contract, settings: Settings) -> Valuation:
        return super().value(model, contract, settings).on_a_grid(_TWO_RATES, settings)


def has_closed_form(model: type[Model], part: type) -> bool:
    if part is Flows:
        return not (model.bonds_on_grid or model.only_prices)
    return part.__name__ in family_of(model).formulas


def closed_form(model: Model, part: Part) -> Valuation:
    if isinstance(part, Flows):
        value = part.value(model.curve)
        return Valuation(value, abs(value - part.value(model.rougher_curve)) if model.bonds_on_grid else 0.0)
    found: Valuation = loaded(family_of(model).formulas.get(type(part).__name__))(model, part)
    return found
