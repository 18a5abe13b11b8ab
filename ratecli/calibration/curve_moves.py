"""What the day-to-day moves of a curve say about vols: principal components, and vols of yields."""

import math
from collections.abc import Sequence

import numpy as np

from ratecli.calibration.targets import Layout, Target, YieldVolTarget
from ratecli.dates.tenor import Tenor
from ratecli.numerics.arrays import Array, floats
from ratecli.records import record

# A factor with less than this share of the first one's variance is rounding.
_ROUNDING = 1e-12


@record
class Components:
    """`loadings` and their `std_errors` are (rates, factors), for every factor that moves; the largest is first."""

    loadings: Array
    std_errors: Array
    shares: Array


def annual_vols(levels: Array, step: float) -> Array:
    """Of each column of (days, rates)."""
    return floats(np.diff(levels, axis=0).std(axis=0, ddof=1) / math.sqrt(step))


def principal_components(levels: Array, widths: Array, step: float) -> Components:
    """Each rate counts by the width of the span that it covers, so that crowded short tenors do not outvote the rest.

    The standard errors are the large-sample ones for normal moves.
    """
    moves, roots = np.diff(levels, axis=0), np.sqrt(widths)
    variances, vectors = np.linalg.eigh(np.atleast_2d(np.cov(moves * roots, rowvar=False)) / step)
    kept = np.flatnonzero(variances > _ROUNDING * variances[-1])[::-1]
    variances, shapes = variances[kept], vectors[:, kept] / roots[:, None]
    loadings = shapes * np.sqrt(variances)
    # A factor's sign is free. The first raises the curve, and the others raise its long end.
    loadings *= np.where(np.append(widths @ loadings[:, 0], loadings[-1, 1:]) < 0, -1, 1)
    gaps = np.maximum(np.abs(variances[:, None] - variances), _ROUNDING * variances[0])
    mixing = variances[:, None] * (variances / gaps) ** 2
    np.fill_diagonal(mixing, variances / 2)
    return Components(loadings, np.sqrt(shapes**2 @ mixing / (len(moves) - 1)), variances / variances.sum())


class NormalYieldVolTarget(YieldVolTarget):
    """Yield vols that are normal already, and so have a meaning where yields are at or below zero."""

    def __init__(self, tenors: Sequence[Tenor], times: Array, vols: Array) -> None:
        labels = list(map(str, tenors))
        Target.__init__(self, "yield-vols", Layout(labels, tenors, "maturity", labels, times.tolist()), None)
        self._times, self._vols, self.horizon = times, vols, float(times.max())
