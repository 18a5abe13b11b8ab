"""Fixed amounts at known times."""

from collections.abc import Sequence

import numpy as np

from ratecli.market.curve import Curve
from ratecli.numerics.arrays import SAME_TIME, Array, Integers, Mask, row_starts
from ratecli.records import record


@record
class Flows:
    """Fixed amounts, ragged with a row per instrument, in order of time."""

    owner: Integers
    times: Array
    amounts: Array

    @classmethod
    def joined(cls, parts: Sequence["Flows"]) -> "Flows":
        """The parts end to end."""
        if len(parts) < 2:
            return parts[0] if parts else cls.none()
        owner, times = np.concatenate([part.owner for part in parts]), np.concatenate([part.times for part in parts])
        return cls(owner, times, np.concatenate([part.amounts for part in parts]))

    @classmethod
    def netted(cls, *parts: "Flows") -> "Flows":
        """The parts together, with one flow per row and time."""
        flows = cls.joined(parts)
        order = np.lexsort((flows.times, flows.owner))
        owner, times, amounts = flows.owner[order], flows.times[order], flows.amounts[order]
        opens_row = row_starts(owner)
        is_new = opens_row.copy()
        is_new[1:] |= times[1:] - times[:-1] > SAME_TIME
        first = is_new.nonzero()[0]
        amounts = np.add.reduceat(amounts, first)
        kept = (amounts != 0) | opens_row[first]
        return cls(owner[first[kept]], times[first[kept]], amounts[kept])

    @classmethod
    def of(cls, times: Array, amounts: Array) -> "Flows":
        return cls(np.zeros(len(times), dtype=np.int64), times, amounts)

    @classmethod
    def none(cls) -> "Flows":
        return cls.of(np.zeros(0), np.zeros(0))

    def __getitem__(self, which: Mask) -> "Flows":
        return Flows(self.owner[which], self.times[which], self.amounts[which])

    def scaled(self, factors: Array) -> "Flows":
        return Flows(self.owner, self.times, self.amounts * factors[self.owner])

    def value(self, curve: Curve) -> float:
        return float(self.amounts @ curve.discount(self.times))
