"""The shifted SABR smile, by the expansions of Hagan, Kumar, Lesniewski and Woodward (2002).

dF = α (F + shift)^β dW, dα = ν α dZ, with correlation ρ. Vols come as normal or as shifted lognormal ones.
"""

import numpy as np

from ratecli.numerics.arrays import Array, floats
from ratecli.records import record


@record
class SabrSmile:
    """The smile through a given at-the-money vol. With arrays, a smile for each strike."""

    forward: float | Array
    time: float | Array
    at_the_money: float | Array
    normal: bool
    beta: float
    shift: float
    rho: float | Array
    nu: float | Array

    @property
    def alpha(self) -> Array:
        """Zero where the expansion cannot reach the at-the-money vol."""
        level = self._level(floats(self.forward))
        constant, linear, square = self._time_terms(level)
        wanted = self.at_the_money / level ** (self.beta if self.normal else self.beta - 1)
        if not self.beta and self.normal:
            inverse = floats((1 + constant * self.time) / wanted)
            return floats(1 / np.where(inverse > 1e-9, inverse, np.inf))
        terms = np.stack(np.broadcast_arrays(1 + constant * self.time, linear * self.time, square * self.time), axis=-1)
        # The smallest α is the largest root of a cubic in 1/α, whose leading term is never zero.
        companion = np.broadcast_to(np.eye(3, k=-1), (*terms.shape[:-1], 3, 3)).copy()
        companion[..., 0, :] = terms / floats(wanted)[..., None]
        roots = np.linalg.eigvals(companion)
        inverses = np.where(np.abs(roots.imag) < 1e-9, roots.real, 0.0)
        largest = inverses.max(axis=-1)
        return floats(1 / np.where(largest > 1e-9, largest, np.inf))

    def vols(self, strikes: Array) -> Array:
        """Zero where the expansion breaks down."""
        reached, beta = self.alpha, self.beta
        alpha = np.where(reached > 0, reached, 1.0)
        forward, levels = self._level(floats(self.forward)), self._level(strikes)
        mean, log_ratio = np.sqrt(forward * levels), np.log(forward / levels)
        if not self.normal:
            distance = mean ** (1 - beta) * log_ratio
            spread = ((1 - beta) * log_ratio) ** 2
            leading = alpha / (mean ** (1 - beta) * (1 + spread / 24 + spread**2 / 1920))
        elif beta == 0:
            distance, leading = self.forward - strikes, floats(alpha)
        else:
            distance = mean ** (1 - beta) * log_ratio * _sinh_ratio((1 - beta) * log_ratio / 2)
            leading = alpha * mean**beta * _sinh_ratio(log_ratio / 2) / _sinh_ratio((1 - beta) * log_ratio / 2)
        constant, linear, square = self._time_terms(mean)
        correction = 1 + self.time * (constant + linear * alpha + square * alpha**2)
        return floats(
            np.maximum(leading * _z_over_x(self.nu / alpha * distance, self.rho) * correction, 0.0) * (reached > 0)
        )

    def _level(self, rates: Array) -> Array:
        """Normal vols with no β do not depend on the level of rates, which may then be negative."""
        return np.ones_like(rates) if self.normal and self.beta == 0 else rates + self.shift

    def _time_terms(self, mean: Array) -> tuple[float | Array, Array, Array]:
        """The correction for time, by powers of α."""
        beta, backbone = self.beta, mean ** (self.beta - 1)
        curvature = -beta * (2 - beta) if self.normal else (1 - beta) ** 2
        return (
            (2 - 3 * self.rho**2) * self.nu**2 / 24,
            self.rho * beta * self.nu * backbone / 4,
            curvature * backbone**2 / 24,
        )


def _sinh_ratio(x: Array) -> Array:
    safe = np.where(x == 0, 1.0, x)
    return np.where(x == 0, 1.0, np.sinh(safe) / safe)


def _z_over_x(z: Array, rho: float | Array) -> Array:
    small = np.abs(z) < 1e-5
    # x(z, ρ) = −x(−z, −ρ), and for z above zero nothing cancels.
    size, signed = np.where(small, 1.0, np.abs(z)), rho * np.where(z < 0, -1.0, 1.0)
    root = np.sqrt(1 - 2 * signed * size + size**2)
    x = np.log1p(size * (root + 1 + size - 2 * signed) / ((root + 1) * (1 - signed)))
    return np.where(small, 1 - rho * z / 2 + (2 - 3 * rho**2) * z**2 / 12, size / x)
