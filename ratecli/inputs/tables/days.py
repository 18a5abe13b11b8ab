"""A curve's quotes from a table with a column per tenor and a row per day, as central banks publish them."""

import re
from collections.abc import Iterable
from datetime import date

from ratecli.errors import NOWHERE, InputError, unknown
from ratecli.inputs.numbers import match_number
from ratecli.inputs.tables.blocks import refuse_second_header
from ratecli.inputs.tables.cells import is_blank, is_key, is_number, mids, read_dates, report_others, required_number
from ratecli.inputs.tables.grid import Grid, Line
from ratecli.inputs.tables.keys import key_in
from ratecli.inputs.tables.labels import ASK, BID, KEY_HEADER, MID, period_in, unit_in, words
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.tables.quotes import Entry, Quotes
from ratecli.inputs.times import date_readings, match_tenor, read_date
from ratecli.messages import Messages
from ratecli.records import record

_HEAD = 30
# FRED's codes for the Treasury's constant-maturity yields: DGS3MO, DGS10.
_FRED_YIELD = re.compile(r"D?GS([0-9]+)(MO?)?")
_TREASURY_TENOR = re.compile(r"[0-9.]+ (Mo|Month|Yr)")


class EveryDay(TableOptions):
    """The options of a reader that wants all of a table's days. In place of the latest, it is told which there are."""


class SeveralDaysError(Exception):
    def __init__(self, days: list[date]) -> None:
        self.days = days


def pick_day(days: Iterable[date], grid: Grid, options: TableOptions, messages: Messages) -> date:
    known = sorted(set(days))
    if options.date is None and isinstance(options, EveryDay):
        raise SeveralDaysError(known)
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


@record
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
        # Where the tenors run down, columns such as 1D and 1W are the changes over those times.
        header = grid.lines[top]
        for column in (c for c in header.filled if c not in tenors and re.fullmatch(KEY_HEADER, words(header[c]))):
            cells = [line[column] for line in body[:_HEAD] if any(is_number(line[c]) for c in tenors)]
            if 2 * sum(is_key(cell) and not date_readings(cell) for cell in cells) > len(cells):
                return None
        return cls(grid, header, tenors, grid.title(top + 1), body)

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
            refuse_second_header(self.grid, self.header, self.body, lambda line: line in lines[:_HEAD])
            report_others(self.grid, [line for line in self.body if line not in lines], messages)
            return {None: self._one_row(lines, options, messages)}
        if options.column is not None:
            raise InputError(
                "a table with a column per tenor has no one column to pick",
                "Leave it out: the date picks the row.",
                options.place("column"),
            )
        refuse_second_header(self.grid, self.header, self.body, lambda line: date_readings(line[column]))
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

    def _one_row(self, lines: list[Line], options: TableOptions, messages: Messages) -> Line:
        """By its label: the one that the user names, else the mid, else the mean of the bid and the ask."""

        def labelled(pattern: str) -> list[Line]:
            return [line for line in lines if re.fullmatch(pattern, words(line[line.filled[0]]))]

        labels = [line[line.filled[0]] for line in lines]
        if options.column is not None and not (lines := labelled(re.escape(words(options.column)))):
            raise unknown("row", options.column, labels, options.place("column"))
        if len(lines) == 1:
            return lines[0]
        if len(middle := labelled(MID)) == 1:
            messages.note(f"{self.grid.place(middle[0])}: the quotes are read from this row of mids.")
            return middle[0]
        sides = labelled(BID) + labelled(ASK)
        if len(labelled(BID)) != 1 or len(sides) != 2 or sides[0] is sides[1]:
            pick = f", or pick it by its first cell, as in {options.spell('column', labels[0])}"
            raise InputError(
                "there are several rows of quotes, and no dates to tell them apart",
                f"Keep one{pick * (labels.count(labels[0]) == 1 and not is_number(labels[0]))}.",
                self.grid.place(lines[1]),
            )
        messages.note(f"{self.grid.place(sides[0])}: the quotes are the mean of the bid and the ask.")
        both = [column for column in self.tenors if not any(is_blank(line[column]) for line in sides)]
        pairs = [
            [
                required_number(line[c], self.grid.place(line, self.header[c])).or_unit(unit_in(line[0]))
                for line in sides
            ]
            for c in both
        ]
        cells = dict(zip(both, map(str, mids(pairs, options)), strict=True))
        return Line(sides[0].number, [cells.get(column, "") for column in range(len(self.header.cells))])

    def read(self, options: TableOptions, messages: Messages) -> Quotes:
        days = self.days(options, messages)
        day = None if None in days else pick_day(filter(None, days), self.grid, options, messages)
        return self.quotes(day, days[day], options, messages)

    def quotes(self, day: date | None, line: Line, options: TableOptions, messages: Messages) -> Quotes:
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
