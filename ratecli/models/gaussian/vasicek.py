"""Vasicek (1977): dr = κ(θ − r)dt + σ dW. Its rates move as Hull–White's do, about a curve of its own."""

from functools import cached_property

import numpy as np

from ratecli.market.curve import Curve
from ratecli.models.gaussian.one_factor import OneFactorGaussian
from ratecli.models.parameters import mean_reversion, normal_vol, rate
from ratecli.numerics.arrays import Array
from ratecli.numerics.exponentials import decay_integral, squared_decay_integral
from ratecli.records import record


@record
class VasicekCurve(Curve):
    r0: float
    kappa: float
    theta: float
    sigma: float

    def exponent(self, times: Array) -> Array:
        expected = self.theta * times + (self.r0 - self.theta) * decay_integral(self.kappa, times)
        return expected - 0.5 * self.sigma**2 * squared_decay_integral(self.kappa, times)

    def forward_rate(self, times: Array) -> Array:
        loading = decay_integral(self.kappa, times)
        return self.r0 + (self.theta - self.r0) * self.kappa * loading - 0.5 * (self.sigma * loading) ** 2


class Vasicek(OneFactorGaussian):
    name = "vasicek"
    drift_parameters = "kappa", "theta"
    summary = "One normal factor; makes its own curve, so it only approximates the market's."
    flaws = "Few shapes of curve. All rates move together. No skew."
    equation = "dr = kappa (theta - r) dt + sigma dW"
    makes_curve = True
    parameters = (
        rate("r0", "short rate today"),
        mean_reversion("kappa", lowest=1e-4, scan=tuple(np.geomspace(0.002, 10, 28)), start=0.2),
        rate("theta", "long-run mean of the short rate"),
        normal_vol("sigma", "vol of the short rate"),
    )

    @cached_property
    def curve(self) -> Curve:
        return VasicekCurve(*map(self.number, ("r0", "kappa", "theta", "sigma")))
