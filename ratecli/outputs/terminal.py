"""Tables as text for people. A table too wide for the screen continues below; no number is cut short."""

import textwrap
import unicodedata
from collections.abc import Iterable

from ratecli.outputs.tables import Cell, Table
from ratecli.records import record
from ratecli.units import (
    ALREADY_BASIS_POINTS,
    BASIS_POINTS,
    DECIMAL,
    FACTOR,
    GENERAL,
    MONEY,
    PERCENT,
    YEARS,
    Quantity,
    Unit,
)

_GAP = "  "
_NO_VALUE = "-"
# A column means the same in every table, and so has one unit.
_COLUMNS_BY_UNIT = {
    PERCENT: "zero_rate forward_rate strike forward rate par_rate futures_rate yield lognormal_vol shift "
    "boundary boundary_short_rate mean p05 p50 p95",
    BASIS_POINTS: "normal_vol",
    YEARS: "time duration macaulay_duration effective_duration start end fixing",
    FACTOR: "discount_factor",
    MONEY: "npv clean_npv accrued error market_npv option_npv european annuity notional amount present_value "
    "lower_bound upper_bound duality_gap gap_error delta vega dv01 pnl derivative spread lowest highest",
    DECIMAL: "clean_price dirty_price fair_price straight_price price "
    "market_price model_price accrual alpha beta rho nu state_price deflator std_error",
    Unit("", 1, ",.4f"): "gamma probability p_up p_middle p_down",
}
UNITS = {column: unit for unit, columns in _COLUMNS_BY_UNIT.items() for column in columns.split()}


def printable(text: str) -> str:
    """A user's text with its control characters spelt out, so that a terminal does not obey them."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


@record
class _Column:
    name: str
    symbol: str
    cells: list[str]
    numeric: bool

    @property
    def title(self) -> str:
        return f"{self.name} ({self.symbol})" if self.symbol else self.name

    def lines(self, stacked: bool) -> list[str]:
        """With the unit under the name if `stacked`."""
        header = [self.name, f"({self.symbol})" if self.symbol else ""] if stacked else [self.title]
        width = max(map(_width, header + self.cells))
        padding = [" " * (width - _width(text)) for text in header + self.cells]
        lines = [
            pad + text if self.numeric else text + pad for pad, text in zip(padding, header + self.cells, strict=True)
        ]
        return [*lines[: len(header)], "-" * width, *lines[len(header) :]]


def render(tables: Iterable[Table], width: int = 80) -> str:
    return "\n\n".join(f"{table.name}\n{_body(table, width)}" for table in tables)


def _body(table: Table, width: int) -> str:
    names = [name for name in table.columns if name not in table.file_only]
    columns = [_column(name, [row[name] for row in table.rows]) for name in names if _has_values(table, name)]
    for stacked in (False, True):
        if _span(columns, stacked) <= width:
            return _side_by_side(columns, stacked)
        if len(table.rows) == 1 or any(
            not c.numeric and " " in cell and len(cell) > 45 for c in columns for cell in c.cells
        ):
            return "\n\n".join(_record(columns, row, width) for row in range(len(table.rows)))
    return "\n\n".join(_side_by_side(block, True) for block in _blocks(columns, width))


def _has_values(table: Table, name: str) -> bool:
    return not table.rows or any(row[name] is not None for row in table.rows)


def _column(name: str, cells: list[Cell]) -> _Column:
    usual = ALREADY_BASIS_POINTS if name.endswith("_bp") else UNITS.get(name, GENERAL)
    units = [cell.unit if isinstance(cell, Quantity) else usual for cell in cells]
    symbols = {unit.symbol for unit, cell in zip(units, cells, strict=True) if isinstance(cell, float)}
    shared = symbols.pop() if len(symbols) == 1 else None
    texts = [_text(cell, unit, with_symbol=shared is None) for cell, unit in zip(cells, units, strict=True)]
    numeric = any(isinstance(cell, int | float) and not isinstance(cell, bool) for cell in cells)
    return _Column(name, "" if name.endswith("_bp") else shared or "", texts, numeric)


def _text(cell: Cell, unit: Unit, with_symbol: bool) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return unit.show(cell) if with_symbol else unit.digits(cell)
    return _NO_VALUE if cell is None else printable(str(cell))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def _span(columns: list[_Column], stacked: bool) -> int:
    return sum(_width(column.lines(stacked)[0]) + len(_GAP) for column in columns) - len(_GAP)


def _side_by_side(columns: list[_Column], stacked: bool) -> str:
    lines = (_GAP.join(parts).rstrip() for parts in zip(*(column.lines(stacked) for column in columns), strict=True))
    return "\n".join(line for line in lines if line)


def _record(columns: list[_Column], row: int, width: int) -> str:
    """One row, a line for each of its columns."""
    margin = max(len(column.title) for column in columns)
    lines = ["-" * margin + _GAP + "-" * min(max(_width(c.cells[row]) for c in columns), max(width - margin - 2, 20))]
    for column in columns:
        wrapped = textwrap.wrap(
            column.cells[row], max(width - margin - 2, 20), break_long_words=False, break_on_hyphens=False
        )
        lines += [f"{column.title if n == 0 else '':<{margin}}{_GAP}{part}" for n, part in enumerate(wrapped)]
    return "\n".join(lines)


def _blocks(columns: list[_Column], width: int) -> list[list[_Column]]:
    """Groups of columns that fit, each led by the text columns that name the rows."""
    count = next((n for n, column in enumerate(columns[:2]) if column.numeric), 2) or 1
    labels = columns[:count]
    blocks = [labels + columns[count : count + 1]]
    for column in columns[count + 1 :]:
        if _span([*blocks[-1], column], True) > width:
            blocks.append(list(labels))
        blocks[-1].append(column)
    return blocks
