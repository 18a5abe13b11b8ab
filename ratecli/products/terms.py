"""The terms of each product, as plain data. The command line, its help and the Python API are made from these."""

from dataclasses import MISSING, Field, dataclass, field, fields
from typing import Any, ClassVar

from ratecli.dates.tenor import Point, Tenor
from ratecli.market.strike import ATM, Strike


@dataclass(frozen=True)
class Term:
    """`kind` names the reader of its text, or lists its choices."""

    name: str
    kind: str | tuple[str, ...]
    help: str
    required: bool


def term(kind: str | tuple[str, ...], help: str, default: object = MISSING) -> Any:
    return field(default=default, metadata={"kind": kind, "help": help})


@dataclass(frozen=True, kw_only=True)
class Terms:
    product: ClassVar[str]
    example: ClassVar[str]
    # The class that resolves these terms, as module:name within this package.
    resolver: ClassVar[str]
    # The kinds of contract part that it can resolve to, which decide the models and engines that price it.
    parts: ClassVar[tuple[str, ...]] = ("Flows",)

    notional: float = term("amount", "Face amount. Default: 1,000,000.", 1e6)
    position: str = term(("long", "short"), "Default: long.", "long")

    @property
    def sign(self) -> float:
        return 1.0 if self.position == "long" else -1.0

    @classmethod
    def declared(cls) -> list[Term]:
        """A product's own terms, then those it inherits."""
        owners = [vars(base).get("__annotations__", {}) for base in cls.__mro__]

        def depth(entry: Field[Any]) -> int:
            return next(level for level, names in enumerate(owners) if entry.name in names)

        return [
            Term(entry.name, entry.metadata["kind"], entry.metadata["help"], entry.default is MISSING)
            for entry in sorted(fields(cls), key=depth)
        ]


@dataclass(frozen=True, kw_only=True)
class RateOptionTerms(Terms):
    strike: Strike = term("strike", "A rate (3%), ATM or ATM+50bp. Default: ATM.", ATM)
    vol: float | None = term("vol", "Price at this vol instead of the market's, e.g. 85bp.", None)
    vol_type: str | None = term(("normal", "lognormal"), "The type of --vol.", None)
    shift: float | None = term("rate", "The shift of a lognormal --vol.", None)


@dataclass(frozen=True, kw_only=True)
class ZeroBondTerms(Terms):
    """A single payment at maturity."""

    product = "zero-bond"
    example = "example:sofr --maturity 10Y"
    resolver = "zero_bond:ZeroBond"

    maturity: Point = term("point", "A tenor from today, or a date.")


@dataclass(frozen=True, kw_only=True)
class SwapTerms(Terms):
    """A fixed rate against the curve's index."""

    product = "swap"
    example = "example:eur --tenor 10Y --rate 2.5%"
    resolver = "swap:Swap"

    start: Point | None = term("point", "A tenor from spot, or a date. Default: spot.", None)
    tenor: Tenor | None = term("tenor", "The length from the start; or give --maturity.", None)
    maturity: Point | None = term("point", "The end: a date, or a tenor from spot.", None)
    rate: Strike = term("strike", "The fixed rate (3%), ATM or ATM+50bp. Default: the par rate.", ATM)
    type: str = term(("payer", "receiver"), "Of the fixed rate. Default: payer.", "payer")
    frequency: Tenor | None = term("frequency", "Of the fixed leg. Default: the curve's.", None)


@dataclass(frozen=True, kw_only=True)
class CapTerms(RateOptionTerms):
    """Pays, each period, what the index is above the strike."""

    product = "cap"
    example = "example:sofr --tenor 5Y --strike 4% --model hull-white"
    resolver = "cap:Cap"
    parts = ("Caplets",)

    tenor: Tenor = term("tenor", "The length from the start.")
    start: Point | None = term("point", "A tenor from spot, or a date. Default: spot.", None)
    frequency: Tenor | None = term("frequency", "Default: the index's; quarterly if it is overnight.", None)


@dataclass(frozen=True, kw_only=True)
class FloorTerms(CapTerms):
    """Pays, each period, what the index is below the strike."""

    product = "floor"
    example = "example:eur --tenor 5Y --strike 1.5% --vol 70bp --vol-type normal"
    resolver = "cap:Floor"


@dataclass(frozen=True, kw_only=True)
class SwaptionTerms(RateOptionTerms):
    """The right to enter a swap."""

    product = "swaption"
    example = "example:sofr --expiry 5Y --tenor 10Y --strike 4.5%"
    resolver = "swaption:Swaption"
    parts = ("EuropeanOptions",)

    expiry: Point = term("point", "A tenor from today, or a date.")
    tenor: Tenor = term("tenor", "The length of the swap.")
    type: str = term(("payer", "receiver"), "Of the fixed rate. Default: payer.", "payer")
    exercise: str = term(("european",), "Default: european.", "european")
    frequency: Tenor | None = term("frequency", "Of the fixed leg. Default: the curve's.", None)


PRODUCTS: dict[str, type[Terms]] = {
    terms.product: terms for terms in (ZeroBondTerms, SwapTerms, CapTerms, FloorTerms, SwaptionTerms)
}
