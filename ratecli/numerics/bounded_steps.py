"""Linear least squares within bounds, for a few unknowns. SciPy's takes ten times as long, and longer still to load."""

import numpy as np

from ratecli.numerics.arrays import Array, floats


def bounded_step(jacobian: Array, residuals: Array, low: Array, high: Array) -> Array:
    """The step between `low` ≤ 0 and `high` ≥ 0 that leaves the least residuals, by Stark and Parker's active sets."""
    wanted = floats(np.linalg.lstsq(jacobian, -residuals)[0])
    # An unknown with no effect stays where it is.
    has_effect = np.count_nonzero(jacobian, axis=0) > 0
    wanted[~has_effect] = 0.0
    if ((wanted >= low) & (wanted <= high)).all() or len(wanted) == 1:
        return floats(np.clip(wanted, low, high))
    step, is_free = np.zeros(len(wanted)), has_effect.copy()
    for _ in range(4 * len(step)):
        allowed = np.clip(wanted, low, high)
        if (beyond := np.flatnonzero(allowed != wanted)).size:
            # Go as far as the first bound, and hold that unknown there.
            shares = (allowed - step)[beyond] / (wanted - step)[beyond]
            first = beyond[shares.argmin()]
            step = np.clip(step + shares.min() * (wanted - step), low, high)
            step[first], is_free[first] = allowed[first], False
        else:
            step = wanted
            gradient = (residuals + jacobian @ step) @ jacobian
            pull = np.where(step == low, -gradient, gradient) * (has_effect & ~is_free & (low < high))
            if pull.max() <= 1e-12 * np.abs(residuals @ jacobian).max():
                break
            is_free[pull.argmax()] = True
        wanted = step.copy()
        wanted[is_free] = np.linalg.lstsq(jacobian[:, is_free], -residuals - jacobian @ (step * ~is_free))[0]
    return step
