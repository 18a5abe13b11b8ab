"""What the engines that roll back through time share: every contract they take becomes exercise schedules."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

import numpy as np

from ratecli.engines.analytic import closed_form, has_closed_form
from ratecli.engines.base import Valuation
from ratecli.models.base import Model
from ratecli.numerics.arrays import row_starts
from ratecli.products.contract import (
    OBLIGATION,
    Caplets,
    Contract,
    EuropeanOptions,
    ExerciseSchedule,
    Part,
    ZeroBondOptions,
)
from ratecli.products.coupons import Coupons, ForwardCoupons
from ratecli.products.flows import Flows


def can_roll_back(parts: Collection[type]) -> bool:
    """Whether nothing depends on the path."""
    return set(parts) <= {Flows, EuropeanOptions, ZeroBondOptions, Caplets, ForwardCoupons, ExerciseSchedule}


def split(model: Model, contract: Contract) -> tuple[Valuation, list[ExerciseSchedule]]:
    """The value of what needs no rolling back, and the schedules for all the rest.

    What a right cancels is valued in closed form where there is one, so a right that is never used changes nothing.
    """
    known, has_exercise = Valuation(0.0), contract.exercise is not None
    schedules: list[ExerciseSchedule] = []
    for part in contract.parts:
        if isinstance(part, Flows) or (has_exercise and has_closed_form(type(model), type(part))):
            known += closed_form(model, part)
        else:
            schedules += _as_schedules(part)
    return known, schedules


def _as_schedules(part: Part) -> Iterator[ExerciseSchedule]:
    match part:
        case ExerciseSchedule():
            yield part
        case EuropeanOptions():
            for row, expiry in enumerate(part.expiry):
                yield ExerciseSchedule.european(expiry, part.flows[part.flows.owner == row])
        case Caplets():
            yield from _as_schedules(part.as_options())
        case Coupons():
            # Each period's coupons are taken up, with no choice, once those before them are fixed.
            firsts = row_starts(part.owner)
            times, coupons = np.append(0.0, part.fixing[:-1][firsts[1:]]), replace(part, owner=firsts.cumsum() - 1)
            yield ExerciseSchedule(times, np.full(len(times), OBLIGATION), Flows.none(), Flows.none(), (coupons,))
        case _:
            raise TypeError(f"{type(part).__name__} cannot be rolled back")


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
