"""(1 − e^(−κt))/κ and its integrals, exact through κ = 0 and below."""

import math
from collections.abc import Callable

import numpy as np

from ratecli.numerics.arrays import Array, floats

# Below this |κt| the closed form cancels, and the Taylor series takes over.
_SERIES_RANGE = 0.25
_SQUARE_SERIES = floats([(2 ** (n + 2) - 2) / math.factorial(n + 3) for n in range(14)])
_WEIGHTED_SERIES = floats([(n + 1) / math.factorial(n + 2) for n in range(14)])


def decay_integral(kappa: float | Array, t: Array) -> Array:
    """B(t) = ∫ e^(−κu) du over [0, t]."""
    # With κ this small the formula is t to the last digit.
    safe = (
        np.where(np.abs(kappa) < 1e-100, 1e-100, kappa)
        if isinstance(kappa, np.ndarray)
        else kappa
        if abs(kappa) > 1e-100
        else 1e-100
    )
    return floats(np.expm1(-safe * t) / -safe)


def squared_decay_integral(kappa: float, t: Array) -> Array:
    """∫ B(u)² du over [0, t]."""
    return t**3 * _through_zero(
        lambda x: (x + np.expm1(-x) - 0.5 * np.expm1(-x) ** 2) / x**3, _SQUARE_SERIES, kappa * t
    )


def weighted_decay_integral(kappa: float, t: Array) -> Array:
    """∫ u·e^(−κu) du over [0, t]."""
    return t**2 * _through_zero(lambda x: (-np.expm1(-x) - x * np.exp(-x)) / x**2, _WEIGHTED_SERIES, kappa * t)


def _through_zero(closed_form: Callable[[Array], Array], series: Array, x: Array) -> Array:
    small = np.abs(x) < _SERIES_RANGE
    values = closed_form(np.where(small, 1.0, x))
    values[small] = np.vander(-x[small], len(series), increasing=True) @ series
    return values


def capped_exp(exponents: Array) -> Array:
    """Finite even at the far nodes of a lognormal model, where nothing is worth anything."""
    return floats(np.exp(np.minimum(exponents, 200.0)))
