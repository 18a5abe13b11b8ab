"""Options that several commands share. All are text here; the readers give them their types."""

from collections.abc import Callable, Iterable
from typing import Annotated, Any

import typer

from ratecli.cli.output import FORMATS
from ratecli.errors import InputError
from ratecli.models.registry import MODELS


def completing(choices: Iterable[str]) -> Callable[[str], list[str]]:
    def complete(incomplete: str) -> list[str]:
        return [choice for choice in choices if choice.startswith(incomplete)]

    return complete


def text_option(*flags: str, metavar: str, help: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=help, show_default=False)


def choice_option(*flags: str, choices: Iterable[str], help: str) -> Any:
    names = list(choices)
    short = len("|".join(names)) <= 18
    return typer.Option(
        *flags,
        metavar="|".join(names) if short else "NAME",
        help=help if short else f"One of {', '.join(names)}. {help}",
        autocompletion=completing(names),
        show_default=False,
    )


def examples(*commands: str) -> str:
    """A help page's last paragraph; the backspace keeps its lines from being rewrapped."""
    return "\b\nExamples:\n" + "\n".join(f"  {command}" for command in commands)


def required(value: str | None, what: str, example: str) -> str:
    if value is None:
        raise InputError(f"no {what} is given", f"For example: {example}")
    return value


MarketArgument = Annotated[
    str | None,
    typer.Argument(metavar="MARKET", help="A market file, - for standard input, or example:NAME.", show_default=False),
]
ModelArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="MODEL", help=f"One of {', '.join(MODELS)}.", autocompletion=completing(MODELS), show_default=False
    ),
]
CurveOption = Annotated[
    str | None, text_option("--curve", metavar="NAME", help="The curve to use, where the market has several.")
]
FormatOption = Annotated[str | None, choice_option("--format", "-f", choices=FORMATS, help="Default: table.")]
OutputOption = Annotated[
    str | None, text_option("--output", "-o", metavar="FILE", help="Write to a file, in the format of its ending.")
]
TableOption = Annotated[str | None, text_option("--table", metavar="NAME", help="Give only this table.")]
