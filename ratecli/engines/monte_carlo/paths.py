"""What the Monte Carlo engine needs of a model: risk-neutral paths, and the curve along them."""

from abc import ABC, abstractmethod

import numpy as np

from ratecli.numerics.arrays import SAME_TIME, Array, Integers, floats


class Paths(ABC):
    """A block of paths. Its arrays end in an axis of paths."""

    times: Array
    # exp(−∫ r dt) from today to each time.
    deflators: Array

    def steps(self, times: Array) -> Integers:
        return self.times.searchsorted(times - 2 * SAME_TIME)

    def deflator(self, times: Array) -> Array:
        return self.deflators[self.steps(times)]

    @abstractmethod
    def log_bonds(self, times: Array, maturities: Array) -> Array:
        """ln P(t, T) for each pair: (pairs, paths)."""

    @abstractmethod
    def state(self, step: int) -> Array:
        """All that the future depends on: (variables, paths)."""

    @abstractmethod
    def short_rates(self) -> Array:
        """(times, paths)"""

    def worth(self, time: float, maturities: Array, amounts: Array) -> Array:
        """The value at `time` of later fixed flows."""
        return amounts @ np.exp(self.log_bonds(np.full(len(maturities), time), maturities))


class Sampler(ABC):
    """Turns shocks into paths. `times` rise from zero, and hold all those that were asked for."""

    times: Array
    drivers: int

    @abstractmethod
    def paths(self, shocks: Array) -> Paths:
        """`shocks` are independent standard normals: (steps, drivers, paths)."""


def distinct_times(times: Array) -> Array:
    rising = np.unique(np.append(0.0, times))
    return rising[np.diff(rising, prepend=-1.0) > SAME_TIME]


def subdivided(times: Array, breaks: Array, longest: float) -> Array:
    """From zero, with the breaks among them, and no step longer than `longest`."""
    events = distinct_times(np.append(times, breaks[breaks < times.max(initial=0.0)]))
    marks = np.append(0, np.ceil(np.diff(events) / longest - 1e-6).clip(1).cumsum())
    return floats(np.interp(np.arange(marks[-1] + 1), marks, events))


def accumulated(times: Array, step_rates: Array) -> Array:
    """The integral up to each time of rates that hold over each step: (times, paths)."""
    integrals = np.zeros((len(times), step_rates.shape[1]))
    integrals[1:] = (step_rates * np.diff(times)[:, None]).cumsum(axis=0)
    return integrals
