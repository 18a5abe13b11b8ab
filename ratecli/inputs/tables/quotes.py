"""A table's quotes, sorted by kind and given their units, as a curve's tables in a market file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from ratecli.errors import Place
from ratecli.inputs.document import Node, repeated
from ratecli.inputs.numbers import RATES, Number, bare_unit, read_unit
from ratecli.inputs.quote_keys import is_contract, is_fra
from ratecli.inputs.tables.cells import kind_in, unit_in
from ratecli.inputs.tables.grid import Grid
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.tables.sheets import NoTableError
from ratecli.inputs.times import date_readings, match_tenor
from ratecli.messages import Messages

_PRICES = ("futures", "bonds", "discount_factors")


@dataclass(frozen=True)
class Entry:
    """`extras` are a bond's coupon or a future's convexity."""

    key: str
    value: Number
    kind: str | None = None
    extras: Mapping[str, Number] = field(default_factory=dict)


@dataclass(frozen=True)
class Quotes:
    """`kind` and `unit` are what the table's own layout says, and `title` is the text around it."""

    grid: Grid
    entries: Sequence[Entry]
    day: date | None
    kind: str | None
    title: str
    unit: str | None = None

    def tables(self, options: TableOptions, messages: Messages) -> dict[str, Node]:
        if re.search(r"instantaneous|\bfwd curve|\bfwds\b", self.title.lower()):
            raise NoTableError(
                "these are instantaneous forward rates, which do not say what happens before the first",
                "Use the spot curve that is published with them.",
                self.grid.place(),
            )
        if not self.entries:
            raise NoTableError("the table holds no quotes", "Check the file.", self.grid.place())
        usual = self._usual_kind(options, messages)
        by_kind: dict[str, list[Entry]] = {}
        for entry in self.entries:
            by_kind.setdefault(entry.kind or _kind_by_key(entry, usual, options), []).append(entry)
        rates = [entry.value for kind, entries in by_kind.items() if kind not in _PRICES for entry in entries]
        rates += [entry.extras["coupon"] for entry in by_kind.get("bonds", []) if "coupon" in entry.extras]
        unit = table_unit(rates, self.unit or unit_in(self.title), self.grid.place(), options, messages)
        return {kind: self._table(kind, entries, unit) for kind, entries in by_kind.items()}

    def _usual_kind(self, options: TableOptions, messages: Messages) -> str:
        by_index = "par_yields" if options.index == "USD-TREASURY" else None
        by_title = kind_in(self.title)
        # A title that speaks of bonds or futures does not make a column of rates into prices.
        by_title = by_title if by_title in ("zero_rates", "discount_factors", "par_yields") else None
        usual = options.kind or self.kind or by_title or by_index or "swaps"
        if not options.kind and any(not e.kind and _kind_by_key(e, usual, options) == usual for e in self.entries):
            messages.note(
                f"{self.grid.place()}: the quotes are read as {usual.replace('_', ' ')}; --kind says otherwise."
            )
        return usual

    def _table(self, kind: str, entries: list[Entry], unit: str) -> Node:
        place = self.grid.place()
        if kind == "bonds":
            return Node([_bond(entry, unit) for entry in entries], place)
        rows: dict[str, Node] = {}
        for entry in entries:
            here = Place(place.source, entry.value.place.line, entry.key)
            if entry.key in rows:
                raise repeated(entry.key, rows[entry.key].place, here)
            rows[entry.key] = Node(str(entry.value) if kind in _PRICES else entry.value.text(unit), here)
            if kind == "futures":
                # A header's unit is for the rates beside it, not for a price.
                rows[entry.key] = price = Node(f"{entry.value.digits:f}", here)
                if convexity := entry.extras.get("convexity"):
                    rows[entry.key] = Node({"price": price, "convexity": Node(str(convexity), convexity.place)}, here)
        return Node(rows, place)


def _kind_by_key(entry: Entry, usual: str, options: TableOptions) -> str:
    """Some keys say what they are, whatever the rest of the table holds."""
    if is_fra(entry.key):
        return "fras"
    if is_contract(entry.key) and not date_readings(entry.key) and not match_tenor(entry.key):
        return "futures"
    tenor = match_tenor(entry.key)
    return "deposits" if usual == "swaps" and not options.linked_at and tenor and tenor.label.isalpha() else usual


def _bond(entry: Entry, unit: str) -> Node:
    place = entry.value.place
    terms = {"maturity": Node(entry.key, place), "price": Node(f"{entry.value.digits:f}", place)}
    if coupon := entry.extras.get("coupon"):
        terms["coupon"] = Node(coupon.text(unit), coupon.place)
    return Node(terms, Place(place.source, place.line))


def table_unit(
    rates: Sequence[Number], said: str | None, place: Place, options: TableOptions, messages: Messages
) -> str:
    """The unit of a table's bare rates: the user's, else the one that its title gives, else by their size."""
    if options.unit is not None:
        return read_unit(options.unit, options.place("unit"))
    remedy = f"Give {options.spell('unit', 'percent')}, or bp or decimal"
    remedy += "." if options.linked_at else "; or, if these are not rates, --kind."
    return said or bare_unit(rates, RATES, place, messages, remedy)
