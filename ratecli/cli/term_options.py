"""A product's terms as options, and as the panels of its help."""

from typing import Any

from typer.core import TyperOption

from ratecli.cli.options import describe_choices
from ratecli.cli.panels import Panel
from ratecli.errors import option
from ratecli.products.leg_terms import Term
from ratecli.products.terms import PRODUCTS, Terms

# Any other kind is shown by its own name, in capitals.
_METAVARS = {
    "amount_or_zero": "AMOUNT",
    "amounts": "AMOUNT",
    "calendar": "NAME",
    "compounding": "NAME",
    "contract": "T",
    "dates": "DATE,...",
    "flows": "T:AMOUNT,...",
    "gearings": "NUMBER",
    "lag": "DAYS",
    "leg_frequency": "FREQUENCY",
    "point": "T",
    "price_strike": "PRICE",
    "prices": "T:PRICE,...",
    "rates": "RATE",
    "roll": "DAY",
    "share": "NUMBER",
    "strikes": "RATE",
}
_TITLES = {
    "trade": "The trade",
    "conventions": "Its dates and conventions",
    "floating": "Its floating rate",
    "one-leg": "For one leg only",
}


def offered(terms: type[Terms]) -> list[Term]:
    """The terms of a product that are options."""
    return [term for term in terms.declared() if term.group != "hidden"]


def term_option(term: Term) -> TyperOption:
    """A term's option, whose value is None unless it is given.

    It is built directly, which takes a fraction of the time that Typer needs to read an annotation.
    """
    help = term.help + " Required." * term.required
    names = [term.name, str(option(term.name))]
    if isinstance(term.kind, tuple):
        choices = term.kind

        def complete(ctx: Any, args: list[str], incomplete: str) -> tuple[str, ...]:
            # Typer keeps those that begin with what is typed.
            return choices

        metavar, help = describe_choices(choices, help)
        return TyperOption(param_decls=names, metavar=metavar, help=help, autocompletion=complete)
    if term.kind == "flag":
        return TyperOption(param_decls=names, is_flag=True, help=help)
    return TyperOption(param_decls=names, metavar=_METAVARS.get(term.kind, term.kind.upper()), help=help)


def term_panels(terms: type[Terms]) -> list[Panel]:
    """A panel for each group of a product's terms."""
    panels = []
    for group, title in _TITLES.items():
        panel = Panel(title, tuple(term.name for term in offered(terms) if term.group == group))
        if group == "one-leg":
            panel = panel.in_brief("Each is its bare option, for the fixed or the floating leg alone.")
        elif group in terms.seldom:
            panel = panel.in_brief(_where_described(panel.names))
        panels.append(panel)
    return panels


def _where_described(names: tuple[str, ...]) -> str:
    """A pointer to the first product whose help describes all of these terms, if one does."""
    for terms in PRODUCTS.values():
        if {term.name for term in offered(terms) if term.group not in ("one-leg", *terms.seldom)}.issuperset(names):
            return f"See `ratecli price {terms.product} --help`."
    return ""
