"""What the formulas for the models of the forward curve share."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ratecli.engines.base import Valuation, by_quadrature
from ratecli.engines.families import family_of, loaded
from ratecli.models.base import Model
from ratecli.numerics.arrays import Array, floats, sum_by
from ratecli.products.contract import Caplets, CompoundedCaplets, EuropeanOptions
from ratecli.records import record

# Each row's value, from a model and a number of nodes: 1 for a rough fit, 4 for a calibration, 16 for a price.
Formula: TypeAlias = Callable[[Any, int], Array]


@record
class Approximation:
    """`formula` makes one that serves every model of this family on the same curves."""

    formula: Callable[[Any, EuropeanOptions | Caplets], Formula]
    is_exact: Callable[[Any, EuropeanOptions | Caplets], bool]
    # Whether a single node is good enough to search on.
    has_rough: bool = False


def options_value(model: Model, options: EuropeanOptions | Caplets) -> Valuation:
    approximation: Approximation = loaded(family_of(model).approximation)
    formula = approximation.formula(model, options)
    found = by_quadrature(lambda nodes: float(formula(model, nodes).sum()))
    return replace(found, approximate=not approximation.is_exact(model, options))


def as_europeans(caplets: Caplets, formula_for: Callable[[EuropeanOptions], Formula]) -> Formula:
    """Caps share most of their caplets, so each is priced once. A compounded rate is set a third into its period."""
    columns = [caplets.fixing, caplets.start, caplets.end, caplets.scale, caplets.strike, caplets.sign]
    distinct, where = np.unique(floats(columns), axis=1, return_inverse=True)
    if isinstance(caplets, CompoundedCaplets):
        distinct[0] += (distinct[2] - distinct[1]) / 3
    formula = formula_for(Caplets(np.arange(distinct.shape[1]), *distinct).as_options())
    return lambda each, nodes: sum_by(caplets.owner, formula(each, nodes)[where.ravel()])
