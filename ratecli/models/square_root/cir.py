"""Cox, Ingersoll and Ross (1985): dr = κ(θ − r)dt + σ√r dW. CIR++ (Brigo and Mercurio) shifts it onto the curve."""

import math
from dataclasses import replace
from functools import cached_property

from ratecli.market.curve import Curve
from ratecli.models.parameters import positive_rate
from ratecli.models.square_root.core import ROOT_VOL, SPEED, OneSquareRoot
from ratecli.models.square_root.factor import SquareRoot, SquareRootCurve

# A negative speed would turn the drift at zero, κθ, below zero.
POSITIVE_SPEED = replace(SPEED, domain=(0.0, math.inf))


class _Reverting(OneSquareRoot):
    @cached_property
    def roots(self) -> tuple[SquareRoot, ...]:
        initial, kappa, theta, sigma = (self.number(parameter.name) for parameter in self.parameters)
        return (SquareRoot.constant(initial, kappa, kappa * theta, sigma**2),)


class CoxIngersollRoss(_Reverting):
    name = "cir"
    drift_parameters = "kappa", "theta"
    summary = "One square-root factor, with closed forms; makes its own curve. Vols rise with rates."
    flaws = "Few shapes of curve, so it only approximates the market's. No negative rates."
    equation = "dr = kappa (theta - r) dt + sigma sqrt(r) dW"
    makes_curve = keeps_rates_positive = True
    parameters = (
        positive_rate("r0", "short rate today"),
        POSITIVE_SPEED,
        positive_rate("theta", "long-run mean of the short rate"),
        ROOT_VOL,
    )

    @cached_property
    def curve(self) -> Curve:
        return SquareRootCurve(self.roots)


class CirPlusPlus(_Reverting):
    name = "cirpp"
    summary = "CIR plus a function of time; fits the curve exactly, and keeps CIR's closed forms."
    flaws = "The added function may take rates below zero. Quotes at the money barely tell x0, theta and sigma apart."
    equation = "r = x + phi(t), dx = kappa (theta - x) dt + sigma sqrt(x) dW"
    parameters = (
        positive_rate("x0", "factor today"),
        replace(POSITIVE_SPEED, scan=(0.01, 0.1, 1.0)),
        positive_rate("theta", "long-run mean of the factor"),
        ROOT_VOL,
    )
