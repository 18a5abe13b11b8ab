"""The general one-factor affine model (Duffie and Kan, 1996): dr = κ(θ − r)dt + σ√(α + βr) dW.

The rate plus α/β is a CIR process, whose closed forms then serve. θ may step.
"""

import math
from collections.abc import Collection
from functools import cached_property

import numpy as np

from ratecli.errors import InputError
from ratecli.market.curve import Curve
from ratecli.models.base import Values
from ratecli.models.parameters import Parameter, rate
from ratecli.models.square_root.cir import POSITIVE_SPEED
from ratecli.models.square_root.core import ROOT_VOL, OneSquareRoot
from ratecli.models.square_root.factor import LEAST_VARIANCE, SquareRoot, SquareRootCurve
from ratecli.numerics.step_function import StepFunction
from ratecli.units import DECIMAL

# With β = 0 the floor on rates is infinitely deep. At this depth the variance is within millionths of constant.
_DEEPEST = 1e4


class Affine(OneSquareRoot):
    name = "affine"
    drift_parameters = "kappa", "theta"
    summary = "Spans Vasicek (beta = 0) and CIR (alpha = 0); makes its own curve. Rates stay above -alpha/beta."
    flaws = "Few shapes of curve. Only the products of sigma squared with alpha and with beta count."
    equation = "dr = kappa (theta - r) dt + sigma sqrt(alpha + beta r) dW"
    makes_curve = True
    parameters = (
        rate("r0", "short rate today"),
        POSITIVE_SPEED,
        rate("theta", "long-run mean of the short rate", shape="steps"),
        ROOT_VOL,
        Parameter("alpha", "constant part of the variance", DECIMAL, 0.02, (0.0, 1.0), 0.01, scan=(0.002, 0.03, 0.5)),
        Parameter("beta", "variance per unit of rate", DECIMAL, 1.0, (0.0, 10.0), 0.1, (0.0, math.inf), default=1.0),
    )

    @property
    def _beta(self) -> float:
        return max(self.number("beta"), self.number("alpha") / _DEEPEST)

    @property
    def _depth(self) -> float:
        return self.number("alpha") / self._beta if self._beta else 1.0

    @cached_property
    def roots(self) -> tuple[SquareRoot, ...]:
        (r0, kappa, sigma), theta = map(self.number, ("r0", "kappa", "sigma")), self.steps("theta")
        level = StepFunction(theta.breaks, kappa * np.maximum(theta.values + self._depth, 0.0))
        variance = StepFunction.constant(max(sigma**2 * self._beta, LEAST_VARIANCE))
        return (SquareRoot(max(r0 + self._depth, 0.0), StepFunction.constant(kappa), level, variance),)

    @cached_property
    def curve(self) -> Curve:
        return SquareRootCurve(self.roots, self._depth)

    @classmethod
    def nearest_valid(cls, values: Values, free: Collection[str]) -> Values:
        rates = {name: value for name, value in values.items() if name.partition("[")[0] in ("r0", "theta")}
        if "alpha" in free:
            return {**values, "alpha": max(values["alpha"], -values["beta"] * min(rates.values()))}
        floor = -values["alpha"] / values["beta"] if values["beta"] else -math.inf
        return {**values, **{name: max(value, floor) for name, value in rates.items() if name in free}}

    def check(self, horizon: float) -> None:
        for name in ("r0", "theta"):
            lowest = float(self.steps(name).values.min())
            if self.number("alpha") + self.number("beta") * lowest < -1e-12:
                raise InputError(
                    f"the variance is negative at {name}, since alpha + beta·{name} is below zero",
                    f"Raise {name}, or give an alpha of at least {0.0 - self.number('beta') * lowest:.4g}.",
                )
