"""Langetieg (1980): r = w0 + w·x, with dx = (a + Mx)dt + σ dW and any number of correlated factors.

Many values of the parameters describe one model. The defaults pick the form that data can identify: the
factors add up to the rate (w = 1) and revert to zero (a = 0), each on its own (M diagonal).
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ratecli.market.curve import Curve
from ratecli.models.base import Values
from ratecli.models.gaussian.linear_factors import LinearFactors
from ratecli.models.parameters import Parameter, correlation, factor_count, normal_vol, rate
from ratecli.numerics.arrays import Array, floats, sum_by
from ratecli.numerics.quadrature import panels
from ratecli.records import record
from ratecli.units import DECIMAL, PERCENT

_SLOWEST, _FASTEST = 0.02, 2.0


@record(eq=False)
class LangetiegCurve(Curve):
    model: "Langetieg"

    def exponent(self, times: Array) -> Array:
        model = self.model
        ends, where = np.unique(times, return_inverse=True)
        owner, nodes, weights = panels(np.append(0.0, ends[:-1]), ends, np.zeros(0), 2 * model.speed)
        drifted = sum_by(owner, weights * self._drift(nodes), len(ends)).cumsum()
        return floats(model.number("w0") * ends + model.loading(0 * ends, ends) @ model.array("x0") + drifted)[where]

    def forward_rate(self, times: Array) -> Array:
        model = self.model
        return (
            model.number("w0")
            + model.decay(0 * times, times) @ model.array("x0") @ model.rate_weights
            + self._drift(times)
        )

    def _drift(self, times: Array) -> Array:
        """What the constant drift and convexity add to the forward rate."""
        loading = self.model.loading(0 * times, times)
        return floats(
            loading @ self.model.array("a") - 0.5 * np.einsum("ni,ni->n", loading @ self.model.shocks, loading)
        )


class Langetieg(LinearFactors):
    name = "langetieg"
    summary = "Any number of normal factors; makes its own curve."
    flaws = "Many parameters, of which data determine few. No exact fit to the curve. No skew."
    equation = "r = w0 + w.x, dx = (a + M x) dt + sigma dW, dW dW' = rho dt"
    makes_curve = True
    parameters = (
        rate("w0", "short rate when the factors are zero"),
        replace(rate("x0", "factors today", 0.001, "list"), bounds=(-3.0, 3.0)),
        Parameter("w", "weights of the factors", DECIMAL, 1.0, (-10.0, 10.0), 0.1, default=1.0, shape="list"),
        Parameter("a", "constant drifts", PERCENT, 0.0, (-1.0, 1.0), 0.0005, default=0.0, shape="list"),
        Parameter("M", "drift matrix", DECIMAL, 0.0, (-10.0, 10.0), 0.03, shape="matrix"),
        normal_vol("sigma", "vols of the factors", "list"),
        replace(
            correlation("rho", "correlation of the factors", 0.0),
            default=0.0,
            fitted_to=("swaptions", "smile", "caps"),
            shape="correlation",
        ),
        factor_count(2),
    )

    @property
    def factors(self) -> int:  # type: ignore[override]
        return len(self.array("x0"))

    @property
    def rate_weights(self) -> Array:
        return self.array("w")

    @property
    def drift_matrix(self) -> Array:
        return self.array("M")

    @cached_property
    def shocks(self) -> Array:
        rho = self.array("rho")
        # A search may step outside the correlation matrices. Without finite prices there, it steps back.
        possible = self.factors < 3 or np.linalg.eigvalsh(rho)[0] > -1e-9
        return floats(np.outer(self.array("sigma"), self.array("sigma")) * (rho if possible else np.nan))

    @cached_property
    def curve(self) -> Curve:
        return LangetiegCurve(self)

    @classmethod
    def entry(cls, parameter: Parameter, position: tuple[int, ...], factors: int) -> Parameter:
        if parameter.name != "M":
            return parameter
        if position[0] != position[1]:
            return replace(parameter, default=0.0)
        # Each factor searches its own range of speeds, the fastest first, so that no two start alike.
        stops = -np.geomspace(_FASTEST, _SLOWEST, 3 * factors).reshape(factors, 3)[position[0]]
        return replace(parameter, start=float(f"{stops[1]:.1g}"), bounds=(-10.0, -1e-4), scan=tuple(sorted(stops)))

    @classmethod
    def ordered(cls, values: Values) -> Values:
        count = sum(name.startswith("x0[") for name in values)
        order = sorted(range(1, count + 1), key=lambda i: values[f"M[{i},{i}]"])
        renamed = {}
        for name, value in values.items():
            parameter, _, entry = name.rstrip("]").partition("[")
            position = [order.index(int(i)) + 1 for i in entry.split(",") if i]
            position = sorted(position) if parameter == "rho" else position
            renamed[f"{parameter}[{','.join(map(str, position))}]" if entry else name] = value
        return renamed
