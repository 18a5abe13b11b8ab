"""Maximum likelihood for CIR, whose transitions are non-central chi-square.

The search is over kappa, the drift at zero (kappa·theta) and sigma. In those the likelihood is nearly quadratic,
and stays smooth through kappa = 0, where theta does not.
"""

import math
from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np
from scipy.optimize import minimize
from scipy.special import ive

from ratecli.errors import NumericalError, Place
from ratecli.estimation.likelihood import Autoregression, Estimate
from ratecli.models.square_root.cir import CoxIngersollRoss
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.exponentials import decay_integral

_, _KAPPA, _THETA, _ = CoxIngersollRoss.parameters
LEAST_KAPPA, MOST_THETA = _KAPPA.bounds[0], _THETA.bounds[1]
# Beyond these, Debye's series is good to 1e-8, and SciPy's Bessel function may underflow or give up.
_LARGE_ORDER, _LARGE_SIZE = 30.0, 300.0
# The step of the differences, in rough standard errors.
_BUMP = 0.01
# A point is the maximum if a Newton step would add less than this to the log likelihood.
_LEFT_TO_GAIN = 1e-4


def log_densities(rates: Array, step: float, kappa: float, level: float, sigma: float) -> Array:
    """Of each rate, given the one before. `level` is kappa·theta."""
    scale = 2 / (sigma**2 * decay_integral(kappa, floats(step)))
    start, end = np.sqrt(scale * rates[:-1] * np.exp(-kappa * step)), np.sqrt(scale * rates[1:])
    order = 2 * level / sigma**2 - 1
    bessel = _log_scaled_bessel(order, 2 * start * end)
    return floats(np.log(scale) - (start - end) ** 2 + order * np.log(end / start) + bessel)


def _log_scaled_bessel(order: float, x: Array) -> Array:
    """ln I(x) − x."""
    size = np.hypot(order, x)
    p = (order / size) ** 2
    third = (30375 + p * (-369603 + p * (765765 - 425425 * p))) / 414720
    series = ((3 - 5 * p) / 24 + ((81 + p * (385 * p - 462)) / 1152 + third / size) / size) / size
    small = (size < _LARGE_SIZE) & (order < _LARGE_ORDER)
    values = order**2 / (size + x) - order * np.arcsinh(order / x) - np.log(2 * math.pi * size) / 2
    values[~small] += np.log1p(series[~small])
    values[small] = np.log(ive(order, x[small]))
    return floats(values)


def cir(rates: Array, step: float, place: Place) -> Estimate:
    """For rates above zero. A series that does not revert to a mean ends on a bound of theta."""

    def cost(point: Array) -> float:
        return -float(log_densities(rates, step, *point).sum())

    start, axes = _first_guess(rates, step, place)
    least_sigma = float(start[2]) / 1000
    lows = floats([-math.inf, 0.0, least_sigma / axes[2, 2]])
    point = axes @ _lowest(lambda x: cost(axes @ x), floats(np.linalg.solve(axes, start)), lows)
    kappa, level, sigma = point.tolist()
    at_bound: tuple[str, ...] = ()
    if level > 0 and kappa >= max(level / MOST_THETA, LEAST_KAPPA):
        theta = level / kappa
        # The drift at zero may lie too near its bound for a whole step.
        axes[:, 1] *= min(1.0, level / (4 * _BUMP * axes[1, 1]))
    else:
        theta = MOST_THETA if level > 0 and rates[-1] > rates[0] else 0.0
        size = 1 / float(np.linalg.norm(np.linalg.solve(axes, [1.0, theta, 0.0])))
        axes = floats([[size, 0], [size * theta, 0], [0, axes[2, 2]]])
        lows = floats([LEAST_KAPPA / size, lows[2]])
        found = _lowest(lambda x: cost(axes @ x), floats([0.0, sigma / axes[2, 1]]), lows)
        point = axes @ found
        at_bound, axes = (("kappa", "theta"), axes[:, 1:]) if found[0] <= lows[0] else (("theta",), axes)
        kappa, _, sigma = point.tolist()
    covariance = _covariance(lambda x: cost(point + axes @ x), axes, place)
    slopes = floats([[1, 0, 0], [0, 0, 0] if at_bound else [-theta / kappa, 1 / kappa, 0], [0, 0, 1]])
    values = {"kappa": kappa, "theta": theta, "sigma": sigma}
    return Estimate(values, slopes @ covariance @ slopes.T, -cost(point), at_bound)


def _first_guess(rates: Array, step: float, place: Place) -> tuple[Array, Array]:
    """By weighted least squares, with axes to search along that are each about one standard error long.

    Kappa and the drift at zero are all but collinear where the rate keeps to a narrow range. The second axis moves
    them together, and is the only one to move the latter, whose bound so stays a bound on one coordinate.
    """
    line = Autoregression.of(rates, 1 / rates[:-1], place)
    kappa = -math.log1p(-line.pull) / step
    reach, noise_reach = decay_integral(kappa, floats(step)), decay_integral(2 * kappa, floats(step))
    sigma = math.sqrt(line.variance / noise_reach)
    axes = np.diag([0.0, 0.0, sigma / math.sqrt(2 * len(rates))])
    axes[:2, :2] = np.linalg.cholesky(line.covariance[::-1, ::-1])[::-1, ::-1] / reach
    return floats([kappa, line.level / float(reach), sigma]), floats(axes)


def _lowest(cost: Callable[[Array], float], start: Array, lows: Array) -> Array:
    start = np.maximum(start, lows)
    base = cost(start)
    # Measured from the start, since the differences take steps in proportion to the coordinates.
    found = minimize(
        lambda x: cost(np.maximum(start + x, lows)) - base,
        np.zeros(len(start)),
        method="L-BFGS-B",
        jac="3-point",
        bounds=[(low, None) for low in lows - start],
        options={"ftol": 1e-12, "gtol": 1e-5},
    )
    # Its own verdict is no guide so near to rounding; the slope and curvature at the end are checked instead.
    return np.where(found.x > lows - start, start + found.x, lows)


def _covariance(cost: Callable[[Array], float], directions: Array, place: Place) -> Array:
    """From the curvature at the origin of a cost along these directions, where it must be least."""
    count = directions.shape[1]
    bumps, curvature = _BUMP * np.eye(count), np.zeros((count, count))
    slope = floats([cost(bump) - cost(-bump) for bump in bumps]) / (2 * _BUMP)
    for i, j in combinations_with_replacement(range(count), 2):
        along, across = bumps[i] + bumps[j], bumps[i] - bumps[j]
        curvature[i, j] = curvature[j, i] = (cost(along) + cost(-along) - cost(across) - cost(-across)) / (4 * _BUMP**2)
    is_peak = np.isfinite(curvature).all() and np.linalg.eigvalsh(curvature)[0] > 0
    if not (is_peak and slope @ np.linalg.solve(curvature, slope) / 2 < _LEFT_TO_GAIN):
        raise NumericalError(
            "the search found no maximum of cir's likelihood", "Take a longer span, or use vasicek.", place
        )
    return floats(directions @ np.linalg.solve(curvature, directions.T))
