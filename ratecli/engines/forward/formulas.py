"""The formula for each model of the forward curve, and each kind of option."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ratecli.engines.forward import cheyette, hjm, lmm
from ratecli.models.forward.cheyette import Cheyette
from ratecli.models.forward.core import ForwardModel
from ratecli.models.forward.hjm import HeathJarrowMorton
from ratecli.models.forward.lmm import LiborMarketModel, Rates
from ratecli.numerics.arrays import SAME_TIME, Array, floats, sum_by
from ratecli.products.contract import Caplets, CompoundedCaplets, EuropeanOptions

# Each row's value, from a model and a number of nodes: 1 for a rough fit, 4 for a calibration, 16 for a price.
Formula: TypeAlias = Callable[[Any, int], Array]
# A caplet within this of one of the model's rates is taken for it, though not called exact.
_A_FEW_DAYS = 5.5 / 365


def formula_for(model: ForwardModel, options: EuropeanOptions | Caplets) -> Formula:
    """It serves every model of this kind on the same curves."""
    if isinstance(options, EuropeanOptions):
        if isinstance(model, LiborMarketModel):
            return lmm.Rebonato(options, model, Rates.up_to(model.index, options.flows.times.max())).values
        if isinstance(model, Cheyette):
            return lambda each, nodes: cheyette.european_values(each, options, 2 * nodes)
        return lambda each, nodes: hjm.european_values(each, options, nodes)
    if isinstance(model, LiborMarketModel):
        rates = Rates.up_to(model.index, options.end.max())
        if lmm.nearest_rates(rates, options)[1] < _A_FEW_DAYS:
            return lambda each, nodes: lmm.caplet_values(each, rates, options, nodes)
    one_by_one = _as_europeans(model, options)
    if isinstance(model, HeathJarrowMorton):
        return lambda each, nodes: (
            hjm.caplet_values(each, options, nodes) if each.is_gaussian else one_by_one(each, nodes)
        )
    return one_by_one


def is_exact(model: ForwardModel, options: EuropeanOptions | Caplets) -> bool:
    if isinstance(model, LiborMarketModel) and isinstance(options, Caplets):
        return lmm.nearest_rates(Rates.up_to(model.index, options.end.max()), options)[1] < SAME_TIME
    return isinstance(model, HeathJarrowMorton) and model.is_gaussian


def _as_europeans(model: ForwardModel, caplets: Caplets) -> Formula:
    """Caps share most of their caplets, so each is priced once. A compounded rate is set a third into its period."""
    columns = [caplets.fixing, caplets.start, caplets.end, caplets.scale, caplets.strike, caplets.sign]
    distinct, where = np.unique(floats(columns), axis=1, return_inverse=True)
    if isinstance(caplets, CompoundedCaplets):
        distinct[0] += (distinct[2] - distinct[1]) / 3
    formula = formula_for(model, Caplets(np.arange(distinct.shape[1]), *distinct).as_options())
    return lambda each, nodes: sum_by(caplets.owner, formula(each, nodes)[where.ravel()])
