"""A book of trades, from YAML, CSV, a workbook or a program's list. A trade's terms are read when it is priced."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import repeat
from os import PathLike, fspath
from pathlib import Path
from typing import NamedTuple, TypeAlias, cast

from ratecli import limits
from ratecli.errors import InputError, Place, RatecliError, option, quoted, unknown
from ratecli.inputs.document import Fields, Node, fold, repeated
from ratecli.inputs.headings import is_venue, looks_like_a_term, term_named, unknown_term
from ratecli.inputs.source import Source, open_source
from ratecli.inputs.trade import TABLES, TermSheet, WrittenLeg, all_terms
from ratecli.inputs.yaml_reader import read_yaml
from ratecli.messages import Messages
from ratecli.products.terms import PRODUCTS
from ratecli.records import record

TradeSource: TypeAlias = str | PathLike[str] | Iterable[Mapping[str, object]] | Mapping[str, object]

TOTAL, SUBTOTAL = "total", "subtotal"
# These are more than the text that they hold, as is a link to a table.
_NOT_PLAIN = "legs", "exchange"
_LINK = re.compile(f"(?:{'|'.join(map(re.escape, TABLES))})$", re.MULTILINE)
_NONE: Mapping[str, str] = {}
_AS_WRITTEN = r"\1"
_EXAMPLE = "`trades: [{id: a, product: swap, tenor: 5Y, rate: 3%}]`"
_UNIT = re.compile(r"(.*?)\s*[(\[]\s*(%|bp)s?\s*[)\]]", re.IGNORECASE)
_OPTION = re.compile(
    rf"--({'|'.join(name.replace('_', '-') for name in sorted(all_terms(), key=len, reverse=True))})\b"
)


class BookedTrade(NamedTuple):
    """`fields` are by the options' Python names. A `fault` in how it is written is raised when it is priced."""

    id: str
    fields: Mapping[str, object]
    place: Place
    fault: InputError | None = None
    # The user's own columns.
    own: Mapping[str, str] = _NONE

    def blamed(self, error: RatecliError) -> RatecliError:
        """The error at this trade's line, or its leg's, with its terms named as the file names them."""
        place, own = error.place, self.place
        is_within = place.source in ("", own.source)
        elsewhere = "" if is_within else f"{place}: "
        field = f"trade {quoted(self.id)}" + f", {_OPTION.sub(_AS_WRITTEN, place.field)}" * bool(
            is_within and place.field
        )
        remedy = error.remedy if "ratecli " in error.remedy else _OPTION.sub(_AS_WRITTEN, error.remedy)
        line = place.line if is_within and place.line else own.line
        return type(error)(elsewhere + _OPTION.sub(_AS_WRITTEN, error.problem), remedy, Place(own.source, line, field))


@record
class Book:
    """`by` is the column whose values get subtotals, as the trades name it."""

    trades: Sequence[BookedTrade]
    paths: tuple[Path, ...]
    by: str | None = None


class _Reading:
    """Sorts a book's columns into terms, the user's own that are carried along, and those that are not used."""

    def __init__(self, folder: Path, by: str | None, messages: Messages) -> None:
        self.sheet, self._messages, self._by = TermSheet(folder), messages, by and fold(by)
        self._own: dict[str, None] = {}

    def name(self, key: str, place: Place) -> str | None:
        """None for one that is not used. What is nearly a term is taken for a slip."""
        if name := term_named(key):
            return name
        if key in self._own:
            return key
        if not key.startswith("_"):
            if looks_like_a_term(key):
                raise unknown_term(key, place)
            if fold(key) != self._by:
                self._not_used(key, place)
                return None
        self._own[key] = None
        return key

    def value(self, name: str, given: object, place: Place) -> object:
        """Empty for an empty cell, which in a DataFrame is a NaN."""
        if not isinstance(given, str | Node) and str(given) in ("None", "nan", "NaT", "<NA>"):
            return ""
        if name == "param":
            return given.plain() if isinstance(given, Node) else given
        value = "" if isinstance(given, Node) and given.is_empty else self.sheet.value(name, given)
        if name == "exchange" and value and is_venue(str(value)):
            self._messages.warn(f"{place.source}: 'exchange' is taken to name a venue, and is not used.")
            return ""
        return value

    def trade(self, found: dict[str, object], number: int, place: Place, fault: InputError | None) -> BookedTrade:
        own = {name: str(found.pop(name)) for name in self._own if name in found} if self._own else _NONE
        return BookedTrade(str(found.pop("id", number)), found, place, fault, own)

    def by(self, given: str | None, trades: Sequence[BookedTrade]) -> str | None:
        if given is None:
            return None
        known = [*self._own, *dict.fromkeys(name for trade in trades for name in trade.fields), "currency", "model"]
        for name in known:
            if fold(name) == self._by:
                return name
        raise unknown("column", given, dict.fromkeys(known), option("by"))

    def _not_used(self, key: str, place: Place) -> None:
        self._messages.warn(f"{place.source}: {quoted(key)} is no term of any product, and is not used.")


