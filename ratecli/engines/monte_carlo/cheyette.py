"""Paths of Cheyette's model. Each step's shock comes at its middle, and is exact for a vol that is linear in the rate.

Before and after it, the curve rolls down as the bond formula says. The variance z takes Andersen's (2008)
quadratic-exponential steps.
"""

from collections.abc import Iterator
from typing import Self

import numpy as np

from ratecli.engines.monte_carlo.paths import Needs, Paths, Sampler, coupled_shocks, refined
from ratecli.models.forward.cheyette import Cheyette
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.exponentials import decay_integral
from ratecli.numerics.normal import normal_cdf
from ratecli.records import record

_LONGEST_STEP, _SHORTEST_STEP, _LONGEST_PULL = 0.14, 0.02, 0.1
# The trapezoid rule misses 1/(2·steps)² of the variance of ∫z dt.
_FEWEST_STEPS_OF_Z = 16
# Steps of z raise the vol by up to this share of (η²·step)², fading with z's reversion. Measured against the Laplace
# transform of ∫z dt, for η from 0.9 to 3, θ up to 1, and half a year to ten.
_BIAS_OF_Z = 0.02
_HIGHEST_RATE = 100.0
_KEPT = 8_000_000


class CheyetteSampler(Sampler):
    pilot_paths = 2**11

    def __init__(self, model: Cheyette, needs: Needs, refinement: int) -> None:
        self.model, count = model, model.factors
        speed, is_stochastic = float(np.abs(model.kappa.values).max()), bool(model.eta.values.any())
        longest = min(max(_LONGEST_PULL / (speed + 1e-9), _SHORTEST_STEP), _LONGEST_STEP, needs.longest)
        if is_stochastic:
            longest = min(longest, needs.times.max(initial=1e-3) / _FEWEST_STEPS_OF_Z)
        self.times = refined(needs.times, model.breaks, longest, refinement)
        self.drivers, self._theta = count + is_stochastic, model.number("theta")
        self._lengths, middles = np.diff(self.times), (self.times[1:] + self.times[:-1]) / 2
        self._sigmas, self._skews = (model.by_step(name).at(middles)[:, :, None] for name in ("sigma", "skew"))
        self._etas = model.eta.at(middles)
        coarseness = np.minimum(self._etas**2 * self._lengths, 1.0)
        self.excess_vols = 1 + _BIAS_OF_Z * (coarseness * np.exp(-self._theta * middles)) ** 2
        # Over half a step.
        self._loadings, self._decays = model.loading(self.times[:-1], middles), model.decay(self.times[:-1], middles)
        self._to_rates, self._from_rates = model.to_benchmarks(middles), model.from_benchmarks(middles)
        self.most_paths = int(np.clip(_KEPT // (len(self.times) * (count + 1) ** 2), 1, 4096))
        self.work = len(self.times) * (count + 1) ** 2
        values, vectors = np.linalg.eigh(model.rho)
        self._mixing = (vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.T

    def paths(self, shocks: Array) -> Paths:
        return self._paths(shocks, *self._variances(shocks))

    def coupled_paths(self, coarse: Self, shocks: Array) -> Iterator[Paths]:
        """All three share z, which the rates do not affect.

        Near zero, z's paths on steps of two lengths part for good, and that noise would hide any bias. So the
        long steps' clock is given their known excess instead.
        """
        firsts, (zs, clocks) = coarse.firsts_in(self), self._variances(shocks)
        mirrored, summed = coupled_shocks(shocks[:, : self.model.factors], clocks[:, None] + 1e-100, firsts)
        yield from (self._paths(each, zs, clocks) for each in (shocks, mirrored))
        clocks = np.add.reduceat(clocks / self.excess_vols[:, None] ** 2, firsts) * coarse.excess_vols[:, None] ** 2
        yield coarse._paths(summed, zs[np.append(firsts, -1)], clocks)

    def _variances(self, shocks: Array) -> tuple[Array, Array]:
        """z at each time, and its integral over each step: the clock on which the rates' shocks run."""
        zs = np.ones((len(self.times), shocks.shape[-1]))
        if self.drivers > self.model.factors:
            for step, (length, eta) in enumerate(zip(self._lengths.tolist(), self._etas.tolist(), strict=True)):
                zs[step + 1] = self._next_variance(zs[step], length, eta, shocks[step, -1])
        return zs, (zs[1:] + zs[:-1]) * (self._lengths[:, None] / 2)

    def _paths(self, shocks: Array, zs: Array, clocks: Array) -> Paths:
        model, count, steps = self.model, self.model.factors, len(self.times)
        xs, ys = np.zeros((steps, count, shocks.shape[-1])), np.zeros((steps, count, count, shocks.shape[-1]))
        integrals = np.zeros((steps, shocks.shape[-1]))
        for step, clock in enumerate(clocks):
            x, y, before = self._rolled(step, xs[step], ys[step])
            x, y = self._shocked(step, x, y, clock, shocks[step, :count])
            xs[step + 1], ys[step + 1], after = self._rolled(step, x, y)
            integrals[step + 1] = integrals[step] + before + after
            if not np.abs(xs[step + 1].sum(axis=0)).max() < _HIGHEST_RATE:
                raise model.explosion(self.times[step + 1])
        deflators = np.exp(-integrals - model.curve.exponent(self.times)[:, None])
        return _CheyettePaths(self.times, deflators, model, xs, ys, zs)

    def _rolled(self, step: int, x: Array, y: Array) -> tuple[Array, Array, Array]:
        """After half a step without shocks; and ∫ x dt over it."""
        loading, decay = self._loadings[step], self._decays[step]
        pull = np.einsum("j,ijp->ip", loading, y)
        integral = np.einsum("i,ip->p", loading, x + pull / 2)
        return decay[:, None] * (x + pull), np.outer(decay, decay)[:, :, None] * y, integral

    def _shocked(self, step: int, x: Array, y: Array, clock: Array, shocks: Array) -> tuple[Array, Array]:
        model, skew = self.model, self._skews[step]
        vols = self._sigmas[step] + skew * np.dot(self._to_rates[step], x)
        excess = vols**2 * clock / (model.highest_vol**2 * self._lengths[step])
        if excess.max() > 1:
            # At its bound the vol no longer moves with the rate.
            vols, skew = vols / np.sqrt(np.maximum(excess, 1.0)), skew * (excess <= 1)
        skew = np.where(np.abs(skew) < 1e-12, 1e-12, skew)
        moves = vols / skew * np.expm1(skew * (np.sqrt(clock) * np.dot(self._mixing, shocks) - skew / 2 * clock))
        later = vols + skew * moves
        added = (vols[:, None] * vols + later[:, None] * later) * model.rho[:, :, None] * (clock / 2)
        if model.factors > 1:
            inverse = self._from_rates[step]
            moves, added = inverse @ moves, np.tensordot(inverse, inverse @ added, 1)
        return x + moves, y + added

    def _next_variance(self, z: Array, length: float, eta: float, normals: Array) -> Array:
        decay, gathered = np.exp(-self._theta * length), decay_integral(self._theta, floats(length))
        mean = np.maximum(1 + (z - 1) * decay, 1e-100)
        spread = np.maximum(eta**2 * gathered * (z * decay + (1 - decay) / 2) / mean**2, 1e-100)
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
        loadings = self.model.loading(times, maturities)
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
        rates = np.arctan(4 * self.model.to_benchmarks(floats(self.times[step])) @ self.xs[step])
        return np.vstack([rates, np.arctan(50 * self.ys[step].sum(axis=(0, 1))), np.sqrt(self.zs[step])])

    def short_rates(self, times: Array) -> Array:
        return floats(self.model.curve.forward_rate(times)[:, None] + self.xs[self.steps(times)].sum(axis=1))
