"""The standard normal distribution, accurate far into its lower tail."""

import math

import numpy as np

from ratecli.numerics.arrays import Array, floats

# Up to this size the standard library is quick enough, and spares a single price SciPy's start-up.
_SMALL = 600


def normal_cdf(x: Array) -> Array:
    if x.size <= _SMALL:
        scaled = (x * -math.sqrt(0.5)).ravel().tolist()
        return 0.5 * np.fromiter(map(math.erfc, scaled), np.float64, x.size).reshape(x.shape)
    from scipy.special import ndtr

    return floats(ndtr(x))


def normal_pdf(x: Array) -> Array:
    return floats(np.exp(-0.5 * x * x) / math.sqrt(2 * math.pi))
