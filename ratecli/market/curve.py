"""Discount curves, as functions of time."""

from abc import ABC, abstractmethod

import numpy as np

from ratecli.numerics.arrays import Array, floats

_NUDGE = 1e-5


class Curve(ABC):
    @abstractmethod
    def exponent(self, times: Array) -> Array:
        """−ln P(0, t): the zero rate times t."""

    @abstractmethod
    def forward_rate(self, times: Array) -> Array:
        """The instantaneous forward rate just before each time."""

    def discount(self, times: Array) -> Array:
        return floats(np.exp(-self.exponent(times)))

    def growth(self, starts: Array, ends: Array) -> Array:
        return floats(np.exp(self.exponent(ends) - self.exponent(starts)))

    def zero_rate(self, times: Array) -> Array:
        """Continuously compounded; today's is the short rate."""
        later = times > 0
        return np.where(later, self.exponent(times) / np.where(later, times, 1.0), self.forward_rate(times))


class SpreadCurve(Curve):
    """Another curve, with a continuous spread on every rate."""

    def __init__(self, base: Curve, spread: float) -> None:
        self._base, self._spread = base, spread

    def exponent(self, times: Array) -> Array:
        return self._base.exponent(times) + self._spread * times

    def forward_rate(self, times: Array) -> Array:
        return self._base.forward_rate(times) + self._spread


class PillarCurve(Curve):
    """A curve through given exponents at rising times. Beyond the last, the forward rate stays flat."""

    # Whether its `sensitivity` is the same whatever its exponents.
    is_linear = False

    def __init__(self, times: Array, exponents: Array) -> None:
        self.times = times
        self.exponents = exponents

    def exponent(self, times: Array) -> Array:
        within = np.minimum(times, self.times[-1])
        exponents = self._exponent(within)
        beyond = times - within
        return exponents + beyond * self._forward_rate(self.times[-1:])[0] if np.count_nonzero(beyond) else exponents

    def forward_rate(self, times: Array) -> Array:
        return self._forward_rate(np.minimum(times, self.times[-1]))

    def slopes(self, times: Array) -> Array:
        """The `sensitivity` at any time, beyond the last pillar too."""
        last = self.times[-1]
        slopes = self.sensitivity(np.clip(times, 0.0, last))
        if (times > last).any():
            slopes += np.outer(np.maximum(times - last, 0.0), self._last_forward_sensitivity())
        return slopes

    def _last_forward_sensitivity(self) -> Array:
        further, nearer, at_last = self.sensitivity(self.times[-1] - _NUDGE * floats([2, 1, 0]))
        return floats(3 * at_last - 4 * nearer + further) / (2 * _NUDGE)

    @abstractmethod
    def sensitivity(self, times: Array) -> Array:
        """The derivative of the exponent at each time by each pillar's: (times, pillars), up to the last pillar."""

    @abstractmethod
    def _exponent(self, times: Array) -> Array: ...

    @abstractmethod
    def _forward_rate(self, times: Array) -> Array: ...
