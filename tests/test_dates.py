from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql

from ratecli.dates.calendars import business_days
from ratecli.dates.conventions import INDEXES, DayCount
from ratecli.dates.day_counts import year_fraction
from ratecli.dates.days import day_number
from ratecli.dates.scheduler import Scheduler
from ratecli.dates.tenor import Tenor
from ratecli.dates.timeline import DatedTimeline
from tests.quantlib_reference import NEW_YORK, ROLL, day


@pytest.mark.parametrize(
    ("name", "reference", "last_year"),
    [
        ("target", ql.TARGET(), 2190),
        ("new-york", NEW_YORK, 2190),
        ("london", ql.UnitedKingdom(), 2190),
        ("zurich", ql.Switzerland(), 2190),
        ("johannesburg", ql.SouthAfrica(), 2190),
        ("sofr", ql.UnitedStates(ql.UnitedStates.SOFR), 2190),
        ("tokyo", ql.Japan(), 2099),
        # Whether the bond market opens on a far-off Good Friday is a guess in either library.
        ("us-government", ql.UnitedStates(ql.UnitedStates.GovernmentBond), 2033),
    ],
)
def test_holidays_match_quantlib(name, reference, last_year):
    days = np.arange(day_number(date(2020, 1, 1)), day_number(date(last_year, 12, 31)) + 1)
    closed = days[business_days(name, 202, 219).roll(days, "following") != days]
    expected = reference.holidayList(day("2020-01-01"), day(f"{last_year}-12-31"), True)
    assert set(map(str, closed.astype("datetime64[D]"))) == {d.ISO() for d in expected}


@pytest.mark.parametrize(
    ("day_count", "reference"),
    [
        (DayCount.ACT_360, ql.Actual360()),
        (DayCount.ACT_365F, ql.Actual365Fixed()),
        (DayCount.THIRTY_360, ql.Thirty360(ql.Thirty360.BondBasis)),
        (DayCount.THIRTY_E_360, ql.Thirty360(ql.Thirty360.European)),
        (DayCount.ACT_ACT_ISDA, ql.ActualActual(ql.ActualActual.ISDA)),
    ],
)
def test_day_counts_match_quantlib(day_count, reference):
    random = np.random.default_rng(1)
    start = np.datetime64("2023-01-01") + random.integers(0, 800, 4000).astype("timedelta64[D]")
    end = start + random.integers(0, 800, 4000).astype("timedelta64[D]")
    expected = [reference.yearFraction(day(a), day(b)) for a, b in zip(start, end, strict=True)]
    assert year_fraction(day_count, start.view(int), end.view(int)) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("months", [3, 18, 61, 120])
def test_schedules_from_every_day_of_a_leap_year_match_quantlib(months):
    today, calendar = date(2024, 1, 1), ql.TARGET()
    scheduler = Scheduler(DatedTimeline(today, "target"), INDEXES["EUR-EURIBOR-6M"])
    starts = [n for n in range(366) if calendar.isBusinessDay(day(today + timedelta(n)))]
    spans = scheduler.spans(np.array(starts) / 365, [Tenor.of_months(months)] * len(starts))
    floating = scheduler.swap_periods(spans)[1]
    for row, offset in enumerate(starts):
        start = day(today + timedelta(offset))
        month_end = calendar.isEndOfMonth(start)
        end = start + ql.Period(months, ql.Months)
        end = ql.Date.endOfMonth(end) if month_end else end
        expected = ql.Schedule(start, end, ql.Period("6M"), calendar, ROLL, ROLL, ql.DateGeneration.Backward, month_end)
        ours = [str(scheduler.timeline.date_of(t)) for t in floating.end[floating.owner == row]]
        assert ours == [d.ISO() for d in expected][1:], start


def test_a_day_past_a_months_last_business_day_does_not_roll_back_to_today():
    scheduler = Scheduler(DatedTimeline(date(2025, 5, 30), "target"), INDEXES["EUR-ESTR"])
    assert scheduler.timeline.date_of(scheduler.from_today([Tenor(0, 1, "1D")])[0]) == date(2025, 6, 2)
