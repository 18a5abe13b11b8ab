"""Normal shocks for paths: scrambled Sobol points, laid along each path by a Brownian bridge."""

import warnings
from collections.abc import Iterator

import numpy as np

from ratecli.numerics.arrays import Array, Integers

# The bridge settles a path's outline first. Its later details gain nothing from Sobol points.
_SOBOL_DIMENSIONS = 96
# Numbers in one block of shocks; a few arrays of this size are alive at once.
_BLOCK = 3_000_000
_MOST_PATHS_IN_BLOCK = 2**14


class Normals:
    """One random stream. Streams that differ in `seed`, the user's and then their own, are independent."""

    def __init__(self, times: Array, drivers: int, seed: tuple[int, ...]) -> None:
        """`times` rise from zero."""
        from scipy.stats import qmc

        self._times, self._drivers = times, drivers
        self._random = np.random.default_rng(np.random.SeedSequence(seed[0], spawn_key=seed[1:]))
        self._dimensions = (len(times) - 1) * drivers
        self._sobol = qmc.Sobol(max(min(self._dimensions, _SOBOL_DIMENSIONS), 1), seed=self._random)
        self._levels = _bridge_levels(len(times) - 1)

    def blocks(self, count: int) -> Iterator[Array]:
        """The next `count` paths' independent standard normals, as blocks of (steps, drivers, paths)."""
        size = int(np.clip(_BLOCK // max(self._dimensions, 1), 16, _MOST_PATHS_IN_BLOCK))
        for done in range(0, count, size):
            yield self._block(min(size, count - done))

    def _block(self, count: int) -> Array:
        from scipy.special import ndtri

        with warnings.catch_warnings():
            # Any number of points is unbiased; a power of two is only a little more even.
            warnings.filterwarnings("ignore", "The balance properties")
            uniforms = self._sobol.random(count).T[: self._dimensions]
        draws: Array = np.empty((self._dimensions, count))
        draws[: len(uniforms)] = ndtri(uniforms + 2.0**-31)
        self._random.standard_normal(out=draws[len(uniforms) :])
        times, draws = self._times, draws.reshape(-1, self._drivers, count)
        walk = np.zeros((len(times), self._drivers, count))
        walk[-1:] = np.sqrt(times[-1]) * draws[:1].sum(axis=0)
        used = 1
        for left, middle, right in self._levels:
            share = ((times[middle] - times[left]) / (times[right] - times[left]))[:, None, None]
            spread = np.sqrt(share * (times[right] - times[middle])[:, None, None])
            walk[middle] = (1 - share) * walk[left] + share * walk[right] + spread * draws[used : used + len(middle)]
            used += len(middle)
        np.subtract(walk[1:], walk[:-1], out=draws)
        draws /= np.sqrt(np.diff(times))[:, None, None]
        return draws


def _bridge_levels(steps: int) -> list[tuple[Integers, Integers, Integers]]:
    """Each level fills in the middles between the points known so far."""
    known, levels = np.array([0, steps]), []
    while (gaps := np.diff(known) > 1).any():
        left, right = known[:-1][gaps], known[1:][gaps]
        levels.append((left, (left + right) // 2, right))
        known = np.union1d(known, levels[-1][1])
    return levels
