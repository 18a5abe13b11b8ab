"""max(gain, 0) on a uniform grid, such that sums over the grid still integrate it to high order.

A sum over nodes integrates a smooth function times a Gaussian almost exactly. At a kink it does not, and
the Euler–Maclaurin formula says by how much. That amount is added to the four nodes around the kink.
"""

from typing import Any

from ratecli.numerics.arrays import Array


def positive_part(gains: Array) -> Array:
    """Kinks are looked for along the last axis."""
    positive = gains > 0
    result = gains * positive
    *lines, nodes = (positive[..., 1:-2] != positive[..., 2:-1]).nonzero()
    if gains.ndim == 1 and len(nodes) <= 4:
        # Python's own floats are many times quicker than arrays this short.
        for node in nodes.tolist():
            result[node : node + 4] += _corrections(*gains[node : node + 4].tolist())
        return result
    around = [(*lines, nodes + offset) for offset in range(4)]
    for where, correction in zip(around, _corrections(*(gains[where] for where in around)), strict=True):
        result[where] += correction
    return result


def _corrections(before: Any, left: Any, right: Any, after: Any) -> tuple[Any, Any, Any, Any]:
    """For the nodes at −1, 0, 1 and 2, with the kink between 0 and 1. Works on floats and on arrays."""
    cubic, square = (after - before) / 6 + (left - right) / 2, (before + right) / 2 - left
    chord = right - left
    linear = chord - square - cubic
    x = -left / chord
    for _ in range(2):
        # Steps along the chord stay safe where the gain is too rough for its cubic.
        x = x - (left + x * (linear + x * (square + x * cubic))) / chord
        x = (abs(x) - abs(x - 1) + 1) / 2
    side = chord / abs(chord)
    slope, bend, third = linear + x * (2 * square + 3 * cubic * x), 2 * square + 6 * cubic * x, 6 * cubic
    # Bernoulli's polynomials over their factorials.
    u = x * (x - 1)
    b2, b3, b4 = side * (u + 1 / 6) / 2, side * u * (x - 0.5) / 6, side * (u * u - 1 / 30) / 24
    # The kernel's value, slope and curvature at the kink get these weights, which become moments about node 0.
    w0, w1, w2 = b2 * slope - b3 * bend + b4 * third, 3 * b4 * bend - 2 * b3 * slope, 3 * b4 * slope
    m1, m2, m3 = w0 * x + w1, (w0 * x + 2 * w1) * x + 2 * w2, ((w0 * x + 3 * w1) * x + 6 * w2) * x
    return (3 * m2 - 2 * m1 - m3) / 6, (m3 - 2 * m2 - m1) / 2 + w0, (m2 + 2 * m1 - m3) / 2, (m3 - m1) / 6
