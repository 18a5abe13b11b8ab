"""The Gaussian lattices: Hull and White's trinomial tree, and Ho and Lee's binomial one."""

from collections.abc import Iterator, Sequence

import numpy as np

from ratecli.engines.gaussian_coupons import coupon_values
from ratecli.engines.tree.lattice import Branches, Lattice, Level, fitted_levels
from ratecli.errors import InputError, option
from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.exponentials import decay_integral
from ratecli.products.coupons import Coupons

# Hull and White turn the branches inwards from the first node at which that gives positive probabilities.
_TURNING_POINT = 0.184
# A tree that is only priced on stops growing at this many standard deviations.
_REACH = 7.5
_LEAST_SHRINKING = 0.5


class GaussianLattice(Lattice):
    model: GaussianModel

    @property
    def exists(self) -> bool:
        return self.model.factors == 1

    @property
    def speed(self) -> float:
        return self.model.speed

    def levels(self, lengths: Array, whole: bool = False, as_published: bool = True) -> list[Level]:
        model, length, count = self.model, float(lengths[0]), len(lengths)
        shape = _trinomial if model.falling_probability is None else _binomial
        return fitted_levels(shape(model, length, count, whole), count, length, model.curve)

    def coupon_values(self, coupons: Sequence[Coupons], level: Level) -> Array:
        moves = level.rates - level.state_prices @ level.rates / level.state_prices.sum()
        unfixed = [each[each.fixing >= level.time] for each in coupons]
        return coupon_values(self.model, unfixed, level.time, moves[None] / self.model.rate_weights[0])


def _trinomial(model: GaussianModel, length: float, count: int, whole: bool) -> Iterator[Branches]:
    """Over a step the rate's mean is x(1 − κΔt) and its variance σ²Δt, and nodes lie √3 deviations apart."""
    starts = floats(length * np.arange(count))
    pulls = -np.log(model.decay(starts, starts + length)[:, 0, 0])
    if pulls.max() > 1:
        raise InputError(
            "the step is too long for so fast a mean reversion",
            f"Give one below {length / pulls.max():.3g} years.",
            option("step"),
        )
    spreads = np.sqrt(model.covariance(starts + length)[:, 0, 0])
    variances = model.step_covariance(starts, starts + length)[:, 0, 0] / decay_integral(2 * pulls, np.ones(count))
    spacings = np.sqrt(3 * np.maximum(variances, 0.0))
    constant = np.ptp(pulls) < 1e-12 and np.ptp(spacings) <= 1e-6 * spacings[0]
    widest = np.ceil(_TURNING_POINT / pulls[0]) if constant and pulls[0] > 1e-9 else np.inf
    half, spacing = 0, 0.0
    for pull, natural, spread in zip(pulls, spacings, spreads, strict=True):
        # Where the vol drops, closer nodes would be many more. The old ones then stay, and mostly move straight on.
        carried = spacing * (1 - pull)
        following = max(natural if natural > _LEAST_SHRINKING * carried else carried, 1e-12)
        nodes = np.arange(-half, half + 1)
        reach = np.inf if whole else np.ceil(_REACH * spread / following) + 1
        means = np.clip(nodes * (carried / following), -reach, reach)
        middles = np.clip(np.rint(means), 1 - widest, widest - 1)
        miss = means - middles
        half = int(middles[-1]) + 1
        children = middles.astype(np.int64) + half + np.array([[-1], [0], [1]])
        edge = (natural / following) ** 2 / 6 + miss**2 / 2
        yield Branches(
            nodes, floats(nodes * spacing), children, floats([edge - miss / 2, 1 - 2 * edge, edge + miss / 2])
        )
        spacing = following


def _binomial(model: GaussianModel, length: float, count: int, whole: bool) -> Iterator[Branches]:
    """Rates fall with probability π, and neighbours lie −ln δ/Δt = σ√(Δt/(π(1 − π))) apart."""
    falling = model.falling_probability or 0.5
    variance = falling * (1 - falling)
    spacing = np.sqrt(model.shock_covariance(np.zeros(1))[0, 0, 0] * length / variance)
    probabilities = floats([[falling], [1 - falling]])
    lowest, highest = 0, 0
    for step in range(count):
        rises = np.arange(lowest, highest + 1)
        centre, reach = (step + 1) * (1 - falling), np.inf if whole else _REACH * np.sqrt((step + 1) * variance) + 8
        lowest, highest = int(max(lowest, centre - reach)), int(min(highest + 1, centre + reach))
        children = np.clip(rises + np.array([[0], [1]]), lowest, highest) - lowest
        yield Branches(2 * rises - step, (rises - step * (1 - falling)) * spacing, children, probabilities)
