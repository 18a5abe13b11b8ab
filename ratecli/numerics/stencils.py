"""High-order differences and interpolation on equally spaced nodes, in units of their spacing."""

import math
from functools import cache

import numpy as np

from ratecli.numerics.arrays import Array, floats


def _weights(offsets: Array, derivative: int) -> Array:
    wanted = np.zeros(len(offsets))
    wanted[derivative : derivative + 1] = math.factorial(derivative)
    return floats(np.linalg.solve(np.vander(offsets, increasing=True).T, wanted))


@cache
def difference_matrices(count: int) -> tuple[Array, Array, Array, Array]:
    """First derivatives leaning up, leaning down and central, then the second derivative.

    A drift takes the one that leans its way, which keeps it stable. A row is zero where its nodes do not exist.
    """
    matrices = np.zeros((4, count, count))
    for row in range(count):
        below, above = min(row, 3), min(count - 1 - row, 3)
        central = min(below, above, 2)
        spans = (
            (max(min(below, above - 1), 0), above),
            (below, max(min(above, below - 1), 0)),
            *[(central, central)] * 2,
        )
        for matrix, (back, ahead), derivative in zip(matrices, spans, (1, 1, 1, 2), strict=True):
            matrix[row, row - back : row + ahead + 1] = _weights(floats(np.arange(-back, ahead + 1)), derivative)
    return matrices[0], matrices[1], matrices[2], matrices[3]


def interpolation_weights(count: int, position: float, derivative: int = 0) -> Array:
    """Those of all nodes, for the polynomial through the six nearest."""
    first = min(max(math.floor(position) - 2, 0), count - 6)
    weights = np.zeros(count)
    weights[first : first + 6] = _weights(floats(np.arange(first, first + 6) - position), derivative)
    return weights
