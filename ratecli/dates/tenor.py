"""Lengths of time and points in time, as users name them."""

from dataclasses import field
from datetime import date
from typing import TypeAlias

from ratecli.records import record


@record(slots=True)
class Tenor:
    """Months and days. Tenors of one length are equal whatever their label: 12M is 1Y."""

    months: float
    days: int
    label: str = field(compare=False)

    @classmethod
    def of_months(cls, months: float) -> "Tenor":
        return cls(months, 0, f"{months / 12:g}Y" if months % 12 == 0 else f"{months:g}M")

    @property
    def years(self) -> float:
        """The length in a textbook market."""
        return self.months / 12 + self.days / 365

    def __str__(self) -> str:
        return self.label


Point: TypeAlias = Tenor | date

ZERO = Tenor(0, 0, "0D")
MONTHLY, QUARTERLY, SEMIANNUAL, ANNUAL = (Tenor.of_months(months) for months in (1, 3, 6, 12))
FREQUENCIES = {"annual": ANNUAL, "semiannual": SEMIANNUAL, "quarterly": QUARTERLY, "monthly": MONTHLY}
# One-day money-market tenors: overnight, tomorrow-next and spot-next.
ONE_DAY_LABELS = ("ON", "TN", "SN")
