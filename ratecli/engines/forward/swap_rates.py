"""An option on fixed flows, seen as one on a swap rate."""

import numpy as np

from ratecli.market.curve import Curve
from ratecli.numerics.arrays import Array, Integers, floats, row_starts
from ratecli.products.contract import EuropeanOptions
from ratecli.records import record


@record
class SwapRates:
    """Each row pays annuity × max(U, 0), where U is the flows' value over the annuity: a swap rate less its strike.

    The annuity pays, with each flow, the time since the one before. `values` and `coupons` are today's, by flow.
    """

    expiry: Array
    owner: Integers
    first: Integers
    times: Array
    values: Array
    coupons: Array

    @classmethod
    def of(cls, options: EuropeanOptions, curve: Curve) -> "SwapRates":
        flows, starts = options.flows, row_starts(options.flows.owner)
        bonds, accruals = curve.discount(flows.times), np.where(starts, 1e-12, np.diff(flows.times, prepend=0.0))
        return cls(
            options.expiry, flows.owner, np.flatnonzero(starts), flows.times, flows.amounts * bonds, accruals * bonds
        )

    def total(self, by_flow: Array) -> Array:
        return floats(np.add.reduceat(by_flow, self.first))

    @property
    def annuity(self) -> Array:
        return self.total(self.coupons)

    @property
    def moneyness(self) -> Array:
        """U today."""
        return self.total(self.values) / self.annuity

    @property
    def weights(self) -> Array:
        """The derivative of U by the log of each flow's bond. They sum to zero in each row."""
        return (self.values - self.moneyness[self.owner] * self.coupons) / self.annuity[self.owner]

    def prices(self, time_values: Array) -> Array:
        return self.annuity * (np.maximum(self.moneyness, 0.0) + time_values)
