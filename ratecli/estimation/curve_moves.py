"""What the day-to-day moves of a curve say about vols: its principal components, and HJM's loadings from them."""

import math
from collections.abc import Sequence

import numpy as np

from ratecli.dates.tenor import Tenor
from ratecli.errors import InputError, Place
from ratecli.messages import Messages
from ratecli.numerics.arrays import Array, floats
from ratecli.records import record

# A factor with less than this share of the first one's variance is rounding.
_ROUNDING = 1e-12
_USUAL_FACTORS = 3
# Factors that hold less of the variance than this leave options clearly too cheap.
_ENOUGH_EXPLAINED = 0.9
# Below a hundredth of a basis point a year, all that moves is the calendar.
_STILL = 1e-6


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


@record
class Loadings(Components):
    """The factors that a model keeps, at the `middles` of the forward rates, whose whole `vols` are given too."""

    middles: list[Tenor]
    vols: Array

    def explained_at(self, rate: int) -> float | None:
        return self.loadings[rate] @ self.loadings[rate] / self.vols[rate] ** 2 if self.vols[rate] > _STILL else None


def factor_loadings(
    forwards: Array, step: float, tenors: Sequence[Tenor], times: Array, factors: int, place: Place, messages: Messages
) -> Loadings:
    """`forwards` and the `times` at which they end are (days, tenors). With 0 `factors`, the usual number."""
    # Overnight and tomorrow-next are each a day long, so only their pillars say when they end.
    ends = floats([tenor.years if tenor.months else t for tenor, t in zip(tenors, times.mean(axis=0), strict=True)])
    widths = np.diff(ends, prepend=0.0)
    found = principal_components(forwards, widths, step)
    count, moving = factors or _USUAL_FACTORS, int((np.abs(found.loadings).max(axis=0, initial=0.0) > _STILL).sum())
    if count > moving:
        count, problem = moving, f"{len(tenors)} tenors on these {len(forwards)} days move in only {moving} ways"
        if factors or not moving:
            raise InputError(problem, "Ask for fewer factors, or give more days or tenors.", place)
        messages.note(f"{problem}, so that is the number of factors.")
    if (explained := found.shares[:count].sum()) < _ENOUGH_EXPLAINED:
        messages.warn(
            f"the model holds only {explained:.0%} of the forward rates' variance, so its vols are too low. "
            "Raise --factors, or leave out noisy tenors with --tenors."
        )
    kept = found.loadings[:, :count], found.std_errors[:, :count], found.shares[:count]
    return Loadings(*kept, _as_tenors(ends - widths / 2), annual_vols(forwards, step))


def _as_tenors(times: Array) -> list[Tenor]:
    """As a market file can hold them: the shortest in whole days, from one up, and no two alike."""
    tenors, days = [], 0
    for time in times.tolist():
        days = max(round(365 * time), days + 1)
        tenors.append(Tenor(0, days, f"{days}D") if days < 15 else Tenor.of_months(round(12 * time, 2)))
    return tenors
