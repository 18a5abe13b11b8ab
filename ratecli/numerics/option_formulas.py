"""Bachelier's and Black's formulas, and implied vols.

Everything works on time value, the price less the intrinsic value. It is the same for a call and a put,
and keeps its relative accuracy far from the money.
"""

from typing import Literal

import numpy as np

from ratecli.numerics.arrays import Array, Integers, Mask, floats, sum_by
from ratecli.numerics.normal import normal_cdf, normal_pdf
from ratecli.numerics.roots import solve_increasing
from ratecli.records import record

# Smaller time values have lost their digits to underflow.
SMALLEST_TIME_VALUE = 1e-290
_LOWEST_VOL, _HIGHEST_VOL = 1e-14, 1e3
_TINY = 1e-100


@record
class VolType:
    kind: Literal["normal", "lognormal"]
    shift: float = 0.0

    def __str__(self) -> str:
        return f"lognormal, shift {self.shift * 100:g}%" if self.shift else self.kind

    def time_value(self, forward: Array, strike: Array, deviation: Array) -> tuple[Array, Array]:
        """Undiscounted time value and its derivative by `deviation`, which is vol × √time."""
        if self.kind == "normal":
            return bachelier_time_value(forward, strike, deviation)
        return black_time_value(forward + self.shift, strike + self.shift, deviation)

    def distance(self, forward: Array, strike: Array) -> Array:
        """From the forward to the strike, in the units of `deviation`."""
        if self.kind == "normal":
            return floats(np.abs(forward - strike))
        return floats(np.abs(np.log(np.maximum(forward + self.shift, _TINY) / np.maximum(strike + self.shift, _TINY))))


NORMAL = VolType("normal")


def bachelier_time_value(forward: Array, strike: Array, deviation: Array) -> tuple[Array, Array]:
    distance = np.abs(forward - strike) / np.maximum(deviation, _TINY)
    density = normal_pdf(distance)
    return deviation * np.maximum(density - distance * normal_cdf(-distance), 0.0), density


def black_time_value(forward: Array, strike: Array, deviation: Array) -> tuple[Array, Array]:
    """A forward or strike at or below zero leaves no doubt about exercise, and so no time value."""
    lower = np.maximum(np.minimum(forward, strike), 0.0)
    upper = np.maximum(forward, strike)
    log_ratio = np.log(np.maximum(upper, _TINY) / np.maximum(lower, _TINY))
    distance = log_ratio / np.maximum(deviation, _TINY)
    near, far = 0.5 * deviation - distance, -0.5 * deviation - distance
    value = np.where(lower > 0, lower * normal_cdf(near) - upper * normal_cdf(far), 0.0)
    return np.maximum(value, 0.0), lower * normal_pdf(near)


@record
class OptionStrips:
    """Options on rates, as the market quotes them: a cap is a strip of caplets, a swaption a strip of one.

    The arrays are ragged, with a row per strip. `sign` is +1 for a call on the rate and −1 for a put.
    """

    owner: Integers
    forward: Array
    strike: Array
    annuity: Array
    variance_time: Array
    sign: Array

    def take(self, which: Mask | Integers) -> "OptionStrips":
        """These options, each as a strip of its own."""
        parts = self.forward, self.strike, self.annuity, self.variance_time, self.sign
        return OptionStrips(np.arange(len(self.owner[which])), *(part[which] for part in parts))

    def payoffs(self) -> Array:
        """Each option's intrinsic value."""
        return self.annuity * np.maximum(self.sign * (self.forward - self.strike), 0.0)

    def intrinsic(self) -> Array:
        return sum_by(self.owner, self.payoffs())

    def option_time_values(self, vol_type: VolType, vols: Array) -> tuple[Array, Array]:
        """Each option's time value and vega, given a vol for each."""
        root_time = np.sqrt(self.variance_time)
        value, slope = vol_type.time_value(self.forward, self.strike, vols * root_time)
        return self.annuity * value, self.annuity * root_time * slope

    def time_value(self, vol_type: VolType, flat_vols: Array) -> Array:
        return sum_by(self.owner, self.option_time_values(vol_type, flat_vols[self.owner])[0])

    def implied_vols(self, vol_type: VolType, time_values: Array, guess: Array | None = None) -> Array:
        """The flat vol at which each strip has the given time value: infinite where none is high enough."""
        target = np.log(np.maximum(time_values, SMALLEST_TIME_VALUE))

        def log_error(log_vols: Array) -> tuple[Array, Array]:
            vols = np.exp(log_vols)
            values, vegas = self.option_time_values(vol_type, vols[self.owner])
            value = sum_by(self.owner, values)
            return np.log(value) - target, vols * sum_by(self.owner, vegas) / value

        if vol_type == NORMAL and (self.forward == self.strike).all():
            # At the money, Bachelier's value is proportional to the vol.
            per_vol = sum_by(self.owner, self.annuity * np.sqrt(self.variance_time / (2 * np.pi)))
            return floats(np.maximum(time_values, SMALLEST_TIME_VALUE) / per_vol)
        if guess is None:
            guess = np.full(len(target), 0.01 if vol_type.kind == "normal" else 0.3)
        highest = np.log(_HIGHEST_VOL)
        log_vols = solve_increasing(log_error, np.log(guess), np.log(_LOWEST_VOL), highest, 1e-8)
        return floats(np.where(log_vols >= highest, np.inf, np.exp(log_vols)))

    def convert(self, flat_vols: Array, source: VolType, target: VolType) -> Array:
        """The vols of another type that give the same prices."""
        if source == target:
            return flat_vols
        values = self.time_value(source, flat_vols)
        converted = self.implied_vols(target, values)
        remote = values <= SMALLEST_TIME_VALUE
        return (
            np.where(remote, flat_vols * self._remote_ratio(source, target), converted) if remote.any() else converted
        )

    def _remote_ratio(self, source: VolType, target: VolType) -> Array:
        """Where prices underflow, vols agree that put a strip's nearest strike equally many deviations away."""
        nearest = np.full((2, self.owner.max() + 1), np.inf)
        with np.errstate(divide="ignore", invalid="ignore"):
            for least, vol_type in zip(nearest, (source, target), strict=True):
                np.fmin.at(least, self.owner, vol_type.distance(self.forward, self.strike) / self.variance_time**0.5)
            return floats(np.where((nearest[0] > 0) & (nearest[0] < np.inf), nearest[1] / nearest[0], 0.0))
