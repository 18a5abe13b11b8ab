"""Yield curves, calibrated interest-rate models, prices and risk from a file of market quotes.

The names in `__all__` are the public interface. Everything else is internal.
"""

from typing import TYPE_CHECKING

from ratecli.errors import InputError, NumericalError, RatecliError, RatecliWarning
from ratecli.lazy import load
from ratecli.version import __version__ as __version__

if TYPE_CHECKING:
    from ratecli.workflows.bootstrap import bootstrap
    from ratecli.workflows.calibrate import calibrate
    from ratecli.workflows.compare import compare
    from ratecli.workflows.estimation.estimate import estimate
    from ratecli.workflows.histories.history import history
    from ratecli.workflows.lattice import lattice
    from ratecli.workflows.load import load_market
    from ratecli.workflows.pricing.portfolio import price_portfolio
    from ratecli.workflows.pricing.price import price
    from ratecli.workflows.simulate import simulate
    from ratecli.workflows.vols import vols

__all__ = [
    "InputError",
    "NumericalError",
    "RatecliError",
    "RatecliWarning",
    "bootstrap",
    "calibrate",
    "compare",
    "estimate",
    "history",
    "lattice",
    "load_market",
    "price",
    "price_portfolio",
    "simulate",
    "vols",
]

# Loaded on first use, so that `ratecli --help` does not wait for NumPy.
_MODULES = {
    "load_market": "load",
    "price": "pricing.price",
    "price_portfolio": "pricing.portfolio",
    "estimate": "estimation.estimate",
    "history": "histories.history",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'ratecli' has no attribute {name!r}")
    return load("workflows", f"{_MODULES.get(name, name)}:{name}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
