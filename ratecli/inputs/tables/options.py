"""What a user may say about a table that it does not say itself."""

from collections.abc import Mapping
from dataclasses import fields

from ratecli.errors import NOWHERE, InputError, Place, option, unknown
from ratecli.records import record

KINDS = ("swaps", "deposits", "fras", "futures", "par_yields", "bonds", "discount_factors", "zero_rates")
DATE_ORDERS = ("day-first", "month-first")


@record
class TableOptions:
    """From the command line, or from a market file's link, whose place is then `linked_at`."""

    index: str | None = None
    date: str | None = None
    frequency: str | None = None
    kind: str | None = None
    unit: str | None = None
    compounding: str | None = None
    sheet: str | None = None
    column: str | None = None
    date_order: str | None = None
    linked_at: Place | None = None

    @classmethod
    def of(cls, given: Mapping[str, object]) -> "TableOptions":
        texts = {name: str(value) for name, value in given.items() if value is not None}
        for name in sorted(set(texts) - set(TABLE_OPTIONS)):
            raise unknown("option", name, TABLE_OPTIONS, NOWHERE)
        return cls(linked_at=None, **texts)

    def for_every_day(self) -> "TableOptions":
        if self.date is not None:
            raise InputError("a history takes every day", "Choose the days with --from and --until.", option("date"))
        return self

    def given(self) -> list[str]:
        return [name for name in TABLE_OPTIONS if getattr(self, name) is not None]

    def place(self, name: str) -> Place:
        return self.linked_at or option(name)

    def spell(self, name: str, value: str) -> str:
        """How to give this setting, wherever the table was named."""
        value = f'"{value}"' if " " in value or "," in value else value
        return f"{{file: ..., {name}: {value}}}" if self.linked_at else f"{option(name)} {value}"


TABLE_OPTIONS = tuple(each.name for each in fields(TableOptions) if each.name != "linked_at")
