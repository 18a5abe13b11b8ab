"""Timing a job beside its QuantLib twin."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Job:
    """Both sides start from the quotes. `difference` puts the gap between their results into words."""

    name: str
    target: float
    ours: Callable
    theirs: Callable
    difference: Callable
    prepare: Callable = lambda: None


def measure(work, seconds=1.5):
    """The median time and the result. A first run that is not timed loads modules and holidays."""
    start = time.perf_counter()
    result = work()
    if (first := time.perf_counter() - start) > 3:
        # Beside so long a job, what the first run loads is nothing.
        return first, result
    times = []
    while len(times) < 3 or (sum(times) < seconds and len(times) < 200):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times), result
