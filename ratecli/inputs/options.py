"""Options that hold lists. A program may give a list or numbers where the command line gives text."""

import re
from collections.abc import Iterable

from ratecli.calibration.choices import OBJECTIVES, TARGETS, PointRange, Selection
from ratecli.dates.tenor import Point
from ratecli.errors import InputError, option
from ratecli.inputs.choices import read_choice, read_strike
from ratecli.inputs.numbers import read_whole
from ratecli.inputs.times import read_point, read_tenor

_JOINT = re.compile(r"swaptions *[,+] *caps|caps *[,+] *swaptions", re.IGNORECASE)


def split_list(given: object, name: str) -> list[str]:
    if given is None:
        return []
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    texts = [part.strip() for item in items for part in str(item).split(",") if part.strip()]
    if not texts:
        raise InputError("the list is empty", "Give values with commas between them, or leave it out.", option(name))
    return texts


def read_points(given: object, name: str) -> list[Point]:
    return [read_point(text, option(name)) for text in split_list(given, name)]


def _read_ranges(given: object, name: str) -> tuple[PointRange, ...]:
    ends = [re.split(r":|\.\.", text, maxsplit=1) for text in split_list(given, name)]
    return tuple(PointRange(read_point(pair[0], option(name)), read_point(pair[-1], option(name))) for pair in ends)


def read_selection(
    to: str | None, objective: str | None, expiries: object, tenors: object, strikes: object, coterminal: object
) -> Selection:
    return Selection(
        None if to is None else read_choice(_JOINT.sub("swaptions+caps", to), TARGETS, "target", option("to")),
        None if objective is None else read_choice(objective, OBJECTIVES, "objective", option("objective")),
        _read_ranges(expiries, "expiries"),
        _read_ranges(tenors, "tenors"),
        tuple(read_strike(text, option("strikes")) for text in split_list(strikes, "strikes")),
        None if coterminal is None else read_tenor(str(coterminal), option("coterminal")),
    )


def read_seed(given: object) -> int:
    return read_whole(str(0 if given is None else given), option("seed"), 0, 2**63)
