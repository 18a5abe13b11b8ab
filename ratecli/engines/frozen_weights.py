"""The deviation of a swap's value under a Gaussian model, with each flow's weight in it kept as it is today.

It is within about a percent of the exact price's, and so cheap that a calibration can search on it.
"""

from collections.abc import Hashable

import numpy as np

from ratecli.market.curve import Curve
from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import Array, floats
from ratecli.products.contract import EuropeanOptions

_MOST_KEPT = 16


class FrozenWeights:
    def __init__(self, options: EuropeanOptions, curve: Curve) -> None:
        flows = options.flows
        self._expiries, self._expiry_of = np.unique(options.expiry, return_inverse=True)
        # The swaptions of one expiry share most of their dates.
        pairs, self._pair_of = np.unique(options.expiry[flows.owner] + 1j * flows.times, return_inverse=True)
        self._pairs = pairs.real.copy(), pairs.imag.copy()
        self._values = flows.amounts * curve.discount(flows.times)
        self._first = flows.owner.searchsorted(np.arange(len(options.expiry)))
        self._products: dict[Hashable, Array] = {}

    def deviations(self, model: GaussianModel) -> Array:
        covariances = model.covariance(self._expiries).reshape(len(self._expiries), -1)[self._expiry_of]
        return floats(np.sqrt(np.maximum(np.einsum("ni,in->n", covariances, self._exposures(model)), 0.0)))

    def _exposures(self, model: GaussianModel) -> Array:
        """Their products, two by two: (factors², rows). A search changes the vols far more often than the speeds."""
        key = model.loading_key
        if key is None or key not in self._products:
            if len(self._products) > _MOST_KEPT:
                self._products.clear()
            each = np.add.reduceat(model.loading(*self._pairs).T[:, self._pair_of] * self._values, self._first, axis=1)
            self._products[key] = (each[:, None] * each).reshape(-1, each.shape[1])
        return self._products[key]
