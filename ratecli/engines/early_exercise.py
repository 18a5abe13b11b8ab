"""What the engines that roll back through time share: every contract they take is a set of rights."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

import numpy as np

from ratecli.engines.analytic import closed_form
from ratecli.engines.base import Valuation
from ratecli.models.base import Model
from ratecli.numerics.arrays import Array, row_starts
from ratecli.products.contract import Caplets, Contract, EuropeanOptions, Part, ZeroBondOptions
from ratecli.products.flows import Flows
from ratecli.products.rights import HOLDER, ExerciseSchedule, RangeCoupons
from ratecli.records import record


@record
class Boundary:
    """The likeliest state in which exercise begins: its short rate, and its log bonds by maturity."""

    short_rate: float
    log_bonds: Callable[[Array], Array]


@record
class Exercise:
    """The risk-neutral probability that the right is used on this date."""

    probability: float
    boundary: Boundary | None


def can_roll_back(parts: Collection[type]) -> bool:
    """Whether nothing depends on the path."""
    return set(parts) <= {Flows, EuropeanOptions, ZeroBondOptions, Caplets, RangeCoupons, ExerciseSchedule}


def split(model: Model, contract: Contract) -> tuple[Valuation, list[ExerciseSchedule]]:
    """The value of what needs no rolling back, and the rights that do.

    What a right cancels is valued in closed form, so a right that is never used changes nothing.
    """
    if rights := contract.rights:
        others = (closed_form(model, part) for part in contract.parts if part is not rights)
        return sum(others, Valuation(0.0)), [rights]
    return Valuation(contract.value_of_flows(model.curve)), [r for part in contract.parts for r in _as_rights(part)]


def _as_rights(part: Part) -> Iterator[ExerciseSchedule]:
    if isinstance(part, EuropeanOptions):
        for row, expiry in enumerate(part.expiry):
            yield ExerciseSchedule.european(expiry, part.flows[part.flows.owner == row])
    elif isinstance(part, Caplets):
        yield from _as_rights(part.as_options())
    elif isinstance(part, RangeCoupons):
        # The right to take the coupons from any period on is used at once, since none of them is negative.
        times = np.append(0.0, part.observed[np.flatnonzero(row_starts(part.owner))[1:] - 1])
        ranges = replace(part, owner=part.owner - part.owner[0])
        yield ExerciseSchedule(times, np.full(len(times), HOLDER), Flows.none(), Flows.none(), ranges)


def in_the_limit(rights: ExerciseSchedule, steps: int, value: Callable[[ExerciseSchedule], Valuation]) -> Valuation:
    """The value of a continuous right. On spaced dates it falls short in proportion to their spacing."""
    if not rights.continuous:
        return value(rights)
    fine, medium, coarse = (value(rights.thinned(steps // ratio)) for ratio in (1, 2, 4))
    limit, rougher = 2 * fine.npv - medium.npv, 2 * medium.npv - coarse.npv
    error = 2 * fine.error + medium.error + abs(limit - rougher) / 2
    if abs(fine.npv - medium.npv) <= fine.error + medium.error:
        # The right may be used today on both sets of dates, and yet be worth keeping. If it is not, what is lost by
        # waiting for the next date is in proportion to the wait.
        sets = (rights.thinned(steps // ratio) for ratio in (1, 2))
        sooner, later = (value(each.only(np.arange(1, len(each.times)))).npv for each in sets)
        error += abs(4 * (fine.npv - sooner) - (medium.npv - later)) / 3
    return replace(fine, npv=limit, error=error)
