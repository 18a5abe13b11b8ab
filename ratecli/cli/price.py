"""`ratecli price`: a subcommand for each product, made from the declaration of its terms."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from ratecli.cli.options import (
    MODEL_OPTIONS,
    OUTPUT_OPTIONS,
    SCALE_OPTIONS,
    TABLE_MARKET_OPTIONS,
    MarketArgument,
    SeedOption,
    Shared,
    StrictCommand,
    TradesArgument,
    TradesSheetOption,
    choice_option,
    examples,
    required,
    text_option,
    with_options,
    with_panels,
)
from ratecli.cli.panels import OUTPUT, PARALLEL, TABLE_IN_BRIEF, Panel, PanelGroup
from ratecli.cli.term_options import offered, term_option, term_panels
from ratecli.engines.registry import ENGINE_CHOICES
from ratecli.products.terms import PRODUCTS, Terms

_SHARED: dict[str, Any] = {
    **MODEL_OPTIONS,
    "engine": Annotated[str | None, choice_option("--engine", choices=ENGINE_CHOICES, help="Default: auto.")],
    "paths": Annotated[
        str | None, text_option("--paths", metavar="N", help="For Monte Carlo. Default: enough for an error of 0.5bp.")
    ],
    "seed": SeedOption,
    "step": Annotated[
        str | None,
        text_option("--step", metavar="TENOR", help="For the tree. Default: short enough for an error of 1bp."),
    ],
    "upper_bound": Annotated[
        bool | None, typer.Option("--upper-bound", help="Add a dual bound on early exercise, by Monte Carlo.")
    ],
    "risk": Annotated[bool | None, typer.Option("--risk", help="Add delta, gamma and vega, to every quote.")],
    "scenarios": Annotated[
        str | None,
        text_option("--scenarios", metavar="FILE", help="Revalue in these; see `ratecli example scenarios`."),
    ],
}
_SINCE = Annotated[
    str | None, text_option("--since", metavar="DATE", help="Add to `cashflows` the payments made after this date.")
]
_BY = Annotated[str | None, text_option("--by", metavar="COLUMN", help="Add subtotals by this column of the book.")]
_OUTPUT_OPTIONS: dict[str, Any] = {**OUTPUT_OPTIONS, "since": _SINCE}

_MODEL = Panel("The model", ("model", "param", "engine", "paths", "seed", "step", "upper_bound"))
_MODEL_IN_BRIEF = _MODEL.in_brief("See `ratecli price swaption --help`.")
_RISK = Panel("Risk", ("risk", "scenarios"))
_OUTPUT = Panel(
    OUTPUT.title,
    (*OUTPUT.names, "since", "by"),
    "Tables: price; with --risk, risk, delta, vega and parameter_risk; with --scenarios, scenarios. "
    "By --table only: cashflows, legs, exercises and, with --risk, hedge.",
)


class _ProductCommand(StrictCommand):
    """The command of the product with its name, which adds that product's terms to the shared options."""

    def __init__(self, name: str, *, params: list[Any], **settings: Any) -> None:
        self.terms = PRODUCTS[name]
        own = {term.name: term_option(term) for term in offered(self.terms)}
        # A product's own --frequency takes the place of the table's.
        shared = [parameter for parameter in params if parameter.name not in own]
        super().__init__(name, params=[*own.values(), *shared], **settings)

    def panels(self) -> Sequence[Panel]:
        model = _MODEL if self.terms.has_options else _MODEL_IN_BRIEF
        return *term_panels(self.terms), model, _RISK, _OUTPUT, TABLE_IN_BRIEF


class _Products(PanelGroup):
    commands_title = "Products"


def _command(terms: type[Terms]) -> Callable[..., None]:
    def command(market: MarketArgument = None, **options: Any) -> None:
        shared = Shared(options, keep={term.name for term in offered(terms)})
        from ratecli.workflows.pricing.price import price

        shared.destination.deliver(
            price(terms.product, shared.optional_market(market, options.get("frequency")), **options)
        )

    return with_options(command, _SHARED, _OUTPUT_OPTIONS, TABLE_MARKET_OPTIONS)


_PORTFOLIO = "ratecli price portfolio example:sofr example:book --risk"
_PORTFOLIO_PANELS = Panel("The book"), _MODEL, _RISK, PARALLEL, _OUTPUT, TABLE_IN_BRIEF


def _portfolio(
    market: MarketArgument = None,
    trades: TradesArgument = None,
    keep_going: Annotated[
        bool | None, typer.Option("--keep-going", help="Give a bad trade a row, go on, and exit with 1.")
    ] = None,
    trades_sheet: TradesSheetOption = None,
    **options: Any,
) -> None:
    """A book of trades of any kind, with totals."""
    shared = Shared(options)
    source, book = required(market, "market", _PORTFOLIO), required(trades, "file of trades", _PORTFOLIO)
    from ratecli.workflows.pricing.portfolio import price_portfolio

    shared.destination.deliver(
        price_portfolio(shared.market(source), book, keep_going=bool(keep_going), trades_sheet=trades_sheet, **options)
    )


def _examples_of(terms: type[Terms]) -> list[str]:
    return [f"ratecli price {terms.product} {example}" for example in (terms.example, *terms.more_examples)]


def add_command(app: typer.Typer, name: str, arguments: Sequence[str]) -> None:
    group = typer.Typer(
        cls=_Products,
        help="Price a trade or a book.\n\nA trade is priced by --vol if given; by a model if --model, --param, "
        "--engine, --paths or --step asks for one; else by the curves alone if it holds no option; else by the "
        "file's model; else by the quoted vols; else under Hull-White.",
        epilog=examples(_examples_of(PRODUCTS["swaption"])[0], "ratecli price swaption --help"),
        subcommand_metavar="PRODUCT [MARKET] ...",
        no_args_is_help=True,
    )
    product = arguments[0] if arguments else ""
    for terms in [PRODUCTS[product]] if product in PRODUCTS else PRODUCTS.values():
        group.command(terms.product, cls=_ProductCommand, help=terms.__doc__, epilog=examples(*_examples_of(terms)))(
            _command(terms)
        )
    if product not in PRODUCTS:
        portfolio = with_options(_portfolio, _SHARED, SCALE_OPTIONS, _OUTPUT_OPTIONS, {"by": _BY}, TABLE_MARKET_OPTIONS)
        group.command("portfolio", cls=with_panels(*_PORTFOLIO_PANELS), epilog=examples(_PORTFOLIO))(portfolio)
    app.add_typer(group, name=name)
