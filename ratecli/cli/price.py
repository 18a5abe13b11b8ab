"""`ratecli price`: a subcommand for each product, made from the declaration of its terms."""

from collections.abc import Callable
from typing import Annotated, Any

import typer

from ratecli.cli.options import (
    MODEL_OPTIONS,
    OUTPUT_OPTIONS,
    TABLE_MARKET_OPTIONS,
    MarketArgument,
    SeedOption,
    Shared,
    StrictCommand,
    choice_option,
    examples,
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
    "paths": Annotated[str | None, text_option("--paths", metavar="N", help="For Monte Carlo. Default: to 0.5bp.")],
    "seed": SeedOption,
    "step": Annotated[str | None, text_option("--step", metavar="TENOR", help="For the tree. Default: to 1bp.")],
    "upper_bound": Annotated[
        bool | None, typer.Option("--upper-bound", help="Add a dual bound on early exercise, by Monte Carlo.")
    ],
}


def _annotation(term: Term) -> Any:
    flag, help = str(option(term.name)), term.help + " Required." * term.required
    if isinstance(term.kind, tuple):
        return Annotated[str | None, choice_option(flag, choices=term.kind, help=help)]
    return Annotated[str | None, text_option(flag, metavar=_METAVARS.get(term.kind, term.kind.upper()), help=help)]


def _command(terms: type[Terms]) -> Callable[..., None]:
    own = {term.name: _annotation(term) for term in terms.declared()}

    def command(market: MarketArgument = None, **options: Any) -> None:
        shared = Shared(options, keep=own)
        from ratecli.workflows.price import price

        shared.destination.deliver(
            price(terms.product, shared.optional_market(market, options.get("frequency")), **options)
        )

    return with_options(command, own, _SHARED, OUTPUT_OPTIONS, TABLE_MARKET_OPTIONS)


def example_of(terms: type[Terms]) -> str:
    return f"ratecli price {terms.product} {terms.example}"


def add_price(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Price a trade.\n\nIt is priced by --vol or --model if given; else by the curves alone if it holds no "
        "option; else by the file's model; else by the quoted vols; else under Hull-White.",
        epilog=examples(example_of(PRODUCTS["swaption"]), "ratecli price swaption --help"),
        subcommand_metavar="PRODUCT [MARKET] [OPTIONS]",
        options_metavar="",
        no_args_is_help=True,
    )
    for terms in PRODUCTS.values():
        group.command(terms.product, cls=StrictCommand, help=terms.__doc__, epilog=examples(example_of(terms)))(
            _command(terms)
        )
    app.add_typer(group, name="price")
