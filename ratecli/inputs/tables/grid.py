"""A sheet of text cells."""

from collections.abc import Iterable, Sequence

from ratecli import limits
from ratecli.errors import InputError, Place
from ratecli.records import record


@record(slots=True)
class Line:
    number: int
    cells: Sequence[str]

    def __getitem__(self, column: int | None) -> str:
        """Empty for a column that the line, or the table, lacks."""
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    @property
    def filled(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if cell]


@record
class Grid:
    """Only the lines that hold something."""

    source: str
    lines: Sequence[Line]
    sheet: str | None = None
    delimiter: str | None = None

    @classmethod
    def of(
        cls,
        source: str,
        rows: Iterable[tuple[int, Sequence[str]]],
        sheet: str | None = None,
        delimiter: str | None = None,
    ) -> "Grid":
        lines, count = [], 0
        for number, cells in rows:
            count += len(cells) + 1
            if count > limits.CELLS:
                raise InputError(
                    f"the table passes the limit of {limits.CELLS:,} cells",
                    "Keep only the rows and columns that are needed.",
                    Place(source, number),
                )
            stripped = [cell.strip() for cell in cells]
            while stripped and not stripped[-1]:
                stripped.pop()
            if stripped:
                lines.append(Line(number, stripped))
        return cls(source, lines, sheet, delimiter)

    def title(self, top: int) -> str:
        """The sheet's name and the text above the line at `top`, a line each."""
        return "\n".join([self.sheet or "", *(" ".join(line.cells) for line in self.lines[:top])])

    def place(self, line: Line | None = None, field: str = "") -> Place:
        name = self.source if self.sheet is None else f"{self.source}, sheet '{self.sheet}'"
        return Place(name, line.number if line else None, field[:40])
