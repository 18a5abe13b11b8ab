"""Result tables."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING, TypeAlias, cast

from ratecli.errors import NumericalError
from ratecli.units import Quantity

if TYPE_CHECKING:
    import pandas as pd

Cell: TypeAlias = float | int | bool | str | date | None
Row: TypeAlias = Mapping[str, Cell]
_PLAIN = float, Quantity


@dataclass(frozen=True, repr=False)
class Table:
    """Rows of plain values: rates are decimals, except in columns whose name ends in `_bp`.

    `file_only` columns are left out of the terminal's table. A `brief` one stands in there, unless this is asked for.
    """

    name: str
    columns: tuple[str, ...]
    rows: Sequence[Row]
    file_only: tuple[str, ...] = ()
    brief: "Table | None" = None

    @classmethod
    def of(cls, name: str, rows: Iterable[Row], columns: Iterable[str] = (), file_only: Iterable[str] = ()) -> "Table":
        """Every table is made here, so none can hold a NaN. A row that lacks a column has no value there."""
        given = list(rows)
        blank: dict[str, Cell] = dict.fromkeys(columns)
        for keys in dict.fromkeys(map(tuple, given)):
            blank |= dict.fromkeys(keys)
        filled = tuple([{**blank, **row} for row in given])
        for column, cells in zip(blank, zip(*map(dict.values, filled), strict=True), strict=False):
            found = set(map(type, cells))
            kinds = {kind for kind in found if issubclass(kind, float)}
            numbers = cells if kinds == found else [cell for cell in cells if type(cell) in kinds] if kinds else ()
            if not all(map(math.isfinite, numbers)):
                raise overflow(name, f"`{column}`")
            if foreign := kinds.difference(_PLAIN):
                # NumPy's scalars become Python's own.
                for row in filled:
                    if type(row[column]) in foreign:
                        row[column] = float(cast(float, row[column]))
        return cls(name, tuple(blank), filled, tuple(file_only))

    def numbers(self, column: str, scale: float = 1.0) -> list[float]:
        return [scale * cast(float, row[column]) for row in self.rows]

    def grouped(self, key: Callable[[Row], str]) -> "dict[str, Table]":
        groups: dict[str, list[Row]] = {}
        for row in self.rows:
            groups.setdefault(key(row), []).append(row)
        return {label: replace(self, rows=tuple(rows)) for label, rows in groups.items()}

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(list(self.rows), columns=list(self.columns))

    def __repr__(self) -> str:
        from ratecli.outputs.terminal import render

        return render([self])


def overflow(table: str, what: str) -> NumericalError:
    return NumericalError(
        f"the numerics overflowed: {what} of the {table} table is not a finite number",
        "Check the inputs for extreme values, such as a very high vol or a very negative mean reversion.",
    )
