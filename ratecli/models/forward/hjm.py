"""Heath, Jarrow and Morton (1992): df(t,T) = σ·∫σ dt + σ·dW, with independent factors.

A factor's vol is its shape in τ = T − t times scale(t)·min(f, cap)^β. The shape is σ(1 + γτ)e^(−λτ), or is
linear between the tenors of a table of loadings and flat outside.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import numpy as np

from ratecli.errors import InputError
from ratecli.models.forward.core import ForwardModel
from ratecli.models.parameters import Parameter, factor_count, mean_reversion, normal_vol, vol_scale
from ratecli.numerics.arrays import Array, first_true, floats
from ratecli.numerics.exponentials import decay_integral, weighted_decay_integral
from ratecli.numerics.step_function import StepFunction
from ratecli.units import DECIMAL, PERCENT

_FASTEST, _SLOWEST = 1.5, 0.02


class HeathJarrowMorton(ForwardModel):
    family = "hjm"
    name = "hjm"
    summary = "The whole forward curve, with several factors whose vols keep their shape: humped, or from a table."
    flaws = "Early exercise needs Monte Carlo. No smile; beta gives a skew, but needs rates above zero."
    equation = "vol of f(t,T), per factor = scale sigma (1 + gamma tau) exp(-lambda tau) min(f, cap)^beta, tau = T - t"
    cure = "A vol that grows with the rate feeds its drift: give a lower cap, beta or sigma."
    parameters = (
        replace(normal_vol("sigma", "vol of the short rate"), bounds=(0.0, 3.0), per_factor=True),
        Parameter("gamma", "rise of vols with maturity", DECIMAL, 0.3, (-2.0, 10.0), 0.05, per_factor=True),
        replace(
            mean_reversion("lambda", -1.0, (0.0, 0.05, 0.15, 0.5), 0.15, "decay of vols with maturity"), per_factor=True
        ),
        Parameter(
            "loadings",
            "vols by tenor, in place of sigma, gamma and lambda",
            PERCENT,
            0.01,
            (-3.0, 3.0),
            0.001,
            shape="table",
            per_factor=True,
        ),
        Parameter("beta", "power of the rate in its vol", DECIMAL, 0.0, (0.0, 1.5), 0.1, (0.0, 2.0), default=0.0),
        Parameter("cap", "rate above which vols grow no more", PERCENT, 1.0, (0.01, 10.0), 0.05, (1e-4, math.inf), 1.0),
        vol_scale("factor on all vols, by calendar time"),
        factor_count(1),
    )

    @classmethod
    def left_out(cls, given: Collection[str], factors: int) -> frozenset[str]:
        return frozenset(("sigma", "gamma", "lambda") if "loadings" in given else ("loadings",))

    @classmethod
    def entry(cls, parameter: Parameter, position: tuple[int, ...], factors: int) -> Parameter:
        if parameter.name != "lambda" or factors == 1:
            return parameter
        # Each factor searches its own range, the slowest first, so that no two start alike.
        stops = np.geomspace(_SLOWEST, _FASTEST, 3 * factors).reshape(factors, 3)[position[0]]
        return replace(parameter, start=float(f"{stops[1]:.1g}"), scan=tuple(stops))

    @cached_property
    def _table(self) -> Array | None:
        """Rows of a tenor and its loadings, from a tenor of zero."""
        if "loadings" not in self._shaped:
            return None
        table = self.array("loadings")
        return table if table[0, 0] == 0 else np.vstack([np.append(0.0, table[0, 1:]), table])

    @property
    def factors(self) -> int:
        return len(self.array("sigma")) if self._table is None else self._table.shape[1] - 1

    @cached_property
    def scale(self) -> StepFunction:
        return self.steps("scale")

    @property
    def is_gaussian(self) -> bool:
        return self.number("beta") == 0

    @property
    def speed(self) -> float:
        """About how fast the shapes change with the tenor."""
        if self._table is None:
            return float(np.abs(self.array("lambda")).max())
        slopes = np.abs(np.diff(self._table[:, 1:], axis=0)) / np.diff(self._table[:, :1], axis=0)
        return float(slopes.max(initial=0.0) / (np.abs(self._table[:, 1:]).max() + 1e-30))

    def bond_vols(self, spans: Array) -> Array:
        """The shapes' integrals from zero to each span, or nothing for one that is past: (..., factors)."""
        return self.forward_bond_vols(np.zeros_like(spans), np.maximum(spans, 0.0))

    def forward_bond_vols(self, waits: Array, spans: Array) -> Array:
        """Their integrals over each span, from each wait on. The two are broadcast."""
        if self._table is not None:
            return self._tabulated(self._table, waits + spans) - self._tabulated(self._table, waits)
        each = []
        for sigma, gamma, decay in zip(
            *(self.array(name).tolist() for name in ("sigma", "gamma", "lambda")), strict=True
        ):
            plain, weighted = decay_integral(decay, spans), weighted_decay_integral(decay, spans)
            each.append(sigma * np.exp(-decay * waits) * ((1 + gamma * waits) * plain + gamma * weighted))
        return np.stack(each, axis=-1)

    def _tabulated(self, table: Array, spans: Array) -> Array:
        tenors, vols = table[:, 0], table[:, 1:]
        widths, flat = np.diff(tenors)[:, None], np.zeros((1, self.factors))
        areas = np.vstack([flat, ((vols[1:] + vols[:-1]) / 2 * widths).cumsum(axis=0)])
        slopes = np.vstack([np.diff(vols, axis=0) / widths, flat])
        row = np.maximum(tenors.searchsorted(spans, "right") - 1, 0)
        past = (spans - tenors[row])[..., None]
        return floats(areas[row] + past * (vols[row] + past * slopes[row] / 2))

    def level(self, forwards: Array) -> Array:
        """What multiplies the shapes. A rate that a step has taken below zero has no vol until it returns."""
        return floats(np.clip(forwards, 0.0, self.number("cap")) ** self.number("beta"))

    def check(self, horizon: float) -> None:
        self.check_curve(horizon)

    def check_curve(self, horizon: float) -> None:
        times = np.linspace(0.0, horizon, math.ceil(4 * horizon) + 2)
        forwards = np.diff(self.curve.exponent(times)) / np.diff(times)
        if not self.is_gaussian and (bad := first_true(forwards <= 0)) is not None:
            raise InputError(
                f"with beta above zero hjm needs positive forward rates, and that at {times[bad + 1]:.3g} years is "
                f"{PERCENT.brief(forwards[bad])}",
                "Use beta=0; or cheyette, or lmm with a shift, for a skew.",
            )
