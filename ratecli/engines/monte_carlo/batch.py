"""Sets of quotes on shared paths: the check on a calibration's approximate formula."""

import numpy as np

from ratecli import progress
from ratecli.engines.monte_carlo.normals import STREAMS, Streams
from ratecli.engines.monte_carlo.paths import sampler_for
from ratecli.engines.monte_carlo.payoffs import needs_of, row_payoffs
from ratecli.models.base import Model
from ratecli.models.forward.core import ForwardModel
from ratecli.numerics.arrays import Array, floats, row_starts
from ratecli.products.contract import Caplets, EuropeanOptions
from ratecli.products.flows import Flows

_MOST_PATHS, _FEWEST_PATHS, _MOST_WORK = 2**16, 2**12, 1.5e8
# Where each final date takes paths of its own: how many dates are simulated, and the work for each.
_SAMPLED_ENDS, _SAMPLED_WORK = 5, 1.5e7


def sampled_values(model: Model, options: EuropeanOptions | Caplets) -> tuple[Array, Array]:
    """Each row's value as it would be priced alone, and its standard error, which is infinite for a row left out.

    Where a model's factors depend on the trade, only options that end together can share paths. A few final dates
    are then taken, evenly from the last back. A caplet has one rate, and does not feel the factors.
    """
    if not (isinstance(model, ForwardModel) and not model.shares_paths and isinstance(options, EuropeanOptions)):
        return simulated_values(model, options)
    flows = options.flows
    months = np.round(12 * np.maximum.reduceat(flows.times, np.flatnonzero(row_starts(flows.owner))))
    ends = np.unique(months)
    values, errors = np.zeros(len(months)), np.full(len(months), np.inf)
    for end in ends[np.unique(np.linspace(len(ends) - 1, 0, _SAMPLED_ENDS).round().astype(int))]:
        rows = np.flatnonzero(months == end)
        kept = flows[np.isin(flows.owner, rows)]
        group = EuropeanOptions(options.expiry[rows], Flows(rows.searchsorted(kept.owner), kept.times, kept.amounts))
        values[rows], errors[rows] = simulated_values(model, group, _SAMPLED_WORK)
    return values, errors


def simulated_values(
    model: Model, options: EuropeanOptions | Caplets, most_work: float = _MOST_WORK, fewest_paths: int = _FEWEST_PATHS
) -> tuple[Array, Array]:
    """Each row's value, and its standard error."""
    needs = needs_of([options])
    sampler = sampler_for(model, needs)
    work = 4 * sampler.work + len(needs.maturities) / 2
    each = 2 ** int(np.log2(np.clip(most_work / work, fewest_paths, _MOST_PATHS))) // STREAMS
    sampler.most_paths = int(np.clip(4_000_000 // len(needs.maturities), 1, sampler.most_paths))

    def payoffs(shocks: Array) -> Array:
        return row_payoffs(options, sampler.paths(shocks))

    means = (
        Streams(sampler, 0).sums(payoffs, each, lambda share: progress.report("checking by simulation", share)) / each
    )
    return floats(means.mean(axis=0)), floats(means.std(axis=0, ddof=1) / np.sqrt(STREAMS))
