"""A curve's conventions: an index's preset, and the overrides."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import Any

from ratecli import limits
from ratecli.dates.calendars import CALENDARS, is_calendar
from ratecli.dates.conventions import INDEXES, Conventions
from ratecli.errors import InputError, Place, quoted, unknown
from ratecli.inputs.choices import read_boolean, read_choice, read_day_count
from ratecli.inputs.document import Fields, Node, fold
from ratecli.inputs.numbers import read_whole
from ratecli.inputs.times import read_date, read_frequency

_CALENDAR_NAMES = {fold(name): name for name in CALENDARS} | {
    "fed": "new-york",
    "newyorkbanks": "new-york",
    "usgovernmentsecurities": "us-government",
    "target2": "target",
    "weekendsonly": "weekends",
}


def read_calendar(text: str, place: Place) -> str:
    centres = [_CALENDAR_NAMES.get(fold(centre), centre.strip()) for centre in text.split("+")]
    for centre in centres:
        if not is_calendar(centre):
            raise unknown("calendar", centre, [*CALENDARS, "or a code of the `holidays` package such as AU"], place)
    return "+".join(dict.fromkeys(centres))


def _currency(text: str, place: Place) -> str:
    if not (text.isascii() and text.isalpha() and len(text) == 3):
        raise InputError(f"{quoted(text)} is not a currency", "Use a three-letter code such as EUR.", place)
    return text.upper()


def read_lag(text: str, place: Place) -> int:
    return read_whole(text.lower().removesuffix("d"), place, 0, limits.LAG_DAYS)


def _dates(node: Node) -> tuple[date, ...]:
    """A list; a table's one cell parts them with semicolons."""
    listed = () if node.is_empty else node.items()
    return tuple(sorted({read_date(text.strip(), item.place) for item in listed for text in item.text().split(";")}))


CONVENTION_READERS: dict[str, Callable[[str, Place], Any]] = {
    "currency": _currency,
    "calendar": read_calendar,
    "spot_lag": read_lag,
    "payment_lag": read_lag,
    "overnight": read_boolean,
    "fixed_frequency": read_frequency,
    "fixed_day_count": read_day_count,
    "float_frequency": read_frequency,
    "float_day_count": read_day_count,
    "fixing_calendar": read_calendar,
}
_FOR_BOTH_LEGS = ("frequency", "day_count")
_AMENDMENTS = ("holidays", "business_days")


def read_conventions(curve: Fields) -> Conventions:
    conventions = Conventions()
    if index := curve.get("index"):
        conventions = INDEXES[read_choice(index.text(), INDEXES, "index", index.place)]
    if frequency := curve.get("frequency"):
        conventions = conventions.with_frequency(read_frequency(frequency.text(), frequency.place))
    if "conventions" not in curve:
        return conventions
    given = Fields(curve["conventions"], [*CONVENTION_READERS, *_FOR_BOTH_LEGS, *_AMENDMENTS], "{payment_lag: 0}")
    nodes = {f"{leg}_{name}": given[name] for name in _FOR_BOTH_LEGS if name in given for leg in ("fixed", "float")}
    nodes |= {name: node for name, node in given.items() if name in CONVENTION_READERS}
    overrides = {name: CONVENTION_READERS[name](node.text(), node.place) for name, node in nodes.items()}
    overrides |= {name: _dates(given[name]) for name in _AMENDMENTS if name in given}
    if both := sorted(set(overrides.get("holidays", ())) & set(overrides.get("business_days", ()))):
        raise InputError(f"{both[0]} is in `holidays` too", "Keep it in one list.", given["business_days"].place)
    if "calendar" in overrides:
        overrides.setdefault("fixing_calendar", None)
    return replace(conventions, **overrides)


def overrides_of(conventions: Conventions) -> dict[str, str]:
    """What `read_conventions` needs, beside the index, to arrive at these."""
    preset = INDEXES[conventions.index] if conventions.index else Conventions()
    if conventions.calendar != preset.calendar:
        preset = replace(preset, fixing_calendar=None)
    values = {name: getattr(conventions, name) for name in CONVENTION_READERS}
    values["fixing_calendar"] = conventions.fixing_calendar or (preset.fixing_calendar and conventions.calendar)
    overrides = {name: str(value) for name, value in values.items() if value != getattr(preset, name)}
    return overrides | {name: ";".join(map(str, days)) for name in _AMENDMENTS if (days := getattr(conventions, name))}
