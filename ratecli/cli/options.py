"""Options that several commands share. All are text here; the readers give them their types."""

from collections.abc import Callable, Iterable, Sequence
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ratecli.calibration.choices import ITERATIONS, OBJECTIVES, TARGETS
from ratecli.cli.output import FORMATS, Destination
from ratecli.cli.panels import Panel, PanelCommand
from ratecli.errors import InputError, Place, option
from ratecli.inputs.tables.options import KINDS, TableOptions
from ratecli.models.registry import MODELS

if TYPE_CHECKING:
    from ratecli.inputs.market_file import MarketFile


_COUNTERPARTS = {
    "--param": "--fix",
    "--fix": "--param",
    "--strike": "--rate",
    "--rate": "--strike",
    "--model": "--models",
}


def completing(choices: Iterable[str]) -> Callable[[str], list[str]]:
    def complete(incomplete: str) -> list[str]:
        return [choice for choice in choices if choice.startswith(incomplete)]

    return complete


def text_option(*flags: str, metavar: str, help: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=help, show_default=False)


def describe_choices(names: Sequence[str], help: str) -> tuple[str, str]:
    """An option's metavar and help, of which the first with room lists the choices."""
    listed = "|".join(names)
    return (listed, help) if len(listed) <= 18 else ("NAME", f"One of {', '.join(names)}. {help}")


def choice_option(*flags: str, choices: Iterable[str], help: str) -> Any:
    names = list(choices)
    metavar, help = describe_choices(names, help)
    return typer.Option(*flags, metavar=metavar, help=help, autocompletion=completing(names), show_default=False)


def examples(*commands: str) -> str:
    """A command's epilog, which its help page shows as examples, a line each."""
    return "\n".join(commands)


def required(value: str | None, what: str, example: str) -> str:
    if value is None:
        raise InputError(f"no {what} is given", f"For example: {example}")
    return value


MarketArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="MARKET",
        help="A market file (YAML, JSON, CSV or xlsx), - for standard input, or example:NAME.",
        show_default=False,
    ),
]
TradesArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="TRADES", help="A book (YAML, CSV or xlsx); see `ratecli example book`.", show_default=False
    ),
]
TradesSheetOption = Annotated[str | None, text_option("--trades-sheet", metavar="NAME", help="The sheet of TRADES.")]
ModelArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="MODEL", help="See `ratecli models`.", autocompletion=completing(MODELS), show_default=False
    ),
]
CurveOption = Annotated[
    str | None, text_option("--curve", metavar="NAME", help="The curve to use, where the market has several.")
]
FormatOption = Annotated[str | None, choice_option("--format", "-f", choices=FORMATS, help="Default: table.")]
OutputOption = Annotated[
    str | None,
    text_option("--output", "-o", metavar="FILE", help="Write to a file, in the format of its ending; .xlsx too."),
]
TableOption = Annotated[
    str | None, text_option("--table", metavar="NAME", help="Give only this table; or several, as in A,B.")
]
PlotOption = Annotated[str | None, text_option("--plot", metavar="FILE", help="Draw the result: .png, .svg or .pdf.")]

SeedOption = Annotated[str | None, text_option("--seed", metavar="N", help="Of the random numbers. Default: 0.")]

