"""Many swaps laid out at once. They share an index and a frequency, and none amortises."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ratecli.errors import InputError
from ratecli.market.index import Index
from ratecli.market.legs import Swaps
from ratecli.numerics.arrays import floats, row_starts, sum_by
from ratecli.products.base import Facts, moment
from ratecli.products.spans import trade_spans
from ratecli.products.swap import swap_payments
from ratecli.products.terms import SwapTerms


class SwapBook:
    """`payments` and `npv` are those of the positions, long or short. An error says only that some swap is bad."""

    def __init__(self, trades: Sequence[SwapTerms], index: Index) -> None:
        self.index = index = index.with_frequency(trades[0].frequency)
        self._spans = trade_spans(
            index, *([getattr(trade, name) for trade in trades] for name in ("start", "tenor", "maturity"))
        )
        unit, notionals = Swaps.over(index, self._spans), floats([trade.size for trade in trades])
        self._swaps = swaps = Swaps(
            replace(unit.fixed, notional=notionals[unit.fixed.periods.owner]),
            replace(unit.floating, notional=notionals[unit.floating.periods.owner]),
        )
        if not all(
            sum_by(leg.periods.owner, leg.periods.accrual, len(trades)).all() for leg in (swaps.fixed, swaps.floating)
        ):
            raise InputError("a swap accrues no time by its day count", "Give a longer one.")
        spreads = floats([trade.spread for trade in trades])
        self._par_rates = swaps.par_rate + spreads * swaps.floating.annuity / swaps.fixed.annuity
        self._rates = floats(
            [trade.rate.given(par) for trade, par in zip(trades, self._par_rates.tolist(), strict=True)]
        )
        signs = floats([trade.sign * (1.0 if trade.type == "payer" else -1.0) for trade in trades])
        self.payments = swap_payments(swaps, self._rates, signs, spreads)
        self.npv = sum_by(self.payments.owner, self.payments.value)
        self._lasts = np.append(row_starts(swaps.fixed.periods.owner)[1:], True)
        self.horizons = swaps.fixed.periods.payment[self._lasts]

    def facts(self) -> list[Facts]:
        fixed, index = self._swaps.fixed, self.index
        columns = self._spans.start, fixed.periods.end[self._lasts], self._rates, self._par_rates, fixed.annuity
        return [
            {
                **moment(index, "start", start),
                **moment(index, "maturity", end),
                "rate": rate,
                "par_rate": par,
                "annuity": annuity,
            }
            for start, end, rate, par, annuity in floats(columns).T.tolist()
        ]
