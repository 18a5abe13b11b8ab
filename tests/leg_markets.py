"""Made-up markets with years of fixings, each both loaded and mirrored in QuantLib."""

import math
import random
from dataclasses import dataclass
from functools import cache, cached_property

import QuantLib as ql

import ratecli
from tests.quantlib_reference import ACT_360, ACT_365, NEW_YORK, ROLL

LONDON = ql.UnitedKingdom(ql.UnitedKingdom.Exchange)
CALENDARS = {
    "target": ql.TARGET(),
    "new-york": NEW_YORK,
    "london": LONDON,
    "tokyo": ql.Japan(),
    "london+new-york": ql.JointCalendar(LONDON, NEW_YORK),
    "weekends": ql.WeekendsOnly(),
}
DAYS_OF_FIXINGS = 600


@dataclass(frozen=True)
class Preset:
    name: str
    calendar: str
    spot_lag: int
    payment_lag: int
    fixed_day_count: str
    float_day_count: str
    tenor: str | None = None


PRESETS = {
    "sofr": Preset("USD-SOFR", "new-york", 2, 2, "ACT/360", "ACT/360"),
    "sonia": Preset("GBP-SONIA", "london", 0, 0, "ACT/365F", "ACT/365F"),
    "estr": Preset("EUR-ESTR", "target", 2, 1, "ACT/360", "ACT/360"),
    "euribor3m": Preset("EUR-EURIBOR-3M", "target", 2, 0, "30E/360", "ACT/360", "3M"),
    "euribor6m": Preset("EUR-EURIBOR-6M", "target", 2, 0, "30E/360", "ACT/360", "6M"),
}
# Each market's curves. The first discounts the others.
_FAMILIES = [("sofr",), ("estr", "euribor3m", "euribor6m"), ("sonia",), ("estr", "euribor6m", "euribor3m")]


def _amended(calendar, name, today, holidays, business_days):
    """A copy, because QuantLib's own calendars are shared by the whole process."""
    if not holidays:
        return calendar
    copy = ql.BespokeCalendar(name)
    copy.addWeekend(ql.Saturday)
    copy.addWeekend(ql.Sunday)
    for day in (*calendar.holidayList(today - 5000, today + 5000), *holidays):
        copy.addHoliday(day)
    for day in business_days:
        copy.removeHoliday(day)
    return copy


class Curve:
    def __init__(self, name, market, rng):
        self.name, self.preset, self.today = name, PRESETS[name], market.today
        self.label, today = f"{name} {market.number}", market.today
        calendar = CALENDARS[self.preset.calendar]
        published = ql.Sofr().fixingCalendar() if name == "sofr" else calendar
        self.calendar = _amended(calendar, self.label, today, *market.amendments)
        self.fixing_calendar = _amended(published, f"{self.label} fixings", today, *market.amendments)
        self.day_count = ACT_365 if self.preset.float_day_count == "ACT/365F" else ACT_360

        level, factors, last = rng.uniform(-0.005, 0.06), {today: 1.0}, today
        for days in (20, 75, 200, 400, 700, 1100, 1700, 2600, 5000):
            pillar = today + days + rng.randrange(15)
            factors[pillar] = factors[last] * math.exp(-(level + rng.uniform(-0.01, 0.01)) * (pillar - last) / 365)
            last = pillar
        self.handle = ql.YieldTermStructureHandle(ql.DiscountCurve(list(factors), list(factors.values()), ACT_365))
        # Each fixing is far from its neighbours, so that taking the wrong day's shows.
        days = self.fixing_calendar.businessDayList(today - DAYS_OF_FIXINGS, today - 1)
        self.fixings = {day: round(level + rng.uniform(-0.01, 0.01), 6) for day in days}
        self.spec = {
            "index": self.preset.name,
            "interpolation": "flat-forward",
            "discount_factors": {day.ISO(): factor for day, factor in factors.items() if day > today},
            "fixings": {day.ISO(): rate for day, rate in self.fixings.items()},
        }
        if market.amendments[0]:
            closed, opened = ([day.ISO() for day in days] for days in market.amendments)
            self.spec["conventions"] = {"holidays": closed, "business_days": opened}

    def index(self, fixing_lag=0):
        currency, calendar = ql.EURCurrency(), self.fixing_calendar
        if self.preset.tenor:
            tenor = ql.Period(self.preset.tenor)
            index = ql.IborIndex(self.label, tenor, fixing_lag, currency, calendar, ROLL, True, ACT_360, self.handle)
        else:
            index = ql.OvernightIndex(self.label, 0, currency, calendar, self.day_count, self.handle)
        if not index.hasHistoricalFixing(next(iter(self.fixings))):
            index.addFixings(list(self.fixings), list(self.fixings.values()))
        return index

    def growth(self, start, end):
        return self.handle.discount(start) / self.handle.discount(end)

    def forward(self, start, end):
        return (self.growth(start, end) - 1) / self.day_count.yearFraction(start, end)


class Market:
    """Every third one amends its calendars."""

    def __init__(self, number):
        rng, names = random.Random(f"market {number}"), _FAMILIES[number % len(_FAMILIES)]
        calendar = CALENDARS[PRESETS[names[0]].calendar]
        self.number, self.today = number, calendar.adjust(ql.Date(1, 1, 2026) + rng.randrange(1100))
        self.amendments = [], []
        if number % 3 == 2:
            first, last = self.today - DAYS_OF_FIXINGS, self.today + 2000
            closed = [day for day in calendar.businessDayList(first, last) if day != self.today]
            self.amendments = sorted(rng.sample(closed, 150)), sorted(rng.sample(calendar.holidayList(first, last), 12))
        self.curves = {name: Curve(name, self, rng) for name in names}
        self.discount = self.curves[names[0]]

    @cached_property
    def loaded(self):
        curves = {
            name: curve.spec | ({} if curve is self.discount else {"discount": self.discount.name})
            for name, curve in self.curves.items()
        }
        return ratecli.load_market({"date": self.today.ISO(), "curves": curves})


market = cache(Market)
