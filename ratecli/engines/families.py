"""What each family of models can be priced by. An engine looks a model up here, and knows none by name.

Each entry is a `module:name` within this package, and is loaded only when it is used.
"""

from collections.abc import Mapping
from dataclasses import field, replace
from typing import TYPE_CHECKING, Any

from ratecli.lazy import load
from ratecli.records import record

if TYPE_CHECKING:
    from ratecli.models.base import Model


@record
class Family:
    # By kind of contract part: (model, part) → Valuation. Any model discounts fixed flows on its own curve.
    formulas: Mapping[str, str] = field(default_factory=dict)
    # Its engine on a grid.
    grid: str | None = None
    # Its `Lattice`.
    lattice: str | None = None
    # Its `Sampler`.
    sampler: str | None = None
    # Its `QuotePricer`: the quickest way to a whole set of quotes, for a calibration.
    quotes: str | None = None
    # For a model of the forward curve, its `Approximation` of options.
    approximation: str | None = None
    # (model, maturities) → today's normal vols of zero yields.
    yield_vols: str | None = None
    # (model, contract) → the error that a numerical fit of its drift to the curve leaves, on any engine.
    fit_error: str | None = None


_EUROPEANS = "EuropeanOptions", "ZeroBondOptions"
_CAPLETS = "Caplets", "CompoundedCaplets"
_GAUSSIAN = Family(
    {
        **dict.fromkeys(_EUROPEANS, "gaussian_options:europeans_value"),
        **dict.fromkeys(_CAPLETS, "gaussian_options:caplets_value"),
        **dict.fromkeys(("FuturesPayoff", "CompoundedFuturesPayoff"), "gaussian_options:futures_value"),
        **dict.fromkeys(("ForwardCoupons", "CompoundedCoupons"), "gaussian_coupons:forward_coupons_value"),
        "AbsoluteChanges": "gaussian_coupons:absolute_changes_value",
        "CashSettlement": "gaussian_options:cash_settlement_value",
    },
    grid="grid.engine:Convolution",
    lattice="tree.branching:GaussianLattice",
    sampler="monte_carlo.gaussian:GaussianSampler",
    quotes="batches:GaussianQuotes",
    yield_vols="yield_vols:gaussian",
)
_SQUARE_ROOTS = Family(
    dict.fromkeys((*_EUROPEANS, "Caplets"), "square_root_options:options_value"),
    sampler="monte_carlo.square_root:SquareRootSampler",
    quotes="batches:SquareRootQuotes",
    yield_vols="yield_vols:square_root",
)
_ONE_ROOT = replace(_SQUARE_ROOTS, grid="differences.engine:FiniteDifferences", quotes="batches:OneRootQuotes")
_NORMAL_STATE = Family(
    grid="differences.engine:FiniteDifferences",
    sampler="monte_carlo.normal_state:NormalStateSampler",
    quotes="batches:GridQuotes",
    yield_vols="differences.bonds:yield_vols",
)


def _forward(name: str, yield_vols: str | None = None) -> Family:
    return Family(
        dict.fromkeys(_EUROPEANS + _CAPLETS, "forward.formulas:options_value"),
        sampler=f"monte_carlo.{name}:{name.title()}Sampler",
        quotes="batches:ForwardQuotes",
        approximation=f"forward.{name}:APPROXIMATION",
        yield_vols=yield_vols,
    )


FAMILIES = {
    "gaussian": _GAUSSIAN,
    "square-roots": _SQUARE_ROOTS,
    "square-root": _ONE_ROOT,
    "square-root-in-steps": replace(_ONE_ROOT, formulas={}, fit_error="differences.level_error:level_error"),
    "normal-state": _NORMAL_STATE,
    "bdt": replace(_NORMAL_STATE, lattice="tree.lognormal:BdtLattice"),
    "black-karasinski": replace(
        _NORMAL_STATE,
        lattice="tree.lognormal:BlackKarasinskiLattice",
        quotes="differences.slopes:BlackKarasinskiQuotes",
    ),
    "consol": Family(grid="analytic:BondsOnAGrid", sampler="monte_carlo.consol:ConsolSampler"),
    "bridges": Family({"ZeroBondOptions": "bridge_options:options_value"}, quotes="batches:BridgeQuotes"),
    "hjm": _forward("hjm", "yield_vols:hjm"),
    "cheyette": _forward("cheyette"),
    "lmm": _forward("lmm"),
}


def family_of(model: "Model | type[Model]") -> Family:
    return FAMILIES[model.family]


def prices_quotes(model: "type[Model]") -> bool:
    """Whether a whole set of swaptions or caps is quick enough to be fitted."""
    quotes = family_of(model).quotes
    return quotes is not None and bool(loaded(quotes).serves_rate_options)


def loaded(reference: str | None) -> Any:
    if reference is None:
        raise TypeError("this family of models has no such method")
    return load("engines", reference)
