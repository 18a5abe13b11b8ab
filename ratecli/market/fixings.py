"""Past values of an index."""

from collections.abc import Mapping
from dataclasses import field
from datetime import date
from functools import cached_property

import numpy as np

from ratecli.dates.days import day_number
from ratecli.dates.timeline import Timeline
from ratecli.errors import NOWHERE, InputError, Place
from ratecli.numerics.arrays import Array, Integers, floats
from ratecli.records import record


@record
class Fixings:
    rates: Mapping[date, float] = field(default_factory=dict)
    place: Place = NOWHERE

    def at(self, times: Array, timeline: Timeline) -> Array:
        """Not a number where there is none."""
        today = timeline.date_of(0)
        if not (today and self.rates):
            return np.full(len(times), np.nan)
        days, rates = self._in_order
        wanted = np.rint(times * 365).astype(np.int64) + day_number(today)
        found = np.minimum(days.searchsorted(wanted), len(days) - 1)
        return np.where(days[found] == wanted, rates[found], np.nan)

    def lacking(self, times: Array, timeline: Timeline) -> InputError:
        """The error for fixings that are needed at these times."""
        missing = [timeline.describe(time) for time in np.unique(times)]
        more = f" and {len(missing) - 1} more days, up to {missing[-1]}" if len(missing) > 1 else ""
        return InputError(
            f"there is no fixing for {missing[0]}{more}",
            f"Add it to the curve, as in `fixings: {{{missing[0]}: 3.5%}}`, or link a file of fixings.",
            self.place,
        )

    @cached_property
    def _in_order(self) -> tuple[Integers, Array]:
        days = sorted(self.rates)
        return np.array([day_number(day) for day in days]), floats([self.rates[day] for day in days])
