"""A book of trades, from YAML, CSV, a workbook or a program's list. A trade's terms are read when it is priced."""

import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import cache
from itertools import repeat
from os import PathLike, fspath
from pathlib import Path
from typing import NamedTuple, TypeAlias, cast

from ratecli import limits
from ratecli.errors import InputError, Place, RatecliError, quoted, unknown
from ratecli.inputs.document import Fields, Node, fold, repeated
from ratecli.inputs.source import Source, open_source
from ratecli.inputs.steps import as_text
from ratecli.inputs.yaml_reader import read_yaml
from ratecli.messages import Messages
from ratecli.products.terms import PRODUCTS
from ratecli.records import record

TradeSource: TypeAlias = str | PathLike[str] | Iterable[Mapping[str, object]] | Mapping[str, object]

TOTAL = "total"
# What a trade may say of how it is priced, as the options do.
CHOICES = ("model", "param", "engine", "paths", "seed", "step", "curve")
_TERMS = tuple(dict.fromkeys(term.name for terms in PRODUCTS.values() for term in terms.declared()))
_NAMES = {fold(name): name for name in ("id", "product", "currency", *_TERMS, *CHOICES)}
# A name with one of these words says something of a trade's value, and must not be passed over.
_TELLING = frozenset(
    (
        *_TERMS,
        "side",
        "direction",
        "pay",
        "rec",
        "receive",
        "buy",
        "sell",
        "amount",
        "nominal",
        "principal",
        "face",
        "size",
    )
) | {"quantity", "effective", "end", "termination", "fixed", "ccy", "index", "freq"}
_EXAMPLE = "`trades: [{id: a, product: swap, tenor: 5Y, rate: 3%}]`"
_UNIT = re.compile(r"(.*?)\s*[(\[]\s*(%|bp)s?\s*[)\]]", re.IGNORECASE)
_OPTION = re.compile(rf"--({'|'.join(name.replace('_', '-') for name in sorted(_TERMS, key=len, reverse=True))})\b")


class BookedTrade(NamedTuple):
    """`fields` are by the options' Python names. A `fault` in how it is written is raised when it is priced."""

    id: str
    fields: Mapping[str, object]
    place: Place
    fault: InputError | None = None

    def blamed(self, error: RatecliError) -> RatecliError:
        """The error at this trade's line, with its terms named as the file names them."""
        term = _OPTION.fullmatch(error.place.field)
        elsewhere = f"{error.place}: " if str(error.place) and not term else ""
        remedy = error.remedy if "ratecli " in error.remedy else _OPTION.sub(r"\1", error.remedy)
        place = Place(self.place.source, self.place.line, f"trade {quoted(self.id)}" + (f", {term[1]}" if term else ""))
        return type(error)(elsewhere + _OPTION.sub(r"\1", error.problem), remedy, place)


@record
class Book:
    trades: Sequence[BookedTrade]
    paths: tuple[Path, ...]


def read_book(given: TradeSource, sheet: str | None, messages: Messages) -> Book:
    source = open_source(fspath(given)) if isinstance(given, str | PathLike) else None
    if sheet is not None and not (source and source.is_workbook):
        raise InputError("the trades are not in a workbook", "Leave this out.", Place(field="--trades-sheet"))
    if source and _is_table(source):
        trades = _from_table(source, sheet, messages)
    elif source:
        trades = _from_records(_listed(read_yaml(source.text(), source.name)), messages)
    else:
        records = given.to_dict("records") if hasattr(given, "to_dict") else given
        records = records.get("trades", [records]) if isinstance(records, Mapping) else records
        trades = _from_records(zip(cast(Iterable[object], records), repeat(Place("trades")), strict=False), messages)
    if not trades or len(trades) > limits.TRADES:
        problem = f"a book may hold {limits.TRADES:,} trades" if trades else "the book holds no trade"
        raise InputError(
            problem,
            "Split it." if trades else "See `ratecli example book`.",
            Place(source.name if source else "trades"),
        )
    _doubt_defaults(trades, messages)
    return Book(_with_distinct_ids(trades), (source.path,) if source and source.path else ())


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
    return [(node.plain(), Place(node.place.source, node.place.line)) for node in nodes]


def _from_records(records: Iterable[tuple[object, Place]], messages: Messages) -> list[BookedTrade]:
    trades = []
    for number, (entry, place) in enumerate(records, 1):
        found: dict[str, object] = {}
        is_trade = isinstance(entry, Mapping)
        fault = None if is_trade else InputError("this is no trade", f"Write {_EXAMPLE}.")
        for key, value in cast("Mapping[object, object]", entry).items() if is_trade else ():
            try:
                if (name := _known(key) or _name(str(key), place, messages)) in found:
                    raise InputError(f"{quoted(str(key))} is given twice", "Keep one of them.")
            except InputError as error:
                fault = fault or InputError(error.problem, error.remedy)
                continue
            text = value.strip() if isinstance(value, str) else as_text(value)
            # An empty cell of a DataFrame is a NaN.
            if name and text and (isinstance(value, str) or text not in ("None", "nan", "NaT", "<NA>")):
                found[name] = value if name == "param" else text
        trades.append(BookedTrade(str(found.pop("id", number)), found, place, fault))
    return trades


@cache
def _known(key: object) -> str | None:
    return _NAMES.get(fold(str(key)))


def _name(key: str, place: Place, messages: Messages) -> str | None:
    """None for a user's own, such as a counterparty. What is nearly one of ours is taken for a slip."""
    if name := _known(key):
        return name
    if key.startswith("_"):
        return None
    is_near = fold(key) != "issuer" and get_close_matches(fold(key), _NAMES, 1, 0.8)
    if is_near or not _TELLING.isdisjoint(re.findall("[a-z]+", key.lower())):
        error = unknown("term", key, _NAMES.values(), place)
        raise InputError(error.problem, f"{error.remedy} If it is your own note, begin its name with _.", place)
    messages.warn(f"{place.source}: {quoted(key)} is no term of any product, and is not used.")
    return None


def _from_table(source: Source, sheet: str | None, messages: Messages) -> list[BookedTrade]:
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
            name = _name(with_unit[1] if with_unit else header[column], place, messages)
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
            trades.append(BookedTrade(str(found.pop("id", number)), found, grid.place(line), fault))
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
            if name not in t.fields and giving and (name == "notional" or t.fields.get("product") in giving)
        ]
        if lacking:
            more = f" and {len(lacking) - 1:,} more" * (len(lacking) > 1)
            messages.warn(
                f"{lacking[0].place}: for {quoted(lacking[0].id)}{more}, no {name} is given, so it is {default}."
            )


def _with_distinct_ids(trades: list[BookedTrade]) -> list[BookedTrade]:
    first: dict[str, BookedTrade] = {}
    for trade in trades:
        if trade.id.lower() == TOTAL:
            raise InputError(
                f"the id '{TOTAL}' is kept for the book's sums",
                "Rename the trade, or remove a row of totals.",
                trade.place,
            )
        if first.setdefault(trade.id, trade) is not trade:
            raise repeated(trade.id, first[trade.id].place, trade.place)
    return trades
