"""Hull and White (1990): dr = (θ(t) − κr)dt + σ dW, with θ(t) chosen to reprice today's curve."""

from typing import ClassVar

from ratecli.models.gaussian.core import GaussianModel
from ratecli.models.parameters import Parameter, mean_reversion, normal_vol
from ratecli.numerics.arrays import Array
from ratecli.numerics.exponentials import decay_integral, squared_decay_integral


class HullWhite(GaussianModel):
    name = "hull-white"
    summary = "One normal factor; fits the curve exactly. The usual first choice."
    equation = "dr = (theta(t) - kappa r) dt + sigma dW"
    parameters: ClassVar[tuple[Parameter, ...]] = (
        mean_reversion("kappa", lowest=-1.0, scan=(-0.1, 0.0, 0.1, 0.5, 3.0)),
        normal_vol("sigma", "vol of the short rate"),
    )

    def loading(self, times: Array, maturities: Array) -> Array:
        return decay_integral(self.values["kappa"], maturities - times)[:, None]

    def covariance(self, times: Array) -> Array:
        return self.values["sigma"] ** 2 * decay_integral(2 * self.values["kappa"], times)[:, None, None]

    def accrual_variance(self, starts: Array, ends: Array) -> Array:
        return self.values["sigma"] ** 2 * squared_decay_integral(self.values["kappa"], ends - starts)

    def integral_covariance(self, times: Array) -> Array:
        return 0.5 * (self.values["sigma"] * decay_integral(self.values["kappa"], times)[:, None]) ** 2
