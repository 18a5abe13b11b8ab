"""Where and how often each right is used, by a chain's own decisions."""

import numpy as np

from ratecli.engines.base import Boundary, ExerciseOdds
from ratecli.engines.differences.bonds import BondTables
from ratecli.engines.differences.parts import chain_for, indicator, roll_back
from ratecli.models.diffusion.core import Diffusion
from ratecli.numerics.arrays import Array, floats
from ratecli.products.contract import ExerciseSchedule

_REFINEMENT = 4
# A boundary at a node that is this many times less likely than the likeliest is out of reach.
_UNLIKELY = 1e-5


def exercises(model: Diffusion, rights: ExerciseSchedule) -> list[ExerciseOdds]:
    chain, decisions = chain_for(model, rights, _REFINEMENT), []  # type: ignore[var-annotated]
    roll_back(chain, rights, decisions)
    tables, alive, done, found = BondTables(model, float(rights.times[-1])), chain.today(), 0, []

    def boundary(step: int, gains: Array) -> Boundary | None:
        odds = chain.probabilities[step]
        crossings = np.flatnonzero(((gains[1:] > 0) != (gains[:-1] > 0)) & (odds[1:] > _UNLIKELY * odds.max()))
        if not step or not len(crossings):
            return None
        n, time = crossings[odds[crossings].argmax()], chain.times[step : step + 1]
        state = floats([[chain.nodes[n] + np.diff(chain.nodes)[n] * gains[n] / (gains[n] - gains[n + 1])]])
        rate = model.rates(chain.levels[step - 1], model.shape(time - 1e-9, state))
        return Boundary(float(rate[0, 0]), lambda ends: tables.log_bonds(time + 0 * ends, ends, state)[:, 0])

    for step, gains in zip(chain.steps(rights.times).tolist(), reversed(decisions), strict=True):
        for each in range(done, step):
            alive = chain.forward(each, alive)
        using = alive * (indicator(gains) if step else chain.today() @ gains > 0)
        alive, done = alive - using, step
        found.append(ExerciseOdds(min(max(float(using.sum()), 0.0), 1.0), boundary(step, gains)))
    return found
