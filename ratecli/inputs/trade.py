"""A trade's terms, from options, keyword arguments or a book's entry."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import fields
from datetime import date
from functools import cache, lru_cache
from os import PathLike, fspath
from pathlib import Path
from typing import Any, NamedTuple

from ratecli import limits
from ratecli.dates.steps import Steps
from ratecli.errors import NOWHERE, InputError, Place, option, quoted, unknown
from ratecli.inputs.choices import read_choice
from ratecli.inputs.document import Node, fold
from ratecli.inputs.numbers import VOL_SIZES, read_number, scaled
from ratecli.inputs.source import read_file
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.term_values import LISTED, READERS
from ratecli.inputs.vols import doubt_vol_size
from ratecli.messages import Messages
from ratecli.products.leg_terms import LEG_TERMS, GivenLeg, Term
from ratecli.products.terms import PRODUCTS, Terms

TABLES = tuple(spelt for ending in (".csv", ".tsv", ".xlsx", ".txt") for spelt in (ending, ending.upper()))
_LINK_KEYS = "file", "sheet", "column", "date_order"
_LEG_NAMES = {fold(name): name for name in LEG_TERMS}
_LEGS = "legs: [{side: pay, rate: 3%}, {index: CURVE}]"


@cache
def all_terms() -> dict[str, Term]:
    """Those of every product. Of two with one name, the one that takes more."""
    terms = [term for product in PRODUCTS.values() for term in product.declared()]
    return {term.name: term for term in sorted(terms, key=lambda term: term.kind in LISTED)}


class WrittenLeg(NamedTuple):
    """A leg's terms as text."""

    terms: Mapping[str, object]
    place: Place


class TermSheet:
    """Puts what a file or a program gives for a term into the form that `read_terms` takes: text, mostly.

    Linked tables are read here, relative to `folder`, so that other processes need no files. `paths` collects them.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.paths: list[Path] = []

    def value(self, name: str, given: object, place: Place | None = None) -> object:
        if name == "legs":
            return self._legs(given)
        given = given.plain() if isinstance(given, Node) else fspath(given) if isinstance(given, PathLike) else given
        is_link = given.endswith(TABLES) if isinstance(given, str) else isinstance(given, Mapping) and "file" in given
        if is_link and (term := all_terms().get(name)) and term.kind in LISTED:
            return self._linked(term, given, place or option(name))
        return _text(given)

    def _legs(self, given: object) -> tuple[WrittenLeg, ...]:
        items = given.items() if isinstance(given, Node) else given
        if isinstance(items, str | Mapping) or not isinstance(items, Iterable):
            raise InputError(
                "this must be a list of legs, in YAML, JSON or Python", f"Write {_LEGS}.", Place(field="legs")
            )
        legs = []
        for number, item in enumerate(items, 1):
            source, line = (item.place.source, item.place.line) if isinstance(item, Node) else ("", None)
            if not isinstance(entries := item.content if isinstance(item, Node) else item, Mapping):
                raise InputError("this is no leg", f"Write {_LEGS}.", Place(source, line, f"leg {number}"))
            terms: dict[str, object] = {}
            for key, value in entries.items():
                name = _LEG_NAMES.get(fold(str(key)))
                place = Place(source, value.place.line if isinstance(value, Node) else line, f"leg {number}")
                if name is None and not str(key).startswith("_"):
                    raise unknown("leg term", str(key), LEG_TERMS, place)
                if name in terms:
                    raise InputError(f"{quoted(str(key))} is given twice", "Keep one of them.", place)
                if name and value is not None and (found := self.value(name, value, place)) != "":
                    terms[name] = found
            legs.append(WrittenLeg(terms, Place(source, line)))
        if not 0 < len(legs) <= limits.LEGS:
            raise InputError(f"a trade has from 1 to {limits.LEGS} legs", f"Write {_LEGS}.", Place(field="legs"))
        return tuple(legs)

    def _linked(self, term: Term, link: Any, place: Place) -> Steps | tuple[float, ...]:
        from ratecli.inputs.tables.steps import linked_steps

        settings = {"file": link} if isinstance(link, str) else {key: str(value) for key, value in link.items()}
        for key in (key for key in settings if key not in _LINK_KEYS):
            raise unknown("key", key, _LINK_KEYS, place)
        path = self._folder / Path(settings.pop("file").strip().replace("\\", "/")).expanduser()
        if path.exists() and not path.is_file():
            raise InputError(f"'{path}' is not a file", "Link a CSV file or a workbook.", place)
        self.paths.append(path)
        source, options = read_file(path, str(path), place), TableOptions(linked_at=place, **settings)
        name = term.name.removeprefix("fixed_").removeprefix("float_")
        return linked_steps(source, options, name, LISTED[str(term.kind)], term.kind == "flows")


def _text(value: Any) -> str:
    """What a user would type. A list keeps its brackets, so that [500, 400, 300] is not one amount."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, date):
        return str(value)[:10]
    if hasattr(value, "itertuples"):
        value = list(value.itertuples(index=False))
    elif hasattr(value, "to_dict") and value.index.dtype.kind != "i":
        value = list(value.items())
    if isinstance(value, Mapping):
        return ",".join(f"{_text(key)}:{_text(item)}" for key, item in value.items())
    if not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        return str(value)
    items = [":".join(map(_text, item)) if isinstance(item, list | tuple) else _text(item) for item in value]
    return ",".join(items) if len(items) < 2 or any(":" in item for item in items) else f"[{'; '.join(items)}]"


