"""Today's normal vols of continuous zero yields, for the families that have a formula for them."""

import numpy as np

from ratecli.models.forward.hjm import HeathJarrowMorton
from ratecli.models.gaussian.core import GaussianModel
from ratecli.models.square_root.core import SquareRootModel
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.matrices import quadratic


def gaussian(model: GaussianModel, maturities: Array) -> Array:
    today = np.zeros(len(maturities))
    return _per_year(quadratic(model.loading(today, maturities), model.shock_covariance(today)), maturities)


def square_root(model: SquareRootModel, maturities: Array) -> Array:
    today = np.zeros(len(maturities))
    variances = sum(
        root.variance.at(today) * root.initial * root.loading(today, maturities) ** 2 for root in model.roots
    )
    return _per_year(floats(variances), maturities)


def hjm(model: HeathJarrowMorton, maturities: Array) -> Array:
    edges = np.outer(maturities, np.linspace(0.0, 1.0, 65))
    levels = model.level(np.diff(model.curve.exponent(edges)) / np.diff(edges))
    vols = (np.diff(model.bond_vols(edges), axis=1) * levels[:, :, None]).sum(axis=1)
    return _per_year(model.scale.values[0] ** 2 * (vols**2).sum(axis=1), maturities)


def _per_year(bond_variances: Array, maturities: Array) -> Array:
    return floats(np.sqrt(np.maximum(bond_variances, 0.0)) / maturities)
