"""Dothan (1978), with a drift: dr = μr dt + σr dW."""

from functools import cached_property

import numpy as np

from ratecli.market.curve import Curve
from ratecli.models.diffusion.core import NormalState
from ratecli.models.diffusion.lognormal import lognormal_vol
from ratecli.models.grid_bonds import GridBonds
from ratecli.models.parameters import Parameter, positive_rate
from ratecli.numerics.arrays import Array
from ratecli.numerics.exponentials import capped_exp
from ratecli.numerics.stencils import difference_matrices, interpolation_weights
from ratecli.numerics.step_function import StepFunction
from ratecli.units import DECIMAL

_LOWEST, _HIGHEST = np.log(1e-8), np.log(100.0)
# The usual Krylov space leaves up to 1bp of noise in the first forwards, which would take so low a rate below zero.
_TINY_RATE, _MORE_VECTORS = 1e-3, 50


class Dothan(NormalState):
    name = "dothan"
    summary = "The simplest lognormal short rate; makes its own curve."
    flaws = "No mean reversion, so long yields fall towards zero. Few shapes of curve. No negative rates."
    equation = "dr = mu r dt + sigma r dW"
    makes_curve = proportional = keeps_rates_positive = bonds_on_grid = True
    parameters = (
        positive_rate("r0", "short rate today", lowest=1e-5),
        Parameter("mu", "relative drift of the short rate", DECIMAL, 0.02, (-2.0, 2.0), 0.01, (-10.0, 10.0)),
        lognormal_vol("sigma", "relative vol of the short rate"),
    )

    @property
    def reversion(self) -> StepFunction:
        return StepFunction.constant(0.0)

    def shape(self, times: Array, states: Array) -> Array:
        return capped_exp(states)

    @cached_property
    def curve(self) -> Curve:
        return self._bonds(240, 40)

    @cached_property
    def rougher_curve(self) -> Curve:
        return self._bonds(160, 32)

    def _bonds(self, count: int, size: int) -> GridBonds:
        """On a grid in ln r."""
        logs, spacing = np.linspace(_LOWEST, _HIGHEST, count, retstep=True)
        up, down, _, second = difference_matrices(count)
        half_variance, r0 = self.number("sigma") ** 2 / 2, self.number("r0")
        drift = self.number("mu") - half_variance
        generator = drift / spacing * (up if drift > 0 else down) + half_variance / spacing**2 * second
        today = interpolation_weights(count, (np.log(r0) - _LOWEST) / spacing)
        return GridBonds(generator - np.diag(np.exp(logs)), today, r0, size + _MORE_VECTORS * (r0 < _TINY_RATE))
