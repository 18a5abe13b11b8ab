"""Options on sums of lognormal terms: E max(Σ value·exp(−vol·Z − |vol|²/2), 0), with Z standard normal."""

from dataclasses import dataclass

import numpy as np

from ratecli.numerics.arrays import Array, Integers, row_starts
from ratecli.numerics.normal import normal_cdf, normal_pdf
from ratecli.numerics.roots import solve_increasing

# The normal distribution has no mass beyond this many standard deviations that a float can hold.
_REACH = 39.0


@dataclass(frozen=True)
class SumOption:
    """Each row's value, with its derivatives by each term's value and vols."""

    value: Array
    by_value: Array
    by_vol: Array


def option_on_lognormal_sum(owner: Integers, values: Array, vols: Array) -> SumOption:
    """Ragged, with a row per option; `vols` is (terms, factors). This is Jamshidian's method."""
    first = np.flatnonzero(row_starts(owner))
    side, boundary = sign_change(owner, first, values, vols[:, 0])
    sides = side[owner]
    distance = boundary[owner] + vols[:, 0]
    exercised = normal_cdf(-sides * distance)
    value = np.maximum(np.add.reduceat(values * exercised, first), 0.0)
    return SumOption(value, exercised, (-sides * values * normal_pdf(distance))[:, None])


def sign_change(owner: Integers, first: Integers, values: Array, vols: Array) -> tuple[Array, Array]:
    """Where each sum changes sign, which it must do once at most, and +1 if it is positive above that.

    Newton's method works on the log of the ratio of the positive to the negative terms, which is nearly linear.
    """
    receives = values > 0
    with np.errstate(divide="ignore"):
        log_sizes = np.log(np.abs(values)) - 0.5 * vols * vols
    # The last term moves most, and decides the sign far out: if it is paid, the sum rises with Z.
    side = np.where(receives[np.append(first[1:], len(owner)) - 1], -1.0, 1.0)
    largest = np.maximum.reduceat(vols, first)
    may_overflow = largest.max() > 5

    def rising(z: Array) -> tuple[Array, Array]:
        exponents = log_sizes - vols * z[owner]
        if may_overflow:
            exponents -= np.maximum.reduceat(exponents, first)[owner]
        sizes = np.exp(exponents)
        gains = sizes * receives
        losses = sizes - gains
        gain, loss = np.add.reduceat(gains, first), np.add.reduceat(losses, first)
        slope = np.add.reduceat(losses * vols, first) / loss - np.add.reduceat(gains * vols, first) / gain
        return side * np.log(gain / loss), side * slope

    # The price is stationary in the boundary: after a step this small, it has all its digits.
    return side, solve_increasing(rising, np.zeros(len(first)), -_REACH - largest, _REACH, 1e-4)
