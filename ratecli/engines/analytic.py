"""Closed forms: discounting under any model, and European options under Gaussian ones."""

from typing import cast

from ratecli.engines.base import Engine, Valuation
from ratecli.engines.gaussian_options import cash_swaption_value, margined_value, pricer_for
from ratecli.models.base import Model
from ratecli.models.gaussian.core import GaussianModel
from ratecli.products.contract import CashSwaption, Contract, Flows, Margined, Part


class Analytic(Engine):
    name = "analytic"

    def handles(self, model: type[Model], part: type) -> bool:
        return part is Flows or issubclass(model, GaussianModel)

    def value(self, model: Model, contract: Contract) -> Valuation:
        return Valuation(sum(_part_value(model, part) for part in contract.parts))


def _part_value(model: Model, part: Part) -> float:
    if isinstance(part, Flows):
        return part.value(model.curve)
    gaussian = cast(GaussianModel, model)
    if isinstance(part, Margined):
        return margined_value(gaussian, part)
    if isinstance(part, CashSwaption):
        return cash_swaption_value(gaussian, part)
    return float(pricer_for(part).price(gaussian).values.sum())
