"""The Monte Carlo engine: independent streams of paths, whose spread gives the standard error."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ratecli import progress
from ratecli.engines.base import MONTE_CARLO_ACCURACY, Engine, Settings, Valuation
from ratecli.engines.early_exercise import in_the_limit
from ratecli.engines.monte_carlo.normals import Normals
from ratecli.engines.monte_carlo.paths import Sampler
from ratecli.engines.monte_carlo.payoffs import payoff, times_needed
from ratecli.engines.monte_carlo.regression import Exercising, Outlook, Policy
from ratecli.engines.monte_carlo.samplers import can_simulate, sampler_for
from ratecli.models.base import Model
from ratecli.numerics.arrays import Array, floats
from ratecli.products.contract import CompoundedCaplets, Contract, Part
from ratecli.products.flows import Flows
from ratecli.products.rights import Rights

STREAMS = 32
_FIRST_PATHS = 2**8
# Unless told how many paths to run, it stops at this many, or at this many simulated numbers.
_MOST_PATHS, _MOST_WORK = 2**21, 3e8
_TRAINING_PATHS, _TRAINING_NUMBERS, _TRAINING_WORK = 2**14, 8_000_000, 4e7
_JOINTS = 12
_AMERICAN_STEPS = 32


class MonteCarlo(Engine):
    name = "monte-carlo"
    heeds = ("paths", "seed")

    def handles(self, model: Model, parts: Collection[type]) -> bool:
        return can_simulate(model)

    def value(self, model: Model, contract: Contract, settings: Settings) -> Valuation:
        # Beside anything else, fixed flows would only add noise.
        known = Valuation(0.0 if contract.is_fixed_flows else contract.value_of_flows(model.curve))
        parts = [
            p
            for p in contract.parts
            if not isinstance(p, Rights) and (contract.is_fixed_flows or not isinstance(p, Flows))
        ]
        if rights := contract.rights:
            finer = replace(settings, notional=settings.notional / 4) if rights.continuous else settings
            total = in_the_limit(rights, _AMERICAN_STEPS, lambda each: _simulated(model, parts, each, finer))
        else:
            total = _simulated(model, parts, None, settings)
        if settings.paths is None and total.error > MONTE_CARLO_ACCURACY * settings.notional:
            total = replace(
                total, shortfall="Monte Carlo stopped short of its usual 0.5bp; --paths sets how far it runs"
            )
        return known + total


def _simulated(model: Model, parts: Sequence[Part], rights: Rights | None, settings: Settings) -> Valuation:
    times = np.concatenate([times_needed(part) for part in (*parts, *filter(None, [rights]))])
    sampler = sampler_for(model, times, any(isinstance(part, CompoundedCaplets) for part in parts))
    exercising = rights and Exercising(rights)
    policies = _policies(exercising, sampler, settings.seed) if exercising else []

    def sums(shocks: Array) -> Array:
        """Under the policy, and under a cruder one."""
        paths = sampler.paths(shocks)
        plain = sum(float(payoff(part, paths).sum()) for part in parts)
        outlook = exercising and exercising.outlook(paths, shocks)
        return floats([plain + policy.values(outlook).sum() for policy in policies] if outlook else [plain] * 2)

    streams = [Normals(sampler.times, sampler.drivers, (settings.seed, stream)) for stream in range(STREAMS)]
    totals, done, work = np.zeros((STREAMS, 2)), 0, len(sampler.times) * sampler.drivers
    # Following a policy costs about as much per date as twenty simulated numbers.
    work += 20 * len(exercising.rights.times) + exercising.flow_count // 10 if exercising else 0
    wanted = settings.level or (-(-settings.paths // STREAMS) if settings.paths else _FIRST_PATHS)
    while True:
        for number, stream in enumerate(streams):
            for shocks in stream.blocks(wanted - done):
                progress.report(
                    f"simulating {wanted * STREAMS:,} paths", (done + (wanted - done) * number / STREAMS) / wanted
                )
                totals[number] += sums(shocks)
        means, done = totals / wanted, wanted
        noise = float(means[:, 0].std(ddof=1)) / np.sqrt(STREAMS)
        # What the policy gains over the cruder one is about what it still loses to the best.
        lost = abs(float((means[:, 0] - means[:, 1]).mean()))
        wanted *= 2
        at_limit = wanted * STREAMS > min(_MOST_PATHS, _MOST_WORK / work)
        error, accuracy = float(np.hypot(noise, lost)), MONTE_CARLO_ACCURACY * settings.notional
        if settings.paths or settings.level or at_limit or not error > 0.8 * accuracy or noise < accuracy / 4:
            # Where bonds come from a grid, its error is in every path.
            missed = np.abs(model.curve.discount(sampler.times) - model.rougher_curve.discount(sampler.times)).max()
            return Valuation(float(means[:, 0].mean()), error + float(missed) * settings.notional, done)


def _policies(exercising: Exercising, sampler: Sampler, seed: int) -> list[Policy]:
    stored, work = len(exercising.rights.times) * (2 * sampler.drivers + 2), len(sampler.times) * sampler.drivers
    count = 2 ** max(int(np.log2(min(_TRAINING_PATHS, _TRAINING_NUMBERS / stored, _TRAINING_WORK / work))), 10)
    blocks = Normals(sampler.times, sampler.drivers, (seed, STREAMS)).blocks(count)

    def outlooks() -> Iterator[Outlook]:
        done = 0
        for shocks in blocks:
            progress.report("simulating paths to fit the exercise policy", done / count)
            done += shocks.shape[-1]
            yield exercising.outlook(sampler.paths(shocks), shocks)

    training = Outlook.joined(outlooks())
    return [Policy(exercising, training, _JOINTS), Policy(exercising, training.first(count // 2), 2 * _JOINTS // 3)]
