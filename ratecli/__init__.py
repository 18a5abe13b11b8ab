"""Yield curves, calibrated interest-rate models, prices and risk from a file of market quotes.

The names in `__all__` are the public interface. Everything else is internal.
"""

from typing import TYPE_CHECKING

from ratecli.errors import InputError, NumericalError, RatecliError, RatecliWarning
from ratecli.lazy import load

if TYPE_CHECKING:
    from ratecli.workflows.bootstrap import bootstrap
    from ratecli.workflows.calibrate import calibrate
    from ratecli.workflows.compare import compare
    from ratecli.workflows.estimate import estimate
    from ratecli.workflows.history import history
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
_MODULES = {"load_market": "load", "price_portfolio": "portfolio"}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'ratecli' has no attribute {name!r}")
    return load("workflows", f"{_MODULES.get(name, name)}:{name}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