class _Declared(NamedTuple):
    terms_type: type[Terms]
    terms: dict[str, Term]
    fields: frozenset[str]
    required: tuple[str, ...]


@lru_cache(maxsize=64)
def _declared(product: str) -> _Declared:
    terms_type = PRODUCTS[read_choice(product, PRODUCTS, "product", NOWHERE)]
    terms = {term.name: term for term in terms_type.declared()}
    required = tuple(name for name, term in terms.items() if term.required)
    return _Declared(terms_type, terms, frozenset(entry.name for entry in fields(terms_type)), required)


@lru_cache(maxsize=2**15)
def _read(name: str, kind: str | tuple[str, ...], text: str) -> object:
    """A book repeats most of its texts."""
    return (
        read_choice(text, kind, "choice", option(name))
        if isinstance(kind, tuple)
        else READERS[kind](text, option(name))
    )


def read_terms(product: str, given: Mapping[str, object], messages: Messages, others: Container[str] = ()) -> Terms:
    """`given` is as a `TermSheet` leaves it, and may hold `others` that are no terms."""
    terms_type, declared, own, required = _declared(product)
    values: dict[str, Any] = {}
    flat = []
    for name, value in given.items():
        if name in others:
            continue
        if name not in declared:
            raise unknown(
                f"{terms_type.product} term",
                name,
                [n for n, term in declared.items() if term.group != "one-leg"],
                NOWHERE,
            )
        if type(value) is str:
            value = _read(name, declared[name].kind, value)
        elif name == "legs":
            value = tuple(_leg(number, leg) for number, leg in enumerate(value, 1))  # type: ignore[arg-type, var-annotated]
        if name in own:
            values[name] = value
        else:
            flat.append((name, value))
    if required and (missing := [str(option(name)) for name in required if name not in values]):
        raise InputError(
            f"a {terms_type.product} needs {' and '.join(missing)}",
            f"For example: ratecli price {terms_type.product} {terms_type.example}",
        )
    if "vol" in declared:
        _read_vol(values, messages)
    return terms_type(flat=tuple(flat), **values)


def _leg(number: int, leg: WrittenLeg) -> GivenLeg:
    def place(name: str = "") -> Place:
        return Place(leg.place.source, leg.place.line, f"leg {number}" + f", {name}" * bool(name))

    if ("rate" in leg.terms) == ("index" in leg.terms):
        problem = "a leg is fixed or floating, and this has " + ("both" if "rate" in leg.terms else "neither")
        raise InputError(
            f"{problem} `rate` {'and' if 'rate' in leg.terms else 'nor'} `index`",
            "Give one. A margin over an index is its `spread`.",
            place(),
        )
    terms = []
    for name, value in leg.terms.items():
        if "rate" in leg.terms and LEG_TERMS[name].group == "floating":
            raise InputError(
                "this is for a floating leg, and this one has a fixed rate", "Move it, or leave it out.", place(name)
            )
        try:
            terms.append((name, _read(name, LEG_TERMS[name].kind, value) if type(value) is str else value))
        except InputError as error:
            raise InputError(error.problem, error.remedy, place(name)) from None
    return GivenLeg(tuple(terms), leg.place)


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
