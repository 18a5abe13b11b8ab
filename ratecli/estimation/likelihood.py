"""Gaussian maximum likelihood for an evenly spaced short rate, given its first value; reversion and forecasts."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from ratecli.errors import InputError, Place
from ratecli.messages import Messages
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.exponentials import decay_integral
from ratecli.records import record
from ratecli.units import DECIMAL, YEARS, Quantity

# Moves below this share of the rates' size are rounding.
_ROUNDING = 1e-10
Forecast = Callable[[Array], tuple[Array, Array, Array]]


@record
class Estimate:
    """`covariance` is the inverse of the observed information, in the order of `values`; zero for those `at_bound`."""

    values: dict[str, float]
    covariance: Array
    log_likelihood: float
    at_bound: tuple[str, ...] = ()

    @property
    def std_errors(self) -> dict[str, float]:
        return dict(zip(self.values, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    @property
    def reverts(self) -> bool:
        """A fall towards a theta of zero counts; a run to any other bound does not."""
        is_held = "kappa" in self.at_bound or ("theta" in self.at_bound and self.values["theta"] > 0)
        return self.values.get("kappa", 0.0) > 0 and not is_held

    @property
    def statuses(self) -> dict[str, str]:
        weak = ("kappa", "theta") if "kappa" in self.values and not self.reverts else ()
        return dict.fromkeys(weak, "weak") | {"r0": "observed"} | dict.fromkeys(self.at_bound, "at-bound")


@record
class Autoregression:
    """Each move is level − pull·rate, plus noise whose variance is `variance` over its weight."""

    pull: float
    level: float
    variance: float
    covariance: Array

    @classmethod
    def of(cls, rates: Array, weights: Array, place: Place) -> "Autoregression":
        before, moves = rates[:-1], np.diff(rates)
        if not np.ptp(before):
            raise InputError("the rate moves only on the last day", "Take a longer span, or use merton.", place)
        centre, drift = np.average(before, weights=weights), np.average(moves, weights=weights)
        spread = weights @ (before - centre) ** 2
        pull = float(-(weights * (before - centre)) @ (moves - drift) / spread)
        noise = moves - drift + pull * (before - centre)
        _require_noise(noise, rates, place)
        if pull >= 1:
            raise InputError(
                f"each rate has a slope of {1 - pull:.2g} on the one before, so it reverts too fast to be measured",
                "Use more frequent observations, and check that the rows are all of one rate.",
                place,
            )
        variance = float(np.mean(weights * noise**2))
        covariance = floats([[1, centre], [centre, centre**2 + spread / weights.sum()]]) * variance / spread
        return cls(pull, float(drift + pull * centre), variance, covariance)


def merton(rates: Array, step: float, place: Place) -> Estimate:
    moves = np.diff(rates)
    _require_noise(moves - moves.mean(), rates, place)
    count, variance = len(moves), float(moves.var())
    sigma = math.sqrt(variance / step)
    covariance = np.diag([sigma**2 / (count * step), sigma**2 / (2 * count)])
    return Estimate({"theta": float(moves.mean()) / step, "sigma": sigma}, covariance, _normal_peak(variance, count))


def vasicek(rates: Array, step: float, place: Place) -> Estimate:
    """The exact transitions are an autoregression, so least squares is the maximum."""
    count = len(rates) - 1
    line = Autoregression.of(rates, np.ones(count), place)
    pull = line.pull
    if abs(pull) < _ROUNDING:
        raise InputError("the series has no mean reversion at all, and so no long-run mean", "Use merton.", place)
    kappa, theta, kept = -math.log1p(-pull) / step, line.level / pull, pull * (2 - pull)
    sigma = math.sqrt(line.variance * 2 * kappa / kept)
    # The delta method, from the pull, the level and the log of the variance.
    kappa_slope = 1 / ((1 - pull) * step)
    sigma_slope = sigma / 2 * (kappa_slope / kappa - 2 * (1 - pull) / kept)
    slopes = floats([[kappa_slope, 0, 0], [-theta / pull, 1 / pull, 0], [sigma_slope, 0, sigma / 2]])
    covariance = np.diag([0.0, 0.0, 2 / count])
    covariance[:2, :2] = line.covariance
    values = {"kappa": kappa, "theta": theta, "sigma": sigma}
    return Estimate(values, slopes @ covariance @ slopes.T, _normal_peak(line.variance, count))


def kappa_bias(kappa: float, step: float, span: float) -> float:
    """By how much the estimate exceeds kappa on average, to first order: about 4/span, however small the step.

    An autoregression's slope b comes out too low by (1 + 3b)/n, with a variance of (1 − b²)/n; kappa is −ln(b)/step.
    """
    growth = math.exp(max(kappa, 0.0) * step)
    return (2.5 + growth + growth**2 / 2) / span


def half_life(kappa: float) -> float | None:
    return Quantity(math.log(2) / kappa, YEARS) if kappa > 0 else None


def reversion(found: Estimate, step: float, span: float, messages: Messages) -> dict[str, float | None]:
    """The half-life and the bias of kappa, with the warnings that go with them."""
    kappa = found.values.get("kappa")
    if kappa is None:
        return {"half_life": None}
    if not found.reverts:
        why = "theta runs to its bound" if found.at_bound else f"kappa is {kappa:.3g}"
        messages.warn(
            f"the series shows no mean reversion: {why}. There is no half-life, theta is no long-run mean, and only "
            "sigma can be trusted. Take a longer span, or use merton."
        )
        return {"half_life": None, "kappa_bias": None}
    if found.at_bound:
        messages.warn("theta sits on its bound, zero, towards which the series falls. Take a longer span.")
    bias = kappa_bias(kappa, step, span)
    rest = (
        f"Corrected, it is {kappa - bias:.3g}, with a half-life of {math.log(2) / (kappa - bias):.3g} years."
        if bias < kappa
        else "That is all of it: the rate may not revert at all."
    )
    messages.warn(
        f"kappa has a small-sample bias: from {span:.3g} years it comes out too high by about {bias:.3g}, "
        f"against an estimate of {kappa:.3g}. {rest} A longer span helps; more frequent observations do not."
    )
    return {"half_life": half_life(kappa), "kappa_bias": Quantity(bias, DECIMAL)}


def forecast(values: Mapping[str, float], square_root: bool, ahead: Array) -> tuple[Array, Array, Array]:
    """The rate's mean, and the ends of a band of two standard deviations about it."""
    r0, theta, kappa = values["r0"], values["theta"], values.get("kappa", 0.0)
    level, reach, left = theta * values.get("kappa", 1.0), decay_integral(kappa, ahead), np.exp(-kappa * ahead)
    variance = reach * (r0 * left + level * reach / 2) if square_root else decay_integral(2 * kappa, ahead)
    mean, width = floats(r0 * left + level * reach), 2 * values["sigma"] * np.sqrt(variance)
    return mean, np.maximum(mean - width, 0.0 if square_root else -np.inf), mean + width


def _normal_peak(variance: float, count: int) -> float:
    return -count / 2 * (math.log(2 * math.pi * variance) + 1)


def _require_noise(noise: Array, rates: Array, place: Place) -> None:
    if np.abs(noise).max() <= _ROUNDING * np.abs(rates).max():
        raise InputError(
            "the rates follow a drift exactly, with no noise from which to estimate a vol",
            "Use observed rates, over a longer span.",
            place,
        )
