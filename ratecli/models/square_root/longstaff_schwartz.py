"""Longstaff and Schwartz (1992): r = αx + βy and its variance V = α²x + β²y, for two square-root factors."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

from ratecli.errors import InputError
from ratecli.market.curve import Curve
from ratecli.models.base import Values
from ratecli.models.parameters import Parameter, mean_reversion, positive_rate
from ratecli.models.square_root.core import SquareRootModel
from ratecli.models.square_root.factor import SquareRoot, SquareRootCurve
from ratecli.units import GENERAL

_POSITIVE = (0.0, math.inf)


def _weight(name: str, meaning: str, typical: float) -> Parameter:
    weight = Parameter(name, meaning, GENERAL, typical, (1e-6, 1.0), 0.001, (1e-9, math.inf), typical, is_vol=True)
    return replace(weight, fitted_to=("bond-options",))


class LongstaffSchwartz(SquareRootModel):
    name = "longstaff-schwartz"
    summary = "Two square-root factors: the short rate and its variance. Makes its own curve, of many shapes."
    flaws = "Eight parameters, of which a curve determines few; a close fit does not mean sensible vols."
    equation = "r = alpha x + beta y, dx = (gamma - delta x) dt + sqrt(x) dW, dy = (eta - nu y) dt + sqrt(y) dZ"
    makes_curve = keeps_rates_positive = True
    parameters = (
        positive_rate("r0", "short rate today"),
        Parameter("v0", "its variance today", GENERAL, 0.0002, (0.0, 1.0), 2e-5, _POSITIVE),
        _weight("alpha", "weight of x", 0.002),
        _weight("beta", "weight of y", 0.02),
        Parameter("gamma", "drift of x at zero", GENERAL, 1.5, (0.0, 1000.0), 0.2, _POSITIVE),
        mean_reversion("delta", lowest=-1.0, scan=(0.02, 0.1, 0.5), start=0.1, meaning="speed of x"),
        Parameter("eta", "drift of y at zero", GENERAL, 0.6, (0.0, 1000.0), 0.1, _POSITIVE),
        mean_reversion("nu", lowest=-1.0, scan=(0.05, 0.4, 2.0), start=1.2, meaning="risk-neutral speed of y"),
    )

    @cached_property
    def roots(self) -> tuple[SquareRoot, ...]:
        """αx and βy."""
        r0, v0, alpha, beta, gamma, delta, eta, nu = (self.number(parameter.name) for parameter in self.parameters)
        first = min(max((beta * r0 - v0) / ((beta - alpha) or math.inf), 0.0), r0)
        return (
            SquareRoot.constant(first, delta, alpha * gamma, alpha),
            SquareRoot.constant(r0 - first, nu, beta * eta, beta),
        )

    @cached_property
    def curve(self) -> Curve:
        return SquareRootCurve(self.roots)

    @classmethod
    def nearest_valid(cls, values: Values, free: Collection[str]) -> Values:
        low, high = sorted((values["alpha"], values["beta"]))
        if "v0" in free:
            return {**values, "v0": min(max(values["v0"], low * values["r0"]), high * values["r0"])}
        if "r0" in free:
            return {**values, "r0": min(max(values["r0"], values["v0"] / high), values["v0"] / low)}
        return values

    def check(self, horizon: float) -> None:
        if self.number("alpha") == self.number("beta"):
            raise InputError("alpha equals beta, so r0 and v0 do not determine the factors", "Make them differ.")
        low, high = sorted(self.number(name) * self.number("r0") for name in ("alpha", "beta"))
        if not low * (1 - 1e-9) <= self.number("v0") <= high * (1 + 1e-9):
            raise InputError(
                f"v0 = {self.number('v0'):g} would make a factor negative",
                f"It must lie between alpha·r0 and beta·r0: from {low:.4g} to {high:.4g}.",
            )
