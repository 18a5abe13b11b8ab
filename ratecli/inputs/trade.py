"""A trade's terms, from options or keyword arguments."""

from collections.abc import Callable, Mapping
from functools import lru_cache

from ratecli.dates.steps import Steps
from ratecli.errors import NOWHERE, InputError, Place, option, unknown
from ratecli.inputs.choices import read_choice, read_day_count, read_strike
from ratecli.inputs.numbers import VOL_SIZES, read_amount, read_number, read_price, read_rate, read_share, scaled
from ratecli.inputs.quote_keys import read_contract
from ratecli.inputs.steps import as_text, read_steps
from ratecli.inputs.times import read_frequency, read_point, read_tenor
from ratecli.inputs.vols import doubt_vol_size
from ratecli.market.strike import ATM, Strike
from ratecli.messages import Messages
from ratecli.products.terms import PRODUCTS, Term, Terms

# A bare number below this is more likely a price per 1.
_LOWEST_LIKELY_PRICE = 1.5


def _amounts(text: str, place: Place) -> float | Steps:
    if ":" not in text:
        return read_amount(text, place)
    return read_steps(text, place, lambda amount: read_amount(amount, place, may_be_zero=True))


def _amount(text: str, place: Place) -> float:
    if ":" in text:
        raise InputError("only swaps, caps, floors and swaptions amortise", "Give a single amount.", place)
    return read_amount(text, place)


def _prices(text: str, place: Place) -> Steps:
    """A date without a price is at par."""
    listed = ",".join(part if ":" in part else f"{part}:100" for part in text.split(","))
    return read_steps(listed, place, lambda price: read_clean_price(price, place))


def _price_strike(text: str, place: Place) -> Strike:
    return ATM if text.lower() == "atm" else Strike(read_clean_price(text, place), relative=False)


def read_clean_price(text: str, place: Place) -> float:
    price = read_price(text, place)
    if price < _LOWEST_LIKELY_PRICE and "%" not in text:
        raise InputError(
            f"{text} is too low for a price per 100", f"Write {price * 100:g} if that is meant, or else {text}%.", place
        )
    return price


_READERS: dict[str, Callable[[str, Place], object]] = {
    "amount": _amount,
    "amounts": _amounts,
    "contract": read_contract,
    "day_count": read_day_count,
    "frequency": read_frequency,
    "point": read_point,
    "price": read_clean_price,
    "prices": _prices,
    "price_strike": _price_strike,
    "rate": read_rate,
    "share": read_share,
    "strike": read_strike,
    "tenor": read_tenor,
    # Its unit depends on its type, so it is read after the others.
    "vol": lambda text, _: text,
}


@lru_cache(maxsize=64)
def _declared(product: str) -> tuple[type[Terms], dict[str, Term]]:
    terms_type = PRODUCTS[read_choice(product, PRODUCTS, "product", NOWHERE)]
    return terms_type, {term.name: term for term in terms_type.declared()}


@lru_cache(maxsize=2**14)
def _read(name: str, kind: str | tuple[str, ...], text: str) -> object:
    """A book repeats most of its texts."""
    return (
        read_choice(text, kind, "choice", option(name))
        if isinstance(kind, tuple)
        else _READERS[kind](text, option(name))
    )


def read_terms(product: str, given: Mapping[str, object], messages: Messages) -> Terms:
    terms_type, declared = _declared(product)
    values: dict[str, object] = {}
    for name, value in given.items():
        if name not in declared:
            raise unknown(f"{terms_type.product} term", name, declared, NOWHERE)
        if value is not None:
            values[name] = _read(name, declared[name].kind, value.strip() if isinstance(value, str) else as_text(value))
    if missing := [str(option(name)) for name, term in declared.items() if term.required and name not in values]:
        raise InputError(
            f"a {terms_type.product} needs {' and '.join(missing)}",
            f"For example: ratecli price {terms_type.product} {terms_type.example}",
        )
    if "vol" in declared:
        _read_vol(values, messages)
    return terms_type(**values)  # type: ignore[arg-type]


def _read_vol(values: dict[str, object], messages: Messages) -> None:
    place, kind = option("vol"), values.get("vol_type")
    if "shift" in values and kind != "lognormal" and not values.get("beta"):
        raise InputError(
            "a shift goes with a lognormal --vol, or with SABR's --beta",
            "Add --vol and --vol-type lognormal, or drop it.",
            option("shift"),
        )
    if "vol" not in values:
        if kind:
            raise InputError(
                "this is the type of --vol, which is not given", "Give both or neither.", option("vol_type")
            )
        return
    if kind is None:
        raise InputError("the type of the vol is not given", "Add --vol-type normal or --vol-type lognormal.", place)
    number = read_number(str(values["vol"]), place, "95bp or 30%")
    vol = scaled([number], VOL_SIZES[str(kind)], None, place, messages, "Write it with % or bp.")[0]
    if vol < 0:
        raise InputError("a vol cannot be negative", "Remove the sign.", place)
    doubt_vol_size(vol, str(kind), place, messages)
    values["vol"] = vol
