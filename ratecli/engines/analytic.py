"""Closed forms: discounting under any model, and all but early exercise under Gaussian ones."""

from collections.abc import Callable, Collection
from typing import cast

import numpy as np

from ratecli.engines.base import Engine, Settings, Valuation
from ratecli.engines.gaussian_coupons import range_values, vol_coupons_value
from ratecli.engines.gaussian_options import CapletPricer, EuropeanPricer, cash_swaption_value, margined_value
from ratecli.models.base import Model
from ratecli.models.gaussian.core import GaussianModel
from ratecli.products.contract import Caplets, CashSwaption, Contract, EuropeanOptions, Margined, Part
from ratecli.products.flows import Flows
from ratecli.products.rights import RangeCoupons, Rights, VolCoupons


class Analytic(Engine):
    name = "analytic"

    def handles(self, model: Model, parts: Collection[type]) -> bool:
        return set(parts) <= {Flows} or (isinstance(model, GaussianModel) and Rights not in parts)

    def value(self, model: Model, contract: Contract, settings: Settings) -> Valuation:
        return sum((closed_form(model, part) for part in contract.parts), Valuation(0.0))


def closed_form(model: Model, part: Part) -> Valuation:
    gaussian = cast(GaussianModel, model)
    match part:
        case Flows():
            return Valuation(part.value(model.curve))
        case Margined():
            return Valuation(margined_value(gaussian, part))
        case Caplets():
            return Valuation(float(CapletPricer(part).price(gaussian).values.sum()))
        case RangeCoupons():
            return Valuation(float(range_values(gaussian, part, 0.0, np.zeros((gaussian.factors, 1)))[0]))
        case VolCoupons():
            return _by_quadrature(lambda nodes: vol_coupons_value(gaussian, part, 4 * nodes))
        case CashSwaption():
            return _by_quadrature(lambda nodes: cash_swaption_value(gaussian, part, nodes), gaussian.factors > 1)
        case EuropeanOptions():
            return _by_quadrature(
                lambda nodes: float(EuropeanPricer(part, nodes).price(gaussian).values.sum()), gaussian.factors > 1
            )
    raise TypeError(f"{type(part).__name__} has no closed form")


def _by_quadrature(value: Callable[[int], float], depends_on_nodes: bool = True) -> Valuation:
    fine = value(16)
    return Valuation(fine, abs(fine - value(8)) if depends_on_nodes else 0.0)
