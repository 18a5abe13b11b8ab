"""`ratecli compare`."""

from collections.abc import Sequence
from typing import Annotated, Any

import typer

from ratecli.cli.options import (
    FIT_OPTIONS,
    OUTPUT_OPTIONS,
    SCALE_OPTIONS,
    TABLE_MARKET_OPTIONS,
    MarketArgument,
    SeedOption,
    Shared,
    TradesArgument,
    TradesSheetOption,
    examples,
    required,
    text_option,
    with_options,
    with_panels,
)
from ratecli.cli.panels import OUTPUT, PARALLEL, QUOTES, TABLE_IN_BRIEF, Panel

_EXAMPLES = "ratecli compare example:sofr", "ratecli compare example:sofr example:book --models hull-white,g2pp,ho-lee"
_FOR_EVERY_MODEL = "to", "objective", "expiries", "tenors", "strikes", "coterminal", "curve"
_PANELS = Panel("The comparison"), QUOTES, PARALLEL, OUTPUT, TABLE_IN_BRIEF


def compare(
    market: MarketArgument = None,
    trades: TradesArgument = None,
    models: Annotated[
        list[str] | None, text_option(metavar="A,B", help="Or `all`. Default: a few quick ones that suit the market.")
    ] = None,
    fix: Annotated[
        list[str] | None, text_option(metavar="N=V", help="Hold a parameter, in each model that has it.")
    ] = None,
    seed: SeedOption = None,
    trades_sheet: TradesSheetOption = None,
    **options: Any,
) -> None:
    """Fit several models, rank them, and price trades under each.

    Tables: models; with TRADES, prices and their spread.
    """
    shared = Shared(options)
    source = shared.market(required(market, "market", _EXAMPLES[0]))
    from ratecli.workflows.compare import compare as run

    shared.destination.deliver(
        run(source, trades, models=models, fix=fix, seed=seed, trades_sheet=trades_sheet, **options)
    )


def add_command(app: typer.Typer, name: str, arguments: Sequence[str]) -> None:
    fitting = {name: FIT_OPTIONS[name] for name in _FOR_EVERY_MODEL}
    command = with_options(compare, fitting, SCALE_OPTIONS, OUTPUT_OPTIONS, TABLE_MARKET_OPTIONS)
    app.command(cls=with_panels(*_PANELS), epilog=examples(*_EXAMPLES))(command)
