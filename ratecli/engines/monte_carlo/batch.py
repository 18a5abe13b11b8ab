"""A whole set of quotes on one set of paths: the check on a calibration's approximate formula."""

import numpy as np

from ratecli import progress
from ratecli.engines.monte_carlo.normals import STREAMS, Streams
from ratecli.engines.monte_carlo.paths import sampler_for
from ratecli.engines.monte_carlo.payoffs import needs_of, row_payoffs
from ratecli.models.base import Model
from ratecli.numerics.arrays import Array, floats
from ratecli.products.contract import Caplets, EuropeanOptions

_MOST_PATHS, _FEWEST_PATHS, _MOST_WORK = 2**16, 2**12, 1.5e8


def simulated_values(model: Model, options: EuropeanOptions | Caplets, paths: int = 0) -> tuple[Array, Array]:
    """Each row's value, and its standard error."""
    needs = needs_of([options])
    sampler = sampler_for(model, needs)
    work = 4 * sampler.work + len(needs.maturities) / 2
    each = (paths or 2 ** int(np.log2(np.clip(_MOST_WORK / work, _FEWEST_PATHS, _MOST_PATHS)))) // STREAMS
    sampler.most_paths = int(np.clip(4_000_000 // len(needs.maturities), 1, sampler.most_paths))

    def payoffs(shocks: Array) -> Array:
        return row_payoffs(options, sampler.paths(shocks))

    means = (
        Streams(sampler, 0).sums(payoffs, each, lambda share: progress.report("checking by simulation", share)) / each
    )
    return floats(means.mean(axis=0)), floats(means.std(axis=0, ddof=1) / np.sqrt(STREAMS))
