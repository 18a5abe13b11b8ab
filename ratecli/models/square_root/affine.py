"""The general one-factor affine model (Duffie and Kan, 1996): dr = κ(θ − r)dt + σ√(α + βr) dW.

The rate plus α/β is a CIR process, whose closed forms then serve.
"""

import math
from collections.abc import Collection
from functools import cached_property

from ratecli.errors import InputError
from ratecli.market.curve import Curve
from ratecli.models.base import Values
from ratecli.models.parameters import Parameter, rate
from ratecli.models.square_root.cir import POSITIVE_SPEED
from ratecli.models.square_root.core import ROOT_VOL, OneSquareRoot
from ratecli.models.square_root.factor import SquareRoot, SquareRootCurve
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
        rate("theta", "long-run mean of the short rate"),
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
        r0, kappa, theta, sigma = map(self.number, ("r0", "kappa", "theta", "sigma"))
        initial, mean = max(r0 + self._depth, 0.0), max(theta + self._depth, 0.0)
        return (SquareRoot.constant(initial, kappa, kappa * mean, sigma**2 * self._beta),)

    @cached_property
    def curve(self) -> Curve:
        return SquareRootCurve(self.roots, self._depth)

    @classmethod
    def nearest_valid(cls, values: Values, free: Collection[str]) -> Values:
        if "alpha" in free:
            return {**values, "alpha": max(values["alpha"], -values["beta"] * min(values["r0"], values["theta"]))}
        floor = -values["alpha"] / values["beta"] if values["beta"] else -math.inf
        return {**values, **{name: max(values[name], floor) for name in ("r0", "theta") if name in free}}

    def check(self, horizon: float) -> None:
        for name in ("r0", "theta"):
            if self.number("alpha") + self.number("beta") * self.number(name) < -1e-12:
                raise InputError(
                    f"the variance is negative at {name}, since alpha + beta·{name} is below zero",
                    f"Raise {name}, or give an alpha of at least {0.0 - self.number('beta') * self.number(name):.4g}.",
                )
