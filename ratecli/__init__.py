"""Yield curves, calibrated interest-rate models and prices from a file of market quotes.

The names in `__all__` are the public interface. Everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ratecli.errors import InputError, NumericalError, RatecliError, RatecliWarning

if TYPE_CHECKING:
    from ratecli.workflows.bootstrap import bootstrap
    from ratecli.workflows.calibrate import calibrate
    from ratecli.workflows.compare import compare
    from ratecli.workflows.lattice import lattice
    from ratecli.workflows.load import load_market
    from ratecli.workflows.portfolio import price_portfolio
    from ratecli.workflows.price import price
    from ratecli.workflows.simulate import simulate
    from ratecli.workflows.vols import vols

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "NumericalError",
    "RatecliError",
    "RatecliWarning",
    "bootstrap",
    "calibrate",
    "compare",
    "lattice",
    "load_market",
    "price",
    "price_portfolio",
    "simulate",
    "vols",
]

# Loaded on first use, so that `ratecli --help` does not wait for NumPy.
_WORKFLOW_MODULES = {
    "bootstrap": "bootstrap",
    "calibrate": "calibrate",
    "load_market": "load",
    "lattice": "lattice",
    "price": "price",
    "price_portfolio": "portfolio",
    "compare": "compare",
    "simulate": "simulate",
    "vols": "vols",
}


def __getattr__(name: str) -> object:
    if name not in _WORKFLOW_MODULES:
        raise AttributeError(f"module 'ratecli' has no attribute {name!r}")
    return getattr(import_module(f"ratecli.workflows.{_WORKFLOW_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
