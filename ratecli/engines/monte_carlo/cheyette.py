"""Paths of Cheyette's model. Each step's shock comes at its middle, and is exact for a vol that is linear in the rate.

Before and after it, the curve rolls down as the bond formula says. The variance z takes Andersen's (2008)
quadratic-exponential steps.
"""

import numpy as np

from ratecli.engines.monte_carlo.paths import Needs, Paths, Sampler, refined
from ratecli.models.forward.cheyette import Cheyette
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.exponentials import decay_integral
from ratecli.numerics.normal import normal_cdf
from ratecli.records import record

_LONGEST_STEP, _SHORTEST_STEP, _LONGEST_PULL = 0.14, 0.02, 0.1
_HIGHEST_RATE = 100.0
_KEPT = 8_000_000


class CheyetteSampler(Sampler):
    pilot_paths = 2**12

    def __init__(self, model: Cheyette, needs: Needs, refinement: int) -> None:
        self.model, count = model, model.factors
        longest = np.clip(_LONGEST_PULL / (np.abs(model.kappa).max() + 1e-9), _SHORTEST_STEP, _LONGEST_STEP)
        self.times = refined(needs.times, model.breaks, min(float(longest), needs.longest), refinement)
        self._eta, self._theta = model.number("eta"), model.number("theta")
        self.drivers = count + (self._eta > 0)
        self.most_paths = int(np.clip(_KEPT // (len(self.times) * (count + 1) ** 2), 1, 4096))
        self.work = len(self.times) * (count + 1) ** 2
        values, vectors = np.linalg.eigh(model.rho)
        self._mixing = (vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.T

    def paths(self, shocks: Array) -> Paths:
        model, count, steps = self.model, self.model.factors, len(self.times)
        xs, ys = np.zeros((steps, count, shocks.shape[-1])), np.zeros((steps, count, count, shocks.shape[-1]))
        zs, integrals = np.ones((steps, shocks.shape[-1])), np.zeros((steps, shocks.shape[-1]))
        middles = (self.times[1:] + self.times[:-1]) / 2
        sigmas, skews = (model.by_step(name).at(middles)[:, :, None] for name in ("sigma", "skew"))
        for step, length in enumerate(np.diff(self.times).tolist()):
            if self._eta:
                zs[step + 1] = self._next_variance(zs[step], length, shocks[step, -1])
            x, y, before = self._rolled(xs[step], ys[step], length / 2)
            clock = (zs[step] + zs[step + 1]) * (length / 2)
            x, y = self._shocked(x, y, clock, sigmas[step], skews[step], shocks[step, :count])
            xs[step + 1], ys[step + 1], after = self._rolled(x, y, length / 2)
            integrals[step + 1] = integrals[step] + before + after
            if not np.abs(xs[step + 1].sum(axis=0)).max() < _HIGHEST_RATE:
                raise model.explosion(self.times[step + 1])
        deflators = np.exp(-integrals - model.curve.exponent(self.times)[:, None])
        return _CheyettePaths(self.times, deflators, model, xs, ys, zs)

    def _rolled(self, x: Array, y: Array, length: float) -> tuple[Array, Array, Array]:
        """After a time without shocks; and ∫ x dt over it."""
        kappa = self.model.kappa
        loading, decay = decay_integral(kappa, floats(length)), np.exp(-kappa * length)
        pull = np.einsum("j,ijp->ip", loading, y)
        integral = np.einsum("i,ip->p", loading, x + pull / 2)
        return decay[:, None] * (x + pull), np.outer(decay, decay)[:, :, None] * y, integral

    def _shocked(
        self, x: Array, y: Array, clock: Array, sigma: Array, skew: Array, shocks: Array
    ) -> tuple[Array, Array]:
        model = self.model
        vols = sigma + skew * np.dot(model.to_benchmarks, x)
        skew = np.where(np.abs(skew) < 1e-12, 1e-12, skew)
        moves = vols / skew * np.expm1(skew * (np.sqrt(clock) * np.dot(self._mixing, shocks) - skew / 2 * clock))
        later = vols + skew * moves
        added = (vols[:, None] * vols + later[:, None] * later) * model.rho[:, :, None] * (clock / 2)
        if model.factors > 1:
            inverse = model.from_benchmarks
            moves, added = inverse @ moves, np.tensordot(inverse, inverse @ added, 1)
        return x + moves, y + added

    def _next_variance(self, z: Array, length: float, normals: Array) -> Array:
        decay, gathered = np.exp(-self._theta * length), decay_integral(self._theta, floats(length))
        mean = np.maximum(1 + (z - 1) * decay, 1e-100)
        spread = np.maximum(self._eta**2 * gathered * (z * decay + (1 - decay) / 2) / mean**2, 1e-100)
        ratio = 2 / np.minimum(spread, 1.5)
        square = ratio - 1 + np.sqrt(ratio * (ratio - 1))
        following = mean / (1 + square) * (np.sqrt(square) + normals) ** 2
        if (low := np.flatnonzero(spread > 1.5)).size:
            alive = 2 / (spread[low] + 1)
            following[low] = mean[low] / alive * np.log(np.maximum(alive / normal_cdf(-normals[low]), 1.0))
        return floats(following)


@record
class _CheyettePaths(Paths):
    times: Array
    deflators: Array
    model: Cheyette
    xs: Array
    ys: Array
    zs: Array

    def log_bonds(self, times: Array, maturities: Array) -> Array:
        curve, steps = self.model.curve, self.steps(times)
        loadings = decay_integral(self.model.kappa, (maturities - times)[:, None])
        logs = (curve.exponent(times) - curve.exponent(maturities))[:, None]
        squares = (loadings[:, :, None] * loadings[:, None] / 2).reshape(len(times), -1)
        ys = self.ys.reshape(len(self.ys), squares.shape[1], -1)
        if len(steps) and (steps == steps[0]).all():
            return floats(logs - np.hstack([loadings, squares]) @ np.vstack([self.xs[steps[0]], ys[steps[0]]]))
        return floats(
            logs - np.einsum("ni,nip->np", loadings, self.xs[steps]) - np.einsum("ni,nip->np", squares, ys[steps])
        )

    def ran_away(self, time: float) -> None:
        raise self.model.explosion(time)

    def state(self, step: int) -> Array:
        """Squeezed, so that a few wild paths do not decide a regression."""
        rates = np.arctan(4 * self.model.to_benchmarks @ self.xs[step])
        return np.vstack([rates, np.arctan(50 * self.ys[step].sum(axis=(0, 1))), np.sqrt(self.zs[step])])

    def short_rates(self, times: Array) -> Array:
        return floats(self.model.curve.forward_rate(times)[:, None] + self.xs[self.steps(times)].sum(axis=1))
