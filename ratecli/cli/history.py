"""`ratecli history`."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ratecli.cli.options import (
    FIT_OPTIONS,
    OUTPUT_OPTIONS,
    SCALE_OPTIONS,
    TABLE_MARKET_OPTIONS,
    ModelArgument,
    examples,
    required,
    text_option,
    with_options,
    with_panels,
)
from ratecli.cli.output import Destination, say
from ratecli.cli.panels import FIT, OUTPUT, PARALLEL, QUOTES, TABLE, Panel
from ratecli.errors import InputError, RatecliError, option, unknown

if TYPE_CHECKING:
    from ratecli.workflows.histories.journal import Journal

_EXAMPLES = (
    "ratecli history vasicek example:history --fix sigma=1% --until 2025-07-15",
    "ratecli history hull-white markets/*.yaml --jobs 4 -o history.csv --resume",
)
_TABLES = ("history", "stability")
_PANELS = Panel("The days"), FIT, QUOTES, PARALLEL, OUTPUT, TABLE


def history(
    model: ModelArgument = None,
    markets: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="MARKET...", help="A market file for each day, or tables with a row per day.", show_default=False
        ),
    ] = None,
    from_: Annotated[str | None, text_option("--from", metavar="DATE", help="The first day to fit.")] = None,
    until: Annotated[str | None, text_option(metavar="DATE", help="The last day to fit.")] = None,
    resume: Annotated[bool | None, typer.Option("--resume", help="Continue the run that was writing to -o.")] = None,
    **options: Any,
) -> None:
    """Fit a model day by day, to see if it holds still.

    Tables: history, stability. A day that fails keeps its row. With -o, each day is on disk as soon as it is
    fitted.
    """
    destination = Destination.of(*(options.pop(name) for name in OUTPUT_OPTIONS))
    for table in destination.tables:
        if table not in _TABLES:
            raise unknown("table", table, _TABLES, option("table"))
    name = required(model, "model", _EXAMPLES[0])
    from ratecli.models.registry import model_class

    model_class(name)
    required(markets[0] if markets else None, "market", _EXAMPLES[0])
    from ratecli.workflows.histories.history import history as run

    journal = _journal(destination, bool(resume))
    try:
        with journal or nullcontext():
            destination.deliver(run(name, markets or [], from_=from_, until=until, journal=journal, **options))
    except (KeyboardInterrupt, RatecliError):
        if journal and journal.kept:
            say(f"note: stopped with {journal.kept} days kept in '{journal.path}'. Add --resume to continue.")
        raise


def _journal(destination: Destination, resume: bool) -> "Journal | None":
    from ratecli.workflows.histories.journal import Journal

    path = destination.path
    if path is None or _is_stream(path):
        if resume:
            raise InputError("there is no file to continue", "Name it with -o FILE.", option("resume"))
        return None
    grows = destination.format == "csv" and destination.shows("history")
    return Journal(path, grows=grows, resume=resume)


def _is_stream(path: Path) -> bool:
    """A pipe or a device takes the result whole, and has no place beside it for a journal."""
    return path.parent in (Path("/dev"), Path("/dev/fd")) or (path.exists() and not path.is_file())


def add_command(app: typer.Typer, name: str, arguments: Sequence[str]) -> None:
    table_options = {name: each for name, each in TABLE_MARKET_OPTIONS.items() if name != "date"}
    command = with_options(history, FIT_OPTIONS, SCALE_OPTIONS, OUTPUT_OPTIONS, table_options)
    app.command(cls=with_panels(*_PANELS), epilog=examples(*_EXAMPLES))(command)
