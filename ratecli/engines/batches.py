"""Whole sets of quotes under any model, by its quickest method: what a calibration needs."""

from typing import cast

import numpy as np

from ratecli.engines.analytic import has_closed_form, option_values
from ratecli.engines.forward.formulas import Formula, formula_for, is_exact
from ratecli.engines.gaussian_options import Priced, pricer_for
from ratecli.market.index import Index
from ratecli.models.base import Model
from ratecli.models.diffusion.core import Diffusion
from ratecli.models.forward.cheyette import Cheyette
from ratecli.models.forward.core import ForwardModel
from ratecli.models.forward.hjm import HeathJarrowMorton
from ratecli.models.gaussian.core import GaussianModel
from ratecli.models.square_root.core import SquareRootModel
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.matrices import quadratic
from ratecli.numerics.quadrature import extrapolated
from ratecli.products.contract import Caplets, EuropeanOptions, ZeroBondOptions


class Batch:
    """A `rough` one makes do with a single coarse grid, or a few pieces of time."""

    def __init__(self, options: EuropeanOptions | Caplets, rough: bool = False) -> None:
        self.options, self._rough = options, rough
        self._gaussian = pricer_for(options)
        self._formula: tuple[Index, Formula] | None = None

    def needs_grid(self, model: type[Model]) -> bool:
        return issubclass(model, Diffusion) and not has_closed_form(model, type(self.options))

    def has_rough(self, model: type[Model]) -> bool:
        return self.needs_grid(model) or issubclass(model, Cheyette)

    def serves(self, model: type[Model]) -> bool:
        # A second square-root factor takes a quadrature per flow, which is too slow for a matrix of swaptions.
        is_small = isinstance(self.options, ZeroBondOptions)
        return issubclass(model, Diffusion | GaussianModel | ForwardModel) or (
            is_small and has_closed_form(model, ZeroBondOptions)
        )

    def price(self, model: Model) -> Priced:
        if isinstance(model, GaussianModel):
            return self._gaussian.price(model)
        values = self._values(model)
        return Priced(values, lambda other: self._values(other) - values)

    def wants_check(self, model: Model) -> bool:
        """Whether the formula is an approximation that one simulation can check."""
        return isinstance(model, ForwardModel) and model.shares_paths and not is_exact(model, self.options)

    def _values(self, model: Model) -> Array:
        if isinstance(model, ForwardModel):
            if self._formula is None or self._formula[0] is not model.index:
                self._formula = model.index, formula_for(model, self.options)
            return self._formula[1](model, 1 if self._rough else 4)
        return self._on_grid(model) if self.needs_grid(type(model)) else option_values(model, self.options, 4)

    def _on_grid(self, model: Model) -> Array:
        # SciPy's linear algebra is slow to load.
        from ratecli.engines.differences.parts import chain_for, values_on

        def on(refinement: int) -> Array:
            return values_on(chain_for(cast(Diffusion, model), self.options, refinement), self.options)

        return on(1) if self._rough else extrapolated(on(1), on(2))


def has_yield_vols(model: type[Model]) -> bool:
    return issubclass(model, GaussianModel | SquareRootModel | Diffusion | HeathJarrowMorton)


def yield_vols(model: Model, maturities: Array) -> Array:
    """Today's normal vols of continuous zero yields."""
    today = np.zeros(len(maturities))
    if isinstance(model, GaussianModel):
        variances = quadratic(model.loading(today, maturities), model.shock_covariance(today))
    elif isinstance(model, HeathJarrowMorton):
        edges = np.outer(maturities, np.linspace(0.0, 1.0, 65))
        levels = model.level(np.diff(model.curve.exponent(edges)) / np.diff(edges))
        variances = ((np.diff(model.bond_vols(edges), axis=1) * levels[:, :, None]).sum(axis=1) ** 2).sum(axis=1)
    elif isinstance(model, SquareRootModel):
        variances = floats(sum(r.variance * r.initial * r.bond_terms(today, maturities)[1] ** 2 for r in model.roots))
    else:
        from ratecli.engines.differences import bonds

        return bonds.yield_vols(cast(Diffusion, model), maturities)
    return floats(np.sqrt(np.maximum(variances, 0.0)) / maturities)
