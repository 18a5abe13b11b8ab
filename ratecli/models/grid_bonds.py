"""Bonds of a model that has no formula for them, and whose equation does not change with time.

On a grid they are exp(τL)·1, for the matrix L of the pricing equation. One small Krylov space of (1 − γL)⁻¹
holds that for every τ, so there are no time steps.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ratecli import limits
from ratecli.market.curve import Curve
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.hermite import cubic_pieces

_POLE = 1.5
_SPACING = 1 / 16
# A smaller bond is lost in the grid's error, so the curve goes on from there at its last forward rate.
_SMALLEST_BOND = 1e-6


class GridBonds(Curve):
    """`today` holds the weights that give a function's value at today's state."""

    def __init__(self, generator: Any, today: Array, short_rate: float, size: int) -> None:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        count = len(today)
        solver = splu(sparse.csc_matrix(sparse.identity(count) - _POLE * generator), permc_spec="NATURAL")
        basis, projected = np.zeros((size + 1, count)), np.zeros((size + 1, size))
        basis[0] = count**-0.5
        for n in range(size):
            vector = solver.solve(basis[n])
            for _ in range(2):
                overlaps = basis[: n + 1] @ vector
                projected[: n + 1, n] += overlaps
                vector -= overlaps @ basis[: n + 1]
            projected[n + 1, n] = np.linalg.norm(vector)
            basis[n + 1] = vector / projected[n + 1, n]
        while True:
            self._generator = (np.eye(size) - np.linalg.inv(projected[:size, :size])) / _POLE
            # A projection may invent a mode that grows.
            if size == 1 or np.linalg.eigvals(self._generator).real.max() < 0.01:
                break
            size -= 1
        self._basis, self._short_rate = basis[:size] * count**0.5, short_rate
        self._today = self._basis @ today
        self._coordinates: dict[float, Array] = {}

    def at_nodes(self, maturities: Array, amounts: Array | None = None) -> Array:
        """(maturities, nodes); with `amounts`, the value of them all at each node."""
        from scipy.linalg import expm

        # A schedule seen from each of its dates repeats its spans, and so does every block of paths.
        spans, known = maturities.round(10).tolist(), self._coordinates
        for span in set(spans).difference(known):
            known[span] = expm(span * self._generator)[:, 0].copy()
        coordinates = floats([known[span] for span in spans]).reshape(len(spans), len(self._basis))
        return floats((coordinates if amounts is None else amounts @ coordinates) @ self._basis)

    @cached_property
    def _pieces(self) -> Array:
        from scipy.linalg import expm

        coordinates, step = np.eye(len(self._generator), 1), expm(_SPACING * self._generator)
        while coordinates.shape[1] * _SPACING < limits.YEARS / 2:
            coordinates, step = np.hstack([coordinates, step @ coordinates]), step @ step
        bonds = self._today @ coordinates
        kept = max(int(np.argmin(np.append(bonds, 0.0) > _SMALLEST_BOND)), 2)
        bonds = np.maximum(bonds[:kept], _SMALLEST_BOND)
        forwards = -(self._today @ self._generator @ coordinates[:, :kept]) / bonds
        forwards[0] = self._short_rate
        return cubic_pieces(floats(_SPACING * np.arange(kept)), np.log(bonds[0] / bonds), forwards)

    def exponent(self, times: Array) -> Array:
        exponents, forwards, within = self._at(times)
        return exponents + (times - within) * forwards

    def forward_rate(self, times: Array) -> Array:
        return self._at(times)[1]

    def _at(self, times: Array) -> tuple[Array, Array, Array]:
        """The exponent and the forward rate; at each time or, if that is earlier, at the last that the pieces reach."""
        count = self._pieces.shape[1]
        within = np.minimum(times, _SPACING * count)
        piece = np.clip(within // _SPACING, 0, count - 1).astype(np.int64)
        (cubic, square, linear, level), x = self._pieces[:, piece], within - _SPACING * piece
        return ((cubic * x + square) * x + linear) * x + level, (3 * cubic * x + 2 * square) * x + linear, within
