"""Closed forms: discounting, all but early exercise under Gaussian models, and options under square-root ones."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import cast

import numpy as np

from ratecli.engines.base import Engine, Settings, Valuation
from ratecli.engines.gaussian_coupons import range_values, vol_coupons_value
from ratecli.engines.gaussian_options import CapletPricer, EuropeanPricer, cash_swaption_value, futures_value
from ratecli.engines.square_root_options import square_root_options
from ratecli.models.ball_torous import BallTorous
from ratecli.models.base import Model
from ratecli.models.forward.core import ForwardModel
from ratecli.models.gaussian.core import GaussianModel
from ratecli.models.square_root.core import SquareRootModel
from ratecli.numerics.arrays import Array, floats, sum_by
from ratecli.numerics.option_formulas import black_time_value
from ratecli.products.contract import (
    Caplets,
    CashSwaption,
    CompoundedCaplets,
    Contract,
    EuropeanOptions,
    FuturesPayoff,
    Part,
    ZeroBondOptions,
)
from ratecli.products.flows import Flows
from ratecli.products.rights import ExerciseSchedule, RangeCoupons, VolCoupons


class Analytic(Engine):
    name = "analytic"

    def handles(self, model: Model, parts: Collection[type]) -> bool:
        return all(has_closed_form(type(model), part) for part in parts)

    def value(self, model: Model, contract: Contract, settings: Settings) -> Valuation:
        return sum((closed_form(model, part) for part in contract.parts), Valuation(0.0))


def has_closed_form(model: type[Model], part: type) -> bool:
    if issubclass(model, GaussianModel):
        return part is not ExerciseSchedule
    if issubclass(model, BallTorous):
        return part is ZeroBondOptions
    if issubclass(model, ForwardModel):
        return part in (Flows, EuropeanOptions, ZeroBondOptions, Caplets, CompoundedCaplets)
    if issubclass(model, SquareRootModel) and model.is_constant:
        return part in (Flows, EuropeanOptions, ZeroBondOptions, Caplets)
    return part is Flows and not model.bonds_on_grid


def option_values(model: Model, options: EuropeanOptions | Caplets, nodes: int) -> Array:
    """For each row, under a model that is not Gaussian."""
    if isinstance(options, Caplets):
        return sum_by(options.owner, option_values(model, options.as_options(), nodes))
    if isinstance(model, BallTorous):
        strike, bond = (options.flows.amounts * model.curve.discount(options.flows.times)).reshape(-1, 2).T
        deviation = np.sqrt(model.forward_variance * options.expiry)
        return floats(np.maximum(strike + bond, 0.0) + black_time_value(np.abs(bond), np.abs(strike), deviation)[0])
    return square_root_options(cast(SquareRootModel, model), options, 16 * nodes)


def closed_form(model: Model, part: Part) -> Valuation:
    if isinstance(part, EuropeanOptions | Caplets) and isinstance(model, ForwardModel):
        from ratecli.engines.forward.formulas import formula_for, is_exact

        formula = formula_for(model, part)
        found = _by_quadrature(lambda nodes: float(formula(model, nodes).sum()))
        return replace(found, approximate=not is_exact(model, part))
    if isinstance(part, EuropeanOptions | Caplets) and not isinstance(model, GaussianModel):
        several = isinstance(model, SquareRootModel) and len(model.roots) > 1
        return _by_quadrature(lambda nodes: float(option_values(model, part, nodes).sum()), several)
    gaussian = cast(GaussianModel, model)
    match part:
        case Flows():
            value = part.value(model.curve)
            return Valuation(value, abs(value - part.value(model.rougher_curve)) if model.bonds_on_grid else 0.0)
        case FuturesPayoff():
            return Valuation(futures_value(gaussian, part))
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
