"""The `ratecli` command: its entry point, and how it ends."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from ratecli import __version__
from ratecli.cli.commands import EXAMPLES, add_commands
from ratecli.cli.compare import add_compare
from ratecli.cli.estimate import add_estimate
from ratecli.cli.history import add_history
from ratecli.cli.options import examples
from ratecli.cli.output import say
from ratecli.cli.price import add_price, example_of
from ratecli.cli.progress import progress_on_terminal
from ratecli.errors import RatecliError, RatecliWarning
from ratecli.products.terms import PRODUCTS

INTERRUPTED = 130


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"ratecli {__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Yield curves, calibrated interest-rate models and prices from a file of market quotes."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_top,
        epilog=examples(EXAMPLES["bootstrap"][0], EXAMPLES["calibrate"][0], example_of(PRODUCTS["swaption"])),
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    add_commands(app)
    add_price(app)
    add_estimate(app)
    add_history(app)
    add_compare(app)
    return app


def run(arguments: Sequence[str] | None = None) -> int:
    """The exit code: 0 done, 2 the input is at fault, 1 the numerics failed, 130 stopped by Ctrl-C."""
    try:
        with warnings.catch_warnings(), progress_on_terminal():
            # The command prints a result's warnings itself.
            warnings.simplefilter("ignore", RatecliWarning)
            build_app()(arguments, prog_name="ratecli")
    except RatecliError as error:
        say(f"error: {error}")
        return error.exit_code
    except KeyboardInterrupt:
        return INTERRUPTED
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


def main() -> NoReturn:
    # Threads cost more than they save on matrices this small. Set before NumPy loads; a user's own value stands.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.exit(run())
