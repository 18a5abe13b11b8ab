"""Time values under dU = √z·λ(t)·(1 + b(U − U₀))dW, whose variance z may be a square-root process independent of W."""

import numpy as np

from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.option_formulas import bachelier_time_value, black_time_value
from ratecli.numerics.quadrature import gauss_legendre

# The Fourier integral runs this far, in units of one over the standard deviation.
_REACH, _NODES = 36.0, 80
# Below this, z is as good as constant.
_LEAST_ETA = 1e-5


def displaced_time_value(distance: Array, skew: Array, variance: Array) -> Array:
    """`distance` is the strike less U₀, `skew` is b, and `variance` is ∫λ² dt."""
    deviation, is_normal = np.sqrt(variance), np.abs(skew) * np.sqrt(variance) < 1e-7
    size = np.where(is_normal, 1.0, np.abs(skew))
    shifted = black_time_value(np.ones_like(size), 1 + skew * distance, size * deviation)[0] / size
    return floats(np.where(is_normal, bachelier_time_value(0 * distance, distance, deviation)[0], shifted))


def stochastic_time_value(
    distance: Array, skew: Array, variances: Array, lengths: Array, theta: float, eta: Array | float
) -> Array:
    """With dz = θ(1 − z)dt + η√z dZ from one. `variances` are ∫λ² dt over pieces of time: (pieces, rows).

    `eta` is one number, or one for each of those. Lewis's integral gives the difference from a constant z, by the
    Laplace transform of ∫λ²z dt.
    """
    variance = variances.sum(axis=0)
    plain = displaced_time_value(distance, skew, variance)
    if np.max(eta) < _LEAST_ETA:
        return plain
    nodes, weights = gauss_legendre(_NODES)
    scale = _REACH / np.sqrt(np.maximum(variance, 1e-40))[:, None]
    frequencies, weights = scale * nodes**1.5, scale * 1.5 * np.sqrt(nodes) * weights
    u = (frequencies**2 + skew[:, None] ** 2 / 4) / 2
    level, loading = np.zeros_like(u), np.zeros_like(u)
    squares, spans = np.broadcast_to(np.maximum(eta, _LEAST_ETA) ** 2, variances.shape), lengths.sum(axis=0)
    for piece in reversed(range(len(lengths))):
        # Rows differ in their number of pieces, and are padded with ones of next to no length.
        rows = np.flatnonzero(lengths[piece] > 1e-10 * spans)
        length, square = lengths[piece, rows, None], squares[piece, rows, None]
        # Riccati's equation B' = source − θB − η²B²/2, solved about its fixed point.
        source = u[rows] * (variances[piece, rows, None] / length) + 1e-200
        root = np.sqrt(theta**2 + 2 * square * source)
        fixed, fading = 2 * source / (root + theta), -np.expm1(-root * length)
        excess = loading[rows] - fixed
        pull = excess * fading * (square / 2) / root
        level[rows] += theta * (fixed * length + 2 / square * np.log1p(pull))
        loading[rows] = fixed + excess * (1 - fading) / (1 + pull)
    moved = np.maximum(skew * distance, -1 + 1e-15)
    log_strike = np.where(skew == 0, distance, np.log1p(moved) / np.where(skew == 0, 1.0, skew))
    gaps = np.exp(-u * variance[:, None]) - np.exp(-level - loading)
    added = (weights * np.cos(frequencies * log_strike[:, None]) * gaps / (2 * u)).sum(axis=1) / np.pi
    return floats(np.maximum(plain + np.sqrt(1 + moved) * added, 0.0))
