"""Each kind of contract part on a chain."""

import numpy as np

from ratecli.engines.differences.chain import Chain
from ratecli.engines.grid.kinks import positive_part
from ratecli.models.diffusion.core import Diffusion
from ratecli.numerics.arrays import Array, floats, sum_by
from ratecli.numerics.skewed import skewed_time_value
from ratecli.products.contract import (
    Caplets,
    CompoundedCaplets,
    EuropeanOptions,
    ExerciseSchedule,
    FuturesPayoff,
    Part,
    times_of,
)
from ratecli.products.coupons import Coupons, capped_growth
from ratecli.products.flows import Flows


def chain_for(model: Diffusion, part: Part, refinement: int, stops: Array | None = None) -> Chain:
    """Any `stops` within the part's life are on it too."""
    decided, paid = times_of(part)
    first = decided[decided > 0].min(initial=paid.max(initial=1.0))
    times = np.append(decided, paid)
    return Chain(
        model, times if stops is None else np.append(times, stops[stops < times.max()]), float(first), refinement
    )


def values_on(chain: Chain, part: Part) -> Array:
    """Today's value of each of its rows."""
    match part:
        case EuropeanOptions():
            return european_values(chain, part.expiry, chain.worth(part.expiry, part.flows))
        case CompoundedCaplets():
            return sum_by(part.owner, _today(chain, part.start, _compounded(chain, part, chain.model.proportional)))
        case Caplets():
            return sum_by(part.owner, values_on(chain, part.as_options()))
        case FuturesPayoff():
            growth = capped_growth(*chain.bonds(np.full(2, part.fixing), floats([part.start, part.end])))
            return floats(part.constant + part.scale * chain.probabilities[chain.steps(floats([part.fixing]))] @ growth)
        case Coupons():
            return _today(chain, part.fixing, _at_fixing(chain, part))
        case ExerciseSchedule():
            return floats([roll_back(chain, part, [])])
    raise TypeError(f"{type(part).__name__} is not for the grid")


def european_values(chain: Chain, expiries: Array, gains: Array) -> Array:
    """From each option's gain on exercise. What is decided today has no kink to integrate over."""
    return _today(chain, expiries, np.where(expiries[:, None] > 0, positive_part(gains), np.maximum(gains, 0.0)))


def roll_back(chain: Chain, rights: ExerciseSchedule, decisions: list[Array]) -> float:
    """The rights' value. Each date's gain from using its right is added to `decisions`, the last first."""
    fees, underlying = chain.worth(rights.times, rights.fees), chain.worth(rights.times, rights.underlying)
    for coupons in rights.coupons:
        underlying += chain.worth(rights.times, Flows(coupons.owner, coupons.fixing, _at_fixing(chain, coupons)))
    # The rights that are left, and the underlying that they would bring.
    values, steps = np.zeros((2, len(chain.nodes))), chain.steps(rights.times).tolist()
    for date in reversed(range(len(steps))):
        for step in reversed(range(steps[date], steps[min(date + 1, len(steps) - 1)])):
            values = chain.back(step, values)
        values[1] += underlying[date]
        gains = rights.sides[date] * (fees[date] + values[1] - values[0])
        # Rights of the same moment never both gain, so each is decided against waiting.
        if date + 1 == len(steps) or steps[date + 1] > steps[date]:
            waiting = values[0].copy()
        decisions.append(rights.sides[date] * (fees[date] + values[1] - waiting))
        values[0] += rights.sides[date] * (positive_part(gains) if steps[date] else gains * (chain.today() @ gains > 0))
    return float(chain.state_prices[steps[0]] @ values[0])


def indicator(gains: Array) -> Array:
    """Of a positive gain, such that sums over the grid integrate it to high order."""
    nudge = 1e-4 * np.abs(np.diff(gains)).min(axis=-1, keepdims=True).clip(
        1e-6 * np.abs(gains).min(axis=-1, keepdims=True) + 1e-9
    )
    near = np.clip(gains, -1e9 * nudge, 1e9 * nudge)
    return floats((positive_part(near + nudge) - positive_part(near - nudge)) / (2 * nudge))


def _today(chain: Chain, times: Array, values: Array) -> Array:
    return floats((chain.state_prices[chain.steps(times)] * values).sum(axis=1))


def _at_fixing(chain: Chain, coupons: Coupons) -> Array:
    """Each one's value when it is fixed. What is fixed today has no kink to integrate over."""
    payoffs = coupons.payoff(
        chain.bonds(*coupons.bonds()), lambda gains: np.where(coupons.fixing[:, None] > 0, indicator(gains), gains > 0)
    )
    return floats(coupons.size[:, None] * chain.bonds(coupons.fixing, coupons.payment) * payoffs)


def compounding_doubt(chain: Chain, caplets: Caplets) -> float:
    """How much the caplets' value owes to the choice of a law."""
    one, other = (_compounded(chain, caplets, lognormal) for lognormal in (True, False))
    return float(np.abs(_today(chain, caplets.start, one - other)).sum())


def _compounded(chain: Chain, caplets: Caplets, lognormal: bool) -> Array:
    """Each is an option on its period's discount, of which the grid gives three moments."""
    mean, square, cube = (chain.bonds(caplets.start, caplets.end, power) for power in (1, 2, 3))
    deviation = np.sqrt(np.maximum(square - mean**2, 1e-18))
    # With less spread than this, the third moment is lost in rounding.
    skew = (3 * mean * square - cube - 2 * mean**3) / deviation**3 * (deviation > 3e-5)
    gains, spread = caplets.scale[:, None] - caplets.strike[:, None] * mean, caplets.strike[:, None] * deviation
    time_value = spread * skewed_time_value(np.clip(gains / spread, -200, 200), skew, lognormal)
    return floats(np.maximum(caplets.sign[:, None] * gains, 0.0) + time_value)
