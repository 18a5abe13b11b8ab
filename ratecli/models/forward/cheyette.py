"""Cheyette's quasi-Gaussian model, in the form of Andersen and Piterbarg (2010).

dx = (y·1 − κx)dt + dM and dy = d⟨M⟩ − (κy + yκ)dt, so that P(t,T) = P(0,T)/P(0,t) · exp(−G·x − ½ G·y·G).
The forward rate at each benchmark tenor has moved by X = Hx, with H = e^(−κ·tenor), and its shocks are
√z(σ + skew·X)dW, with dz = θ(1 − z)dt + η√z dZ. A single factor's benchmark is the short rate.
That local vol is cut off at `highest_vol`, so that no path explodes. Where κ steps, e^(−κτ) is exp(−∫κ dt).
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
from ratecli.numerics.exponentials import decay_integral
from ratecli.numerics.step_function import StepFunction, edges_within
from ratecli.units import DECIMAL, GENERAL

_MOST_CONDITION = 1e9
# The bound on the local vol is the larger of this normal vol and this multiple of sigma.
_HIGHEST_VOL, _MOST_SIGMAS = 0.1, 10.0


class Cheyette(ForwardModel):
    family = "cheyette"
    name = "cheyette"
    summary = "Hull-White with a skew, and with stochastic vol for a smile; several factors by benchmark rates."
    flaws = "Priced by Monte Carlo, and fitted by an approximation. A high skew runs into its bound on the vol."
    equation = (
        "dx = (y - kappa x) dt + sqrt(z) (sigma + skew x) dW, dy = (z (sigma + skew x)^2 - 2 kappa y) dt, "
        "dz = theta (1 - z) dt + eta sqrt(z) dZ"
    )
    cure = "The variance of rates feeds their drift: give a lower sigma, skew or eta, or a higher kappa."
    parameters = (
        replace(mean_reversion("kappa", -1.0, (-0.05, 0.03, 0.3), shape="steps"), per_factor=True, needs_terms=True),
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
        Parameter(
            "eta",
            "vol of the variance",
            DECIMAL,
            0.6,
            (0.0, 5.0),
            0.1,
            (0, math.inf),
            0.0,
            ("strikes",),
            acts_by_square=True,
            shape="steps",
        ),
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
    def kappa(self) -> StepFunction:
        return self.by_step("kappa")

    @cached_property
    def eta(self) -> StepFunction:
        return self.steps("eta")

    @cached_property
    def highest_vol(self) -> float:
        """The bound on each benchmark's local vol, √z·|σ + skew·X|."""
        return max(_HIGHEST_VOL, _MOST_SIGMAS * float(self.by_step("sigma").values.max()))

    @property
    def factors(self) -> int:
        return int(self.kappa.values.shape[1])

    @cached_property
    def rho(self) -> Array:
        if self.factors == 1:
            return np.ones((1, 1))
        # A search may step outside the correlation matrices. Without finite prices there, it steps back.
        return self.array("rho") * (1.0 if np.linalg.eigvalsh(self.array("rho"))[0] > -1e-9 else np.nan)

    def decay(self, starts: Array, ends: Array) -> Array:
        """exp(−∫κ dt) from each start to its end, which are broadcast: (..., factors)."""
        lengths = _overlaps(self.kappa.breaks, starts, ends)
        return floats(np.exp(-lengths @ self.kappa.values))

    def loading(self, times: Array, maturities: Array) -> Array:
        """G(t,T), the integral of that decay: (..., factors)."""
        kappa = self.kappa
        if not len(kappa.breaks):
            return decay_integral(kappa.values[0], (maturities - times)[..., None])
        lengths = _overlaps(kappa.breaks, np.minimum(times, maturities), np.maximum(times, maturities))[..., None]
        exponents = lengths * kappa.values
        forward = (np.exp(exponents - exponents.cumsum(axis=-2)) * decay_integral(kappa.values, lengths)).sum(-2)
        # A compounded rate is taken as set after its start. For a maturity that is past, G(t,T) = −G(T,t)·exp(∫κ).
        return floats(np.where((maturities < times)[..., None], -forward * np.exp(exponents.sum(axis=-2)), forward))

    def variance_of_z(self, times: Array) -> Array:
        theta, lengths = self.number("theta"), _overlaps(self.eta.breaks, np.zeros_like(times), times)
        since = times[..., None] - lengths.cumsum(axis=-1)
        return floats((decay_integral(2 * theta, lengths) * np.exp(-2 * theta * since)) @ self.eta.values**2)

    def to_benchmarks(self, times: Array) -> Array:
        """H at each time: (..., benchmarks, factors)."""
        if self.factors == 1:
            return np.ones((*times.shape, 1, 1))
        return self.decay(times[..., None], times[..., None] + self.array("benchmarks"))

    def from_benchmarks(self, times: Array) -> Array:
        """H's inverse. Like `rho`, it is not finite where a search has left the model's domain."""
        if self.factors == 1 or not self._tells_factors_apart:
            return self.to_benchmarks(times) * (1.0 if self.factors == 1 else np.nan)
        if len(self.kappa.breaks):
            return floats(np.linalg.inv(self.to_benchmarks(times)))
        return np.broadcast_to(np.linalg.inv(self.to_benchmarks(np.zeros(()))), (*times.shape, *self.rho.shape))

    @cached_property
    def _tells_factors_apart(self) -> bool:
        """Whether H is regular at its kinks in time, with no change of sign between them."""
        if self.factors == 1:
            return True
        kinks = np.subtract.outer(self.kappa.breaks, np.append(0.0, self.array("benchmarks")))
        each = self.to_benchmarks(np.append(0.0, kinks[kinks > 0]))
        is_regular = np.isfinite(each).all() and np.linalg.cond(each).max() < _MOST_CONDITION
        return bool(is_regular and np.ptp(np.sign(np.linalg.det(each))) == 0)

    def by_step(self, name: str) -> StepFunction:
        """Kappa, sigma or the skew, with a column per factor or benchmark."""
        value = self._shaped[name]
        return value if isinstance(value, StepFunction) else StepFunction(np.zeros(0), self.array(name)[None])

    @property
    def breaks(self) -> Array:
        return np.unique(
            np.concatenate([self.eta.breaks, *(self.by_step(n).breaks for n in ("kappa", "sigma", "skew"))])
        )

    def check(self, horizon: float) -> None:
        if not self._tells_factors_apart:
            raise InputError(
                "cheyette's benchmark rates cannot tell its factors apart",
                "Give each factor a kappa and a benchmark of its own, as in kappa=[0.03,0.5] and benchmarks=[1,10]. "
                "Where kappa steps, keep the factors in the same order of speed.",
            )

    def notes(self) -> list[str]:
        if self.eta.values.any() or self.by_step("skew").values.any():
            return []
        return ["with no skew and no eta, cheyette is Gaussian. `ratecli calibrate cheyette --to smile` fits both."]


def _overlaps(breaks: Array, starts: Array, ends: Array) -> Array:
    """The time that each interval spends in each step: (..., steps)."""
    return floats(np.diff(edges_within(breaks, starts, ends)))
