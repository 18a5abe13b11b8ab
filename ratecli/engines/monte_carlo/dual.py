"""How much a party could gain over the fitted policy, at most (Rogers, 2002; Haugh and Kogan, 2004).

One who knew the whole path, but were charged a martingale for that knowledge, would do at least as well as the best
policy. The martingale is the policy's own estimate of the rights' value, less its mean over paths that branch
off at the date before.
"""

import numpy as np

from ratecli import progress
from ratecli.engines.base import Gaps
from ratecli.engines.monte_carlo.normals import Normals
from ratecli.engines.monte_carlo.paths import Sampler
from ratecli.engines.monte_carlo.regression import Exercising, Policy
from ratecli.legs.trade import HOLDER, ISSUER
from ratecli.numerics.arrays import SAME_TIME, Array, Mask, floats

_BRANCHES = 64
_FEWEST_PATHS, _MOST_PATHS, _MOST_WORK = 32, 512, 1.5e8
_STREAM = 2**21


def duality_gaps(exercising: Exercising, policy: Policy, sampler: Sampler, seed: int, work: float) -> Gaps:
    sides = exercising.rights.sides
    count = int(np.clip(_MOST_WORK / (work * _BRANCHES * len(sides)), _FEWEST_PATHS, _MOST_PATHS))
    random, found, done = np.random.default_rng([seed, _STREAM]), [], 0
    for shocks in Normals(sampler, (seed, _STREAM)).blocks(count):
        data = exercising.regression_data(sampler.paths(shocks), shocks)
        surprises = np.zeros_like(data.exercise_value)
        for date in range(len(sides)):
            progress.report("bounding the exercise policy", (done + shocks.shape[-1] * date / len(sides)) / count)
            surprises[date] = policy.gain(data, date)[0] - _expected(exercising, policy, sampler, shocks, date, random)
        # What stopping at each date brings, and then what never stopping does; each less the charge until then.
        charged = np.vstack([0 * surprises[:1], (data.carry - surprises).cumsum(axis=0)])
        charged[:-1] += data.exercise_value * data.deflators
        uses = np.array([policy.decision(data, date)[0] for date in range(len(sides))])
        found.append([_gain_by_foresight(charged, uses, sides == side, side) for side in (HOLDER, ISSUER)])
        done += shocks.shape[-1]
    gains = np.concatenate(found, axis=1)
    holder, issuer = gains.mean(axis=1).tolist()
    return Gaps(holder, issuer, float(gains.sum(axis=0).std(ddof=1)) / np.sqrt(count))


def _expected(
    exercising: Exercising, policy: Policy, sampler: Sampler, shocks: Array, date: int, random: np.random.Generator
) -> Array:
    """The mean gain from this date to the next, with fresh shocks in between, in opposite pairs."""
    start, end = np.append(sampler.times.searchsorted(exercising.rights.times - 2 * SAME_TIME), len(shocks))[date:][:2]
    means = []
    for some in np.array_split(shocks, -(-shocks.shape[-1] // max(sampler.most_paths // _BRANCHES, 1)), axis=-1):
        branches = np.repeat(some, _BRANCHES if end > start else 2, axis=-1)
        branches[start:end, :, ::2] = fresh = random.standard_normal(branches[start:end, :, ::2].shape)
        branches[start:end, :, 1::2] = -fresh
        gain, hedge = policy.gain(exercising.regression_data(sampler.paths(branches), branches), date)
        means.append((gain - hedge).reshape(some.shape[-1], -1).mean(axis=1))
    return np.concatenate(means)


def _gain_by_foresight(charged: Array, uses: Mask, own: Mask, side: float) -> Array:
    """Over the policy, on each path, while the other party keeps to it."""
    always, dates = np.ones((1, uses.shape[1]), dtype=bool), np.arange(len(charged))[:, None]
    stop, others = (np.vstack([each, always]).argmax(axis=0) for each in (uses, uses & ~own[:, None]))
    allowed = (np.append(own, False)[:, None] & (dates < others)) | (dates == others)
    return floats(np.where(allowed, side * charged, -np.inf).max(axis=0) - side * charged[stop, np.arange(len(stop))])
