"""The shapes of the lattices: Hull and White's trinomial tree, and Ho and Lee's binomial one."""

from collections.abc import Iterator
from itertools import islice
from typing import cast

import numpy as np

from ratecli import limits
from ratecli.engines.tree.lattice import Branches, Level, fitted_levels
from ratecli.errors import InputError, option
from ratecli.models.base import Model
from ratecli.models.diffusion.black_karasinski import BlackKarasinski
from ratecli.models.diffusion.lognormal import Lognormal
from ratecli.models.gaussian.core import GaussianModel
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.exponentials import decay_integral

# Hull and White turn the branches inwards from the first node at which that gives positive probabilities.
_TURNING_POINT = 0.184
# A tree that is only priced on stops growing at this many standard deviations.
_REACH = 7.5
_LEAST_SHRINKING = 0.5


def has_lattice(model: Model) -> bool:
    return isinstance(model, Lognormal) or (isinstance(model, GaussianModel) and model.factors == 1)


def lengths_of(model: Model, first: float, horizon: float = np.inf, count: int = limits.TREE_STEPS + 3) -> Array:
    """Those of the steps, until two have passed the `horizon` or there are `count`."""
    if not isinstance(model, BlackKarasinski):
        return np.full(int(min(horizon / first + 2 + 1e-6, count)), first)
    lengths, time = [], 0.0
    for length in islice(_step_lengths(model, first), count):
        lengths.append(length)
        if time > horizon + 1e-6 * length:
            break
        time += length
    return floats(lengths)


def build_lattice(model: Model, lengths: Array, whole: bool = False, as_published: bool = True) -> list[Level]:
    """A `whole` lattice keeps even the nodes that are too far out to matter."""
    if isinstance(model, Lognormal):
        from ratecli.engines.tree.lognormal import lognormal_levels

        return lognormal_levels(model, lengths, whole, as_published)
    model, length, count = cast(GaussianModel, model), float(lengths[0]), len(lengths)
    shape = _trinomial if model.falling_probability is None else _binomial
    return fitted_levels(shape(model, length, count, whole), count, length, model.curve)


def _step_lengths(model: Lognormal, first: float) -> Iterator[float]:
    """Black and Karasinski's, such that the tree recombines: mean reversion shortens them."""
    time, length = 0.0, first
    while True:
        yield length
        before, after = model.state_vol.at(floats([time, time + length]) + 1e-9).clip(1e-9)
        ratio = (before / after) ** 2
        if (square := 1 + 4 * model.reversion * ratio * length) < 0:
            raise InputError(
                "under so negative a kappa the tree's steps grow without end", "Use --engine grid.", option("engine")
            )
        time, length = time + length, float(length * 4 * ratio / (1 + np.sqrt(square)) ** 2)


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
