"""Quadrature rules."""

from functools import cache

import numpy as np

from ratecli.errors import NumericalError
from ratecli.numerics.arrays import Array, Integers

_ORDER = 8
_MOST_PANELS = 2_000_000


@cache
def gauss_legendre(order: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


@cache
def gauss_hermite(order: int) -> tuple[Array, Array]:
    """Nodes and weights for the expectation over a standard normal."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(order)
    return nodes, weights / weights.sum()


def panels(starts: Array, ends: Array, breaks: Array, speed: float) -> tuple[Integers, Array, Array]:
    """A rule for each interval, as ragged owners, nodes and weights.

    It is exact to rounding for a function that is smooth between the `breaks` and varies no faster than e^(speed·t).
    """
    edges = np.concatenate([[-np.inf], breaks, [np.inf]])
    low, high = (np.clip(side, starts[:, None], ends[:, None]) for side in (edges[:-1], edges[1:]))
    owner, piece = np.nonzero((high > low) | (np.arange(len(edges) - 1) == 0))
    low, length = low[owner, piece], (high - low)[owner, piece]
    counts = np.ceil(length * speed / 3 + 1e-9)
    if not counts.sum() < _MOST_PANELS:
        raise NumericalError("the model changes too fast to integrate", "Check the parameters for extreme values.")
    of = np.repeat(np.arange(len(counts)), counts.astype(np.int64))
    width = (length / counts)[of]
    begins = low[of] + width * (np.arange(len(of)) - (counts.cumsum() - counts)[of])
    nodes, weights = gauss_legendre(_ORDER)
    return (
        np.repeat(owner[of], _ORDER),
        (begins[:, None] + np.outer(width, nodes)).ravel(),
        np.outer(width, weights).ravel(),
    )


@cache
def graded_rule(order: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1], crowded near zero, for what decays from there."""
    nodes, weights = gauss_legendre(order)
    return nodes**2, 2 * nodes * weights


def extrapolated(coarse: Array, fine: Array) -> Array:
    """Richardson's limit, for an error that falls fourfold as the step halves."""
    return (4 * fine - coarse) / 3
