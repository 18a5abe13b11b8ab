"""The conventions of an index, and the presets."""

from dataclasses import replace
from datetime import date
from enum import StrEnum
from typing import Literal

from ratecli.dates.tenor import ANNUAL, QUARTERLY, SEMIANNUAL, Tenor
from ratecli.records import record

BusinessDayRule = Literal["modified-following", "following", "preceding", "modified-preceding", "none"]


class DayCount(StrEnum):
    ACT_360 = "ACT/360"
    ACT_365F = "ACT/365F"
    THIRTY_360 = "30/360"
    THIRTY_E_360 = "30E/360"
    ACT_ACT_ICMA = "ACT/ACT-ICMA"
    ACT_ACT_ISDA = "ACT/ACT-ISDA"
    THIRTY_360_US = "30/360-US"
    THIRTY_E_360_ISDA = "30E/360-ISDA"
    ACT_365L = "ACT/365L"
    NL_365 = "NL/365"
    BUS_252 = "BUS/252"


@record
class Conventions:
    """The defaults are those of a curve without an index. Lags count business days."""

    currency: str | None = None
    calendar: str = "none"
    spot_lag: int = 0
    payment_lag: int = 0
    overnight: bool = False
    fixed_frequency: Tenor = ANNUAL
    fixed_day_count: DayCount = DayCount.ACT_365F
    float_frequency: Tenor = ANNUAL
    float_day_count: DayCount = DayCount.ACT_365F
    # The days on which the index is published, where they differ from `calendar`.
    fixing_calendar: str | None = None
    index: str | None = None
    # Dates that amend both calendars.
    holidays: tuple[date, ...] = ()
    business_days: tuple[date, ...] = ()

    @property
    def has_own_tenor(self) -> bool:
        """Whether the index is a published term rate, whose tenor no trade can change."""
        return bool(self.index) and not self.overnight

    def with_frequency(self, frequency: Tenor | None) -> "Conventions":
        """Both legs at this frequency, except that a term index keeps its own tenor."""
        if frequency is None:
            return self
        if self.has_own_tenor:
            return replace(self, fixed_frequency=frequency)
        return replace(self, fixed_frequency=frequency, float_frequency=frequency)

    @property
    def caplet_frequency(self) -> Tenor:
        return QUARTERLY if self.overnight else self.float_frequency


def _overnight(currency: str, calendar: str, spot_lag: int, payment_lag: int, basis: DayCount) -> Conventions:
    return Conventions(currency, calendar, spot_lag, payment_lag, True, ANNUAL, basis, ANNUAL, basis)


def _term(
    currency: str, calendar: str, spot_lag: int, fixed: tuple[Tenor, DayCount], floating: tuple[Tenor, DayCount]
) -> Conventions:
    return Conventions(currency, calendar, spot_lag, 0, False, *fixed, *floating)


_360, _365, _ICMA = DayCount.ACT_360, DayCount.ACT_365F, DayCount.ACT_ACT_ICMA
_EURO_FIXED = (ANNUAL, DayCount.THIRTY_E_360)
_LIBOR = _term("USD", "london+new-york", 2, (SEMIANNUAL, DayCount.THIRTY_360), (QUARTERLY, _360))

INDEXES = {
    name: replace(conventions, index=name)
    for name, conventions in {
        "USD-SOFR": replace(_overnight("USD", "new-york", 2, 2, _360), fixing_calendar="sofr"),
        "USD-FEDFUNDS": _overnight("USD", "new-york", 2, 2, _360),
        "USD-LIBOR-3M": replace(_LIBOR, fixing_calendar="london"),
        "USD-TREASURY": _term("USD", "us-government", 0, (SEMIANNUAL, _ICMA), (SEMIANNUAL, _ICMA)),
        "EUR-ESTR": _overnight("EUR", "target", 2, 1, _360),
        "EUR-EONIA": _overnight("EUR", "target", 2, 1, _360),
        "EUR-EURIBOR-6M": _term("EUR", "target", 2, _EURO_FIXED, (SEMIANNUAL, _360)),
        "EUR-EURIBOR-3M": _term("EUR", "target", 2, _EURO_FIXED, (QUARTERLY, _360)),
        "GBP-SONIA": _overnight("GBP", "london", 0, 0, _365),
        "JPY-TONA": _overnight("JPY", "tokyo", 2, 2, _365),
        "CHF-SARON": _overnight("CHF", "zurich", 2, 2, _360),
        "ZAR-JIBAR-3M": _term("ZAR", "johannesburg", 0, (QUARTERLY, _365), (QUARTERLY, _365)),
        "ZAR-ZARONIA": _overnight("ZAR", "johannesburg", 0, 2, _365),
    }.items()
}
