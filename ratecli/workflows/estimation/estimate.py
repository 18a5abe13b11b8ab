"""`ratecli estimate`: a model's parameters from history."""

from os import PathLike, fspath

from ratecli.calibration.choices import FROM_CURVES, FROM_RATES
from ratecli.errors import InputError, option
from ratecli.inputs.observed_rates import read_rates
from ratecli.inputs.parameters import Assignments
from ratecli.inputs.source import open_source
from ratecli.inputs.tables.curve import checked
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.window import Window
from ratecli.messages import Messages
from ratecli.models.registry import model_class
from ratecli.workflows.estimation.rates import from_rates
from ratecli.workflows.load import AnyMarket, load_market
from ratecli.workflows.result import Result, workflow

_ONLY_FOR = {
    **dict.fromkeys(("tenors", "kind", "frequency", "compounding"), FROM_CURVES),
    "column": FROM_RATES,
    "factors": ("hjm",),
    "fix": ("bdt", "hull-white"),
}


@workflow
def estimate(
    model: str,
    series: str | PathLike[str],
    *,
    from_: object = None,
    until: object = None,
    market: AnyMarket | None = None,
    curve: str | None = None,
    factors: int | str | None = None,
    tenors: object = None,
    fix: Assignments = None,
    **table_options: object,
) -> Result:
    """Estimates merton, vasicek or cir from the history of a rate; or hjm, bdt or hull-white from that of a curve.

    `series` is a CSV file or workbook, and takes the command line's `column`, `index`, `kind`, `unit`, `frequency`,
    `compounding`, `sheet` and `date_order`. Tables: `parameters` and `summary`; `real_world` for a rate with a
    `market`; `factors` and `loadings` for hjm; `yield_vols` for bdt and hull-white.
    """
    model_type = model_class(model)
    _check_use(model_type.name, {"factors": factors, "tenors": tenors, "fix": fix or None, **table_options})
    options, window, messages = (
        checked(TableOptions.of(table_options).for_every_day()),
        Window.of(from_, until),
        Messages(),
    )
    if curve is not None and market is None:
        raise InputError("this picks a curve of --market, and none is given", "Name the market.", option("curve"))
    if market == "-" == series:
        raise InputError("standard input cannot hold the series and the market", "Name a file.", option("market"))
    source = open_source(fspath(series))
    file = None if market is None else load_market(market)
    if model_type.name in FROM_RATES:
        found = from_rates(model_type, read_rates(source, options, window, messages), file, curve, messages)
    else:
        # These bring in the bootstrap and the optimisers, which a closed form should not wait for.
        from ratecli.inputs.observed_curves import read_curve_history
        from ratecli.workflows.estimation.curves import from_curves

        curves = read_curve_history(source, options, window, messages)
        found = from_curves(model_type, curves, file or curves.latest, curve, factors, tenors, fix, messages)
    inputs = [*filter(None, [source.path]), *(file.paths if file else ())]
    return Result(found.tables, messages, document=lambda: found.document, chart=found.chart, inputs=inputs)


def _check_use(model: str, given: dict[str, object]) -> None:
    if model not in FROM_RATES + FROM_CURVES:
        raise InputError(
            f"{model} cannot be estimated from history",
            f"From one rate, estimate {', '.join(FROM_RATES)}; from a table of curves, {', '.join(FROM_CURVES)}. "
            f"Or fit it to a market: ratecli calibrate {model} MARKET",
        )
    for name, models in _ONLY_FOR.items():
        if given.get(name) is not None and model not in models:
            raise InputError(f"this applies to {', '.join(models)}, and not to {model}", "Leave it out.", option(name))
