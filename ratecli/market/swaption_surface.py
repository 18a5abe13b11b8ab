"""Swaption vols between and beyond the quotes."""

import numpy as np

from ratecli.market.index import Index
from ratecli.market.strike import ATM
from ratecli.market.vol_quotes import SwaptionQuote, VolBlock, expiry_times
from ratecli.numerics.arrays import Array, floats


class Matrix:
    """Values by expiry and tenor: bilinear inside, flat outside. A gap is bridged along its own row."""

    def __init__(self, expiries: Array, tenors: Array, values: Array) -> None:
        self.expiries = np.unique(expiries)
        self.tenors = np.unique(tenors)
        order = np.argsort(tenors)
        rows = [order[expiries[order] == expiry] for expiry in self.expiries]
        self._rows = [(tenors[row], values[row]) for row in rows]

    def at(self, expiry: float, tenor: float) -> float:
        return float(np.interp(expiry, self.expiries, [np.interp(tenor, *row) for row in self._rows]))

    def covers(self, expiry: float, tenor: float) -> bool:
        within_expiries = self.expiries[0] - 0.02 <= expiry <= self.expiries[-1] + 0.02
        return bool(within_expiries and self.tenors[0] <= tenor <= self.tenors[-1])


class SwaptionSurface:
    """Vols in the quotes' own type."""

    def __init__(self, index: Index, block: VolBlock[SwaptionQuote]) -> None:
        self.vol_type = block.vol_type
        quotes = [quote for quote in block.quotes if quote.strike == ATM]
        tenors, vols = floats([q.tenor.years for q in quotes]), floats([q.vol for q in quotes])
        self.at_the_money = Matrix(expiry_times(index, quotes), tenors, vols)
