"""The trades in the curves' own instruments that take a delta away."""

from typing import cast

import numpy as np

from ratecli.dates.tenor import Tenor
from ratecli.market.bootstrap import instruments_of
from ratecli.market.quotes import Instrument
from ratecli.numerics.arrays import Array, sum_by
from ratecli.risk.curve_quotes import BASIS_POINT, shifted_value
from ratecli.risk.moves import Moves

_NEGLIGIBLE = 1e-6


def hedges(moves: Moves, delta: Array) -> dict[int, float]:
    """By quote, the notional on which to pay its rate: by borrowing, or by selling a future or a bond.

    An instrument dealt at its quote has a delta to that quote alone. A curve given outright has no instruments.
    """
    market, per_unit = moves.market, {}
    for spec in market.spec.curves:
        if not spec.is_outright:
            index = market.indexes[spec.name]
            instruments = instruments_of(spec, index.scheduler)
            fixed = instruments.fixed
            annuities = sum_by(fixed.owner, fixed.accrual * index.discount.discount(fixed.payment))
            for quote, annuity in zip(instruments.quotes, annuities, strict=True):
                if quote.instrument is Instrument.BOND:
                    nudged = shifted_value(quote, BASIS_POINT / 100, index.scheduler)
                    annuity = (
                        (quote.value - nudged)
                        / BASIS_POINT
                        * float(index.discount.discount(np.array([index.scheduler.spot]))[0])
                    )
                # A future's basis point is by its nominal length, and is not discounted.
                is_future = quote.instrument is Instrument.FUTURE and isinstance(quote.end, Tenor)
                per_unit[spec.name, quote] = BASIS_POINT * (cast(Tenor, quote.end).years if is_future else annuity)
    least = _NEGLIGIBLE * np.abs(delta).max()
    return {
        column: float(-delta[column] / per_unit[key])
        for column, key in enumerate(moves.jacobian.quotes)
        if key in per_unit and abs(delta[column]) > least
    }
