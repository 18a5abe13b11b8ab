"""What a market file says about a curve, checked but not yet built."""

from dataclasses import field
from enum import StrEnum

from ratecli.dates.conventions import Conventions
from ratecli.dates.tenor import Point, Tenor
from ratecli.errors import NOWHERE, Place
from ratecli.market.fixings import Fixings
from ratecli.market.futures import HullWhiteConvexity
from ratecli.market.interpolation import Interpolation
from ratecli.records import record

# Times a year that interest is compounded; the other two need no number.
PERIODIC_COMPOUNDING = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
COMPOUNDINGS = ("continuous", "simple", *PERIODIC_COMPOUNDING)


class Instrument(StrEnum):
    DEPOSIT = "deposit"
    FRA = "fra"
    FUTURE = "future"
    SWAP = "swap"
    PAR_YIELD = "par_yield"
    BOND = "bond"
    DISCOUNT_FACTOR = "discount_factor"
    ZERO_RATE = "zero_rate"


@record(slots=True)
class Quote:
    """A tenor as `end` counts from `start`, which is spot unless given.

    The value of a future or a bond is its price. A `filled` quote was interpolated from its neighbours.
    """

    instrument: Instrument
    label: str
    value: float
    end: Point
    start: Point | None = None
    place: Place = NOWHERE
    coupon: float | None = None
    convexity: float | HullWhiteConvexity | None = None
    filled: bool = False

    @property
    def maturity(self) -> Point:
        """Its end, with any tenor of its start counted in."""
        if isinstance(self.start, Tenor) and isinstance(self.end, Tenor):
            return Tenor.of_months(self.start.months + self.end.months)
        return self.end

    @property
    def is_price(self) -> bool:
        return self.instrument in (Instrument.FUTURE, Instrument.BOND)

    def __str__(self) -> str:
        name = "FRA" if self.instrument is Instrument.FRA else self.instrument.replace("_", " ")
        return f"{'filled ' * self.filled}{self.label} {name}"


@record
class CurveSpec:
    name: str
    quotes: tuple[Quote, ...]
    conventions: Conventions = field(default_factory=Conventions)
    interpolation: Interpolation = field(default_factory=Interpolation)
    discount: str | None = None
    compounding: str = "continuous"
    fill: str | None = None
    fixings: Fixings = field(default_factory=Fixings)
    convexity: HullWhiteConvexity | None = None
    is_flat: bool = False
    place: Place = NOWHERE

    @property
    def is_outright(self) -> bool:
        return self.quotes[0].instrument in (Instrument.DISCOUNT_FACTOR, Instrument.ZERO_RATE)

    @property
    def scheme(self) -> Interpolation:
        return Interpolation() if self.is_flat else self.interpolation
