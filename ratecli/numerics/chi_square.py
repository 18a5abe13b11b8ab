"""The scaled non-central chi-square law, in terms that stay finite as its scale goes to zero."""

import numpy as np

from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.normal import normal_cdf, normal_pdf
from ratecli.records import record

# With more degrees of freedom than this, Edgeworth's series is as good as the exact sum, and far quicker.
_NEARLY_NORMAL = 5e4
_TINY = 1e-30


def log1p_ratio(x: Array) -> Array:
    """ln(1 + x)/x"""
    safe = np.where(x == 0, 1.0, x)
    return np.where(x == 0, 1.0, np.log1p(np.where(x == 0, 0.0, x)) / safe)


@record
class ChiSquare:
    """scale·χ²(d, λ), given by the two parts of its mean: `central` = scale·d, and `shifted` = scale·λ."""

    scale: Array
    central: Array
    shifted: Array

    def __getitem__(self, which: object) -> "ChiSquare":
        return ChiSquare(self.scale[which], self.central[which], self.shifted[which])  # type: ignore[call-overload]

    @property
    def mean(self) -> Array:
        return self.central + self.shifted

    @property
    def deviation(self) -> Array:
        return floats(np.sqrt(2 * self.scale * (self.central + 2 * self.shifted)))

    @property
    def reach(self) -> Array:
        """A length of which seven pass all but 1e-9 of either tail."""
        return self.deviation + 6 * self.scale + 1e-12

    def log_laplace(self, b: Array) -> Array:
        """ln E[exp(−bX)]"""
        w = 2 * self.scale * b
        return -b * (self.central * log1p_ratio(w) + self.shifted / (1 + w))

    def tilted(self, b: Array) -> "ChiSquare":
        """The law with its density weighted by exp(−bX)."""
        factor = 1 / (1 + 2 * self.scale * b)
        return ChiSquare(self.scale * factor, self.central * factor, self.shifted * factor**2)

    def cdf(self, x: Array) -> Array:
        from scipy.special import chndtr

        x, scale, central, shifted = np.broadcast_arrays(x, np.maximum(self.scale, _TINY), self.central, self.shifted)
        variance = np.maximum(2 * scale * (central + 2 * shifted), _TINY)
        z = np.clip((x - central - shifted) / np.sqrt(variance), -40, 40)
        skew = 8 * scale**2 * (central + 3 * shifted) / variance**1.5
        excess = 48 * scale**3 * (central + 4 * shifted) / variance**2
        series = skew / 6 * (z**2 - 1) + excess / 24 * (z**3 - 3 * z) + skew**2 / 72 * (z**5 - 10 * z**3 + 15 * z)
        result = normal_cdf(z) - normal_pdf(z) * series
        exact = central + shifted < _NEARLY_NORMAL * scale
        point, freedom, shift = (each[exact] / scale[exact] for each in (x, central, shifted))
        result[exact] = chndtr(np.maximum(point, 0.0), np.maximum(freedom, 1e-12), shift)
        return floats(result)


def draw_chi_square(freedom: float, shifts: Array, normals: Array) -> Array:
    """Exact draws of χ²(freedom, shift), from two standard normals each."""
    from scipy.special import gammaincinv, ndtr

    uniforms = np.minimum(ndtr(normals[1]), 1 - 1e-16)
    if freedom > 1:
        return floats((normals[0] + np.sqrt(shifts)) ** 2 + 2 * gammaincinv((freedom - 1) / 2, uniforms))
    return floats(2 * gammaincinv(max(freedom / 2, 1e-12) + _poisson(shifts / 2, normals[0]), uniforms))


def _poisson(means: Array, normals: Array) -> Array:
    """By inversion, from Cornish and Fisher's guess."""
    from scipy.special import ndtr, pdtr

    uniforms = np.minimum(ndtr(normals), 1 - 1e-12)
    counts = np.maximum(np.floor(means + np.sqrt(means) * normals + (normals**2 + 2) / 6), 0.0)
    unsure = np.flatnonzero(means < _NEARLY_NORMAL)
    while len(unsure):
        count, mean, uniform = counts[unsure], means[unsure], uniforms[unsure]
        move = 1.0 * (pdtr(count, mean) < uniform) - ((count > 0) & (pdtr(np.maximum(count - 1, 0), mean) >= uniform))
        counts[unsure] += move
        unsure = unsure[move != 0]
    return floats(counts)
