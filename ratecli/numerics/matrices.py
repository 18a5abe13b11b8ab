"""Small matrices, many at once: the last two axes are the matrix."""

import numpy as np

from ratecli.numerics.arrays import Array


def cholesky(covariances: Array) -> Array:
    """A lower triangular root. Unlike NumPy's, it takes singular matrices, which perfect correlation gives."""
    root = np.zeros_like(covariances)
    for j in range(covariances.shape[-1]):
        column = (
            covariances[..., j:, j] - (root[..., j:, :j] * root[..., j : j + 1, :j]).sum(axis=-1)
            if j
            else covariances[..., 0]
        )
        pivot = column[..., :1]
        usable = pivot > 1e-14 * covariances[..., j, j : j + 1]
        root[..., j:, j] = np.where(usable | np.isnan(pivot), column / np.sqrt(np.where(usable, pivot, 1.0)), 0.0)
    return root


def apply(matrices: Array, vectors: Array) -> Array:
    product: Array = np.einsum("...ij,...j->...i", matrices, vectors)
    return product


def quadratic(vectors: Array, matrices: Array) -> Array:
    """v·M·v"""
    product: Array = (vectors * apply(matrices, vectors)).sum(axis=-1)
    return product


def transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)
