"""What a user may ask of a calibration."""

from collections.abc import Mapping
from dataclasses import field

from ratecli.dates.tenor import Point, Tenor
from ratecli.market.strike import Strike
from ratecli.records import record

CURVE_AND_VOLS = "curve+swaptions", "curve+caps"
TARGETS = ("curve", *CURVE_AND_VOLS, "swaptions", "caps", "swaptions+caps", "smile", "yield-vols", "bond-options")
OBJECTIVES = ("vol", "yield", "price", "relative-price")
ITERATIONS = 200


@record
class PointRange:
    """From `first` to `last`, both included; a single point is both."""

    first: Point
    last: Point

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}:{self.last}"


@record
class Selection:
    """Which quotes to fit. An empty filter takes all."""

    to: str | None = None
    objective: str | None = None
    expiries: tuple[PointRange, ...] = ()
    tenors: tuple[PointRange, ...] = ()
    strikes: tuple[Strike, ...] = ()
    coterminal: Tenor | None = None


@record
class Controls:
    """What is held, where the search starts, and how far and how long it may go. The `freed` lose their defaults."""

    fixed: Mapping[str, float] = field(default_factory=dict)
    guesses: Mapping[str, float] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    iterations: int = ITERATIONS
    freed: frozenset[str] = frozenset()
