"""Array types, and ragged arrays: the rows of many instruments laid end to end.

A ragged array comes with `owner`, which gives each element's row and never decreases.
"""

from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

# Times closer than this (about a second) are the same time.
SAME_TIME = 3e-8
_FEW = 2_000


def floats(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=np.float64)


def sum_by(owner: Integers, values: Array, rows: int = 0) -> Array:
    """The sum of each row."""
    return floats(np.bincount(owner, values, minlength=rows))


def row_starts(owner: Integers | Array) -> Mask:
    """True at the first element of each row."""
    starts = np.empty(len(owner), dtype=bool)
    starts[:1], starts[1:] = True, owner[1:] != owner[:-1]
    return starts


def first_true(mask: Mask) -> int | None:
    return int(mask.argmax()) if np.count_nonzero(mask) else None


def distinct(times: Array) -> tuple[Array, Integers]:
    """The different times, and where each is among them. Whole days, as in a dated market, need no sorting."""
    if len(times) < _FEW or (days := np.rint(times * 365).astype(np.int64)).min() < 0 or (days / 365 != times).any():
        # NumPy's own `unique` takes twice as long on short arrays.
        rising = np.sort(times)
        found = rising[row_starts(rising)]
        return found, found.searchsorted(times)
    is_used = np.bincount(days) > 0
    return np.flatnonzero(is_used) / 365, (is_used.cumsum() - 1)[days]


class Rows:
    """A record whose arrays all have one element for each row, so that indexing it picks rows."""

    def __getitem__(self, which: Mask | Integers) -> Self:
        values = (getattr(self, name) for name in self.__match_args__)  # type: ignore[attr-defined]
        return type(self)(*[value[which] if isinstance(value, np.ndarray | Rows) else value for value in values])


def ragged(counts: Integers) -> tuple[Integers, Integers]:
    """For rows of these lengths: each element's owner, and its position within its row."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (counts.cumsum() - counts)[owner]


def row_ends(owner: Integers) -> Mask:
    """True at the last element of each row."""
    ends = np.empty(len(owner), dtype=bool)
    ends[:-1], ends[-1:] = owner[1:] != owner[:-1], True
    return ends


def sums_before(owner: Integers, values: Array) -> Array:
    """For each element, the sum of the earlier ones in its row."""
    before, first = values.cumsum() - values, row_starts(owner)
    return floats(before - before[first][first.cumsum() - 1])
