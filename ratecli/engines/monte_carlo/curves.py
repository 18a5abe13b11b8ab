"""Paths of a whole forward curve, cut into buckets of maturity.

Each bucket's log growth Λ moves as its model says. Within a bucket all forward rates take the same shock, so
P(t,T)/P(t,end) = today's × exp(δX − ½δ²Y), with δ = end − T, X a martingale under the measure of the bucket's end,
and Y its variance so far. Bonds of every maturity are then martingales, and not only those at the edges.
"""

from abc import abstractmethod

import numpy as np

from ratecli.engines.monte_carlo.paths import Needs, Paths, Sampler, refined
from ratecli.models.forward.core import ForwardModel
from ratecli.numerics.arrays import SAME_TIME, Array, Integers, floats
from ratecli.records import record

# Numbers kept for a block of paths; and in one step's arrays, which should fit the processor's cache.
_KEPT, _AT_ONCE = 16_000_000, 30_000
# Regressions see rates squeezed beyond about this size, so that a few wild paths do not decide them.
_LARGE_RATE = 0.25


class CurveSampler(Sampler):
    # A bucket's rate beyond this has exploded.
    highest_rate: float

    def __init__(
        self,
        model: ForwardModel,
        needs: Needs,
        edges: Array,
        longest: float,
        refinement: int,
        breaks: Array | None = None,
    ) -> None:
        """No step crosses one of the `breaks`, at which vols jump."""
        self.model, self.edges, self.widths = model, edges, np.diff(edges)
        self.times = refined(needs.times, edges if breaks is None else np.append(edges, breaks), longest, refinement)
        # The bucket that each step lies in, and the root mean square of what is left of it.
        self.current = self.bucket_of(self.times[1:])
        before, after = (edges[self.current + 1] - times for times in (self.times[:-1], self.times[1:]))
        self.left = np.sqrt((before**2 + before * after + after**2) / 3)
        kept = np.unique(np.append(0, self.times.searchsorted(needs.times - 2 * SAME_TIME)))
        self.rows = np.full(len(self.times), -1)
        self.rows[kept] = np.arange(len(kept))
        self.most_paths = int(np.clip(_KEPT // (3 * len(kept) * len(edges)), 1, max(_AT_ONCE // len(edges), 256)))
        self.work = int((len(edges) - self.current).sum()) // 3

    def bucket_of(self, times: Array) -> Integers:
        """An edge belongs to the bucket that it ends."""
        return np.clip(self.edges.searchsorted(times - 2 * SAME_TIME) - 1, 0, len(self.widths) - 1)

    @abstractmethod
    def moves(self, step: int, logs: Array, front: Array, shocks: Array, growths: Array) -> tuple[Array, Array]:
        """The change in each remaining bucket's Λ over a step, and its variance: (buckets, paths).

        `front` is how far the rate over the rest of the current bucket has moved. `growths` begin as ones, and a
        model that needs e^Λ keeps it there.
        """

    def paths(self, shocks: Array) -> Paths:
        widths, count = self.widths[:, None], shocks.shape[-1]
        logs, variances = np.zeros((2, len(widths), count))
        kept = np.zeros((3, self.rows.max() + 1, len(widths), count))
        front, growths = np.zeros(count), np.ones_like(logs)
        for step, first in enumerate(self.current.tolist()):
            if step and first != self.current[step - 1]:
                front = logs[first] / widths[first] + widths[first] * variances[first] / 2
            left = self.left[step]
            change, variance = self.moves(
                step, logs[first:], front - left * variances[first] / 2, shocks[step], growths[first:]
            )
            logs[first:] += change
            front = front + (change[0] + variance[0] / 2) / left
            variances[first] += variance[0] / left**2
            variances[first + 1 :] += variance[1:] / widths[first + 1 :] ** 2
            if (row := self.rows[step + 1]) >= 0:
                rates = logs[first:] / widths[first:]
                if not np.abs(rates).max() < self.highest_rate:
                    raise self.model.explosion(self.times[step + 1])
                _cumulate(logs, kept[0, row])
                kept[1, row, first:] = rates + widths[first:] * variances[first:] / 2
                kept[1, row, first], kept[2, row, first:] = front, variances[first:]
        return _CurvePaths(self.times, self, *kept)


def _cumulate(rows: Array, out: Array) -> None:
    """NumPy's own sum down the rows is several times slower."""
    out[0] = rows[0]
    for row in range(1, len(rows)):
        np.add(out[row - 1], rows[row], out=out[row])


@record
class _CurvePaths(Paths):
    """By kept time, bucket and path: the sum of Λ to the bucket's end, X and Y."""

    times: Array
    sampler: CurveSampler
    sums: Array
    levels: Array
    variances: Array

    def _log_deflated(self, times: Array, maturities: Array) -> Array:
        sampler = self.sampler
        where = sampler.rows[self.steps(times)], sampler.bucket_of(maturities)
        gaps = (sampler.edges[where[1] + 1] - maturities)[:, None]
        moved = gaps * (self.levels[where] - gaps / 2 * self.variances[where]) - self.sums[where]
        return floats(moved - sampler.model.curve.exponent(maturities)[:, None])

    def deflator(self, times: Array) -> Array:
        return floats(np.exp(self._log_deflated(times, times)))

    def log_bonds(self, times: Array, maturities: Array) -> Array:
        now = times[:1] if len(times) and (times == times[0]).all() else times
        return self._log_deflated(times, maturities) - self._log_deflated(now, now)

    def ran_away(self, time: float) -> None:
        raise self.sampler.model.explosion(time)

    def state(self, step: int) -> Array:
        """The zero rates of the next bucket, of a third of what is left, and of all of it."""
        time, edges = self.times[step], self.sampler.edges
        left = edges[-1] - time
        spans = np.minimum([self.sampler.widths.max(), max(left / 3, 0.5), left], left) + 1e-6
        rates = -self.log_bonds(np.full(3, time), time + spans) / spans[:, None]
        return floats(np.arctan(rates / _LARGE_RATE))

    def short_rates(self, times: Array) -> Array:
        sampler = self.sampler
        where = sampler.rows[self.steps(times)], sampler.bucket_of(times)
        gaps = (sampler.edges[where[1] + 1] - times)[:, None]
        return floats(
            sampler.model.curve.forward_rate(times)[:, None] + self.levels[where] - gaps * self.variances[where]
        )
