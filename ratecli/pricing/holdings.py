"""Trades without options, as multiples of the rows of one valuation."""

from collections.abc import Callable, Sequence

import numpy as np

from ratecli.legs.rates import Fixed
from ratecli.market.valuation import Curves, LegValue, Moves, TradeValue
from ratecli.numerics.arrays import Array, Integers, floats
from ratecli.records import record


@record(eq=False)
class Holdings:
    """Each trade holds `fixed` times the fixed legs of its row, and `other` times the rest."""

    value: TradeValue
    rows: Integers
    fixed: Array
    other: Array

    @classmethod
    def of(cls, value: TradeValue) -> "Holdings":
        """Each row as it is."""
        count = value.projection.count
        return cls(value, np.arange(count), np.ones(count), np.ones(count))

    def npv(self, curves: Curves | None = None) -> Array:
        """Today's, or on other curves."""
        value = self.value if curves is None else self.value.projection.on(curves)
        return self.total(value.legs, lambda legs: TradeValue(value.projection, value.curves, legs).npv)

    def slopes(self, moves: Moves) -> Array:
        """(trades, movers)"""
        value = self.value
        return self.total(value.legs, lambda legs: TradeValue(value.projection, value.curves, legs).slopes(moves))

    def total(self, legs: Sequence[LegValue], by_row: Callable[[Sequence[LegValue]], Array]) -> Array:
        """By trade, of anything that adds up over legs."""
        if (self.fixed == self.other).all():
            parts = [(self.other, legs)]
        else:
            parts = [
                (weights, [leg for leg in legs if isinstance(leg.leg.rate, Fixed) is is_fixed])
                for weights, is_fixed in ((self.fixed, True), (self.other, False))
            ]
        first, *more = ((by_row(own)[self.rows].T * weights).T for weights, own in parts)
        return floats(sum(more, first))
