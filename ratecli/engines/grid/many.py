"""One trade's rights in many nearby cases at once, under one Gaussian factor. Risk needs dozens of them.

Values are today's, so the curve enters only through each flow's present value. All cases share the first one's
nodes, each in its own standard deviations.
"""

from collections.abc import Sequence

import numpy as np

from ratecli.engines.grid.kinks import positive_part
from ratecli.engines.grid.layers import Geometry, Layer
from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import Array, floats
from ratecli.products.contract import ExerciseSchedule

# With dates a few days apart, or a step without vol, a grid is too fine for whole kernels.
_MOST_NODES = 400


def values_together(
    cases: Sequence[tuple[GaussianModel, ExerciseSchedule]], refinement: float, same_dynamics: bool
) -> Array | None:
    """None where the cases are better rolled back one by one."""
    first, rights = cases[0]
    dates, where = np.unique(np.append(0.0, rights.times), return_inverse=True)
    times = np.unique(np.concatenate([flows.times for _, each in cases for flows in (each.fees, each.underlying)]))
    geometry = Geometry.of(first, dates, float(times.max()))
    axes = [Layer(geometry, position, refinement).axis for position in range(len(dates))]
    if max(map(len, axes)) > _MOST_NODES or len(dates) < 2 or not first.covariance(dates[1:2]).all():
        return None
    worth = floats([_present_values(model, each, times) for model, each in cases])
    terms = [_terms(model, dates, times) for model, _ in (cases[:1] if same_dynamics else cases)]
    kept, step_vols, flow_vols = (floats(each) for each in zip(*terms, strict=True))
    values, date = np.zeros((len(cases), len(axes[-1]))), len(rights.times) - 1
    for position, z in reversed(list(enumerate(axes))):
        if position < len(axes) - 1:
            later, vol = axes[position + 1], step_vols[:, position, None]
            values = _expected(values, later, kept[:, position, None], z + vol) * np.exp(-vol * (z + vol / 2))
        while date >= 0 and where[date + 1] == position:
            vols, side = flow_vols[:, position, :, None], rights.sides[date]
            gains = side * ((worth[:, date, None] @ np.exp(-vols * (z + vols / 2)))[:, 0] - values)
            values = values + side * (positive_part(gains) if position else np.maximum(gains, 0.0))
            date -= 1
    return floats(values[:, 0])


def _expected(values: Array, later: Array, kept: Array, centres: Array) -> Array:
    """Under the measure of the later date's bond. The kernels are most of the work, so they are made in place."""
    width = np.sqrt(2 * (1 - kept**2))
    kernels = (later / width)[:, :, None] - (kept / width * centres)[:, None]
    kernels *= kernels
    # Underflow is slow.
    np.exp(np.negative(np.minimum(kernels, 50.0, out=kernels), out=kernels), out=kernels)
    sums = values @ kernels[0] if len(kernels) == 1 else (values[:, None] @ kernels)[:, 0]
    return floats(sums * ((later[1] - later[0]) / np.sqrt(np.pi) / width))


def _present_values(model: GaussianModel, rights: ExerciseSchedule, times: Array) -> Array:
    """Of the flows that each date's right brings: (dates, times)."""
    fees, underlying = np.zeros((2, len(rights.times), len(times)))
    for amounts, flows in ((fees, rights.fees), (underlying, rights.underlying)):
        np.add.at(amounts, (flows.owner, times.searchsorted(flows.times)), flows.amounts)
    return floats((fees + underlying[::-1].cumsum(axis=0)[::-1]) * model.curve.discount(times))


def _terms(model: GaussianModel, dates: Array, times: Array) -> tuple[Array, Array, Array]:
    """By date: the state's correlation with the next, and the log deviations of the bonds to then and to each flow."""
    deviations = np.sqrt(model.covariance(dates)[:, 0, 0])
    kept = model.decay(dates[:-1], dates[1:])[:, 0, 0] * deviations[:-1] / deviations[1:]
    now = np.repeat(dates, len(times))
    loadings = model.loading(now, np.maximum(np.tile(times, len(dates)), now)).reshape(len(dates), -1)
    return kept, model.loading(dates[:-1], dates[1:])[:, 0] * deviations[:-1], loadings * deviations[:, None]
