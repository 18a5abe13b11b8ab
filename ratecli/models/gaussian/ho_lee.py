"""Ho and Lee (1986): dr = θ(t)dt + σ dW, the limit of their binomial lattice of curves."""

from functools import cached_property

from ratecli.models.gaussian.one_factor import OneFactorGaussian
from ratecli.models.parameters import Parameter, normal_vol
from ratecli.numerics.step_function import StepFunction
from ratecli.units import DECIMAL


class HoLee(OneFactorGaussian):
    name = "ho-lee"
    summary = "Hull-White without mean reversion: the curve only shifts in parallel."
    flaws = "All rates have the same vol and move together. No skew."
    equation = "dr = theta(t) dt + sigma dW"
    parameters = (
        normal_vol("sigma", "vol of the short rate"),
        Parameter(
            "pi", "lattice's probability of a rise in bond prices", DECIMAL, 0.5, (0.01, 0.99), 0.1, (0.01, 0.99), 0.5
        ),
    )

    @cached_property
    def kappa(self) -> StepFunction:
        return StepFunction.constant(0.0)

    @property
    def falling_probability(self) -> float:
        return self.number("pi")
