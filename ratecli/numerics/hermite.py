"""Cubic pieces through given values and slopes. SciPy's would load its optimisers too."""

import numpy as np

from ratecli.numerics.arrays import Array, floats


def cubic_pieces(knots: Array, values: Array, slopes: Array) -> Array:
    """Each piece's powers of the distance from its left knot, the highest first: (4, pieces, ...)."""
    widths = np.diff(knots).reshape(-1, *[1] * (values.ndim - 1))
    chords = np.diff(values, axis=0) / widths
    excess = (slopes[:-1] + slopes[1:] - 2 * chords) / widths
    return floats([excess / widths, (chords - slopes[:-1]) / widths - excess, slopes[:-1], values[:-1]])


def spline_slopes(knots: Array, values: Array) -> Array:
    """Those that make the second derivative continuous, with a parabola at each end. `values` are (knots, rows)."""
    from scipy.linalg import solve_banded

    widths = np.diff(knots)
    chords = np.diff(values, axis=0) / widths[:, None]
    bands = [[0, 1, *widths[:-1]], [1, *(2 * (widths[:-1] + widths[1:])), 1], [*widths[1:], 1, 0]]
    inner = 3 * (widths[1:, None] * chords[:-1] + widths[:-1, None] * chords[1:])
    return floats(solve_banded((1, 1), bands, np.vstack([2 * chords[:1], inner, 2 * chords[-1:]])))
