"""Values that change in steps: `1Y:0.8%,5Y:1%`."""

import re
from collections.abc import Callable

from ratecli import limits
from ratecli.dates.steps import Steps
from ratecli.errors import InputError, Place, quoted
from ratecli.inputs.times import read_point


def read_steps(text: str, place: Place, read_value: Callable[[str], float], most: int = limits.PILLARS) -> Steps:
    # A comma within an amount is not followed by a time and a colon.
    pairs = [part.split(":") for part in re.split(r",(?=[^,:]*:)", text)]
    if any(len(pair) != 2 for pair in pairs) or len(pairs) > most:
        raise InputError(f"{quoted(text)} is not a list of steps", "Write it like 1Y:VALUE,5Y:VALUE.", place)
    ends = tuple(read_point(end.strip(), place) for end, _ in pairs)
    return Steps(ends, tuple(read_value(value.strip()) for _, value in pairs))
