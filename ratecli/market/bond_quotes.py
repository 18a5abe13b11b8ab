"""Quoted vols of zero yields or zero-bond prices, and quoted options on bonds."""

from ratecli.dates.conventions import DayCount
from ratecli.dates.tenor import Point, Tenor
from ratecli.errors import NOWHERE, Place
from ratecli.records import record

OF_YIELD, OF_PRICE = VOLS_OF = ("yield", "price")


@record
class YieldVol:
    """The relative vol `of` a zero-coupon bond's yield, or of its price."""

    maturity: Point
    vol: float
    place: Place = NOWHERE
    of: str = OF_YIELD

    def __str__(self) -> str:
        return f"{self.maturity} {self.of}"


@record
class YieldVols:
    quotes: tuple[YieldVol, ...]
    compounding: str

    @property
    def of(self) -> str:
        return self.quotes[0].of


@record
class BondOptionQuote:
    """`vol` is Black's, of the dirty forward price; `price` is the premium per 100. No strike is at the money."""

    expiry: Point
    maturity: Point
    coupon: float = 0.0
    frequency: Tenor | None = None
    day_count: DayCount | None = None
    type: str = "call"
    strike: float | None = None
    strike_yield: float | None = None
    vol: float | None = None
    price: float | None = None
    place: Place = NOWHERE

    def __str__(self) -> str:
        strike = f"{self.strike:g}" if self.strike else "ATM"
        strike = strike if self.strike_yield is None else f"{self.strike_yield * 100:g}%"
        return f"{self.expiry} {self.type} on {self.maturity} at {strike}"
