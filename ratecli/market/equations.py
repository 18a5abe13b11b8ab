"""A curve's quotes as equations of one shape, so that one Newton iteration serves them all.

Each quote says: rate = Σ (scale·P(start)/P(end) − 1)·D(payment) / Σ accrual·D(payment), the first sum over its
floating periods and the second over its fixed ones. P is the curve being built and D the one that discounts.

A deposit, FRA or future has a single period, in which D cancels; a future's scale holds its convexity and
past fixings. A bond's rate is its coupon: it has one floating period over its whole life, scaled by its
clean price, and its accrued interest is a fixed period of negative length.
"""

import numpy as np

from ratecli.dates.schedule import Periods
from ratecli.market.curve import Curve, PillarCurve
from ratecli.market.quotes import Quote
from ratecli.numerics.arrays import Array, Integers, sum_by
from ratecli.records import record


@record
class Instruments:
    """Quotes with their periods; a period's `owner` is the position of its quote, and each has a scale.

    Unlike in other ragged arrays, the owners may come in any order.
    """

    quotes: tuple[Quote, ...]
    rates: Array
    fixed: Periods
    floating: Periods
    scales: Array

    @property
    def pillars(self) -> Array:
        """The time of each quote's last payment."""
        times = np.zeros(len(self.quotes))
        np.maximum.at(times, self.fixed.owner, self.fixed.payment)
        return times

    @property
    def starts(self) -> Array:
        times = np.full(len(self.quotes), np.inf)
        np.minimum.at(times, self.floating.owner, self.floating.start)
        return times

    def take(self, positions: Integers) -> "Instruments":
        """These quotes, in this order."""
        rank = np.full(len(self.quotes), -1)
        rank[positions] = np.arange(len(positions))
        fixed, floating = (periods.owned_by(rank)[rank[periods.owner] >= 0] for periods in (self.fixed, self.floating))
        return Instruments(
            tuple(self.quotes[i] for i in positions), self.rates[positions], fixed, floating, self.scales[positions]
        )


class Equations:
    """The rates that a curve implies for the instruments, and their derivatives by its pillars."""

    def __init__(self, instruments: Instruments, discount: Curve | None) -> None:
        self._count = len(instruments.quotes)
        self._fixed, self._floating = fixed, floating = instruments.fixed, instruments.floating
        moments = [floating.start, floating.end, floating.payment, fixed.payment]
        # Swaps share most of their dates, so the curve is read once at each.
        self._times, where = np.unique(np.concatenate(moments), return_inverse=True)
        self._start, self._end, self._paid, self._fixed_paid = np.split(where, len(floating) * np.arange(1, 4))
        self._log_scales = np.log(instruments.scales)[floating.owner]
        self._discounts = discount.discount(self._times) if discount else None

    def rates(self, curve: Curve) -> Array:
        return self._legs(curve)[0]

    def scale_errors(self, curve: Curve, targets: Array) -> Array:
        """The share by which each quote's scale would have to change for the curve to give its rate."""
        rates, annuity, received, _, _ = self._legs(curve)
        return (targets - rates) * annuity / sum_by(self._floating.owner, received, self._count)

    def rates_and_jacobian(self, curve: PillarCurve) -> tuple[Array, Array]:
        rates, by_time = self._by_time(curve, projecting=True, discounting=self._discounts is None)
        return rates, by_time @ curve.sensitivity(self._times)

    def discounting_jacobian(self, curve: Curve, discount: PillarCurve) -> Array:
        """By the pillars of the other curve, which discounts."""
        return self._by_time(curve, projecting=False, discounting=True)[1] @ discount.slopes(self._times)

    def _by_time(self, curve: Curve, projecting: bool, discounting: bool) -> tuple[Array, Array]:
        """The rates, and their derivatives by the exponent at each time."""
        rates, annuity, received, repaid, coupons = self._legs(curve)
        owner, fixed_owner = self._floating.owner, self._fixed.owner
        terms = [(owner, self._end, received), (owner, self._start, -received)] if projecting else []
        if discounting:
            terms += [
                (owner, self._paid, repaid - received),
                (fixed_owner, self._fixed_paid, rates[fixed_owner] * coupons),
            ]
        rows, columns, slopes = (np.concatenate(part) for part in zip(*terms, strict=True))
        by_time = sum_by(rows * len(self._times) + columns, slopes / annuity[rows], self._count * len(self._times))
        return rates, by_time.reshape(self._count, -1)

    def _legs(self, curve: Curve) -> tuple[Array, Array, Array, Array, Array]:
        exponents = curve.exponent(self._times)
        discounts = np.exp(-exponents) if self._discounts is None else self._discounts
        repaid = discounts[self._paid]
        interest = np.expm1(exponents[self._end] - exponents[self._start] + self._log_scales) * repaid
        coupons = self._fixed.accrual * discounts[self._fixed_paid]
        annuity = sum_by(self._fixed.owner, coupons, self._count)
        rates = sum_by(self._floating.owner, interest, self._count) / annuity
        return rates, annuity, repaid + interest, repaid, coupons
