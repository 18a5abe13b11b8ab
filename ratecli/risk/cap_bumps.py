"""Which quoted strikes stand still as the curve moves under a cap that is priced at the market's vols.

Caplet vols have a kink at every quoted strike, and at-the-money strikes move with the curve. Between two close
strikes the slope is only the quotes' noise, and a kink that passes the trade's strike is no gamma.
"""

from typing import ClassVar

import numpy as np

from ratecli.products.terms import CapTerms
from ratecli.records import record
from ratecli.risk.bumped_markets import BumpedMarkets
from ratecli.risk.curve_quotes import BASIS_POINT
from ratecli.risk.methods import AtVols, Method

_CLOSE, _PASSING = 10 * BASIS_POINT, 3 * BASIS_POINT
_HELD = (
    "with the quoted caps' strikes held gives {:,.2f} per bp. The rest is a steep smile that moves with the "
    "at-the-money quotes. Check the cap vols near this strike, or give --vol."
)
_MOVING = (
    "with the at-the-money strikes following the curve gives {:,.2f} per bp. The deltas hold those within 10bp of a "
    "fixed strike, where the smile's slope is mostly noise."
)


@record
class CapBumps:
    """`otherwise` has the other convention, and `doubt` is what to say if that gives another delta."""

    AGREEMENT: ClassVar[float] = 0.1

    for_delta: BumpedMarkets
    for_gamma: BumpedMarkets
    otherwise: BumpedMarkets
    doubt: str

    @classmethod
    def of(cls, method: Method, bumped: BumpedMarkets) -> "CapBumps | None":
        """None where no strike could be held."""
        if (
            not (isinstance(method, AtVols) and isinstance(method.product.terms, CapTerms))
            or method.product.given_vols()
        ):
            return None
        index, strike = method.product.index, method.product.strips.strike[0]
        close, every = (bumped.holding_cap_strikes(index, within) for within in (_CLOSE, np.inf))
        if every is bumped:
            return None
        surface = close.market.caplet_surface(close.market.indexes[index.name])
        moving = (at for quote, at in zip(surface.quotes, surface.strikes, strict=True) if quote.strike.relative)
        for_gamma = every if any(abs(at - strike) < _PASSING for at in moving) else close
        return cls(close, for_gamma, every, _HELD) if close is bumped else cls(close, for_gamma, bumped, _MOVING)