def read_book(given: TradeSource, sheet: str | None, messages: Messages, by: str | None = None) -> Book:
    source = open_source(fspath(given)) if isinstance(given, str | PathLike) else None
    reading = _Reading(source.path.parent if source and source.path else Path(), by, messages)
    if sheet is not None and not (source and source.is_workbook):
        raise InputError("the trades are not in a workbook", "Leave this out.", Place(field="--trades-sheet"))
    if source and _is_table(source):
        trades = _from_table(source, sheet, reading, messages)
    elif source:
        trades = _from_records(_listed(read_yaml(source.text(), source.name)), reading)
    else:
        records = given.to_dict("records") if hasattr(given, "to_dict") else given
        records = records.get("trades", [records]) if isinstance(records, Mapping) else records
        trades = _from_records(zip(cast(Iterable[object], records), repeat(Place("trades")), strict=False), reading)
    if not trades or len(trades) > limits.TRADES:
        problem = f"a book may hold {limits.TRADES:,} trades" if trades else "the book holds no trade"
        raise InputError(
            problem,
            "Split it." if trades else "See `ratecli example book`.",
            Place(source.name if source else "trades"),
        )
    _doubt_defaults(trades, messages)
    paths = (*([source.path] if source and source.path else ()), *reading.sheet.paths)
    return Book(_with_distinct_ids(trades, by is not None), paths, reading.by(by, trades))


def _is_table(source: Source) -> bool:
    ending = source.path.suffix.lower() if source.path else ""
    if source.is_workbook or ending in (".csv", ".tsv", ".yaml", ".yml", ".json"):
        return source.is_workbook or ending in (".csv", ".tsv")
    return not re.search(r"\A\s*[{\[]|^trades\s*:|^\s*- ", source.text(), re.MULTILINE | re.IGNORECASE)


def _listed(document: Node) -> list[tuple[object, Place]]:
    if not isinstance(document.content, list) and not document.is_empty:
        fields = Fields(document, ("trades", "version"), _EXAMPLE)
        if "version" in fields and fields["version"].text() != "1":
            raise InputError(
                "this ratecli reads version 1 of the trade file", "Upgrade ratecli.", fields["version"].place
            )
        document = fields.required("trades", f"Write {_EXAMPLE}.")
    nodes = [] if document.is_empty else document.items()
    return [(node.content, Place(node.place.source, node.place.line)) for node in nodes]


def _from_records(records: Iterable[tuple[object, Place]], reading: _Reading) -> list[BookedTrade]:
    trades = []
    for number, (entry, place) in enumerate(records, 1):
        found, fault = _plain_fields(entry), None
        if found is None:
            found, fault = _fields(entry, place, reading)
        trades.append(reading.trade(found, number, place, fault))
    return trades


def _plain_fields(entry: object) -> dict[str, object] | None:
    """The quick way, for an entry that is all terms with plain text, as nearly all of a large book's are."""
    if type(entry) is not dict or (names := _plain_names(tuple(entry))) is None:
        return None
    try:
        texts = list(map(str.strip, entry.values()))
    except TypeError:
        return None
    return dict(zip(names, texts, strict=True)) if all(texts) and not _LINK.search("\n".join(texts)) else None


@lru_cache(maxsize=1024)
def _plain_names(keys: tuple[object, ...]) -> list[str] | None:
    names = [name for key in keys if (name := term_named(key)) and name not in _NOT_PLAIN]
    return names if len(set(names)) == len(keys) else None


def _fields(entry: object, place: Place, reading: _Reading) -> tuple[dict[str, object], InputError | None]:
    """With the first fault in them."""
    if not isinstance(entry, Mapping):
        return {}, InputError("this is no trade", f"Write {_EXAMPLE}.")
    found: dict[str, object] = {}
    fault = None
    for key, given in entry.items():
        try:
            if (name := reading.name(str(key), place)) in found:
                raise InputError(f"{quoted(str(key))} is given twice", "Keep one of them.")
            if name and (value := reading.value(name, given, place)) != "":
                found[name] = value
        except InputError as error:
            fault = fault or (error if error.place != place else InputError(error.problem, error.remedy))
    return found, fault


