"""(1 − e^(−κt))/κ and its integrals, exact through κ = 0 and below."""

import math

import numpy as np

from ratecli.numerics.arrays import Array, floats

# Below this |κt| the closed form cancels, and the Taylor series takes over.
_SERIES_RANGE = 0.25
_POWERS = np.arange(14)
_SQUARE_SERIES = floats([(2 ** (n + 2) - 2) / math.factorial(n + 3) for n in range(len(_POWERS))])


def decay_integral(kappa: float, t: Array) -> Array:
    """B(t) = ∫ e^(−κu) du over [0, t]."""
    return t if abs(kappa) < 1e-100 else floats(np.expm1(-kappa * t) / -kappa)


def squared_decay_integral(kappa: float, t: Array) -> Array:
    """∫ B(u)² du over [0, t]."""
    x = kappa * t
    small = np.abs(x) < _SERIES_RANGE
    safe = np.where(small, 1.0, x)
    decayed = -np.expm1(-safe)
    ratio = floats((safe - decayed - 0.5 * decayed**2) / safe**3)
    ratio[small] = np.vander(-x[small], len(_POWERS), increasing=True) @ _SQUARE_SERIES
    return ratio * t**3
