"""A scheduler for a trade that is laid out again and again, on curves that move while its dates do not."""

from collections.abc import Callable, Hashable
from dataclasses import field
from typing import Any

import numpy as np

from ratecli.dates.schedule import Scheduler, Spans
from ratecli.records import record


def _key(value: object) -> Hashable:
    if isinstance(value, np.ndarray):
        return value.tobytes()
    if isinstance(value, Spans):
        return value.start.tobytes(), value.end.tobytes(), value.month_end.tobytes()
    return tuple(value) if isinstance(value, list) else value


def _remembered(method: Callable[..., Any]) -> Callable[..., Any]:
    def recall(self: "RememberingScheduler", *given: object, **named: object) -> Any:
        key = method, self.conventions, *map(_key, given), *named.items()
        if (found := self.memory.get(key)) is None:
            found = self.memory[key] = method(self, *given, **named)
        return found

    return recall


@record
class RememberingScheduler(Scheduler):
    """Its answers are shared, and must not be changed."""

    memory: dict[Hashable, object] = field(default_factory=dict, compare=False)

    settlement = _remembered(Scheduler.settlement)
    fixing = _remembered(Scheduler.fixing)
    times_of = _remembered(Scheduler.times_of)
    starts_of = _remembered(Scheduler.starts_of)
    spans = _remembered(Scheduler.spans)
    periods = _remembered(Scheduler.periods)
