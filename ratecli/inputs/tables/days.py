"""A curve's quotes from a table with a column per tenor and a row per day, as central banks publish them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from ratecli.errors import NOWHERE, InputError
from ratecli.inputs.numbers import match_number
from ratecli.inputs.tables.cells import (
    is_blank,
    is_number,
    read_dates,
    report_others,
    required_number,
    unit_in,
    words,
)
from ratecli.inputs.tables.grid import Grid, Line
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.tables.quotes import Entry, Quotes
from ratecli.inputs.times import date_readings, match_tenor, read_date
from ratecli.messages import Messages

_HEAD = 30
# FRED's codes for the Treasury's constant-maturity yields: DGS3MO, DGS10.
_FRED_YIELD = re.compile(r"D?GS([0-9]+)(MO?)?")
_TREASURY_TENOR = re.compile(r"[0-9.]+ (Mo|Month|Yr)")


def period_in(header: str) -> str:
    """The unit of bare tenors under this header."""
    found = re.search(r"(?<![a-z])(month|week|day)s(?![a-z])", header.lower())
    return found[1][0].upper() if found else "Y"


def key_in(cell: str, period: str) -> str:
    """A bare number gets its unit. One that is a hair from a whole month, as 0.08333333 is, becomes that."""
    number = match_number(cell, NOWHERE)
    if number is None or number.unit:
        return cell
    months = float(number.digits) * {"Y": 12, "M": 1}.get(period, 0)
    if 0 < abs(months - round(months)) < 1e-4:
        return f"{round(months) // 12}Y" if round(months) % 12 == 0 else f"{round(months)}M"
    return f"{number.digits.normalize():f}{period}"


def pick_day(days: Iterable[date], grid: Grid, options: TableOptions, messages: Messages) -> date:
    known = sorted(set(days))
    if options.date is None:
        messages.note(f"{grid.place()}: the quotes are those of {known[-1]}, the latest day.")
        return known[-1]
    wanted = read_date(options.date, options.place("date"))
    if wanted not in known:
        near = [day for day in known if day < wanted][-1:] + [day for day in known if day > wanted][:1]
        raise InputError(
            f"there are no quotes for {wanted}",
            f"The nearest day with quotes: {' or '.join(map(str, near))}.",
            grid.place(),
        )
    return wanted


@dataclass(frozen=True)
class TenorColumns:
    """`tenors` are by column, and `body` the lines below them."""

    grid: Grid
    header: Line
    tenors: dict[int, str]
    title: str
    body: list[Line]

    @classmethod
    def find(cls, grid: Grid) -> "TenorColumns | None":
        headers = [(n, tenors) for n, line in enumerate(grid.lines[:_HEAD]) if (tenors := _tenors(line))]
        if not headers:
            return None
        top, tenors = headers[0]
        # The Bank of England gives the tenors twice, in months and in years.
        below = top + 1 + (len(headers) > 1 and headers[1][0] == top + 1)
        body = [line for line in grid.lines[below:] if line.cells != grid.lines[top].cells]
        if not any(is_number(line[column]) for line in body[:_HEAD] for column in tenors):
            return None
        title = " ".join(cell for line in grid.lines[: top + 1] for cell in line.cells)
        return cls(grid, grid.lines[top], tenors, f"{grid.sheet or ''} {title}", body)

    @property
    def is_treasury(self) -> bool:
        headers = [self.header[column] for column in self.tenors]
        by_fred = all(map(_FRED_YIELD.fullmatch, headers))
        return by_fred or ("Date" in self.header.cells and all(map(_TREASURY_TENOR.fullmatch, headers)))

    def days(self, options: TableOptions, messages: Messages) -> dict[date | None, Line]:
        """The lines that hold quotes. A single one needs no date."""
        quoted = [line for line in self.body if not all(is_blank(line[column]) for column in self.tenors)]
        others = [column for column in range(len(self.header.cells)) if column not in self.tenors]
        column = next((c for c in others if any(date_readings(line[c]) for line in quoted[:_HEAD])), None)
        if column is None:
            lines = [line for line in quoted if any(is_number(line[c]) for c in self.tenors)]
            picked = [line for line in lines if options.column and words(line[0]) == words(options.column)] or lines
            if len(picked) > 1:
                raise InputError(
                    "there are several rows of quotes, and no dates to tell them apart",
                    f"Keep one, or pick it by its first cell, as in {options.spell('column', lines[0][0])}.",
                    self.grid.place(lines[1]),
                )
            report_others(self.grid, [line for line in self.body if line not in lines], messages)
            return {None: picked[0]}
        report_others(self.grid, [line for line in self.body if not date_readings(line[column])], messages)
        dated = [line for line in quoted if date_readings(line[column])]
        cells = [(line[column], self.grid.place(line, self.header[column])) for line in dated]
        days: dict[date | None, Line] = {}
        for day, line in zip(
            read_dates(cells, options, "month-first" if self.is_treasury else None), dated, strict=True
        ):
            if days.setdefault(day, line).cells != line.cells:
                raise InputError(
                    f"{day} is also on line {days[day].number}", "Keep one of them.", self.grid.place(line)
                )
        return days

    def read(self, options: TableOptions, messages: Messages) -> Quotes:
        days = self.days(options, messages)
        day = None if None in days else pick_day(filter(None, days), self.grid, options, messages)
        line = days[day]
        entries = [
            Entry(
                tenor, required_number(line[c], self.grid.place(line, self.header[c])).or_unit(unit_in(self.header[c]))
            )
            for c, tenor in self.tenors.items()
            if not is_blank(line[c])
        ]
        if empty := [tenor for column, tenor in self.tenors.items() if is_blank(line[column])]:
            messages.note(f"{self.grid.place(line)}: left out, for want of a value: {', '.join(empty)}.")
        if self.is_treasury and not options.index:
            messages.warn(
                f"{self.grid.place()}: these look like US Treasury par yields. If so, give the index USD-TREASURY."
            )
        # Both publishers quote in percent, even on days when every yield is below one.
        unit = "percent" if self.is_treasury or re.search(r"\bUK\b.* spot curve", self.title) else None
        return Quotes(self.grid, entries, day, "par_yields" if self.is_treasury else None, self.title, unit)


def _tenors(line: Line) -> dict[int, str]:
    """Spelt-out tenors with no number beside them, or rising bare numbers after a label such as `years:`."""
    cells = {column: re.sub(r"\s*[(\[].*[)\]]$", "", line[column]) for column in line.filled}
    for column, cell in cells.items():
        if fred := _FRED_YIELD.fullmatch(cell):
            cells[column] = fred[1] + ("M" if fred[2] else "Y")
    bare = {column: number for column, cell in cells.items() if (number := match_number(cell, NOWHERE))}
    if not bare:
        spelt = {column: cell for column, cell in cells.items() if match_tenor(cell)}
        return spelt if len(spelt) > 1 else {}
    sizes = [number.digits for number in bare.values()]
    labelled = re.fullmatch(r"(years|months|maturity|tenor|term|date)\b.*", words(line[line.filled[0]]))
    if labelled and len(bare) > 1 and len(bare) == len(cells) - 1 and sizes == sorted(set(sizes)):
        return {column: key_in(cells[column], period_in(line[line.filled[0]])) for column in bare}
    return {}
