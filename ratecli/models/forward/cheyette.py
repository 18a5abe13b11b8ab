"""Cheyette's quasi-Gaussian model, in the form of Andersen and Piterbarg (2010).

dx = (y·1 − κx)dt + dM and dy = d⟨M⟩ − (κy + yκ)dt, so that P(t,T) = P(0,T)/P(0,t) · exp(−G·x − ½ G·y·G).
The forward rate at each benchmark tenor has moved by X = Hx, with H = e^(−κ·tenor), and its shocks are
√z(σ + skew·X)dW, with dz = θ(1 − z)dt + η√z dZ. A single factor's benchmark is the short rate.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import numpy as np

from ratecli.errors import InputError
from ratecli.models.forward.core import ForwardModel
from ratecli.models.parameters import Parameter, correlation, factor_count, mean_reversion, normal_vol
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.step_function import StepFunction
from ratecli.units import DECIMAL, GENERAL

_MOST_CONDITION = 1e9


class Cheyette(ForwardModel):
    family = "cheyette"
    name = "cheyette"
    summary = "Hull-White with a skew, and with stochastic vol for a smile; several factors by benchmark rates."
    flaws = "Priced by Monte Carlo, and fitted by an approximation. With a high skew, long paths explode."
    equation = (
        "dx = (y - kappa x) dt + sqrt(z) (sigma + skew x) dW, dy = (z (sigma + skew x)^2 - 2 kappa y) dt, "
        "dz = theta (1 - z) dt + eta sqrt(z) dZ"
    )
    cure = "A vol that grows with the rate feeds its drift: give a lower skew or eta, or a higher kappa."
    parameters = (
        replace(mean_reversion("kappa", -1.0, (-0.05, 0.03, 0.3)), per_factor=True, needs_terms=True),
        replace(normal_vol("sigma", "vol of the benchmark rate", "steps"), per_factor=True),
        Parameter(
            "skew",
            "rise of that vol with the rate",
            DECIMAL,
            0.0,
            (-1.0, 1.0),
            0.05,
            default=0.0,
            fitted_to=("strikes",),
            shape="steps",
            per_factor=True,
        ),
        Parameter("eta", "vol of the variance", DECIMAL, 0.6, (0.0, 5.0), 0.1, (0, math.inf), 0.0, ("strikes",)),
        Parameter("theta", "speed of the variance's reversion", DECIMAL, 0.1, (0.0, 5.0), 0.05, (0, math.inf), 0.1),
        Parameter(
            "benchmarks", "tenors of the benchmark rates, in years", GENERAL, 5, (0, 50), 1, (0, 100), 5, shape="list"
        ),
        replace(correlation("rho", "correlation of the benchmark rates", 0.7), shape="correlation"),
        factor_count(1),
    )

    @classmethod
    def left_out(cls, given: Collection[str], factors: int) -> frozenset[str]:
        return frozenset(("benchmarks", "rho") if factors == 1 else ())

    @classmethod
    def entry(cls, parameter: Parameter, position: tuple[int, ...], factors: int) -> Parameter:
        if factors > 1 and parameter.name == "kappa":
            stops = np.geomspace(0.005, 0.6 * factors, 3 * factors).reshape(factors, 3)[position[0]]
            return replace(parameter, start=float(f"{stops[1]:.1g}"), scan=tuple(stops))
        if parameter.name == "benchmarks":
            tenor = float(f"{np.geomspace(2 / factors, 10, factors)[position[0]]:.2g}")
            return replace(parameter, start=tenor, default=tenor)
        return parameter

    @property
    def kappa(self) -> Array:
        return self.array("kappa")

    @property
    def factors(self) -> int:
        return len(self.kappa)

    @cached_property
    def rho(self) -> Array:
        if self.factors == 1:
            return np.ones((1, 1))
        # A search may step outside the correlation matrices. Without finite prices there, it steps back.
        return self.array("rho") * (1.0 if np.linalg.eigvalsh(self.array("rho"))[0] > -1e-9 else np.nan)

    @cached_property
    def to_benchmarks(self) -> Array:
        """H: (benchmarks, factors)."""
        return np.ones((1, 1)) if self.factors == 1 else floats(np.exp(-np.outer(self.array("benchmarks"), self.kappa)))

    @cached_property
    def from_benchmarks(self) -> Array:
        usable = np.isfinite(self.to_benchmarks).all() and np.linalg.cond(self.to_benchmarks) < _MOST_CONDITION
        return floats(np.linalg.inv(self.to_benchmarks) if usable else self.to_benchmarks * np.nan)

    def by_step(self, name: str) -> StepFunction:
        """Sigma or the skew, with a column per benchmark."""
        value = self._shaped[name]
        return value if isinstance(value, StepFunction) else StepFunction(np.zeros(0), self.array(name)[None])

    @property
    def breaks(self) -> Array:
        return np.union1d(self.by_step("sigma").breaks, self.by_step("skew").breaks)

    def check(self, horizon: float) -> None:
        if not np.isfinite(self.from_benchmarks).all():
            raise InputError(
                "cheyette's benchmark rates cannot tell its factors apart",
                "Give each factor a kappa and a benchmark of its own, as in kappa=[0.03,0.5] and benchmarks=[1,10].",
            )

    def notes(self) -> list[str]:
        if self.number("eta") or self.by_step("skew").values.any():
            return []
        return ["with no skew and no eta, cheyette is Gaussian. `ratecli calibrate cheyette --to smile` fits both."]
