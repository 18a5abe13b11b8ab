"""The `ratecli` command: its entry point, and how it ends."""

import gc
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any, NoReturn

import typer

from ratecli.cli.options import examples
from ratecli.cli.output import say
from ratecli.cli.panels import PanelGroup
from ratecli.cli.progress import progress_on_terminal
from ratecli.errors import RatecliError, RatecliWarning
from ratecli.garbage import rare_collections
from ratecli.lazy import load
from ratecli.version import __version__

INTERRUPTED = 130


# Each command's module, in the order of the help.
_COMMANDS = {
    **dict.fromkeys(("bootstrap", "vols", "calibrate"), "commands"),
    **{name: name for name in ("price", "compare", "estimate", "history")},
    **dict.fromkeys(("lattice", "simulate", "models", "example"), "commands"),
}
_EXAMPLES = (
    "ratecli bootstrap example:sofr",
    "ratecli calibrate hull-white example:sofr",
    "ratecli price swaption example:sofr --expiry 5Y --tenor 10Y --strike 4.5%",
)


class _Commands(PanelGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        # Typer would put `price` last, because it is a group.
        return [name for name in _COMMANDS if name in self.commands]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"ratecli {__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Yield curves, calibrated interest-rate models, prices and risk from a file of market quotes."""


def build_app(arguments: Sequence[str] = ()) -> typer.Typer:
    """Declaring every command takes longer than running a small one, so only the one that is named is declared."""
    app = typer.Typer(
        cls=_Commands,
        callback=_top,
        epilog=examples(*_EXAMPLES),
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    name, *rest = arguments or [""]
    for each in [name] if name in _COMMANDS else _COMMANDS:
        load("cli", f"{_COMMANDS[each]}:add_command")(app, each, rest if each == name else [])
    return app


def run(arguments: Sequence[str] | None = None) -> int:
    """The exit code: 0 done, 2 the input is at fault, 1 the numerics failed, 130 stopped by Ctrl-C."""
    try:
        with warnings.catch_warnings(), progress_on_terminal():
            # The command prints a result's warnings itself.
            warnings.simplefilter("ignore", RatecliWarning)
            build_app(sys.argv[1:] if arguments is None else arguments)(arguments, prog_name="ratecli")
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
    with rare_collections():
        code = run()
        # What is left lives to the end, so the last search would find nothing either.
        gc.freeze()
    sys.exit(code)
