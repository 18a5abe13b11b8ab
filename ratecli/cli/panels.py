"""The panels into which help groups a command's options, and the commands that show them."""

import os
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple, TextIO

from typer.core import TyperCommand, TyperGroup


class Panel(NamedTuple):
    """A group of options, by their Python names. An option that no panel names goes in the command's first."""

    title: str
    names: tuple[str, ...] = ()
    note: str = ""
    # Whether it names its options without describing them.
    brief: bool = False

    def in_brief(self, note: str) -> "Panel":
        return self._replace(note=note, brief=True)


FIT = Panel("The fit", ("fix", "guess", "bounds", "piecewise", "objective", "max_iterations"))
QUOTES = Panel("The quotes to fit", ("to", "expiries", "tenors", "strikes", "coterminal", "curve"))
PARALLEL = Panel("Running in parallel", ("jobs", "scheduler"))
OUTPUT = Panel("Output", ("format", "output", "table", "plot", "help"))
TABLE = Panel(
    "Reading a table",
    ("index", "date", "frequency", "kind", "unit", "compounding", "sheet", "column", "date_order"),
    "For a MARKET in CSV or xlsx.",
)
TABLE_IN_BRIEF = TABLE.in_brief("For a MARKET in CSV or xlsx; see `ratecli bootstrap --help`.")


class PanelCommand(TyperCommand):
    """A command whose help comes in panels."""

    def panels(self) -> Sequence[Panel]:
        # Without the note on MARKET, since the table may be another argument.
        return Panel("Options"), OUTPUT, TABLE._replace(note="")

    def get_help(self, ctx: Any) -> str:
        return _help(ctx, self.panels(), sys.stdout)


class PanelGroup(TyperGroup):
    """A group whose help has a panel of its commands."""

    commands_title = "Commands"
    _bare = False

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        self._bare = not args
        return super().parse_args(ctx, args)

    def get_help(self, ctx: Any) -> str:
        # Help that answers a bare command is an error, and goes to standard error.
        return _help(ctx, [Panel("Options")], sys.stderr if self._bare else sys.stdout, self.commands_title)


def _help(ctx: Any, panels: Sequence[Panel], stream: TextIO, commands_title: str = "") -> str:
    """The help page as `stream` should get it. Imports wait until here, so that other commands pay for none."""
    from ratecli.cli.help_page import page_of

    page = page_of(ctx, panels, commands_title)
    if stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb":
        from ratecli.cli.help_rich import draw

        return draw(page, stream)
    from ratecli.cli.help_plain import write

    return write(page, ctx.make_formatter().width)
