"""Timing a job beside its QuantLib twin."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Job:
    """Both sides start from the quotes. `difference` puts the gap between their results into words.

    The `target` is a ratio; for a job that QuantLib cannot do, it is a time in seconds.
    """

    name: str
    target: float
    ours: Callable
    theirs: Callable | None
    difference: Callable
    prepare: Callable = lambda: None

    def run(self):
        """A row of the table in docs/performance.md."""
        self.prepare()
        ours, result = measure(self.ours)
        if self.theirs is None:
            cells, met = ["", "", f"{self.target:g} s"], ours <= self.target
            difference = self.difference(result, None)
        else:
            theirs, their_result = measure(self.theirs)
            cells, met = [shown(theirs), f"{theirs / ours:.1f}×", f"{self.target:g}×"], theirs / ours >= self.target
            difference = self.difference(result, their_result)
        return f"| {self.name} | {shown(ours)} | {' | '.join(cells)}{', missed' * (not met)} | {difference} |"


def shown(seconds):
    return f"{seconds:.2f} s" if seconds >= 0.5 else f"{seconds * 1e3:.1f} ms"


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
