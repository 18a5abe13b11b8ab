"""Many swaps laid out at once. They share an index and a frequency, and none amortises."""

from collections.abc import Sequence

import numpy as np

from ratecli.errors import InputError
from ratecli.market.index import Index
from ratecli.market.legs import Swaps
from ratecli.numerics.arrays import Array, floats, row_starts, sum_by
from ratecli.products.base import Columns, moment
from ratecli.products.linear import Linear
from ratecli.products.spans import trade_spans
from ratecli.products.terms import SwapTerms


class SwapBook:
    """Swaps with the same dates share their `legs`, each of one unit: floating, fixed, and a spread if any has one.

    `npv` is that of the positions, long or short. An error says only that some swap is bad.
    """

    def __init__(self, trades: Sequence[SwapTerms], index: Index) -> None:
        self.index = index = index.with_frequency(trades[0].frequency)
        lives: dict[tuple[object, ...], int] = {}
        self._life = life = np.array([lives.setdefault((t.start, t.tenor, t.maturity), len(lives)) for t in trades])
        self._spans = trade_spans(index, *zip(*lives, strict=True))
        swaps = Swaps.over(index, self._spans)
        fixed, floating = swaps.fixed, swaps.floating
        if not all(sum_by(leg.periods.owner, leg.periods.accrual, len(lives)).all() for leg in (fixed, floating)):
            raise InputError("a swap accrues no time by its day count", "Give a longer one.")
        spreads, sizes = floats([trade.spread for trade in trades]), floats([trade.size for trade in trades])
        par_rates = swaps.par_rate[life] + spreads * (floating.annuity / fixed.annuity)[life]
        rates = floats([trade.rate.given(par) for trade, par in zip(trades, par_rates.tolist(), strict=True)])
        sizes_paid = sizes * floats([trade.sign if trade.type == "payer" else -trade.sign for trade in trades])
        ones = np.ones(len(lives))
        legs = [(Linear.floating(floating, 0 * ones), sizes_paid), (Linear.coupons(fixed, ones), -rates * sizes_paid)]
        if spreads.any():
            legs.append((Linear.coupons(floating, ones), spreads * sizes_paid))
        self.legs, self._amounts = Linear.stacked([leg for leg, _ in legs], len(lives)), [each for _, each in legs]
        self.npv = self.by_trade(sum_by(self.legs.owner, self.legs.value)[:, None])[:, 0]
        self._numbers = rates.tolist(), par_rates.tolist(), (sizes * fixed.annuity[life]).tolist()
        lasts = np.append(row_starts(fixed.periods.owner)[1:], True)
        self._ends, self.horizons = fixed.periods.end[lasts], fixed.periods.payment[lasts][life]

    def by_trade(self, by_leg: Array) -> Array:
        """From (legs, columns) of anything that adds up, to (trades, columns)."""
        kinds = np.split(by_leg, len(self._amounts))
        return floats(sum(each[:, None] * kind[self._life] for each, kind in zip(self._amounts, kinds, strict=True)))

    def facts(self) -> list[Columns]:
        dates = [
            {**moment(self.index, "start", start), **moment(self.index, "maturity", end)}
            for start, end in zip(self._spans.start.tolist(), self._ends.tolist(), strict=True)
        ]
        return [
            {**dates[life], "rate": rate, "par_rate": par, "annuity": annuity}
            for life, rate, par, annuity in zip(self._life.tolist(), *self._numbers, strict=True)
        ]
