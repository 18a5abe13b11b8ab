"""Range accruals and vol bonds under a Gaussian model."""

import numpy as np

from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.matrices import apply, quadratic
from ratecli.numerics.normal import normal_cdf
from ratecli.numerics.option_formulas import black_time_value
from ratecli.numerics.quadrature import gauss_hermite
from ratecli.products.rights import RangeCoupons, VolCoupons

_BLOCK = 1_000_000


def range_values(model: GaussianModel, coupons: RangeCoupons, time: float, states: Array) -> Array:
    """Their value at `time` in each of the `states`, which are (factors, count).

    Each is a digital on a normal variable, under the measure of its payment.
    """
    total = np.zeros(states.shape[1])
    if not len(coupons.observed):
        return total
    now, observed = np.full(len(coupons.observed), time), coupons.observed
    level, exposure = model.bond_terms(observed, coupons.end)
    decay, spread = model.decay(now, observed), model.step_covariance(now, observed)
    drift = apply(decay @ model.covariance(now), model.loading(now, observed))
    drift -= apply(spread, model.loading(observed, coupons.payment))
    mean, slopes = (exposure * drift).sum(axis=1) - level, np.einsum("ni,nij->nj", exposure, decay)
    deviation = np.sqrt(np.maximum(quadratic(exposure, spread), 1e-40))[:, None]
    bond_level, bond_loading = model.bond_terms(now, coupons.payment)
    for rows in np.array_split(np.arange(len(now)), min(1 + len(now) * states.shape[1] // _BLOCK, len(now))):
        centre = mean[rows, None] + slopes[rows] @ states
        below_high, below_low = (
            normal_cdf((bound[rows, None] - centre) / deviation[rows]) for bound in (coupons.high, coupons.low)
        )
        total += coupons.amount[rows] @ (
            np.exp(bond_level[rows, None] - bond_loading[rows] @ states) * (below_high - below_low)
        )
    return total


def vol_coupons_value(model: GaussianModel, coupons: VolCoupons, nodes: int) -> float:
    """The two growths are jointly lognormal. Given the earlier one, a coupon is a straddle on the later."""
    fixing, start, end = coupons.fixing, coupons.start, coupons.end
    exposure, covariance = model.loading(fixing, end) - model.loading(fixing, start), model.covariance(fixing)
    variance, growth = quadratic(exposure, covariance), coupons.scale * model.curve.growth(start, end)
    earlier, later = slice(None, -1), slice(1, None)
    moved = apply(covariance[earlier], exposure[earlier])
    joint = (exposure[later] * apply(model.decay(fixing[earlier], fixing[later]), moved)).sum(axis=1)
    # The earlier growth is a martingale under the measure of its own end, and the coupon is paid a period later.
    delay = model.loading(fixing[earlier], end[later]) - model.loading(fixing[earlier], end[earlier])
    z, weights = gauss_hermite(nodes)
    deviation = np.sqrt(np.maximum(variance[earlier], 1e-40))
    link = joint / deviation
    before = growth[earlier] * np.exp(np.outer(z, deviation) - variance[earlier] / 2 - (moved * delay).sum(axis=1))
    forward = growth[later] * np.exp(np.outer(z, link) - link**2 / 2)
    strike = before + coupons.offset[later] - coupons.offset[earlier]
    left = np.broadcast_to(np.sqrt(np.maximum(variance[later] - link**2, 0.0)), forward.shape)
    straddles = np.abs(forward - strike) + 2 * black_time_value(forward, strike, floats(left))[0]
    return float(weights @ straddles @ (coupons.size[later] * model.curve.discount(end[later])))
