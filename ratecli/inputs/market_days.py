"""Many days' markets, from a file for each or from tables of days. A day that cannot be read keeps its error."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from os import fspath
from pathlib import Path
from typing import cast

from ratecli import progress
from ratecli.errors import InputError, Place, option
from ratecli.inputs.document import Node, fold, from_python
from ratecli.inputs.links import Linker
from ratecli.inputs.market_file import MarketFile, MarketSource, checked_market, is_table, read_document
from ratecli.inputs.source import Source, open_source
from ratecli.inputs.tables.curve import UndatedError, checked, read_table_days, read_table_market
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.times import date_readings, read_date
from ratecli.inputs.window import Window
from ratecli.messages import Message, Messages
from ratecli.records import record

_DATE_LINE = re.compile(r"^date: *[\"']?([^\s\"'#]+)", re.MULTILINE)
_DATE_IN_NAME = re.compile(r"(?<![0-9])([0-9]{4})[-_]?([0-9]{2})[-_]?([0-9]{2})(?![0-9])")


@record
class MarketDay:
    """It needs no file, so it can go to another machine. Only a day with an error may lack a date."""

    day: date | None
    source: str
    content: Node | InputError
    messages: tuple[Message, ...] = ()

    def market(self) -> MarketFile:
        if isinstance(self.content, InputError):
            raise self.content
        return checked_market(self.content, (), Messages(self.messages))


def read_days(
    markets: Sequence[MarketSource | MarketFile], options: TableOptions, window: Window, messages: Messages
) -> tuple[list[MarketDay], list[Path]]:
    """The days in order, those of unknown date last; and the files that were read."""
    reader = _Reader(checked(options), window, messages)
    days: list[MarketDay] = []
    for number, market in enumerate(markets):
        progress.report("reading the markets", number / len(markets))
        days += reader.days_of(market, f"market {number + 1}")
    for name in options.given() if reader.has_documents and not reader.has_tables else ():
        raise InputError(
            "this describes a CSV file or a workbook, and no market is one",
            "Leave it out, and set it in the market files.",
            option(name),
        )
    days = [each for each in days if each.day is None or window.holds(each.day)]
    if not days:
        raise InputError("no market is dated within --from and --until", "Widen them, or leave them out.")
    sources: dict[date, str] = {}
    for each in days:
        if each.day in sources:
            raise InputError(
                f"{each.day} is also the date of {sources[each.day]}", "Keep one market a day.", Place(each.source)
            )
        if each.day:
            sources[each.day] = each.source
    return sorted(days, key=lambda each: (each.day or date.max, each.source)), reader.paths


class _Reader:
    def __init__(self, options: TableOptions, window: Window, messages: Messages) -> None:
        self._options, self._window, self._messages = options, window, messages
        self.paths: list[Path] = []
        self.has_tables = self.has_documents = False

    def days_of(self, market: MarketSource | MarketFile, label: str) -> list[MarketDay]:
        if isinstance(market, MarketFile):
            self.paths += market.paths
            self.has_documents = True
            # Checking the document again repeats what it had to say, and Messages holds each thing once.
            return [_dated(market.spec.source, market.document, market.messages)]
        name, source = label if isinstance(market, Mapping) else fspath(market), None
        try:
            if isinstance(market, Mapping):
                return [self._linked(from_python(market, Place(name)), Path())]
            source = open_source(name)
            self.paths += [source.path] if source.path else []
            if is_table(source):
                self.has_tables = True
                return self._table(source)
            return [self._linked(read_document(source), source.path.parent if source.path else Path())]
        except InputError as error:
            if source is None and not isinstance(market, Mapping):
                # A file that cannot be opened is still an input, and must not be overwritten.
                self.paths.append(Path(name).expanduser())
            return [MarketDay(_stated_date(source) or _date_in_name(Path(name)), name, error)]

    def _linked(self, document: Node, folder: Path) -> MarketDay:
        self.has_documents = True
        linker = Linker(folder, messages := Messages())
        try:
            return _dated(document.place.source, linker.resolve(document), tuple(messages))
        except InputError as error:
            return replace(_dated(document.place.source, document, ()), content=error)
        finally:
            self.paths += linker.paths

    def _table(self, source: Source) -> list[MarketDay]:
        messages, named = Messages(), _date_in_name(source.path)
        try:
            found = read_table_days(source, self._options, self._window.holds, messages)
        except UndatedError:
            if named is None:
                raise
            return [self._dated_by_name(source, named)]
        if None not in found:
            self._messages.extend(messages)
            return [MarketDay(day, source.name, content, tuple(said)) for day, (content, said) in found.items()]
        document = cast(Node, found[None][0])
        if named and _date_node(document) is None:
            return [self._dated_by_name(source, named)]
        return [_dated(source.name, document, tuple(messages))]

    def _dated_by_name(self, source: Source, day: date) -> MarketDay:
        document = read_table_market(source, replace(self._options, date=str(day)), None, messages := Messages())
        messages.note(f"{source.name}: the table has no date, so that in the file's name is taken.")
        return _dated(source.name, document, tuple(messages))


def _date_node(document: Node) -> Node | None:
    top = document.content if isinstance(document.content, dict) else {}
    return next((node for key, node in top.items() if fold(key) == "date"), None)


def _dated(name: str, document: Node, messages: tuple[Message, ...]) -> MarketDay:
    if (node := _date_node(document)) is None:
        remedy = "Give a market file a `date`, and a table a column of dates or a name such as 2025-01-31.csv."
        return MarketDay(None, name, InputError("the market has no date", remedy, Place(name)))
    try:
        return MarketDay(read_date(node.text(), node.place), name, document, messages)
    except InputError as error:
        return MarketDay(None, name, error)


def _stated_date(source: Source | None) -> date | None:
    """Of a file that cannot be read as a whole, so that its row stands in the right place."""
    line = _DATE_LINE.search(source.data.decode(errors="replace")) if source else None
    return _only_date(line[1]) if line else None


def _date_in_name(path: Path | None) -> date | None:
    found = _DATE_IN_NAME.findall(path.name) if path else []
    return _only_date("-".join(found[0])) if len(found) == 1 else None


def _only_date(text: str) -> date | None:
    readings = set(date_readings(text).values())
    return readings.pop() if len(readings) == 1 else None
