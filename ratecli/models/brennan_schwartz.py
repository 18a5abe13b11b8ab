"""Brennan and Schwartz (1979, 1982): the short rate r and the yield l of a consol.

The consol is traded, which fixes the pricing drift of its yield: dl = l(σ₂² + l − r)dt + σ₂l dW₂.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from ratecli.models.base import Model
from ratecli.models.diffusion.lognormal import lognormal_vol
from ratecli.models.grid_bonds import GridBonds
from ratecli.models.parameters import Parameter, correlation, mean_reversion, positive_rate
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.stencils import difference_matrices, interpolation_weights
from ratecli.units import DECIMAL

# The yield can explode. It is held at this ceiling, under which all that is still to be paid is worth nothing.
CEILING = 10.0
# Nodes are evenly spaced in rates below this, and in their logs above.
_KNEE = 0.012
_TOP = math.asinh(CEILING / _KNEE)
NODES = 34

_RATES = positive_rate("r0", "short rate today", lowest=1e-5), positive_rate("l0", "consol yield today", 0.04, 1e-4)
_RISK_PRICE = Parameter("lambda1", "price of the short rate's risk", DECIMAL, -0.1, (-10.0, 10.0), 0.1)
_VOLS = (
    replace(lognormal_vol("sigma1", "relative vol of the short rate"), default=0.2),
    replace(lognormal_vol("sigma2", "relative vol of the consol yield", start=0.1), default=0.1),
    replace(correlation("rho", "correlation of the two", 0.3), default=0.3),
)


def grid_position(rates: Array, count: int = NODES) -> Array:
    return floats(np.arcsinh(rates / _KNEE) * ((count - 1) / _TOP))


@cache
def _operators(count: int) -> tuple[Array, Array, Any, Any, Array]:
    """The nodes' r and l; the sparsity pattern; and on it, in rows, the derivatives that the equation needs."""
    from scipy import sparse

    positions, spacing = np.linspace(0, _TOP, count, retstep=True)
    rates, slopes = _KNEE * np.sinh(positions), (_KNEE * spacing * np.cosh(positions))[:, None]
    up, down, central, second = difference_matrices(count)
    second = (second - spacing * np.tanh(positions)[:, None] * central) / slopes**2
    single, same = [up / slopes, down / slopes, second], np.eye(count)
    pairs = [*((each, same) for each in single), *((same, each) for each in single), (central / slopes,) * 2]
    matrices = [sparse.kron(*pair, format="csr") for pair in (*pairs, (same, same))]
    rows, columns = sum(abs(matrix) for matrix in matrices).nonzero()  # type: ignore[union-attr]
    entries = floats([np.asarray(matrix[rows, columns]).ravel() for matrix in matrices])
    return np.repeat(rates, count), np.tile(rates, count), rows, columns, entries


class ConsolModel(Model, ABC):
    family = "consol"
    flaws = "No closed forms. The consol yield can explode. A curve says little of the vols. No negative rates."
    makes_curve = keeps_rates_positive = bonds_on_grid = True

    @abstractmethod
    def _real_drift(self, short: Array, long: Array) -> Array: ...

    @property
    @abstractmethod
    def speed(self) -> float: ...

    def short_drift(self, short: Array, long: Array) -> Array:
        return self._real_drift(short, long) - self.number("lambda1") * self.number("sigma1") * short

    @cached_property
    def curve(self) -> GridBonds:
        return self._bonds(NODES, 56)

    @cached_property
    def rougher_curve(self) -> GridBonds:
        return self._bonds(3 * NODES // 4, 44)

    @cached_property
    def sketched_curve(self) -> GridBonds:
        return self._bonds(17, 16)

    def _bonds(self, count: int, size: int) -> GridBonds:
        from scipy import sparse

        r0, l0, sigma1, sigma2, rho = map(self.number, ("r0", "l0", "sigma1", "sigma2", "rho"))
        short, long, rows, columns, entries = _operators(count)
        factors = []
        for drift, vol in (
            (self.short_drift(short, long), sigma1 * short),
            (long * (sigma2**2 + long - short), sigma2 * long),
        ):
            factors += [np.maximum(drift, 0.0), np.minimum(drift, 0.0), vol**2 / 2]
        factors += [rho * sigma1 * sigma2 * short * long, -short]
        generator = sparse.csc_matrix(((floats(factors)[:, rows] * entries).sum(axis=0), (rows, columns)))
        today = np.outer(*(interpolation_weights(count, at) for at in grid_position(floats([r0, l0]), count)))
        return GridBonds(generator, today.ravel(), r0, size)


class BrennanSchwartz(ConsolModel):
    name = "brennan-schwartz"
    summary = "The short rate reverts to a random consol yield, in the form of 1982. Makes its own curve."
    equation = "dr = (a1 + b1 (l - r) - lambda1 sigma1 r) dt + sigma1 r dW, dl = l (sigma2^2 + l - r) dt + sigma2 l dZ"
    parameters = (
        *_RATES,
        Parameter("a1", "constant drift of the short rate", DECIMAL, 0.001, (0.0, 1.0), 0.002, (0.0, math.inf)),
        replace(mean_reversion("b1", 0.0, (), 0.3, "speed towards the consol yield"), domain=(0.0, 100.0)),
        *_VOLS,
        _RISK_PRICE,
    )

    @property
    def speed(self) -> float:
        return self.number("b1")

    def _real_drift(self, short: Array, long: Array) -> Array:
        return self.number("a1") + self.number("b1") * (long - short)


class BrennanSchwartz1979(ConsolModel):
    name = "brennan-schwartz-1979"
    summary = "As brennan-schwartz, but the log of the short rate reverts. Makes its own curve."
    equation = (
        "dr = r (alpha ln(l / (p r)) + sigma1^2 / 2 - lambda1 sigma1) dt + sigma1 r dW, "
        "dl = l (sigma2^2 + l - r) dt + sigma2 l dZ"
    )
    parameters = (
        *_RATES,
        replace(mean_reversion("alpha", 0.0, (), 0.3, "speed towards the consol yield"), domain=(0.0, 100.0)),
        Parameter("p", "target ratio of the consol yield to the rate", DECIMAL, 1.1, (0.1, 10.0), 0.1, (1e-3, 1e3)),
        *_VOLS,
        # It only moves p.
        replace(_RISK_PRICE, default=0.0),
    )

    @property
    def speed(self) -> float:
        return self.number("alpha")

    def _real_drift(self, short: Array, long: Array) -> Array:
        ratio = np.maximum(long, 1e-4) / np.maximum(self.number("p") * short, 1e-12)
        return floats(short * (self.number("alpha") * np.log(ratio) + self.number("sigma1") ** 2 / 2))
