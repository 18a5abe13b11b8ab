"""`ratecli estimate`."""

from collections.abc import Sequence
from typing import Annotated, Any

import typer

from ratecli.cli.options import (
    OUTPUT_OPTIONS,
    CurveOption,
    StrictCommand,
    completing,
    examples,
    required,
    text_option,
    with_options,
)
from ratecli.cli.output import Destination
from ratecli.errors import option
from ratecli.estimation.registry import ESTIMATORS
from ratecli.inputs.tables.options import KINDS

_EXAMPLES = (
    "ratecli estimate vasicek example:history --column 3M",
    "ratecli estimate hjm example:history --factors 2 -o hjm.yaml",
)
_SERIES_HELP = {
    "column": ("NAME", "the rate to read, by header, tenor or number."),
    "unit": ("UNIT", "of its bare rates: percent, bp or decimal."),
    "sheet": ("NAME", "the sheet to read."),
    "date_order": ("ORDER", "day-first or month-first."),
    "index": ("NAME", "its index, such as USD-SOFR."),
    "kind": ("NAME", f"what its curves quote: {', '.join(KINDS)}."),
    "frequency": ("FREQUENCY", "of its coupons, if it has no index."),
    "compounding": ("NAME", "of its zero rates. Default: continuous."),
}
_SERIES_OPTIONS: dict[str, Any] = {
    name: Annotated[str | None, text_option(str(option(name)), metavar=metavar, help=f"SERIES: {help}")]
    for name, (metavar, help) in _SERIES_HELP.items()
}


def estimate(
    model: Annotated[
        str | None,
        typer.Argument(
            metavar="MODEL",
            help=f"One of {', '.join(ESTIMATORS)}.",
            autocompletion=completing(ESTIMATORS),
            show_default=False,
        ),
    ] = None,
    series: Annotated[
        str | None,
        typer.Argument(
            metavar="SERIES",
            help="A CSV file or workbook with a row per day, - for standard input, or example:history.",
            show_default=False,
        ),
    ] = None,
    from_: Annotated[str | None, text_option("--from", metavar="DATE", help="The first day to use.")] = None,
    until: Annotated[str | None, text_option(metavar="DATE", help="The last day to use.")] = None,
    market: Annotated[
        str | None,
        text_option("--market", metavar="MARKET", help="Put the model on this market, with the market price of risk."),
    ] = None,
    curve: CurveOption = None,
    factors: Annotated[str | None, text_option(metavar="N", help="Of hjm. Default: 3.")] = None,
    tenors: Annotated[
        list[str] | None, text_option(metavar="T,T:T", help="Only these tenors of a history of curves.")
    ] = None,
    fix: Annotated[list[str] | None, text_option(metavar="N=V", help="Hold a parameter of bdt or hull-white.")] = None,
    **options: Any,
) -> None:
    """Estimate a model from history.

    merton, vasicek and cir come from one rate, by maximum likelihood, and are real-world without
    --market. hjm, bdt and hull-white come from a table of curves.

    Tables: parameters, summary; real_world, factors, loadings or yield_vols as they apply. With
    -f yaml, a market with the model.
    """
    destination = Destination.of(*(options.pop(name) for name in OUTPUT_OPTIONS))
    name, source = required(model, "model", _EXAMPLES[0]), required(series, "series", _EXAMPLES[0])
    from ratecli.workflows.estimation.estimate import estimate as run

    destination.deliver(
        run(
            name,
            source,
            from_=from_,
            until=until,
            market=market,
            curve=curve,
            factors=factors,
            tenors=tenors,
            fix=fix,
            **options,
        )
    )


def add_command(app: typer.Typer, name: str, arguments: Sequence[str]) -> None:
    app.command(cls=StrictCommand, epilog=examples(*_EXAMPLES))(with_options(estimate, OUTPUT_OPTIONS, _SERIES_OPTIONS))
