"""The options `--from` and `--until`."""

from datetime import date

from ratecli.errors import InputError, option
from ratecli.inputs.times import read_date
from ratecli.records import record


@record
class Window:
    """The days to use, both ends included."""

    first: date = date.min
    last: date = date.max

    @classmethod
    def of(cls, first: object, last: object) -> "Window":
        window = cls(
            date.min if first is None else read_date(str(first), option("from")),
            date.max if last is None else read_date(str(last), option("until")),
        )
        if window.first > window.last:
            raise InputError(f"{window.first} is after --until, {window.last}", "Swap them.", option("from"))
        return window

    def holds(self, day: date) -> bool:
        return self.first <= day <= self.last
