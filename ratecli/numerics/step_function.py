"""A piecewise constant function of time."""

import numpy as np

from ratecli.numerics.arrays import Array, floats
from ratecli.records import record


@record
class StepFunction:
    """Each value holds up to its break; the last has none."""

    breaks: Array
    values: Array

    @classmethod
    def constant(cls, value: float) -> "StepFunction":
        return cls(np.zeros(0), floats([value]))

    def at(self, times: Array) -> Array:
        """Just after each time."""
        return self.values[self.breaks.searchsorted(times, "right")]

    def integral(self, times: Array) -> Array:
        """From zero."""
        knots = np.append(0.0, self.breaks)
        areas = np.append(0.0, np.cumsum(np.diff(knots) * self.values[:-1]))
        piece = self.breaks.searchsorted(times, "right")
        return floats(areas[piece] + (times - knots[piece]) * self.values[piece])


def edges_within(breaks: Array, starts: Array, ends: Array) -> Array:
    """Each interval cut at the breaks: (..., steps + 1). A step that it does not reach has no length."""
    return floats(
        np.minimum(np.maximum(np.concatenate([[-np.inf], breaks, [np.inf]]), starts[..., None]), ends[..., None])
    )
