"""The dates of futures contracts."""

from datetime import date, timedelta

from ratecli.errors import InputError, Place
from ratecli.records import record

MONTH_LETTERS = "FGHJKMNQUVXZ"


def imm_date(year: int, month: int) -> date:
    """The month's third Wednesday."""
    first = date(year, month, 1)
    return first + timedelta(14 + (2 - first.weekday()) % 7)


@record
class ImmCode:
    """The month in which a contract's period starts, and the last digits of its year."""

    month: int
    digits: str

    def __str__(self) -> str:
        return MONTH_LETTERS[self.month - 1] + self.digits

    def start(self, today: date | None, place: Place) -> date:
        if today is None:
            raise InputError(
                f"the contract {self} needs a market with a date", "Add `date`, or give its start as a tenor.", place
            )
        # One digit means the next such contract, counting one that may still be running; more mean the nearest.
        cycle = 10 ** len(self.digits)
        earliest = today - timedelta(98 if cycle == 10 else 50 * 365)
        year = earliest.year + (int(self.digits) - earliest.year) % cycle
        return imm_date(year + cycle * (imm_date(year, self.month) < earliest), self.month)