MODEL_OPTIONS: dict[str, Any] = {
    "model": Annotated[
        str | None,
        typer.Option(
            "--model",
            metavar="NAME",
            help="See `ratecli models`.",
            autocompletion=completing(MODELS),
            show_default=False,
        ),
    ],
    "param": Annotated[
        list[str] | None,
        text_option("--param", metavar="N=V", help="A model parameter; may be repeated. The rest are calibrated."),
    ],
    "curve": CurveOption,
}
OUTPUT_OPTIONS: dict[str, Any] = {
    "format": FormatOption,
    "output": OutputOption,
    "table": TableOption,
    "plot": PlotOption,
}
FIT_OPTIONS: dict[str, Any] = {
    "to": Annotated[
        str | None,
        choice_option(
            choices=TARGETS,
            help="Default: the first vols that the file has, with the curve if the model makes its own.",
        ),
    ],
    "fix": Annotated[list[str] | None, text_option(metavar="N=V", help="Hold a parameter. May be repeated.")],
    "guess": Annotated[list[str] | None, text_option(metavar="N=V", help="Search from this value too.")],
    "bounds": Annotated[list[str] | None, text_option(metavar="N=LO:HI", help="Keep a parameter within these.")],
    "piecewise": Annotated[
        list[str] | None, text_option(metavar="NAME", help="Let a parameter step at the quotes' expiries.")
    ],
    "objective": Annotated[
        str | None,
        choice_option(choices=OBJECTIVES, help="The errors to minimise. Default: price for a curve alone, else vol."),
    ],
    "expiries": Annotated[
        list[str] | None, text_option(metavar="T,T:T", help="Only these swaption expiries or ranges.")
    ],
    "tenors": Annotated[
        list[str] | None, text_option(metavar="T,T:T", help="Only these swap tenors, cap maturities or pillars.")
    ],
    "strikes": Annotated[list[str] | None, text_option(metavar="K,K", help="Only these strikes, e.g. ATM,2%.")],
    "coterminal": Annotated[str | None, text_option(metavar="T", help="The yearly ATM swaptions that end at T.")],
    "curve": CurveOption,
    "max_iterations": Annotated[str | None, text_option(metavar="N", help=f"Per search. Default: {ITERATIONS}.")],
}
SCALE_OPTIONS: dict[str, Any] = {
    "jobs": Annotated[str | None, text_option("--jobs", "-j", metavar="N", help="Local processes to use. Default: 1.")],
    "scheduler": Annotated[
        str | None, text_option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster, as in tcp://host:8786.")
    ],
}
_TABLE_HELP = {
    "index": ("NAME", "Its index, such as USD-SOFR."),
    "date": ("DATE", "Today; or the row to take. Default: the latest."),
    "frequency": ("FREQUENCY", "Of its coupons, if it has no index."),
    "kind": ("NAME", f"What it quotes: {', '.join(KINDS)}."),
    "unit": ("UNIT", "Of its bare rates: percent, bp or decimal."),
    "compounding": ("NAME", "Of its zero rates. Default: continuous."),
    "sheet": ("NAME", "The sheet to read."),
    "column": ("NAME", "The column to read, by header or number."),
    "date_order": ("ORDER", "Of its dates: day-first or month-first."),
}
TABLE_MARKET_OPTIONS: dict[str, Any] = {
    name: Annotated[str | None, text_option(str(option(name)), metavar=metavar, help=help)]
    for name, (metavar, help) in _TABLE_HELP.items()
}


class Shared:
    """The options for output and for a table as MARKET, taken out of a command's keyword arguments."""

    def __init__(self, options: dict[str, Any], keep: Iterable[str] = ()) -> None:
        self.destination = Destination.of(*(options.pop(name) for name in OUTPUT_OPTIONS))
        self._table = TableOptions.of({name: options.pop(name) for name in TABLE_MARKET_OPTIONS if name not in keep})

    def market(self, source: str, trade_frequency: str | None = None) -> "MarketFile":
        from ratecli.inputs.market_file import read_market

        return read_market(source, self._table, trade_frequency)

    def optional_market(self, source: str | None, trade_frequency: str | None = None) -> "MarketFile | None":
        for name in self._table.given() if source is None else ():
            raise InputError("this describes a MARKET, and none is given", "Name the file.", option(name))
        return None if source is None else self.market(source, trade_frequency)


def with_options(command: Callable[..., None], *groups: dict[str, Any]) -> Callable[..., None]:
    """Declares more options for a command that takes `**options`. Of two with one name, the first stands."""
    declared = [each for each in signature(command).parameters.values() if each.kind is not each.VAR_KEYWORD]
    annotations = {each.name: each.annotation for each in declared}
    for group in groups:
        annotations |= {name: annotation for name, annotation in group.items() if name not in annotations}
    command.__annotations__ = annotations
    command.__signature__ = Signature(  # type: ignore[attr-defined]
        [Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=each) for name, each in annotations.items()]
    )
    return command


def _point_across(arguments: list[str], flags: set[str], command: str) -> None:
    """Where a user has written what another command takes."""
    for flag in (argument.partition("=")[0] for argument in arguments):
        if flag not in flags and _COUNTERPARTS.get(flag) in flags:
            raise InputError("this command has no such option", f"Use {_COUNTERPARTS[flag]}.", Place(field=flag))
        if flag == "--model" and flag not in flags and "--fix" in flags:
            raise InputError("here the model is an argument", f"Write `{command} MODEL ...`.", Place(field=flag))
    if arguments and arguments[0] in MODELS and "--model" in flags and not Path(arguments[0]).exists():
        raise InputError(f"'{arguments[0]}' stands where the MARKET should", f"Write --model {arguments[0]}.")


class StrictCommand(PanelCommand):
    """Refuses an option given twice, of which the last would silently win."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing:
            _point_across(args, {flag for parameter in self.params for flag in parameter.opts}, ctx.command_path)
        given = [] if ctx.resilient_parsing else self.make_parser(ctx).parse_args(args=list(args))[2]
        for parameter in given:
            if given.count(parameter) > 1 and not parameter.multiple:
                raise InputError("this option is given twice", "Keep one of them.", Place(field=parameter.opts[0]))
        return super().parse_args(ctx, args)


def with_panels(*panels: Panel) -> type[StrictCommand]:
    """The class of a command whose help has these panels."""

    class Command(StrictCommand):
        def panels(self) -> Sequence[Panel]:
            return panels

    return Command
