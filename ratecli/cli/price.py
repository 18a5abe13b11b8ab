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
)
from ratecli.engines.registry import ENGINE_CHOICES
from ratecli.errors import option
from ratecli.products.terms import PRODUCTS, Term, Terms

_METAVARS = {
    "point": "T",
    "contract": "T",
    "amounts": "AMOUNT",
    "price_strike": "PRICE",
    "share": "NUMBER",
    "prices": "T:PRICE,...",
}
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


_TABLES = (
    "Tables: price; with --risk, risk, delta, vega and parameter_risk; with --scenarios, scenarios. "
    "By --table only: cashflows, exercises and, with --risk, hedge."
)


def _annotation(term: Term) -> Any:
    flag, help = str(option(term.name)), term.help + " Required." * term.required
    if isinstance(term.kind, tuple):
        return Annotated[str | None, choice_option(flag, choices=term.kind, help=help)]
    return Annotated[str | None, text_option(flag, metavar=_METAVARS.get(term.kind, term.kind.upper()), help=help)]


def _command(terms: type[Terms]) -> Callable[..., None]:
    own = {term.name: _annotation(term) for term in terms.declared()}

    def command(market: MarketArgument = None, **options: Any) -> None:
        shared = Shared(options, keep=own)
        from ratecli.workflows.pricing.price import price

        shared.destination.deliver(
            price(terms.product, shared.optional_market(market, options.get("frequency")), **options)
        )

    return with_options(command, own, _SHARED, OUTPUT_OPTIONS, TABLE_MARKET_OPTIONS)


_PORTFOLIO = "ratecli price portfolio example:sofr example:book --risk"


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


def example_of(terms: type[Terms]) -> str:
    return f"ratecli price {terms.product} {terms.example}"


def add_command(app: typer.Typer, name: str, arguments: Sequence[str]) -> None:
    group = typer.Typer(
        help="Price a trade or a book.\n\nA trade is priced by --vol if given; by a model if --model, --param, "
        "--engine, --paths or --step asks for one; else by the curves alone if it holds no option; else by the "
        "file's model; else by the quoted vols; else under Hull-White.",
        epilog=examples(example_of(PRODUCTS["swaption"]), "ratecli price swaption --help"),
        subcommand_metavar="PRODUCT [MARKET] ...",
        no_args_is_help=True,
    )
    for terms in [PRODUCTS[arguments[0]]] if arguments and arguments[0] in PRODUCTS else PRODUCTS.values():
        group.command(
            terms.product,
            cls=StrictCommand,
            help=f"{terms.__doc__}\n\n{_TABLES}",
            short_help=terms.__doc__,
            epilog=examples(example_of(terms)),
        )(_command(terms))
    portfolio = with_options(_portfolio, _SHARED, SCALE_OPTIONS, OUTPUT_OPTIONS, TABLE_MARKET_OPTIONS)
    group.command(
        "portfolio", cls=StrictCommand, epilog=examples(_PORTFOLIO), help=f"{_portfolio.__doc__}\n\n{_TABLES}"
    )(portfolio)
    app.add_typer(group, name=name)
