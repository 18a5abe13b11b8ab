"""Merton (1973): dr = θ dt + σ dW."""

from functools import cached_property

from ratecli.market.curve import Curve
from ratecli.models.gaussian.one_factor import OneFactorGaussian
from ratecli.models.parameters import Parameter, normal_vol, rate
from ratecli.numerics.arrays import Array
from ratecli.numerics.step_function import StepFunction
from ratecli.records import record
from ratecli.units import PERCENT


@record
class MertonCurve(Curve):
    r0: float
    theta: float
    sigma: float

    def exponent(self, times: Array) -> Array:
        return times * (self.r0 + self.theta * times / 2 - (self.sigma * times) ** 2 / 6)

    def forward_rate(self, times: Array) -> Array:
        return self.r0 + self.theta * times - (self.sigma * times) ** 2 / 2


class Merton(OneFactorGaussian):
    name = "merton"
    summary = "A random walk with drift; makes its own curve, whose long rates fall without limit."
    flaws = "No mean reversion. Its curve is a parabola, so bonds explode at long maturities."
    equation = "dr = theta dt + sigma dW"
    makes_curve = True
    parameters = (
        rate("r0", "short rate today"),
        Parameter("theta", "drift of the short rate per year", PERCENT, 0.001, (-1.0, 1.0), 0.0005),
        normal_vol("sigma", "vol of the short rate"),
    )

    @cached_property
    def kappa(self) -> StepFunction:
        return StepFunction.constant(0.0)

    @cached_property
    def curve(self) -> Curve:
        return MertonCurve(*map(self.number, ("r0", "theta", "sigma")))
