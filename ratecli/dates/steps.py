"""A value that changes in steps."""

from ratecli.dates.tenor import Point
from ratecli.records import record


@record
class Steps:
    """Each value holds up to its end, and the last goes on."""

    ends: tuple[Point, ...]
    values: tuple[float, ...]
