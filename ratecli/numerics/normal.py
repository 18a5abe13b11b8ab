"""The standard normal distribution, accurate far into its lower tail."""

import math

import numpy as np

from ratecli.numerics.arrays import Array, floats

# Up to this size the standard library is quick enough, and spares a single price SciPy's start-up.
_SMALL = 3000


def normal_cdf(x: Array) -> Array:
    if x.size <= _SMALL:
        scaled = (x * -math.sqrt(0.5)).ravel().tolist()
        return 0.5 * np.fromiter(map(math.erfc, scaled), np.float64, x.size).reshape(x.shape)
    from scipy.special import ndtr

    return floats(ndtr(x))


def normal_pdf(x: Array) -> Array:
    return floats(np.exp(-0.5 * x * x) / math.sqrt(2 * math.pi))


def t_quantile(freedom: int) -> float:
    """Student's at 97.5%, to three digits, by Fisher's series in the normal one."""
    if freedom < 3:
        return math.tan(0.475 * math.pi) if freedom == 1 else 0.95 * math.sqrt(2 / (1 - 0.95**2))
    return 1.959964 + (2.372271 + (2.822499 + (2.555850 + 1.589534 / freedom) / freedom) / freedom) / freedom
