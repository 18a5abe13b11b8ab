"""`ratecli estimate`: a model's parameters from history."""

from os import PathLike, fspath

from ratecli.errors import InputError, option
from ratecli.estimation.registry import estimator_of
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
    given = {"factors": factors, "tenors": tenors, "fix": fix or None, **table_options}
    estimator = estimator_of(model_type.name, given)
    options = checked(TableOptions.of(table_options).for_every_day())
    window, messages = Window.of(from_, until), Messages()
    if curve is not None and market is None:
        raise InputError("this picks a curve of --market, and none is given", "Name the market.", option("curve"))
    if market == "-" == series:
        raise InputError("standard input cannot hold the series and the market", "Name a file.", option("market"))
    source = open_source(fspath(series))
    file = None if market is None else load_market(market)
    if estimator.data == "rate":
        found = from_rates(model_type, estimator, read_rates(source, options, window, messages), file, curve, messages)
    else:
        # These bring in the bootstrap and the optimisers, which a closed form should not wait for.
        from ratecli.inputs.observed_curves import read_curve_history
        from ratecli.workflows.estimation.curves import from_curves

        curves = read_curve_history(source, options, window, messages)
        found = from_curves(model_type, estimator, curves, file or curves.latest, curve, factors, tenors, fix, messages)
    inputs = [*filter(None, [source.path]), *(file.paths if file else ())]
    return Result(found.tables, messages, document=lambda: found.document, chart=found.chart, inputs=inputs)
