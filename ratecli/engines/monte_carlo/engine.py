"""The Monte Carlo engine: independent streams of paths, whose spread gives the standard error."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ratecli import progress
from ratecli.engines.base import MONTE_CARLO_ACCURACY, Engine, Settings, Valuation
from ratecli.engines.early_exercise import in_the_limit
from ratecli.engines.monte_carlo.dual import duality_gaps
from ratecli.engines.monte_carlo.normals import STREAMS, Normals, Streams
from ratecli.engines.monte_carlo.paths import Needs, Paths, Sampler, sampler_for
from ratecli.engines.monte_carlo.payoffs import needs_of, payoff
from ratecli.engines.monte_carlo.regression import Exercising, Policy, RegressionData
from ratecli.engines.monte_carlo.step_bias import TimeSteps
from ratecli.engines.monte_carlo.tails import MISSED_TAIL, longest_bond, missed_value
from ratecli.models.base import Model
from ratecli.numerics.arrays import Array, floats
from ratecli.products.contract import Contract, ExerciseSchedule, Part
from ratecli.products.flows import Flows
from ratecli.records import record

_FIRST_PATHS = 2**8
# Unless told how many paths to run, it stops at this many, or at this many simulated numbers.
_MOST_PATHS, _MOST_WORK = 2**21, 3e8
_TRAINING_PATHS, _TRAINING_NUMBERS, _TRAINING_WORK = 2**14, 8_000_000, 4e7
_KNOTS = 12
# As shares of the notional: the bias that the steps may leave in a default run, and one that no run need go below.
_STEP_BIAS, _NEGLIGIBLE_BIAS = MONTE_CARLO_ACCURACY / 2, 0.03e-4
_AMERICAN_STEPS = 32


class MonteCarlo(Engine):
    name = "monte-carlo"
    options_used = ("paths", "seed")
    is_smooth = False

    def handles(self, model: Model, parts: Collection[type]) -> bool:
        return True

    def value(self, model: Model, contract: Contract, settings: Settings) -> Valuation:
        # Beside anything else, fixed flows would only add noise.
        known = Valuation(0.0 if contract.is_fixed_flows else contract.value_of_flows(model.curve))
        parts = [
            p
            for p in contract.parts
            if not isinstance(p, ExerciseSchedule) and (contract.is_fixed_flows or not isinstance(p, Flows))
        ]
        if rights := contract.exercise:
            finer = replace(settings, notional=settings.notional / 4) if rights.continuous else settings
            total = in_the_limit(rights, _AMERICAN_STEPS, lambda each: _simulated(model, parts, each, finer))
        else:
            total = _simulated(model, parts, None, settings)
        if total.shortfall == MISSED_TAIL:
            return known + total
        if settings.paths is None and total.error > MONTE_CARLO_ACCURACY * settings.notional:
            why = total.shortfall or "--paths sets how far it runs"
            return known + replace(total, shortfall=f"Monte Carlo stopped short of its usual 0.5bp; {why}")
        return known + replace(total, shortfall=None)


def _simulated(model: Model, parts: Sequence[Part], rights: ExerciseSchedule | None, settings: Settings) -> Valuation:
    needs, exercising = needs_of([*parts, *filter(None, [rights])]), Exercising(rights) if rights else None

    def europeans(paths: Paths) -> Array:
        """Each right alone stands in for them all, which would need a policy."""
        if not exercising:
            return _plain(parts, paths)[None]
        gains = np.maximum(exercising.rights.sides[:, None] * exercising.exercise_value(paths), 0.0)
        return np.vstack([_plain(parts, paths), gains * paths.deflator(exercising.rights.times)])

    if settings.refinement:
        refinement, bias = settings.refinement, 0.0
        run = _run(sampler_for(model, needs, refinement), needs, parts, exercising, bias, settings)
    else:
        steps, tolerance = TimeSteps(model, needs, europeans, settings.seed), _STEP_BIAS * settings.notional
        steps.shorten(tolerance, settings.paths)
        refinement = 0
        # Only a run shows its own standard error. If the steps prove too long for that, it is run again.
        while refinement != steps.refinement:
            refinement = steps.refinement
            run = _run(steps.sampler, needs, parts, exercising, min(steps.bias, tolerance), settings)
            if settings.paths:
                tolerance = max(run.noise, _NEGLIGIBLE_BIAS * settings.notional)
            steps.shorten(tolerance, run.paths * STREAMS)
        bias = steps.bias
    sampler, noise, lost = run.sampler, run.noise, run.lost
    # Where bonds come from a grid, its error is in every path.
    missed = np.abs(model.curve.discount(sampler.times) - model.rougher_curve.discount(sampler.times)).max()
    why = (
        None if noise > max(lost, bias) else "its steps leave a bias" if bias > lost else "its exercise policy is rough"
    )
    if (tail := missed_value(run.longest_bonds, needs, model.curve)) > 2 * missed:
        missed, why = missed + tail, MISSED_TAIL
    error = float(np.linalg.norm([noise, lost, bias])) + float(missed) * settings.notional
    found = Valuation(run.value, error, run.paths, why, refinement)
    if (
        exercising
        and settings.upper_bound
        and (not exercising.rights.continuous or len(exercising.rights.times) > _AMERICAN_STEPS)
    ):
        return replace(found, gaps=duality_gaps(exercising, run.policies[0], sampler, settings.seed, run.work))
    return found


def _plain(parts: Sequence[Part], paths: Paths) -> Array:
    return sum((payoff(part, paths) for part in parts), 0 * paths.deflator(np.zeros(1))[0])


@record
class _Run:
    """`noise` is the standard error, and `lost` what the policy loses to the best. `paths` are those of one stream."""

    sampler: Sampler
    policies: list[Policy]
    work: int
    paths: int
    value: float
    noise: float
    lost: float
    longest_bonds: Array


def _run(
    sampler: Sampler,
    needs: Needs,
    parts: Sequence[Part],
    exercising: Exercising | None,
    bias: float,
    settings: Settings,
) -> _Run:
    """On as many paths as are asked for, or as reach the usual accuracy beside the steps' `bias`."""
    accuracy = MONTE_CARLO_ACCURACY * settings.notional
    policies = _policies(exercising, sampler, settings) if exercising else []

    def values(shocks: Array) -> Array:
        """Under the policy, and under a cruder one; then the longest bond."""
        paths = sampler.paths(shocks)
        data = exercising and exercising.regression_data(paths, shocks)
        followed = floats([policy.values(data) for policy in policies]) if data else np.zeros((1, 1))
        return np.vstack([_plain(parts, paths) + followed[[0, -1]], longest_bond(paths, needs)])

    def report(share: float) -> None:
        progress.report(f"simulating {wanted * STREAMS:,} paths", (done + (wanted - done) * share) / wanted)

    streams, totals, done = Streams(sampler, settings.seed), np.zeros((STREAMS, 3)), 0
    work = len(sampler.times) * sampler.drivers + sampler.work
    # Following a policy costs about as much per date as twenty simulated numbers.
    work += 20 * len(exercising.rights.times) + exercising.flow_count // 10 if exercising else 0
    wanted = settings.level or (-(-settings.paths // STREAMS) if settings.paths else _FIRST_PATHS)
    while True:
        totals += streams.sums(values, wanted - done, report)
        means, done = totals / wanted, wanted
        noise = float(means[:, 0].std(ddof=1)) / np.sqrt(STREAMS)
        # What the policy gains over the cruder one is about what it still loses to the best.
        lost = abs(float((means[:, 0] - means[:, 1]).mean()))
        wanted *= 2
        at_limit = wanted * STREAMS > min(_MOST_PATHS, _MOST_WORK / work)
        error = float(np.linalg.norm([noise, lost, bias]))
        if settings.paths or settings.level or at_limit or not error > 0.8 * accuracy or noise < accuracy / 4:
            return _Run(sampler, policies, work, done, float(means[:, 0].mean()), noise, lost, means[:, 2])


def _policies(exercising: Exercising, sampler: Sampler, settings: Settings) -> list[Policy]:
    stored, work = (
        len(exercising.rights.times) * (2 * sampler.drivers + 2),
        len(sampler.times) * sampler.drivers + sampler.work,
    )
    count = 2 ** max(int(np.log2(min(_TRAINING_PATHS, _TRAINING_NUMBERS / stored, _TRAINING_WORK / work))), 10)
    count = max(min(count // 4 if settings.for_slopes else count, 2 * (settings.paths or count)), 2**10)
    if len(exercising.rights.times) == 1 and not exercising.rights.coupons:
        # With nothing to wait for, there is nothing to learn.
        count = 2
    blocks = Normals(sampler, (settings.seed, STREAMS)).blocks(count)

    def training_blocks() -> Iterator[RegressionData]:
        done = 0
        for shocks in blocks:
            progress.report("simulating paths to fit the exercise policy", done / count)
            done += shocks.shape[-1]
            yield exercising.regression_data(sampler.paths(shocks), shocks)

    training = RegressionData.joined(training_blocks())
    policy = Policy(exercising, training, _KNOTS)
    return (
        [policy] if settings.for_slopes else [policy, Policy(exercising, training.first(count // 2), 2 * _KNOTS // 3)]
    )
