"""Timing a job beside its QuantLib twin."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass

# In seconds.
_LONG = 8.0
_LEAST_RUNS = 5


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
        (ours, result), *other = measure([self.ours, *filter(None, [self.theirs])])
        if self.theirs is None:
            cells, met = ["", "", f"{self.target:g} s"], ours <= self.target
            difference = self.difference(result, None)
        else:
            theirs, their_result = other[0]
            cells, met = [shown(theirs), f"{theirs / ours:.1f}×", f"{self.target:g}×"], theirs / ours >= self.target
            difference = self.difference(result, their_result)
        return f"| {self.name} | {shown(ours)} | {' | '.join(cells)}{', missed' * (not met)} | {difference} |"


def shown(seconds):
    return f"{seconds:.2f} s" if seconds >= 0.5 else f"{seconds * 1e3:.1f} ms"


def measure(sides):
    """Each one's median time and result. They take turns, so that a machine that slows down slows both."""
    firsts = [_timed(work) for work in sides]
    # A first run loads modules and holidays, which only a long job can ignore.
    times = [[first] if first > _LONG else [] for first, _ in firsts]
    short = [(work, own) for work, own in zip(sides, times, strict=True) if not own]
    while short and (len(short[0][1]) < _LEAST_RUNS or sum(sum(own) for _, own in short) < _LONG):
        for work, own in short:
            own.append(_timed(work)[0])
    return [(statistics.median(own), result) for own, (_, result) in zip(times, firsts, strict=True)]


def _timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result
