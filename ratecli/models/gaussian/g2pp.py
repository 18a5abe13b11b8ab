"""G2++ (Brigo and Mercurio): r = x + y + φ(t), with dx = −ax dt + σ dW, dy = −by dt + η dZ and correlation ρ."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from ratecli.models.base import Values
from ratecli.models.gaussian.linear_factors import LinearFactors
from ratecli.models.parameters import correlation, mean_reversion, normal_vol
from ratecli.numerics.arrays import Array, floats

_LOCKSTEP = 0.999


class G2pp(LinearFactors):
    name = "g2pp"
    summary = "Two normal factors; fits the curve exactly. Rates decorrelate, and vols may be humped."
    flaws = "No skew. A fit often drives rho to -1, or leaves a speed undetermined."
    equation = "r = x + y + phi(t), dx = -a x dt + sigma dW, dy = -b y dt + eta dZ, dW dZ = rho dt"
    parameters = (
        mean_reversion("a", -1.0, (0.06, 0.2, 0.7, 3.0), 0.5, "speed of the faster factor"),
        normal_vol("sigma", "vol of the faster factor"),
        mean_reversion("b", -1.0, (-0.05, 0.02, 0.1, 0.4), 0.05, "speed of the slower factor"),
        normal_vol("eta", "vol of the slower factor"),
        correlation("rho", "correlation of the factors", -0.7),
    )
    factors = 2

    @cached_property
    def drift_matrix(self) -> Array:
        return floats([[-self.number("a"), 0], [0, -self.number("b")]])

    @cached_property
    def _reversions(self) -> Array:
        return floats([self.number("a"), self.number("b")])

    @property
    def loading_key(self) -> Hashable:
        return self.number("a"), self.number("b")

    @cached_property
    def shocks(self) -> Array:
        sigma, eta, rho = map(self.number, ("sigma", "eta", "rho"))
        return floats([[sigma**2, rho * sigma * eta], [rho * sigma * eta, eta**2]])

    @classmethod
    def ordered(cls, values: Values) -> Values:
        if values["a"] >= values["b"]:
            return values
        return {**values, "a": values["b"], "b": values["a"], "sigma": values["eta"], "eta": values["sigma"]}

    def remarks(self) -> list[str]:
        loadings = self.loading(np.zeros(4), floats([0.25, 2, 10, 30]))
        covariance = loadings @ self.shocks @ loadings.T
        deviations = np.sqrt(np.diag(covariance))
        # A rate that does not move at all is in lockstep too.
        if (np.abs(covariance) < _LOCKSTEP * np.outer(deviations, deviations)).any():
            return []
        return [
            "g2pp has collapsed to one factor: rates of every maturity move in lockstep, so it gives no "
            "decorrelation. Use hull-white or mercurio-moraleda, or hold the correlation, as in --fix rho=-0.7."
        ]
