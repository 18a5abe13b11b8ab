"""Options on sums of lognormal terms: E max(Σ value·exp(−vol·Z − |vol|²/2), 0), with Z standard normal."""

from functools import cache
from itertools import product

import numpy as np

from ratecli.numerics.arrays import Array, Integers, floats, row_starts
from ratecli.numerics.normal import normal_cdf, normal_pdf
from ratecli.numerics.quadrature import gauss_hermite
from ratecli.numerics.roots import solve_increasing
from ratecli.records import record

# The normal distribution has no mass beyond this many standard deviations that a float can hold.
_REACH = 39.0
# Directions beyond this many, after the sum's own, carry too little of a yield curve's variance to matter.
_CROSS_DIRECTIONS = 3


@record
class SumOption:
    """Each row's value, with its derivatives by each term's value and vols."""

    value: Array
    by_value: Array
    by_vol: Array


def option_on_lognormal_sum(owner: Integers, values: Array, vols: Array, nodes: int = 5) -> SumOption:
    """Ragged, with a row per option; `vols` is (terms, factors).

    With one factor this is Jamshidian's method. With more, it is that method along the direction in which the
    sum moves, and Gauss–Hermite quadrature across it, where little happens and few `nodes` are needed.
    """
    first = np.flatnonzero(row_starts(owner))
    if vols.shape[1] == 1:
        side, boundary = sign_change(owner, first, values, vols[:, 0])
        distance = boundary[owner] + vols[:, 0]
        exercised = normal_cdf(-side[owner] * distance)
        value = np.maximum(np.add.reduceat(values * exercised, first), 0.0)
        return SumOption(value, exercised, (-side[owner] * values * normal_pdf(distance))[:, None])
    axes = principal_axes(owner, first, values, vols)[owner]
    rotated = np.einsum("nij,ni->jn", axes, vols)
    along, across = rotated[0], rotated[1:]
    points, weights = cross_rule(nodes, len(across))
    tilts = np.exp(-points @ across - 0.5 * (across**2).sum(axis=0))
    # Each node makes a one-factor problem, and all are solved as one batch.
    copies = np.arange(len(points))[:, None]
    rows, starts = (owner + len(first) * copies).ravel(), (first + len(owner) * copies).ravel()
    boundary = sign_change(rows, starts, (values * tilts).ravel(), np.tile(along, len(points)), np.ones(len(starts)))[1]
    distance = boundary[rows].reshape(tilts.shape) + along
    exercised = weights[:, None] * tilts * normal_cdf(-distance)
    by_value = exercised.sum(axis=0)
    by_rotated = np.vstack([-weights @ (tilts * normal_pdf(distance)), -points.T @ exercised - across * by_value])
    value = np.maximum(np.add.reduceat(values * by_value, first), 0.0)
    return SumOption(value, by_value, np.einsum("nij,jn->ni", axes, by_rotated * values))


def principal_axes(owner: Integers, first: Integers, values: Array, vols: Array) -> Array:
    """For each row, unit columns: the direction in which its sum rises, then the others by how much they matter."""
    rise = -np.add.reduceat(values[:, None] * vols, first)
    size = np.linalg.norm(rise, axis=1, keepdims=True)
    rise = np.where(size > 0, rise / np.maximum(size, 1e-300), np.eye(vols.shape[1])[0])
    if vols.shape[1] == 1:
        return floats(rise[:, :, None])
    if vols.shape[1] == 2:
        return np.stack([rise, rise[:, ::-1] * [-1, 1]], axis=2)
    across = vols - (vols * rise[owner]).sum(axis=1, keepdims=True) * rise[owner]
    spread = np.add.reduceat(np.abs(values)[:, None, None] * across[:, :, None] * across[:, None, :], first)
    # The first direction is given the lowest eigenvalue, so that the others come out at right angles to it.
    # The margin covers rounding, which is all that lies across where the terms move together.
    margin = 1e-6 * np.add.reduceat(np.abs(values) * (vols**2).sum(axis=1), first) + 1e-30
    spread -= (np.trace(spread, axis1=1, axis2=2) + margin)[:, None, None] * rise[:, :, None] * rise[:, None, :]
    others = np.linalg.eigh(np.nan_to_num(spread))[1][:, :, :0:-1][:, :, :_CROSS_DIRECTIONS]
    return np.concatenate([rise[:, :, None], others], axis=2)


@cache
def cross_rule(nodes: int, directions: int) -> tuple[Array, Array]:
    """Points (count, directions) and weights, with fewer nodes in each later direction."""
    rules = [zip(*gauss_hermite(max(nodes >> direction, 2)), strict=True) for direction in range(directions)]
    combined = floats(list(product(*rules))).reshape(-1, directions, 2) if directions else np.zeros((1, 0, 2))
    return combined[:, :, 0], combined[:, :, 1].prod(axis=1)


def sign_change(
    owner: Integers, first: Integers, values: Array, vols: Array, side: Array | None = None
) -> tuple[Array, Array]:
    """Each sum's `side`, +1 if it rises with Z, and where it changes sign, which it must do once at most.

    Newton's method works on the log of the ratio of the positive to the negative terms, which is nearly linear.
    """
    receives = values > 0
    with np.errstate(divide="ignore"):
        log_sizes = np.log(np.abs(values)) - 0.5 * vols * vols
    # With one factor the last term moves most, and decides the sign far out: if it is paid, the sum rises with Z.
    last = np.append(first[1:], len(owner)) - 1
    sides = np.where(receives[last] == (vols[last] >= 0), -1.0, 1.0) if side is None else side
    largest = np.maximum.reduceat(np.abs(vols), first)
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
        return sides * np.log(gain / loss), sides * slope

    # The price is stationary in the boundary: after a step this small, it has all its digits.
    return sides, solve_increasing(rising, np.zeros(len(first)), -_REACH - largest, _REACH + largest, 1e-4)
