"""G2++ (Brigo and Mercurio): r = x + y + φ(t), with dx = −ax dt + σ dW, dy = −by dt + η dZ and correlation ρ.

Both vols may change in steps, apart or by one `scale`.
"""

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from ratecli.models.base import Values
from ratecli.models.gaussian.linear_factors import LinearFactors
from ratecli.models.parameters import correlation, mean_reversion, normal_vol, vol_scale
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.exponentials import decay_integral
from ratecli.numerics.step_function import StepFunction

_LOCKSTEP = 0.999
_VOLS = "sigma", "eta", "scale"
_OTHER_FACTOR = {"a": "b", "b": "a", "sigma": "eta", "eta": "sigma"}


def _covariance(sigma: Array | float, eta: Array | float, rho: float) -> Array:
    return np.array([[sigma**2, rho * sigma * eta], [rho * sigma * eta, eta**2]])


class G2pp(LinearFactors):
    name = "g2pp"
    summary = "Two normal factors; fits the curve exactly. Rates decorrelate, and vols may be humped."
    flaws = "No skew. A fit often drives rho to -1, or leaves a speed undetermined."
    equation = "r = x + y + phi(t), dx = -a x dt + sigma dW, dy = -b y dt + eta dZ, dW dZ = rho dt"
    parameters = (
        mean_reversion("a", -1.0, (0.06, 0.2, 0.7, 3.0), 0.5, "speed of the faster factor"),
        normal_vol("sigma", "vol of the faster factor", "steps"),
        mean_reversion("b", -1.0, (-0.05, 0.02, 0.1, 0.4), 0.05, "speed of the slower factor"),
        normal_vol("eta", "vol of the slower factor", "steps"),
        correlation("rho", "correlation of the factors", -0.7),
        vol_scale("factor on both vols"),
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
    def breaks(self) -> Array:
        stepped = [vol.breaks for name in _VOLS if isinstance(vol := self._shaped[name], StepFunction)]
        return np.unique(np.concatenate(stepped)) if stepped else np.zeros(0)

    @cached_property
    def _shocks_by_step(self) -> Array:
        """(steps, factors, factors)"""
        if not len(self.breaks):
            return self.shocks[None]
        sigma, eta, scale = (self.steps(name).at(np.append(0.0, self.breaks)) for name in _VOLS)
        return floats(_covariance(sigma * scale, eta * scale, self.number("rho")).T)

    @cached_property
    def shocks(self) -> Array:
        """Today's."""
        given = (self._shaped[name] for name in _VOLS)
        sigma, eta, scale = (vol.values[0] if isinstance(vol, StepFunction) else vol for vol in given)
        return _covariance(sigma * scale, eta * scale, self.number("rho"))

    def shock_covariance(self, times: Array) -> Array:
        return self._shocks_by_step[self.breaks.searchsorted(times, "right")]

    def covariance(self, times: Array) -> Array:
        if not len(self.breaks):
            return super().covariance(times)
        speeds = np.add.outer(self._reversions, self._reversions)
        distinct, where = np.unique(times, return_inverse=True)
        edges = np.minimum(np.concatenate([[0.0], self.breaks, [np.inf]]), distinct[:, None])[:, :, None, None]
        # Each step's shocks, decayed from its end.
        left = decay_integral(speeds, np.diff(edges, axis=1)) * np.exp(speeds * (edges[:, 1:] - edges[:, -1:]))
        return floats((left * self._shocks_by_step).sum(axis=1)[where])

    @classmethod
    def ordered(cls, values: Values) -> Values:
        """The factors can change places only if their vols have the same steps."""
        if values["a"] >= values["b"]:
            return values
        parts = (name.partition("[") for name in values)
        swapped = {_OTHER_FACTOR.get(name, name) + "".join(step): values[name + "".join(step)] for name, *step in parts}
        return swapped if swapped.keys() == values.keys() else values

    def remarks(self) -> list[str]:
        loadings = self.loading(np.zeros(4), floats([0.25, 2, 10, 30]))
        covariance = loadings @ self._shocks_by_step.mean(axis=0) @ loadings.T
        deviations = np.sqrt(np.diag(covariance))
        # A rate that does not move at all is in lockstep too.
        if (np.abs(covariance) < _LOCKSTEP * np.outer(deviations, deviations)).any():
            return []
        return [
            "g2pp has collapsed to one factor: rates of every maturity move in lockstep, so it gives no "
            "decorrelation. Use hull-white or mercurio-moraleda, or hold the correlation, as in --fix rho=-0.7."
        ]
