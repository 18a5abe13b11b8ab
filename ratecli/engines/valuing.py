"""A contract's value by the engine that is asked for, or by the first that is accurate enough."""

from dataclasses import replace

from ratecli.engines.base import MONTE_CARLO_ACCURACY, Engine, Settings, Valuation
from ratecli.engines.families import family_of, loaded
from ratecli.engines.registry import choose_engine
from ratecli.models.base import Model
from ratecli.products.contract import CompoundedCaplets, Contract


def value_by(name: str, model: Model, contract: Contract, settings: Settings, product: str) -> tuple[Engine, Valuation]:
    engine, valuation = _by_engine(name, model, contract, settings, product)
    # No engine could mend this error, so it has no bearing on which is chosen, or on whether that met its aim.
    if (fit_error := family_of(model).fit_error) and not contract.is_fixed_flows:
        valuation = replace(valuation, error=valuation.error + loaded(fit_error)(model, contract))
    return engine, valuation


def _by_engine(
    name: str, model: Model, contract: Contract, settings: Settings, product: str
) -> tuple[Engine, Valuation]:
    engine = choose_engine(name, model, contract.kinds, product)
    valuation = engine.value(model, contract, settings)
    is_path_dependent = CompoundedCaplets in contract.kinds
    is_rough = is_path_dependent and valuation.error > MONTE_CARLO_ACCURACY * settings.notional
    if engine.name == "monte-carlo" or not (valuation.approximate or (is_rough and name == "auto")):
        return engine, valuation
    simulation = choose_engine("monte-carlo", model, contract.kinds, product)
    simulated = simulation.value(model, contract, settings)
    if name == "auto":
        return simulation, simulated
    error = abs(valuation.npv - simulated.npv) + simulated.error
    return engine, replace(valuation, error=error, shortfall="the formula is an approximation, checked by Monte Carlo")
