"""The errors that ratecli raises, and the places in the input that they point to."""

from collections.abc import Iterable

from ratecli.records import record


@record(slots=True)
class Place:
    """Where a value came from: a field on a line of a file, or an option."""

    source: str = ""
    line: int | None = None
    field: str = ""

    def __str__(self) -> str:
        line = f"line {self.line}" if self.line else ""
        return ", ".join(part for part in (self.source, line, self.field) if part)


NOWHERE = Place()


def option(name: str) -> Place:
    """The place of a command-line option, from its Python name."""
    return Place(field="--" + name.replace("_", "-"))


class RatecliError(Exception):
    """A problem, where it is, and what to do about it."""

    exit_code = 1

    def __init__(self, problem: str, remedy: str, place: Place = NOWHERE) -> None:
        super().__init__(problem, remedy, place)
        self.problem = problem
        self.remedy = remedy
        self.place = place

    def __str__(self) -> str:
        where = f"{self.place}: " if str(self.place) else ""
        return f"{where}{self.problem}. {self.remedy}"


class InputError(RatecliError):
    """The input is at fault."""

    exit_code = 2


class NumericalError(RatecliError):
    """The input is sound, but the numerics failed."""


class RatecliWarning(UserWarning):
    """A result that should not be trusted without a second look."""


def quoted(text: str) -> str:
    """A user's text for a message, cut short if it is long."""
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def unknown(what: str, given: str, known: Iterable[str], place: Place) -> InputError:
    """The error for a name that is not in a list, with the nearest one that is."""
    from difflib import get_close_matches

    names = list(known)
    by_folded = {name.lower(): name for name in names}
    nearest = get_close_matches(given[:100].lower(), by_folded, n=1)
    hint = f"Did you mean '{by_folded[nearest[0]]}'? " if nearest else ""
    return InputError(f"unknown {what} {quoted(given)}", f"{hint}Choose from: {', '.join(names)}.", place)


def failed_numerics(error: ArithmeticError) -> NumericalError:
    return NumericalError(f"the numerics failed ({error})", "Check the inputs for extreme values.")
