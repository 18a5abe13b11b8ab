"""Normal shocks for paths: scrambled Sobol points, laid along each path by a Brownian bridge."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from ratecli.engines.monte_carlo.paths import Sampler
from ratecli.numerics.arrays import Array, Integers, floats
from ratecli.numerics.sobol import MOST_DIMENSIONS, Sobol

# Numbers in one block of shocks; a few arrays of this size are alive at once.
_BLOCK = 3_000_000
STREAMS = 32


class Normals:
    """One random stream. Streams that differ in `seed`, the user's and then their own, are independent."""

    def __init__(self, sampler: Sampler, seed: tuple[int, ...]) -> None:
        self._times, self._drivers = times, drivers = sampler.times, sampler.drivers
        self._random = np.random.default_rng(np.random.SeedSequence(seed[0], spawn_key=seed[1:]))
        self._dimensions = (len(times) - 1) * drivers
        # The bridge settles a path's outline first. Its later details gain nothing from Sobol points.
        self._sobol = Sobol(max(min(self._dimensions, MOST_DIMENSIONS), 1), self._random)
        self._levels = _bridge_levels(len(times) - 1)
        self.block_size = min(max(_BLOCK // max(self._dimensions, 1), 16), sampler.most_paths)

    def blocks(self, count: int) -> Iterator[Array]:
        """The next `count` paths' independent standard normals, as blocks of (steps, drivers, paths)."""
        for done in range(0, count, self.block_size):
            yield self._block(min(self.block_size, count - done))

    def _block(self, count: int) -> Array:
        from scipy.special import ndtri

        uniforms = self._sobol.next(count)[: self._dimensions]
        draws: Array = np.empty((self._dimensions, count))
        draws[: len(uniforms)] = ndtri(uniforms)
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


class Streams:
    """Independent streams, whose spread gives a standard error."""

    def __init__(self, sampler: Sampler, seed: int) -> None:
        self._streams = [Normals(sampler, (seed, stream)) for stream in range(STREAMS)]

    def sums(self, values: Callable[[Array], Array], count: int, report: Callable[[float], None]) -> Array:
        """Of `values`, which takes shocks to (rows, paths), over each stream's next paths: (streams, rows)."""
        # Short streams are run side by side, since a small block costs nearly as much as a full one.
        together, sums = max(self._streams[0].block_size // count, 1), []
        for first in range(0, STREAMS, together):
            streams, total, done = self._streams[first : first + together], floats(0.0), 0
            for blocks in zip(*(stream.blocks(count) for stream in streams), strict=True):
                report((first + done / count) / STREAMS)
                found = values(np.concatenate(blocks, axis=-1) if len(blocks) > 1 else blocks[0])
                total, done = (
                    total + found.reshape(len(found), len(streams), -1).sum(axis=2).T,
                    done + blocks[0].shape[-1],
                )
            sums.append(total)
        return np.vstack(sums)


@lru_cache(maxsize=8)
def _bridge_levels(steps: int) -> list[tuple[Integers, Integers, Integers]]:
    """Each level fills in the middles between the points known so far."""
    known, levels = np.array([0, steps]), []
    while (gaps := np.diff(known) > 1).any():
        left, right = known[:-1][gaps], known[1:][gaps]
        levels.append((left, (left + right) // 2, right))
        known = np.union1d(known, levels[-1][1])
    return levels