def _from_table(source: Source, sheet: str | None, reading: _Reading, messages: Messages) -> list[BookedTrade]:
    from ratecli.inputs.tables.delimited import read_delimited
    from ratecli.inputs.tables.grid import Grid
    from ratecli.inputs.tables.options import TableOptions
    from ratecli.inputs.tables.sheets import NoTableError, read_table

    def read(grid: Grid, messages: Messages) -> list[BookedTrade]:
        top = next((n for n, line in enumerate(grid.lines[:50]) if "product" in map(fold, line.cells)), None)
        if top is None:
            raise NoTableError(
                "no column is headed `product`", "Head the columns id, product and the terms' names.", grid.place()
            )
        header, columns = grid.lines[top], {}
        for column in header.filled:
            with_unit, place = _UNIT.fullmatch(header[column]), grid.place(header)
            name = reading.name(with_unit[1] if with_unit and header[column][0] != "_" else header[column], place)
            if name in columns:
                raise repeated(header[column], Place(), place)
            if name:
                columns[name] = column, with_unit[2] if with_unit else ""
        trades, unheaded = (
            [],
            [column for column, cell in enumerate(header.cells) if not cell and column > header.filled[0]],
        )
        named = columns["product"][0]
        lines = [line for line in grid.lines[top + 1 :] if line[0][:1] != "#" or line[named].lower() in PRODUCTS]
        if marked := [line for line in lines if line[0][:1] == "#"]:
            messages.warn(
                f"{grid.place(marked[0])}: a row that begins with # but names a product is priced, and is no comment."
            )
        for number, line in enumerate(lines, 1):
            cells, fault = line.cells, None
            found: dict[str, object] = {
                name: cell + unit * cell[-1].isdigit()
                for name, (column, unit) in columns.items()
                if column < len(cells) and (cell := cells[column])
            }
            if len(cells) > len(header.cells) or any(line[column] for column in unheaded):
                fault = InputError("a cell has no heading", "Put quotation marks around a value that holds a comma.")
            place = grid.place(line)
            is_plain = found.keys().isdisjoint(_NOT_PLAIN) and not _LINK.search("\n".join(cells))
            for name in () if is_plain else list(found):
                try:
                    if (value := reading.value(name, found.pop(name), place)) != "":
                        found[name] = value
                except InputError as error:
                    fault = fault or error
            trades.append(reading.trade(found, number, place, fault))
        return trades

    if source.is_workbook:
        return read_table(source, TableOptions(sheet=sheet), read, messages)
    heading = re.search(
        r"^.*\bproduct\b.*$", re.sub(r"(?m)^#.*", "", source.text()[:20_000]), re.MULTILINE | re.IGNORECASE
    )
    delimiter = max(",;\t|", key=heading[0].count) if heading else ","
    return read(read_delimited(source.text(), source.name, delimiter), messages)


def _doubt_defaults(trades: Sequence[BookedTrade], messages: Messages) -> None:
    """An empty cell takes its default, which is seldom meant where like trades give a value."""
    for name, default in (("notional", "1,000,000"), ("rate", "at the money"), ("strike", "at the money")):
        giving = {trade.fields.get("product") for trade in trades if name in trade.fields}
        lacking = [
            t
            for t in trades
            if name not in t.fields
            and giving
            and not _says_elsewhere(t, name)
            and (name == "notional" or t.fields.get("product") in giving)
        ]
        if lacking:
            more = f" and {len(lacking) - 1:,} more" * (len(lacking) > 1)
            messages.warn(
                f"{lacking[0].place}: for {quoted(lacking[0].id)}{more}, no {name} is given, so it is {default}."
            )


def _says_elsewhere(trade: BookedTrade, name: str) -> bool:
    """A leg's own term stands in for the trade's, and a list of flows has no notional."""
    fields, legs = trade.fields, cast(Sequence[WrittenLeg], trade.fields.get("legs", ()))
    if name == "notional":
        return (
            "flows" in fields
            or {"fixed_notional", "float_notional"} <= fields.keys()
            or bool(legs and all(name in leg.terms for leg in legs))
        )
    return bool(legs) or "fixed_rate" in fields


def _with_distinct_ids(trades: list[BookedTrade], has_subtotals: bool) -> list[BookedTrade]:
    first: dict[str, BookedTrade] = {}
    for trade in trades:
        if trade.id.lower() == TOTAL or (has_subtotals and trade.id.lower() == SUBTOTAL):
            raise InputError(
                f"the id '{trade.id.lower()}' is kept for the book's sums",
                "Rename the trade, or remove a row of totals.",
                trade.place,
            )
        if first.setdefault(trade.id, trade) is not trade:
            raise repeated(trade.id, first[trade.id].place, trade.place)
    return trades
