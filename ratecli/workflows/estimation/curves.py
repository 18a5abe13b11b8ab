"""HJM, BDT and Hull–White from a history of curves."""

import math

import numpy as np

from ratecli.dates.tenor import Tenor
from ratecli.errors import InputError, option
from ratecli.inputs.market_file import MarketFile
from ratecli.inputs.observed_curves import ObservedCurves
from ratecli.inputs.options import read_selection
from ratecli.inputs.parameters import Assignments
from ratecli.messages import Messages
from ratecli.models.base import Model
from ratecli.workflows.estimation.loadings import loadings_from
from ratecli.workflows.estimation.output import Estimated
from ratecli.workflows.estimation.yield_vols import yield_vols_from

_BDT_YEARS = (0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30)


def from_curves(
    model: type[Model],
    observed: ObservedCurves,
    file: MarketFile,
    curve: str | None,
    factors: object,
    tenors: object,
    fix: Assignments,
    messages: Messages,
) -> Estimated:
    """`file` is the market on whose curve the model is to stand."""
    observed = _at_tenors(observed, tenors)
    if model.name == "bdt" and not tenors:
        observed = _thinned(observed, messages)
    messages.extend(file.all_messages())
    messages.note(
        "vols are the same under the real-world and the risk-neutral measure, so these can price as they are."
    )
    index = file.market.index(curve, for_options=True)
    if model.name == "hjm":
        return loadings_from(model, observed, file, factors, messages)
    return yield_vols_from(model, observed, file, index, fix, messages)


def _at_tenors(observed: ObservedCurves, tenors: object) -> ObservedCurves:
    chosen: set[int] = set()
    for wanted in read_selection(None, None, None, tenors, None, None).tenors:
        low, high = (end.years if isinstance(end, Tenor) else math.nan for end in (wanted.first, wanted.last))
        found = {n for n, tenor in enumerate(observed.tenors) if low - 1e-6 <= tenor.years <= high + 1e-6}
        if not found:
            known = ", ".join(map(str, observed.tenors))
            raise InputError(f"no tenor matches {wanted}", f"Choose from: {known}.", option("tenors"))
        chosen |= found
    return observed.at(sorted(chosen)) if chosen else observed


def _thinned(observed: ObservedCurves, messages: Messages) -> ObservedCurves:
    """A step of sigma for each of many close tenors is slow to fit, and follows their noise."""
    if len(observed.tenors) <= len(_BDT_YEARS):
        return observed
    thinned = observed.at(sorted({int(np.abs(np.log(observed.times[-1] / years)).argmin()) for years in _BDT_YEARS}))
    messages.note(
        f"of {len(observed.tenors)} tenors, bdt takes {', '.join(map(str, thinned.tenors))}; --tenors says otherwise."
    )
    return thinned
