"""Vols of zero yields from their history (days, tenors), and the fit of a model to them on today's curve.

Each model gets the vol that it holds constant: BDT the relative one, and Hull–White the normal one.
"""

import math
from collections.abc import Sequence

import numpy as np

from ratecli.calibration.choices import Controls
from ratecli.calibration.fit import Calibration, fit
from ratecli.calibration.selection import with_steps
from ratecli.calibration.targets import Layout, Target, YieldVolTarget
from ratecli.dates.tenor import Tenor
from ratecli.errors import Place
from ratecli.estimation.curve_moves import annual_vols
from ratecli.market.bond_quotes import YieldVol
from ratecli.market.index import Index
from ratecli.messages import Messages
from ratecli.models.base import Model
from ratecli.models.layout import Given, ParameterLayout
from ratecli.numerics.arrays import Array
from ratecli.records import record


class NormalYieldVolTarget(YieldVolTarget):
    """Yield vols that are normal already, and so have a meaning where yields are at or below zero."""

    def __init__(self, tenors: Sequence[Tenor], times: Array, vols: Array) -> None:
        labels = list(map(str, tenors))
        Target.__init__(self, "yield-vols", Layout(labels, tenors, "maturity", labels, times.tolist()), None)
        self._times, self._vols, self.horizon = times, vols, float(times.max())


@record
class HistoricalVols:
    """By tenor, with today's `times` and `yields`."""

    times: Array
    yields: Array
    normal: Array
    relative: Array
    target: Target

    def std_errors(self, days: int) -> Array:
        return self.normal / math.sqrt(2 * (days - 2))

    def fit(self, model: type[Model], index: Index, fixed: list[Given], messages: Messages) -> Calibration:
        sigma_is_free = not any(each.parameter.is_vol for each in fixed)
        layout = with_steps(ParameterLayout.of(model, fixed, index.scheduler), [], self.target, index, sigma_is_free)
        return fit(layout, index, self.target, Controls(layout.flatten(fixed)), messages)


def normal(history: Array, step: float, tenors: Sequence[Tenor], index: Index, place: Place) -> HistoricalVols:
    times = index.scheduler.times_of(tenors, [place] * len(tenors))
    yields, vols = index.discount.zero_rate(times), annual_vols(history, step)
    return HistoricalVols(times, yields, vols, vols / yields, NormalYieldVolTarget(tenors, times, vols))


def lognormal(history: Array, step: float, tenors: Sequence[Tenor], index: Index, place: Place) -> HistoricalVols:
    times = index.scheduler.times_of(tenors, [place] * len(tenors))
    yields, vols = index.discount.zero_rate(times), annual_vols(np.log(history), step)
    quotes = [YieldVol(tenor, vol, place) for tenor, vol in zip(tenors, vols.tolist(), strict=True)]
    return HistoricalVols(times, yields, vols * yields, vols, YieldVolTarget(index, quotes, "continuous", None))
