"""A table's quotes, sorted by kind and given their units, as a curve's tables in a market file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import field
from datetime import date

from ratecli.errors import InputError, Place, quoted
from ratecli.inputs.document import Node, repeated
from ratecli.inputs.numbers import Number
from ratecli.inputs.quote_keys import is_contract, is_fra
from ratecli.inputs.tables.grid import Grid
from ratecli.inputs.tables.keys import contract_key
from ratecli.inputs.tables.labels import compounding_in, title_kinds
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.tables.sheets import NoTableError
from ratecli.inputs.tables.units import table_unit
from ratecli.inputs.times import date_readings, match_tenor
from ratecli.messages import Messages
from ratecli.records import record

PRICES = ("futures", "bonds", "discount_factors")
_OUTRIGHT = {"zero_rates", "discount_factors"}
# No bond with a coupon trades below this, and few yields are above it.
_LEAST_BOND_PRICE = 20


@record
class Entry:
    """`extras` are a bond's coupon or a future's convexity."""

    key: str
    value: Number
    kind: str | None = None
    extras: Mapping[str, Number] = field(default_factory=dict)


@record
class Quotes:
    """`kind` and `unit` are what the table's own layout says, and `title` is the text around it.

    `header` is that of the values, and `by_end` says that the keys are headed as maturities or expiries.
    """

    grid: Grid
    entries: Sequence[Entry]
    day: date | None
    kind: str | None
    title: str
    unit: str | None = None
    header: str = ""
    by_end: bool = False

    @property
    def compounding(self) -> str | None:
        return compounding_in(self.header, self.title)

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
        rates = [entry.value for kind, entries in by_kind.items() if kind not in PRICES for entry in entries]
        rates += [entry.extras["coupon"] for entry in by_kind.get("bonds", []) if "coupon" in entry.extras]
        unit = table_unit(rates, self.unit, self.title, self.grid.place(), options, messages)
        return {kind: self._table(kind, entries, unit, messages) for kind, entries in by_kind.items()}

    def _usual_kind(self, options: TableOptions, messages: Messages) -> str:
        by_index = "par_yields" if options.index == "USD-TREASURY" else None
        by_title = [] if self.kind or all(entry.kind for entry in self.entries) else title_kinds(self.title)
        if len(by_title) > 1 and not options.kind:
            raise InputError(
                f"the title speaks of {' and of '.join(by_title).replace('_', ' ')}",
                f"Say which these are, as in --kind {by_title[-1]}.",
                self.grid.place(),
            )
        said = self.kind or (by_title[0] if len(by_title) == 1 else None)
        usual = options.kind or said or by_index or "swaps"
        if said and said != usual and _OUTRIGHT & {said, usual} and not all(entry.kind for entry in self.entries):
            self._contradict(said, usual, options, messages)
        if not options.kind and any(not e.kind and _kind_by_key(e, usual, options) == usual for e in self.entries):
            messages.note(
                f"{self.grid.place()}: the quotes are read as {usual.replace('_', ' ')}; --kind says otherwise."
            )
        return usual

    def _contradict(self, said: str, kind: str, options: TableOptions, messages: Messages) -> None:
        """A user may overrule a table, but a link may simply name the wrong file."""
        problem = f"the table speaks of {said.replace('_', ' ')}, and is read as {kind.replace('_', ' ')}"
        if options.linked_at and self.header and self.kind and options.column is None:
            raise InputError(
                f"the column {quoted(self.header)} is linked as `{kind}`",
                f"Link it as `{said}`; or, if the header is wrong, give {options.spell('column', self.header)}.",
                self.grid.place(),
            )
        messages.warn(f"{self.grid.place()}: {problem}.")

    def _table(self, kind: str, entries: list[Entry], unit: str, messages: Messages) -> Node:
        place = self.grid.place()
        if kind == "bonds":
            return Node([_bond(entry, unit) for entry in entries], place)
        rows: dict[str, Node] = {}
        for entry in entries:
            here = Place(place.source, entry.value.place.line, entry.key)
            key = contract_key(entry.key, self.by_end, here, messages) if kind == "futures" else entry.key
            if key in rows:
                raise repeated(key, rows[key].place, here)
            rows[key] = Node(str(entry.value) if kind in PRICES else entry.value.text(unit), here)
            if kind == "futures":
                # A header's unit is for the rates beside it, not for a price.
                rows[key] = price = Node(f"{entry.value.digits:f}", here)
                if convexity := entry.extras.get("convexity"):
                    rows[key] = Node({"price": price, "convexity": Node(str(convexity), convexity.place)}, here)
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
        if coupon.digits and entry.value.digits < _LEAST_BOND_PRICE:
            raise InputError(f"{entry.value} looks like a yield", "Give the bond's clean price per 100.", place)
    return Node(terms, Place(place.source, place.line))
