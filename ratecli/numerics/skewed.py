"""Options on a variable of which only three moments are known, under two laws that have them."""

import numpy as np

from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.option_formulas import black_time_value


def skewed_time_value(distance: Array, skew: Array, lognormal: bool) -> Array:
    """That of max(distance + Y, 0), where Y has unit variance, and is a shifted lognormal or else a shifted gamma."""
    from scipy.special import gammaincc

    distance, skew = np.where(skew < 0, -distance, distance), np.clip(np.abs(skew), 0.002, 50.0)
    if lognormal:
        spread = 2 * np.sinh(np.arcsinh(skew / 2) / 3)
        vol = np.sqrt(np.log1p(spread**2))
        return floats(black_time_value(np.ones_like(skew), 1 - spread * distance, vol)[0] / spread)
    shape = 4 / skew**2
    strike = shape - distance * np.sqrt(shape)
    call = shape * gammaincc(shape + 1, strike.clip(0)) - strike * gammaincc(shape, strike.clip(0))
    return floats(np.maximum(call / np.sqrt(shape) - np.maximum(distance, 0.0), 0.0))
