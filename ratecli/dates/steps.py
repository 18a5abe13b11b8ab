"""A value that changes in steps."""

from dataclasses import dataclass

from ratecli.dates.tenor import Point


@dataclass(frozen=True)
class Steps:
    """Each value holds up to its end, and the last goes on."""

    ends: tuple[Point, ...]
    values: tuple[float, ...]
