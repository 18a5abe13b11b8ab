"""What the Monte Carlo engine needs of a model: risk-neutral paths, and the curve along them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Self

import numpy as np

from ratecli.engines.families import family_of, loaded
from ratecli.models.base import Model
from ratecli.numerics.arrays import SAME_TIME, Array, Integers, floats
from ratecli.records import record


@record
class Needs:
    """The times at which paths are looked at, the bonds that are then wanted, and the longest step that will do."""

    times: Array
    maturities: Array
    longest: float = np.inf

    @property
    def horizon(self) -> float:
        return max(float(self.times.max(initial=1e-3)), float(self.maturities.max(initial=0.0)))


class Paths(ABC):
    """A block of paths. Its arrays end in an axis of paths."""

    times: Array
    # exp(−∫ r dt) from today to each time, unless `deflator` is overridden.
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
    def short_rates(self, times: Array) -> Array:
        """(times, paths)"""

    def ran_away(self, time: float) -> None:  # noqa: B027
        """Told that a rate which nothing discounts has hit its cap. Raises an error if that is no rare tail."""

    def worth(self, time: float, maturities: Array, amounts: Array) -> Array:
        """The value at `time` of later fixed flows."""
        return amounts @ np.exp(self.log_bonds(np.full(len(maturities), time), maturities))


class Sampler(ABC):
    """Turns shocks into paths. `times` rise from zero, and hold all those that were asked for."""

    times: Array
    drivers: int
    most_paths = 2**14
    # Where the steps may leave a bias that matters, the most paths that a default run spends on measuring it.
    pilot_paths = 0
    # The cost of a path beyond that of its shocks, in simulated numbers.
    work = 0

    @abstractmethod
    def paths(self, shocks: Array) -> Paths:
        """`shocks` are independent standard normals: (steps, drivers, paths)."""

    def coupled_paths(self, coarse: Self, shocks: Array) -> Iterator[Paths]:
        """Its own paths, their mirror images, and those of a sampler with longer steps: see `coupled_shocks`."""
        firsts = coarse.firsts_in(self)
        mirrored, summed = coupled_shocks(shocks, np.diff(self.times)[:, None, None], firsts)
        yield from (sampler.paths(each) for sampler, each in ((self, shocks), (self, mirrored), (coarse, summed)))

    def firsts_in(self, fine: "Sampler") -> Integers:
        """Which of a refined sampler's steps begins each of this one's."""
        firsts: Integers = fine.times.searchsorted(self.times[:-1] - np.diff(fine.times).min() / 2)
        return firsts


def coupled_shocks(shocks: Array, variances: Array, firsts: Integers) -> tuple[Array, Array]:
    """From short steps' shocks: their mirror image about the long steps that begin at `firsts`, and those steps' own.

    The two short paths stray from the long one on opposite sides, so their mean is far nearer to it than either.
    """
    owners = firsts.searchsorted(np.arange(len(shocks)), "right") - 1
    shares = np.sqrt(variances / np.add.reduceat(variances, firsts)[owners])
    summed = np.add.reduceat(shocks * shares, firsts)
    return 2 * shares * summed[owners] - shocks, summed


def sampler_for(model: Model, needs: Needs, refinement: int = 1) -> Sampler:
    """A `refinement` shortens the steps of a sampler that has `pilot_paths`."""
    sampler: Sampler = loaded(family_of(model).sampler)(model, needs, refinement)
    return sampler


def distinct_times(times: Array) -> Array:
    rising = np.unique(np.append(0.0, times))
    return rising[np.diff(rising, prepend=-1.0) > SAME_TIME]


def subdivided(times: Array, breaks: Array, longest: float) -> Array:
    """From zero, with the breaks among them, and no step longer than `longest`."""
    events = distinct_times(np.append(times, breaks[breaks < times.max(initial=0.0)]))
    marks = np.append(0, np.ceil(np.diff(events) / longest - 1e-6).clip(1).cumsum())
    return floats(np.interp(np.arange(marks[-1] + 1), marks, events))


def refined(times: Array, breaks: Array, longest: float, refinement: int) -> Array:
    """Subdivided, and then halved until the longest step is `refinement` times shorter. So refinements are nested."""
    events = subdivided(times if times.any() else floats([1e-3]), breaks, longest)
    lengths = np.diff(events)
    marks = np.append(0, (2 ** np.ceil(np.log2(lengths * refinement / lengths.max()) - 1e-6).clip(0)).cumsum())
    return floats(np.interp(np.arange(marks[-1] + 1), marks, events))


def accumulated(times: Array, step_rates: Array) -> Array:
    """The integral up to each time of rates that hold over each step: (times, paths)."""
    integrals = np.zeros((len(times), step_rates.shape[1]))
    integrals[1:] = (step_rates * np.diff(times)[:, None]).cumsum(axis=0)
    return integrals
