"""Closed forms for general coupons under a Gaussian model."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from ratecli.engines.base import Valuation, by_quadrature
from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.matrices import apply, quadratic
from ratecli.numerics.normal import normal_cdf
from ratecli.numerics.option_formulas import black_time_value
from ratecli.numerics.quadrature import gauss_hermite
from ratecli.products.coupons import AbsoluteChanges, CompoundedCoupons, Coupons, ForwardCoupons, ForwardRates

_BLOCK = 1_000_000


def forward_coupons_value(model: GaussianModel, coupons: ForwardCoupons) -> Valuation:
    return Valuation(float(coupon_values(model, [coupons], 0.0, np.zeros((model.factors, 1)))[0]))


def coupon_values(model: GaussianModel, coupons: Sequence[Coupons], time: float, states: Array) -> Array:
    """Of forward coupons that are still to fix at `time`, in each of the `states`, which are (factors, count)."""
    values = (_forward_values(model, cast(ForwardCoupons, each), time, states) for each in coupons if len(each))
    return sum(values, np.zeros(states.shape[1]))


def _forward_values(model: GaussianModel, coupons: ForwardCoupons, time: float, states: Array) -> Array:
    """Each log growth is normal under the measure of its payment."""
    is_compounded = isinstance(coupons, CompoundedCoupons)
    now, fixing = np.full(len(coupons), time), coupons.start if is_compounded else coupons.fixing
    (level, exposure), (start_level, at_start) = (
        model.bond_terms(fixing, each) for each in (coupons.end, coupons.start)
    )
    level, exposure = level - start_level, exposure - at_start
    decay, spread = model.decay(now, fixing), model.step_covariance(now, fixing)
    drift = apply(decay @ model.covariance(now), model.loading(now, fixing))
    drift -= apply(spread, model.loading(fixing, coupons.payment))
    mean, slopes = (exposure * drift).sum(axis=1) - level, np.einsum("ni,nij->nj", exposure, decay)
    within = model.accrual_variance(coupons.start, coupons.end) if is_compounded else 0.0
    mean, variance = mean - within / 2, np.maximum(quadratic(exposure, spread) + within, 1e-40)[:, None]
    bond_level, bond_loading = model.bond_terms(now, coupons.payment)
    total = np.zeros(states.shape[1])
    for rows in np.array_split(np.arange(len(now)), min(1 + len(now) * states.shape[1] // _BLOCK, len(now))):
        some, centre, deviation = coupons[rows], mean[rows, None] + slopes[rows] @ states, np.sqrt(variance[rows])
        high, low = ((bound[:, None] - centre) / deviation for bound in (some.high, some.low))
        payoffs = some.constant[:, None] * (normal_cdf(high) - normal_cdf(low))
        if some.slope.any():
            growth = np.exp(centre + variance[rows] / 2)
            payoffs += some.slope[:, None] * growth * (normal_cdf(high - deviation) - normal_cdf(low - deviation))
        total += some.size @ (np.exp(bond_level[rows, None] - bond_loading[rows] @ states) * payoffs)
    return total


def absolute_changes_value(model: GaussianModel, coupons: AbsoluteChanges) -> Valuation:
    return by_quadrature(lambda nodes: _absolute_changes(model, coupons, 4 * nodes))


def _absolute_changes(model: GaussianModel, coupons: AbsoluteChanges, nodes: int) -> float:
    """The two growths are jointly lognormal. Given the earlier one, a coupon is a straddle on the later."""

    def moments(rates: ForwardRates) -> tuple[Array, Array, Array]:
        """The log growth's exposure to the state, its covariance with the state, and the scaled forward growth."""
        exposure = model.loading(rates.fixing, rates.end) - model.loading(rates.fixing, rates.start)
        growth = rates.scale * model.curve.growth(rates.start, rates.end)
        return exposure, apply(model.covariance(rates.fixing), exposure), growth

    now, before = coupons.now, coupons.before
    (exposure, moved, growth), (earlier_exposure, earlier_moved, earlier_growth) = moments(now), moments(before)
    variance, earlier_variance = (exposure * moved).sum(axis=1), (earlier_exposure * earlier_moved).sum(axis=1)
    joint = (exposure * apply(model.decay(before.fixing, now.fixing), earlier_moved)).sum(axis=1)
    # The earlier growth is a martingale under the measure of its own end, and the coupon is paid a period later.
    delay = model.loading(before.fixing, now.end) - model.loading(before.fixing, before.end)
    z, weights = gauss_hermite(nodes)
    deviation = np.sqrt(np.maximum(earlier_variance, 1e-40))
    link = joint / deviation
    earlier = earlier_growth * np.exp(
        np.outer(z, deviation) - earlier_variance / 2 - (earlier_moved * delay).sum(axis=1)
    )
    forward, strike = growth * np.exp(np.outer(z, link) - link**2 / 2), earlier + now.offset - before.offset
    left = np.broadcast_to(np.sqrt(np.maximum(variance - link**2, 0.0)), forward.shape)
    straddles = np.abs(forward - strike) + 2 * black_time_value(forward, strike, floats(left))[0]
    return float(weights @ straddles @ (coupons.size * model.curve.discount(coupons.payment)))
