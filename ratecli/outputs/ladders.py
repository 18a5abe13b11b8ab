"""The rows of a table with a number for every trade and quote. There may be millions, so each is made when read."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, overload

from ratecli.outputs.tables import Row, Table, overflow
from ratecli.records import record

if TYPE_CHECKING:
    from ratecli.numerics.arrays import Array

_BLOCK = 1_000


@record(eq=False)
class Ladder(Sequence[Row]):
    """Each of `heads` has one of `values`, with a number for each of `rungs`."""

    heads: Sequence[Row]
    rungs: Sequence[Row]
    column: str
    values: Sequence["Array"]

    def table(self, name: str, columns: Sequence[str], file_only: Sequence[str] = ()) -> Table:
        import numpy as np

        # In blocks, so that no copy of the whole is made.
        blocks = (self.values[first : first + _BLOCK] for first in range(0, len(self.values), _BLOCK))
        if not all(np.isfinite(np.concatenate(block)).all() for block in blocks):
            raise overflow(name, f"`{self.column}`")
        return Table(name, (*columns, self.column), self, tuple(file_only))

    def without_zeros(self) -> list[Row]:
        return [row for row in self if row[self.column] or self.column == "pnl"]

    def __len__(self) -> int:
        return len(self.heads) * len(self.rungs)

    def __iter__(self) -> Iterator[Row]:
        for head, values in zip(self.heads, self.values, strict=True):
            for rung, value in zip(self.rungs, values.tolist(), strict=True):
                yield {**head, **rung, self.column: value}

    @overload
    def __getitem__(self, position: int) -> Row: ...
    @overload
    def __getitem__(self, position: slice) -> Sequence[Row]: ...
    def __getitem__(self, position: int | slice) -> Row | Sequence[Row]:
        if isinstance(position, slice):
            return [self[each] for each in range(len(self))[position]]
        head, rung = divmod(range(len(self))[position], len(self.rungs))
        return {**self.heads[head], **self.rungs[rung], self.column: float(self.values[head][rung])}
