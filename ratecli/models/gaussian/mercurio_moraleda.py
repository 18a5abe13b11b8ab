"""Mercurio and Moraleda (2000): forward-rate vols σ(1 + γT)/(1 + γt)·e^(−λ(T − t)), humped where γ > λ."""

import math

import numpy as np

from ratecli.models.gaussian.core import GaussianModel
from ratecli.models.parameters import Parameter, mean_reversion, normal_vol
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.exponentials import decay_integral, weighted_decay_integral
from ratecli.units import DECIMAL


class MercurioMoraleda(GaussianModel):
    name = "mercurio-moraleda"
    summary = "One normal factor whose vols may be humped in maturity; the hump fades as time passes."
    flaws = "Future vols are shaped unlike today's. All rates move together. No skew."
    equation = "vol of f(t,T) = sigma (1 + gamma T) / (1 + gamma t) exp(-lambda (T - t))"
    parameters = (
        normal_vol("sigma", "vol of the short rate"),
        Parameter(
            "gamma", "rise of vols with maturity", DECIMAL, 0.3, (0.0, 10.0), 0.05, (0, math.inf), scan=(0.03, 0.3, 2.0)
        ),
        mean_reversion("lambda", -1.0, (0.0, 0.05, 0.15, 0.5), 0.15, "decay of vols with maturity"),
    )

    @property
    def speed(self) -> float:
        # The factor 1/(1 + γt) has a pole near t = 0, which takes shorter panels than an exponential would.
        return abs(self.number("lambda")) + 1.5 * self.number("gamma")

    def shock_covariance(self, times: Array) -> Array:
        return np.full((len(times), 1, 1), self.number("sigma") ** 2)

    def decay(self, starts: Array, ends: Array) -> Array:
        gamma = self.number("gamma")
        return floats((1 + gamma * ends) / (1 + gamma * starts) * np.exp(self.number("lambda") * (starts - ends)))[
            :, None, None
        ]

    def loading(self, times: Array, maturities: Array) -> Array:
        gamma, decay, spans = self.number("gamma"), self.number("lambda"), maturities - times
        return (decay_integral(decay, spans) + gamma / (1 + gamma * times) * weighted_decay_integral(decay, spans))[
            :, None
        ]
