"""A table of numbers that may be too long to hold, and is made block by block."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from ratecli import limits
from ratecli.errors import InputError, option
from ratecli.outputs.tables import Table, overflow
from ratecli.records import record

if TYPE_CHECKING:
    from ratecli.numerics.arrays import Array

_ROWS_AT_ONCE = 20_000


@record
class Stream:
    """`blocks` gives arrays of (rows, columns), whose first column holds whole numbers."""

    name: str
    columns: tuple[str, ...]
    length: int
    blocks: Callable[[], Iterator["Array"]]

    def table(self) -> Table:
        if self.length > limits.TABLE_ROWS:
            raise InputError(
                f"the {self.name} table would have {self.length:,} rows, "
                f"and only CSV takes more than {limits.TABLE_ROWS:,}",
                "Use -f csv, or -o with a .csv file.",
                option("table"),
            )
        rows = (row for block in self.blocks() for row in block.tolist())
        return Table.of(self.name, (dict(zip(self.columns, (int(row[0]), *row[1:]), strict=True)) for row in rows))

    def csv(self) -> Iterator[bytes]:
        yield (",".join(self.columns) + "\n").encode()
        line = "%d" + ",%r" * (len(self.columns) - 1) + "\n"
        for block in self.blocks():
            if not abs(block).max() < float("inf"):
                raise overflow(self.name, "a value")
            for first in range(0, len(block), _ROWS_AT_ONCE):
                rows = block[first : first + _ROWS_AT_ONCE]
                yield (line * len(rows) % tuple(rows.ravel().tolist())).encode()
