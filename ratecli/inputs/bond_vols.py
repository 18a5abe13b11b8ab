"""The `yield_vols` and `bond_options` of a market file."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

from ratecli import limits
from ratecli.errors import InputError, Place
from ratecli.inputs.choices import read_choice, read_day_count
from ratecli.inputs.document import Fields, Node, repeated
from ratecli.inputs.numbers import VOL_SIZES, Sizes, read_number, read_price, read_rate, read_unit, scaled
from ratecli.inputs.times import read_frequency, read_point
from ratecli.market.bond_quotes import OF_PRICE, OF_YIELD, VOLS_OF, BondOptionQuote, YieldVol, YieldVols
from ratecli.market.quotes import COMPOUNDINGS
from ratecli.messages import Messages

_OPTION_KEYS = (
    "expiry",
    "maturity",
    "coupon",
    "frequency",
    "day_count",
    "type",
    "strike",
    "strike_yield",
    "vol",
    "price",
)
_VOLS = VOL_SIZES["lognormal"]
# A bond's price vol is about its maturity times 1%, so a bare 1.9 is no decimal here.
_PRICE_VOLS = Sizes("price vols", Decimal("0.4"), "percent", 1, 40)
_EXAMPLE = "[{expiry: 6M, maturity: 2030-08-31, coupon: 13%, strike: 104, vol: 6%}]"


def read_yield_vols(node: Node, messages: Messages) -> YieldVols:
    fields = Fields(node, ("of", "compounding", "unit", "quotes"), "`quotes: {2Y: 19%}`")
    of = read_choice(fields["of"].text(), VOLS_OF, "kind of vol", fields["of"].place) if "of" in fields else OF_YIELD
    if of == OF_PRICE and "compounding" in fields:
        raise InputError(
            "vols of prices have no compounding", "Remove it, or write `of: yield`.", fields["compounding"].place
        )
    table = fields.required("quotes", "Add relative vols of zero yields by maturity: `quotes: {2Y: 19%}`.")
    cells = table.entries("{2Y: 19%}")
    unit = read_unit(fields["unit"].text(), fields["unit"].place) if "unit" in fields else None
    vols = _vols(list(cells.values()), _PRICE_VOLS if of == OF_PRICE else _VOLS, unit, table, messages)
    quotes: dict[object, YieldVol] = {}
    for (key, cell), vol in zip(cells.items(), vols, strict=True):
        quote = YieldVol(read_point(key, cell.place), vol, cell.place, of)
        if quotes.setdefault(quote.maturity, quote) is not quote:
            raise repeated(key, quotes[quote.maturity].place, cell.place)
    how = fields.get("compounding")
    return YieldVols(
        tuple(quotes.values()), read_choice(how.text(), COMPOUNDINGS, "compounding", how.place) if how else "continuous"
    )


def read_bond_options(node: Node, messages: Messages) -> tuple[BondOptionQuote, ...]:
    options = [Fields(item, _OPTION_KEYS, _EXAMPLE) for item in node.items()]
    with_vols = [fields["vol"] for fields in options if "vol" in fields]
    vols = iter(_vols(with_vols, _VOLS, None, node, messages) if with_vols or not options else ())
    return tuple(_option(fields, next(vols) if "vol" in fields else None) for fields in options)


def _vols(cells: list[Node], sizes: Sizes, unit: str | None, table: Node, messages: Messages) -> list[float]:
    if not 0 < len(cells) <= limits.PILLARS:
        raise InputError(f"there are {len(cells):,} quotes", f"Give from 1 to {limits.PILLARS:,}.", table.place)
    numbers = [read_number(cell.text(), cell.place, "19%") for cell in cells]
    vols = scaled(numbers, sizes, unit, table.place, messages, "Write each vol with %.")
    for vol, cell in zip(vols, cells, strict=True):
        if vol <= 0:
            raise InputError("a vol must be above zero", "Correct or remove it.", cell.place)
    return vols


def _option(fields: Fields, vol: float | None) -> BondOptionQuote:
    if ("vol" in fields) == ("price" in fields) or ("strike" in fields and "strike_yield" in fields):
        raise InputError(
            "an option needs either `vol` or `price`, and no more than one of `strike` and `strike_yield`",
            f"Write, for example, {_EXAMPLE}.",
            fields.place,
        )
    for name in ("expiry", "maturity"):
        fields.required(name, f"Write, for example, {_EXAMPLE}.")
    readers: dict[str, Callable[[str, Place], Any]] = {
        "expiry": read_point,
        "maturity": read_point,
        "coupon": read_rate,
        "frequency": read_frequency,
        "day_count": read_day_count,
        "type": lambda text, place: read_choice(text, ("call", "put"), "type", place),
        "strike": lambda text, place: None if text.lower() == "atm" else read_price(text, place),
        "strike_yield": read_rate,
        "price": read_price,
    }
    terms = {name: readers[name](node.text(), node.place) for name, node in fields.items() if name != "vol"}
    return BondOptionQuote(**terms, vol=vol, place=fields.place)
