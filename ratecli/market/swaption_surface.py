"""Swaption vols between and beyond the quotes."""

from functools import lru_cache

import numpy as np

from ratecli.market.index import Index
from ratecli.market.strike import ATM
from ratecli.market.vol_quotes import SwaptionQuote, VolBlock, expiry_times
from ratecli.numerics.arrays import Array, floats


class Matrix:
    """Values by expiry and tenor: bilinear inside, flat outside. A gap is bridged along its own row."""

    def __init__(self, expiries: Array, tenors: Array) -> None:
        self._expiries, self._tenors = expiries, tenors

    def weights(self, expiries: Array, tenors: Array) -> Array:
        """Of each cell at each point: (points, cells)."""
        return _weights(*(each.tobytes() for each in (self._expiries, self._tenors, floats(expiries), floats(tenors))))

    def covers(self, expiry: float, tenor: float) -> bool:
        within_expiries = self._expiries.min() - 0.02 <= expiry <= self._expiries.max() + 0.02
        return bool(within_expiries and self._tenors.min() <= tenor <= self._tenors.max())


@lru_cache(maxsize=64)
def _weights(*arrays: bytes) -> Array:
    """Risk asks for the same points under every move of the market."""
    cell_expiries, cell_tenors, expiries, tenors = map(np.frombuffer, arrays)
    rows, weights = np.unique(cell_expiries), np.zeros((len(expiries), len(cell_expiries)))
    for row, shares in zip(rows, _hats(expiries, rows).T, strict=True):
        if shares.any():
            cells = np.flatnonzero(cell_expiries == row)
            cells = cells[cell_tenors[cells].argsort()]
            weights[:, cells] = shares[:, None] * _hats(tenors, cell_tenors[cells])
    return weights


def _hats(points: Array, knots: Array) -> Array:
    places = np.arange(len(knots))
    return floats(np.maximum(1 - np.abs(np.interp(points, knots, places)[:, None] - places), 0.0))


class SwaptionSurface:
    """Vols at the money, in the quotes' own type."""

    def __init__(self, index: Index, block: VolBlock[SwaptionQuote]) -> None:
        self.quotes = quotes = [quote for quote in block.quotes if quote.strike == ATM]
        self.matrix = Matrix(expiry_times(index, quotes), floats([quote.tenor.years for quote in quotes]))
        self._vols = floats([quote.vol for quote in quotes])

    def at(self, expiries: Array, tenors: Array) -> Array:
        return self.matrix.weights(expiries, tenors) @ self._vols
