"""Scenarios: paths of the short rate, the deflator and zero rates, and what they add up to."""

from collections.abc import Iterator

import numpy as np

from ratecli import progress
from ratecli.engines.monte_carlo.normals import STREAMS, Normals
from ratecli.engines.monte_carlo.paths import Needs, sampler_for
from ratecli.models.base import Model
from ratecli.numerics.arrays import Array, floats
from ratecli.records import record

PERCENTILES = (5, 25, 50, 75, 95)
# Percentiles come from the first paths, as many as make this many numbers, so that memory stays flat.
_KEPT = 12_000_000
_BLOCK = 4_000_000
SHORT_RATE, DEFLATOR = 0, 1


@record
class Statistics:
    """By series and time; `percentiles` by percentile first. `counted` paths gave the percentiles."""

    mean: Array
    std_error: Array
    percentiles: Array
    counted: int


@record
class Scenarios:
    """`times` rise from zero. The series are the short rate, the deflator, then a zero rate for each of `tenors`."""

    model: Model
    times: Array
    tenors: Array
    paths: int
    seed: int

    def blocks(self) -> Iterator[tuple[int, Array]]:
        """Each block's stream, and its values: (series, times, paths). Every call gives the same."""
        needs = Needs(self.times, np.add.outer(np.append(0.0, self.tenors), self.times).ravel())
        sampler, done = sampler_for(self.model, needs), 0
        most = max(_BLOCK // (len(self.times) * (2 + len(self.tenors))), 1)
        for stream in range(STREAMS):
            count = self.paths // STREAMS + (stream < self.paths % STREAMS)
            for shocks in Normals(sampler, (self.seed, stream)).blocks(count):
                for first in range(0, shocks.shape[-1], most):
                    progress.report(f"simulating {self.paths:,} paths", done / self.paths)
                    paths = sampler.paths(shocks[..., first : first + most])
                    zeros = (-paths.log_bonds(self.times, self.times + tenor) / tenor for tenor in self.tenors)
                    values = floats([paths.short_rates(self.times), paths.deflator(self.times), *zeros])
                    done += values.shape[-1]
                    yield stream, values

    def statistics(self) -> Statistics:
        shape = 2 + len(self.tenors), len(self.times)
        sums, counts = np.zeros((STREAMS, *shape)), np.zeros(STREAMS)
        kept, counted = np.empty((*shape, min(self.paths, max(_KEPT // (shape[0] * shape[1]), 100)))), 0
        for stream, values in self.blocks():
            sums[stream] += values.sum(axis=-1)
            counts[stream] += values.shape[-1]
            room = min(kept.shape[-1] - counted, values.shape[-1])
            kept[..., counted : counted + room] = values[..., :room]
            counted += room
        means = sums[counts > 0] / counts[counts > 0, None, None]
        spread = means.std(axis=0, ddof=1) / np.sqrt(len(means)) if len(means) > 1 else np.full(shape, np.inf)
        percentiles = np.percentile(kept, PERCENTILES, axis=-1, overwrite_input=True)
        return Statistics(sums.sum(axis=0) / self.paths, spread, floats(percentiles), counted)
