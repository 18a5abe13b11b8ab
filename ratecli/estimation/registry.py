"""The table of estimators, a row per model. A function is imported only when used."""

from typing import Literal

from ratecli.errors import InputError, option
from ratecli.records import record


@record
class Estimator:
    # One rate; or, from a history of curves, their forward rates or their zero yields.
    data: Literal["rate", "forwards", "yields"]
    # Besides those that every estimator takes.
    options: tuple[str, ...]
    # As module:name within this package. Those of one kind of data share a signature.
    function: str
    needs_positive: bool = False
    # The rate's vol is sigma·√r, and its risk premium lambda·r; otherwise they are sigma and lambda·sigma.
    square_root: bool = False
    # A history with more tenors is thinned to the nearest to these, unless the user chooses.
    years: tuple[float, ...] = ()


_RATE, _CURVE = ("column",), ("tenors", "kind", "frequency", "compounding")
# A step of sigma for each of many close tenors is slow to fit, and follows their noise.
_SPARSE = (0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30)
ESTIMATORS = {
    "merton": Estimator("rate", _RATE, "likelihood:merton"),
    "vasicek": Estimator("rate", _RATE, "likelihood:vasicek"),
    "cir": Estimator("rate", _RATE, "cir_likelihood:cir", needs_positive=True, square_root=True),
    "hjm": Estimator("forwards", (*_CURVE, "factors"), "curve_moves:factor_loadings"),
    "bdt": Estimator("yields", (*_CURVE, "fix"), "yield_vols:lognormal", needs_positive=True, years=_SPARSE),
    "hull-white": Estimator("yields", (*_CURVE, "fix"), "yield_vols:normal"),
}


def estimator_of(model: str, given: dict[str, object]) -> Estimator:
    """Refuses an option that is `given` but belongs to other estimators."""
    if model not in ESTIMATORS:
        of_rates = [name for name, each in ESTIMATORS.items() if each.data == "rate"]
        of_curves = [name for name in ESTIMATORS if name not in of_rates]
        raise InputError(
            f"{model} cannot be estimated from history",
            f"From one rate, estimate {', '.join(of_rates)}; from a table of curves, {', '.join(of_curves)}. "
            f"Or fit it to a market: ratecli calibrate {model} MARKET",
        )
    for name in (name for each in ESTIMATORS.values() for name in each.options):
        if given.get(name) is not None and name not in ESTIMATORS[model].options:
            models = ", ".join(other for other, each in ESTIMATORS.items() if name in each.options)
            raise InputError(f"this applies to {models}, and not to {model}", "Leave it out.", option(name))
    return ESTIMATORS[model]
