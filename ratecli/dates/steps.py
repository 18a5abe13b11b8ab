"""A value that changes in steps."""

from typing import TypeAlias

from ratecli.dates.tenor import Point
from ratecli.records import record


@record
class Steps:
    """Each value holds up to its end, and the last goes on."""

    ends: tuple[Point, ...]
    values: tuple[float, ...]


# One value; values up to dates; or a value for each period.
Stepping: TypeAlias = float | Steps | tuple[float, ...]


def values_of(stepping: Stepping) -> tuple[float, ...]:
    return stepping.values if isinstance(stepping, Steps) else stepping if isinstance(stepping, tuple) else (stepping,)
