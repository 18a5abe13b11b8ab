"""Many one-dimensional roots at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ratecli.errors import NumericalError
from ratecli.numerics.arrays import Array, floats

_PLAIN_STEPS = 6
_NEWTON_STEPS = 25
_STEPS = 200


def solve_increasing(
    function: Callable[[Array], tuple[Array, Array]],
    start: Array,
    low: ArrayLike,
    high: ArrayLike,
    tolerance: float = 1e-12,
) -> Array:
    """Where each element of `function` rises through zero, by Newton's method kept within a bracket.

    `function` gives values and slopes. An element without a root comes back at the end nearest to one.
    """
    floor, ceiling = floats(low), floats(high)
    first = x = np.minimum(np.maximum(start, floor), ceiling)
    with np.errstate(all="ignore"):
        # Most calls need no safeguard, and the bookkeeping of one costs as much as the function.
        for _ in range(_PLAIN_STEPS):
            value, slope = function(x)
            change = value / slope
            x = x - change
            if not ((x >= floor) & (x <= ceiling) & (slope > 0)).all():
                break
            if np.abs(change).max(initial=0) <= tolerance:
                return x
        x = first
        below, above = np.full_like(x, -np.inf), np.full_like(x, np.inf)
        for step in range(_STEPS):
            value, slope = function(x)
            below, above = np.where(value <= 0, x, below), np.where(value >= 0, x, above)
            newton = x - value / slope
            inside = (newton >= np.maximum(below, floor)) & (newton <= np.minimum(above, ceiling))
            if step >= _NEWTON_STEPS:
                inside &= np.abs(newton - x) <= tolerance
            if inside.all():
                following = newton
            else:
                # Try an end that has not been tried; between two tried points, bisect.
                fallback = np.clip(0.5 * (below + above), floor, ceiling)
                following = np.where(inside, newton, fallback)
            if not (np.abs(following - x) > tolerance * (1 + np.abs(x))).any():
                return floats(following)
            x = following
    raise NumericalError("a root search did not converge", "Check the inputs for extreme values.")
