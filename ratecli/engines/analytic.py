"""Closed forms: discounting under any model, and European options under Gaussian ones."""

from typing import cast

from ratecli.engines.base import Engine, Valuation
from ratecli.engines.gaussian_options import pricer_for
from ratecli.models.base import Model
from ratecli.models.gaussian.core import GaussianModel
from ratecli.products.contract import Contract, Flows


class Analytic(Engine):
    name = "analytic"

    def handles(self, model: type[Model], part: type) -> bool:
        return part is Flows or issubclass(model, GaussianModel)

    def value(self, model: Model, contract: Contract) -> Valuation:
        npv = contract.value_without_options(model.curve)
        for part in contract.parts:
            if not isinstance(part, Flows):
                npv += float(pricer_for(part).price(cast(GaussianModel, model)).values.sum())
        return Valuation(npv)
