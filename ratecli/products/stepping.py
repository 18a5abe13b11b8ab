"""A term that changes over a leg's life, as a value for each period."""

from collections.abc import Iterable
from itertools import compress

import numpy as np

from ratecli.dates.schedule import Periods
from ratecli.dates.scheduler import Scheduler
from ratecli.dates.steps import Steps
from ratecli.dates.tenor import Tenor
from ratecli.errors import InputError, option
from ratecli.messages import Messages
from ratecli.numerics.arrays import SAME_TIME, Array, floats
from ratecli.numerics.step_function import StepFunction
from ratecli.products.leg_dates import A_WEEK


def by_dates(
    name: str, steps: Steps, periods: Periods, is_whole: bool, scheduler: Scheduler, messages: Messages
) -> Array:
    """A bond without an issue date has no past periods. It is not whole, and its past steps are no mistake."""
    ends = scheduler.times_of(steps.ends, [option(name)] * len(steps.ends))
    if (np.diff(ends) <= 0).any():
        raise InputError("the steps are not in order of time", "Give the earliest first.", option(name))
    start, timeline = float(periods.start[0]), scheduler.timeline
    if len(ends) > 1 and any(isinstance(end, Tenor) for end in steps.ends) and abs(start - scheduler.spot) > A_WEEK:
        tenor, time = next(step for step in zip(steps.ends, ends.tolist(), strict=True) if isinstance(step[0], Tenor))
        messages.warn(
            f"the steps of the {name} count from today, and not from the start on {timeline.describe(start)}: "
            f"so {tenor} is {timeline.describe(time)}. If that is not meant, give dates, or a value for each period."
        )
    breaks = _on_edges(ends, periods)[:-1]
    lows, highs = np.append(start, breaks), np.append(breaks, periods.end[-1])
    if idle := list(compress(steps.ends, (lows >= highs) & (is_whole | (highs > 0)))):
        more = f", nor do {len(idle) - 1} more" * (len(idle) > 1)
        messages.warn(
            f"the {name}'s step up to {idle[0]} covers no period{more}: the leg runs from {timeline.describe(start)} "
            f"to {timeline.describe(periods.end[-1])}. Each value holds up to its date."
        )
    return _averaged(StepFunction(breaks, floats(steps.values)), periods)


def by_period(name: str, values: tuple[float, ...], periods: Periods, others: Iterable[Periods]) -> Array:
    """A list that is shared with `others`, the trade's other legs, may count the periods of one of those."""
    if len(values) == len(periods):
        return floats(values)
    for other in others:
        if len(other) == len(values):
            return _averaged(StepFunction(_on_edges(other.end, periods)[:-1], floats(values)), periods)
    raise InputError(
        f"the list has {len(values)} values, and the leg has {len(periods)} periods, counting any that are past",
        "Give one for each period, or steps by date, as in 2028-06-17:VALUE,2031-06-17:VALUE.",
        option(name),
    )


def _on_edges(times: Array, periods: Periods) -> Array:
    """A step within a week of a period's end counts as that end."""
    edges = np.append(periods.start[0], periods.end)
    nearest = edges[np.abs(times[:, None] - edges).argmin(axis=1)]
    return floats(np.clip(np.where(np.abs(nearest - times) <= A_WEEK, nearest, times), edges[0], edges[-1]))


def _averaged(steps: StepFunction, periods: Periods) -> Array:
    """A step inside a period shares it by time."""
    origin = periods.start[0]
    steps, starts, ends = (
        StepFunction(steps.breaks - origin, steps.values),
        periods.start - origin,
        periods.end - origin,
    )
    is_whole = steps.breaks.searchsorted(starts + SAME_TIME) == steps.breaks.searchsorted(ends - SAME_TIME)
    return np.where(
        is_whole, steps.at(starts + SAME_TIME), (steps.integral(ends) - steps.integral(starts)) / (ends - starts)
    )
