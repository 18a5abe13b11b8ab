"""Seeded random trades with legs, and what QuantLib makes of the same terms.

Where QuantLib lacks a term or has another convention, a plain reference stands in, and says why.
"""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import QuantLib as ql

from tests import leg_markets
from tests.leg_markets import CALENDARS
from tests.quantlib_reference import ACT_360, ACT_365, ROLL, handle

# So many seeds in a row share their market and conventions, so that a book lays them out together.
ALIKE = 3
RULES = {
    "modified-following": ROLL,
    "following": ql.Following,
    "preceding": ql.Preceding,
    "modified-preceding": ql.ModifiedPreceding,
    "none": ql.Unadjusted,
}
FREQUENCIES = {"annual": "12M", "semiannual": "6M", "quarterly": "3M", "monthly": "1M", "2M": "2M", "4W": "4W"}
STUBS = "short-first", "long-first", "short-last", "long-last"
_PLAIN_DAY_COUNTS = {
    "ACT/360": ACT_360,
    "ACT/365F": ACT_365,
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "NL/365": ql.Actual365Fixed(ql.Actual365Fixed.NoLeap),
    "ACT/ACT-ISDA": ql.ActualActual(ql.ActualActual.ISDA),
}
DAY_COUNTS = *_PLAIN_DAY_COUNTS, "30/360-US", "30E/360-ISDA", "ACT/365L", "BUS/252", "ACT/ACT"
_SHAPES = "maturity", "tenor", "month-end start", "roll", "first_coupon", "last_regular", "both", "dates", "odd dates"
_OVERNIGHT_TERMS = [
    (),
    ("lookback",),
    ("lookback", "observation_shift"),
    ("lockout",),
    ("lookback", "lockout"),
    ("lookback", "observation_shift", "lockout"),
]
MONTH_END = 31
# A twin gives only amounts. It is paid so many days late, so that it still has accrued interest after its end.
_LATE = 30


@dataclass
class Coupon:
    """`notional` has no sign. `earned` gives the amount from the start up to a date."""

    start: ql.Date
    end: ql.Date
    payment: ql.Date
    notional: float
    day_count: ql.DayCounter
    fixing: ql.Date | None = None
    amount: float = math.nan
    earned: Callable | None = None
    # Whether QuantLib gave the amount, and no reference stood in.
    is_quantlibs: bool = True

    @property
    def accrual(self):
        return self.day_count.yearFraction(self.start, self.end)

    def take(self, twin):
        self.amount, self.earned, self.is_quantlibs = twin.amount(), twin.accruedAmount, True

    def refer_to(self, earned):
        self.amount, self.earned, self.is_quantlibs = earned(self.end), earned, False


def on_roll(day, roll, months=0):
    first = ql.Date(1, day.month(), day.year()) + ql.Period(months, ql.Months)
    if roll == "imm":
        return ql.Date.nthWeekday(3, ql.Wednesday, first.month(), first.year())
    return min(first + (roll - 1), ql.Date.endOfMonth(first))


class RandomLeg:
    """`terms` are for ratecli; `coupons` and `principal` are what they should pay. `shared` draws the conventions."""

    def __init__(self, product, curve, is_fixed, shared, own):
        self.product, self.curve, self.is_fixed, self.rng = product, curve, is_fixed, own
        self.terms = {} if is_fixed else {"index": curve.name}
        self._draw_conventions(shared)
        self._draw_life()
        self._lay_out()
        self._draw_amounts()
        if is_fixed:
            self._pay_fixed()
        elif curve.preset.tenor:
            self._pay_term()
        else:
            self._pay_overnight()

    def _draw_conventions(self, rng):
        terms, preset, is_bond = self.terms, self.curve.preset, self.product == "bond"

        def draw(name, chance, choices, default=None):
            if rng.random() < chance:
                terms[name] = rng.choice(list(choices))
            return terms.get(name, default)

        self.shape = shape = rng.choice(_SHAPES)
        frequencies = [name for name in FREQUENCIES if name != "4W" or shape in ("maturity", "tenor")]
        frequencies += ["once", "once"] * (shape in ("maturity", "tenor"))
        usual = (not self.is_fixed and preset.tenor) or "12M"
        if shape == "odd dates" and not self.is_fixed and preset.tenor:
            frequencies = [name for name in frequencies if ql.Period(FREQUENCIES[name]) <= ql.Period(usual)]
        frequency = draw("frequency", 1 if "dates" in shape else 0.85, frequencies)
        self.period = None if frequency == "once" else ql.Period(FREQUENCIES.get(frequency, usual))
        # Without regular months there is no notional period to count over, and no roll.
        has_roll = frequency != "4W" and shape != "odd dates"
        day_counts = [name for name in DAY_COUNTS if has_roll or name not in ("ACT/ACT", "30/360-US")]
        usual = preset.fixed_day_count if self.is_fixed else preset.float_day_count
        self.day_count = draw("day_count", 0.9 if self.is_fixed else 0.5, day_counts, usual)
        calendar = draw("calendar", 0.25, CALENDARS, preset.calendar)
        centres = [self.curve.calendar if name == preset.calendar else CALENDARS[name] for name in calendar.split("+")]
        self.calendar = ql.JointCalendar(*centres) if len(centres) > 1 else centres[0]
        self.rule = RULES[draw("business_day", 0.5, RULES, "following" if is_bond else "modified-following")]
        accrual = draw("accrual", 0.3, ("adjusted", "unadjusted"), "unadjusted" if is_bond else "adjusted")
        self.accrual_rule = self.rule if accrual == "adjusted" else ql.Unadjusted
        self.payment_lag = draw("payment_lag", 0.4, (0, 1, 2, 5), 0 if is_bond else preset.payment_lag)
        self.stub = draw("stub", 0.7 * ("dates" not in shape and frequency != "once"), STUBS, "short-first")
        chance = 1 if shape == "roll" else 0.4 * (shape in ("first_coupon", "last_regular", "both"))
        draw("roll", chance, (rng.randint(1, 28), rng.randint(29, 30), "month-end", "imm"))
        draw("exchange", 0.3 * (self.product == "swap"), ("none", "final", "both"))
        if self.is_fixed:
            draw("compounding", 0.25, ("annual", "semiannual", "quarterly", "monthly"))
        elif preset.tenor:
            self.has_resets = self.period is None or self.period > ql.Period(preset.tenor)
            draw("compounding", 0.8 * self.has_resets, ("straight", "flat", "spread-exclusive"))
            draw("in_arrears", 0.3 * (not self.has_resets), [True])
            draw("fixing_lag", 0.3, (0, 1, 2, 5))
        else:
            for name in rng.choice(_OVERNIGHT_TERMS):
                terms[name] = name == "observation_shift" or rng.randint(1, 5)
            draw("averaging", 0.4, ("simple", "simple", "compound"))

    def _draw_life(self):
        """Sets the unadjusted `start` and `end`, and the `anchor` and `roll` of the regular dates."""
        rng, terms, shape, today = self.rng, self.terms, self.shape, self.curve.today
        start = today + rng.choice([rng.randint(-450, -1), rng.randint(-10, 10), rng.randint(1, 400)])
        if shape == "month-end start":
            start = rng.choice([self.calendar.endOfMonth, ql.Date.endOfMonth])(start)
        elif rng.random() < 0.7:
            start = self.calendar.adjust(start)
        months = self.period.length() if self.period and self.period.units() == ql.Months else 1
        length = months * (max(today - start, 0) // (28 * months) + rng.randint(3, 4 if months > 3 else 9))
        end = start + ql.Period(length, ql.Months)
        self.first = self.last = None
        self.roll = MONTH_END if terms.get("roll") == "month-end" else terms.get("roll")
        self.forward = self.stub.endswith("last")
        odd_days = rng.choice([0, rng.randint(1, 27 * months)])
        if shape in ("maturity", "tenor", "month-end start"):
            by_tenor = self.product == "swap" and (shape == "tenor" or (shape != "maturity" and rng.random() < 0.5))
            if by_tenor:
                length += odd_days // 28
                terms["tenor"], end = f"{length}M", start + ql.Period(length, ql.Months)
                end = ql.Date.endOfMonth(end) if self.calendar.isEndOfMonth(start) else end
            else:
                end += odd_days
                end = ql.Date.endOfMonth(end) if shape == "month-end start" and rng.random() < 0.8 else end
            self.anchor = start if self.forward else end
            # A bond goes by its anchor, and a fixed one knows no holidays. A swap needs its start too.
            calendar = ql.NullCalendar() if self.product == "bond" else self.calendar
            on_month_ends = calendar.isEndOfMonth(self.anchor)
            on_month_ends &= self.product != "swap" or calendar.isEndOfMonth(start)
            self.roll = MONTH_END if on_month_ends else self.anchor.dayOfMonth()
        elif shape == "roll":
            if self.forward:
                self.anchor = start = on_roll(start, self.roll)
                end = on_roll(end, self.roll) + odd_days
            else:
                self.anchor = end = on_roll(end + odd_days, self.roll)
            if self.product == "swap" and not odd_days and rng.random() < 0.5:
                terms["tenor"], start = f"{length}M", on_roll(start, self.roll)
        else:
            # Dates that are all a month's last day imply that roll.
            may_imply = shape in ("both", "dates") or (shape != "odd dates" and not odd_days)
            self.roll = self.roll or (MONTH_END if may_imply and rng.random() < 0.3 else rng.randint(1, 27))
            first = on_roll(start + rng.randint(35, 35 + 40 * months), self.roll)
            last = on_roll(first, self.roll, length - months)
            end = last + rng.randint(10, 50 * months) if odd_days else on_roll(last, self.roll, months)
            self.first = None if shape == "last_regular" else first
            self.last = None if shape == "first_coupon" else last
            self.anchor, self.forward = (last, False) if self.last else (first, True)
            if "dates" not in shape:
                given = {"first_coupon": self.first, "last_regular": self.last}
                terms |= {name: day.ISO() for name, day in given.items() if day}
        self.start, self.end = start, end
        if "dates" not in shape:
            terms |= {"start": start.ISO()} | ({} if "tenor" in terms else {"maturity": end.ISO()})

    def regular_dates(self, period):
        """Unadjusted, from well before the start to well after the end."""
        days = 28 * period.length() if period.units() == ql.Months else 7 * period.length()
        steps = range((self.start - self.anchor) // days - 2, (self.end - self.anchor) // days + 4)
        if period.units() != ql.Months:
            return [self.anchor + step * days for step in steps]
        return [on_roll(self.anchor, self.roll, step * period.length()) if step else self.anchor for step in steps]

    def _adjusted(self, day):
        return self.calendar.adjust(day, self.accrual_rule)

    def _counts_as_month_end(self, start):
        """For a swap that starts on a month's last business day, that month's end. QuantLib makes a stub up to it."""
        if self.product != "swap" or self.roll != MONTH_END or self.period.units() != ql.Months:
            return None
        keeps_to_it = self.calendar.isBusinessDay(start) and self.calendar.isEndOfMonth(start)
        return ql.Date.endOfMonth(start) if keeps_to_it else None

    def _unadjusted_dates(self):
        start, end, first, last = self.start, self.end, self.first, self.last
        if self.period is None:
            return [start, end]
        regular = self.regular_dates(self.period)
        # QuantLib has no roll day. And it looks for a stub before it moves dates to month ends, which can hide one.
        hides_a_stub = self.roll == MONTH_END and not ql.Date.isEndOfMonth(self.anchor)
        if "roll" in self.terms or hides_a_stub:
            dates = [start, *(day for day in regular if (first or start + 1) <= day <= (last or end - 1)), end]
        else:
            rule = ql.DateGeneration.Forward if self.forward else ql.DateGeneration.Backward
            month_end = self.roll == MONTH_END and self.period.units() == ql.Months
            stubs = first or ql.Date(), last or ql.Date()
            as_they_are = ql.Unadjusted, ql.Unadjusted
            dates = list(ql.Schedule(start, end, self.period, self.calendar, *as_they_are, rule, month_end, *stubs))
        regular_start = self._counts_as_month_end(start)
        dates = [day for day in dates if day != regular_start or day in (start, end)]
        regular = [start if day == regular_start else day for day in regular]
        inner = [day for day in dates[1:-1] if self._adjusted(start) < self._adjusted(day) < self._adjusted(end)]
        # QuantLib has no long stub but by its date: it is the short one and its neighbour together.
        regular = [self._adjusted(day) for day in regular]
        if self.stub == "long-first" and not first and self._adjusted(start) not in regular:
            inner = inner[1:]
        if self.stub == "long-last" and not last and self._adjusted(end) not in regular:
            inner = inner[:-1]
        return [start, *inner, end]

    def _lay_out(self):
        dates = self._unadjusted_dates()
        if self.shape == "odd dates":
            dates[1:-2] = [day + self.rng.randint(-6, 6) for day in dates[1:-2]]
        if "dates" in self.shape:
            self.terms["dates"] = [day.ISO() for day in dates]
            # A list of 30ths does not say that month ends were meant.
            self.roll = max(day.dayOfMonth() for day in dates[1:-1])
        self.dates = dates
        self.coupons = [
            Coupon(start, end, self._payment(end), math.nan, self._day_counter(start, end))
            for start, end in pairwise(map(self._adjusted, dates))
        ]

    def _payment(self, end):
        # QuantLib's legs count the lag from the accrual's end, adjusted or not.
        due = self.calendar.adjust(end, self.rule)
        return self.calendar.advance(due, self.payment_lag, ql.Days) if self.payment_lag else due

    def _day_counter(self, start, end):
        match self.day_count:
            case "30/360-US":
                # QuantLib applies the rule for February on any roll.
                return ql.Thirty360(ql.Thirty360.USA if self.roll == MONTH_END else ql.Thirty360.BondBasis)
            case "30E/360-ISDA":
                return ql.Thirty360(ql.Thirty360.ISDA, self._adjusted(self.end))
            case "BUS/252":
                return ql.Business252(self.calendar)
            case "ACT/365L":
                # QuantLib lacks it. Annual periods go by any 29 February in them, others by their end's year.
                is_leap = ql.Date.isLeap(end.year())
                if self.period and self.period == ql.Period("12M"):
                    years = filter(ql.Date.isLeap, range(start.year(), end.year() + 1))
                    is_leap = any(start < ql.Date(29, 2, year) <= end for year in years)
                return ql.Actual366() if is_leap else ACT_365
            case "ACT/ACT":
                # It is given the notional periods, since it finds only one beyond each end of a schedule.
                period = self.period or ql.Period("12M")
                dates = [self._adjusted(day) for day in self.regular_dates(period)]
                rules = self.calendar, ql.Unadjusted, ql.Unadjusted, period, ql.DateGeneration.Backward, False
                return ql.ActualActual(ql.ActualActual.ISMA, ql.Schedule(dates, *rules, [True] * (len(dates) - 1)))
        return _PLAIN_DAY_COUNTS[self.day_count]

    def _stepping(self, name, draw):
        """One value, a list, or steps by date; and its value in each period."""
        rng, count = self.rng, len(self.coupons)
        form = rng.choice(["one", "one", "list", "dates"]) if count > 1 else "one"
        if form == "one":
            self.terms[name] = draw()
            return [self.terms[name]] * count
        if form == "list":
            self.terms[name] = [draw() for _ in range(count)]
            return self.terms[name]
        # Beside a stub of a few days, only the adjusted date says which period is meant.
        is_clear = all(end - start > 14 for start, end in pairwise(self.dates))
        ends = self.dates[1:] if is_clear else [coupon.end for coupon in self.coupons]
        steps = {last: draw() for last in sorted({*rng.sample(range(count), 2), count - 1})}
        self.terms[name] = {ends[last].ISO(): value for last, value in steps.items()}
        return [next(value for last, value in steps.items() if last >= number) for number in range(count)]

    def _draw_amounts(self):
        rng, terms, count = self.rng, self.terms, len(self.coupons)
        if self.product == "swap":
            terms["side"] = rng.choice(["pay", "receive"])
        self.sign = -1 if terms.get("side") == "pay" else 1
        if rng.random() < 0.25:
            terms["notional"], terms["amortise_to"] = whole, rest = 1e6, rng.choice([0.0, 4e5])
            notionals = [whole - (whole - rest) * number / count for number in range(count)]
        else:
            notionals = self._stepping("notional", lambda: 1e4 * rng.randint(20, 200))
        for coupon, notional in zip(self.coupons, notionals, strict=True):
            coupon.notional = notional

        self.principal = []
        if terms.get("exchange") == "both":
            self.principal.append((self.calendar.adjust(self.start, self.rule), -notionals[0], None))
        if self.product != "swap" or terms.get("exchange", "none") != "none":
            steps = zip(self.coupons, [*notionals[1:], 0.0], strict=True)
            self.principal += [(one.payment, one.notional - rest, one) for one, rest in steps if one.notional != rest]

        self.gearings, self.spreads = [1.0] * count, [0.0] * count
        if self.is_fixed:
            self.rates = self._stepping("rate", lambda: rng.randint(10, 800) / 1e4)
            return
        if rng.random() < 0.4:
            self.gearings = self._stepping("gearing", lambda: rng.choice([-1.0, 0.5, 0.8, 1.5, 2.0]))
        if rng.random() < 0.7:
            self.spreads = self._stepping("spread", lambda: rng.randint(-100, 200) / 1e4)
        if self.curve.preset.tenor and rng.random() < 0.25:
            terms["first_rate"] = rng.randint(10, 800) / 1e4

    def _pay_fixed(self):
        compounding = ql.Simple, ql.Annual
        if name := self.terms.get("compounding"):
            compounding = ql.Compounded, ql.Period(FREQUENCIES[name]).frequency()
        for coupon, rate in zip(self.coupons, self.rates, strict=True):
            (twin,) = ql.FixedRateLeg(
                ql.Schedule([coupon.start, coupon.end]), coupon.day_count, [coupon.notional], paymentLag=_LATE,
                paymentCalendar=ql.NullCalendar(),
                interestRates=[ql.InterestRate(rate, coupon.day_count, *compounding)],
            )  # fmt: skip
            coupon.take(ql.as_coupon(twin))

    def _on_fixing_days(self, *days):
        return all(map(self.curve.fixing_calendar.isBusinessDay, days))

    def _pay_term(self):
        terms, tenor = self.terms, ql.Period(self.curve.preset.tenor)
        index, in_arrears = self.curve.index(terms.get("fixing_lag", 2)), terms.get("in_arrears", False)
        fixes_tenor = in_arrears or (not self.has_resets and self.period.length() < tenor.length())
        fixes_tenor |= terms.get("frequency") == "4W"
        resets = [self._adjusted(day) for day in self.regular_dates(tenor)] if self.has_resets else []
        for coupon, gearing, spread in zip(self.coupons, self.gearings, self.spreads, strict=True):
            start, end = coupon.start, coupon.end
            # A reset within a week of a period's boundary is that boundary.
            dates = [start, *(day for day in resets if start + 7 < day < end - 7), end]
            agreed = terms.get("first_rate") if coupon is self.coupons[0] else None
            rates = [self._term_rate(index, *piece, fixes_tenor) for piece in pairwise(dates)]
            rates[0] = rates[0] if agreed is None else agreed
            if not self.has_resets:
                coupon.fixing = _fixing_date(index, end if in_arrears else start)
            coupon.refer_to(self._compounded(coupon, dates, rates, gearing, spread))
            # QuantLib has no agreed fixing, and moves a projection that starts or ends on a holiday.
            if agreed is not None or not self._on_fixing_days(*dates):
                continue
            if not self.has_resets:
                (twin,) = ql.IborLeg(
                    [coupon.notional], ql.Schedule([start, end]), index, coupon.day_count, gearings=[gearing],
                    spreads=[spread], isInArrears=in_arrears, paymentCalendar=ql.NullCalendar(), paymentLag=_LATE,
                    withIndexedCoupons=fixes_tenor,
                )  # fmt: skip
                ql.setCouponPricer([twin], _without_vol(fixes_tenor))
                twin = ql.as_floating_rate_coupon(twin)
                coupon.fixing = twin.fixingDate()
                coupon.take(twin)
            elif self._quantlib_compounds(index, dates, gearing):
                is_straight = terms.get("compounding", "straight") == "straight"
                twin = ql.MultipleResetsCoupon(
                    end, coupon.notional, ql.Schedule(dates), index.fixingDays(), index, gearing,
                    spread * (not is_straight), spread * is_straight,
                )  # fmt: skip
                twin.setPricer(ql.CompoundingMultipleResetsPricer())
                # Its accrued interest is a share of the whole coupon, and not what has compounded so far.
                coupon.amount, coupon.is_quantlibs = twin.amount(), True

    def _compounded(self, coupon, dates, rates, gearing, spread):
        """Each reset accrues as a period of its own. With one reset, each method is simple interest."""
        method = self.terms.get("compounding", "straight")

        def earned(until):
            interest = simple = 0.0
            for (start, end), rate in zip(pairwise(dates), rates, strict=True):
                if start >= until:
                    break
                accrual, rate = self._day_counter(start, end).yearFraction(start, min(end, until)), gearing * rate
                if method == "straight":
                    interest += (1 + interest) * (rate + spread) * accrual
                elif method == "flat":
                    interest += (rate + spread) * accrual + interest * rate * accrual
                else:
                    interest += (1 + interest) * rate * accrual
                    simple += spread * accrual
            return coupon.notional * (interest + simple)

        return earned

    def _quantlib_compounds(self, index, dates, gearing):
        """It has no flat compounding, gears the compounded rate, and takes each reset over the index's own dates."""
        return (
            self.terms.get("compounding") != "flat"
            and (gearing, self.day_count) == (1, "ACT/360")
            and all(
                index.fixingDate(start) < self.curve.today or index.maturityDate(start) == end
                for start, end in pairwise(dates)
            )
        )

    def _term_rate(self, index, start, end, fixes_tenor):
        start = end if self.terms.get("in_arrears") else start
        fixing = _fixing_date(index, start)
        if fixing < self.curve.today:
            return self.curve.fixings[fixing]
        return self.curve.forward(start, index.maturityDate(start) if fixes_tenor else end)

    def _pay_overnight(self):
        terms, index = self.terms, self.curve.index()
        lookback, lockout = terms.get("lookback", 0), terms.get("lockout", 0)
        is_shifted, is_simple = "observation_shift" in terms, terms.get("averaging") == "simple"
        for coupon, gearing, spread in zip(self.coupons, self.gearings, self.spreads, strict=True):
            start, end = coupon.start, coupon.end
            # QuantLib moves a window that starts or ends on a holiday, and refuses a lockout as long as the period.
            fits = self._on_fixing_days(start, end) and index.fixingCalendar().businessDaysBetween(start, end) > lockout
            # It refuses an average with a lookback or a lockout, and annualises one on the leg's day count.
            if not fits or (is_simple and (lookback or lockout or self.day_count != self.curve.preset.float_day_count)):
                coupon.refer_to(_day_by_day(coupon, self.curve, terms, gearing, spread))
                continue
            twin = ql.OvernightIndexedCoupon(
                end + _LATE, coupon.notional, start, end, index, gearing, spread, start, end, coupon.day_count, False,
                ql.RateAveraging.Simple if is_simple else ql.RateAveraging.Compound, lookback, lockout, is_shifted,
            )  # fmt: skip
            coupon.take(twin)


def _fixing_date(index, start):
    return index.fixingCalendar().advance(start, -index.fixingDays(), ql.Days, ql.Preceding)


def _without_vol(fixes_tenor):
    vol = ql.ConstantOptionletVolatility(0, ql.NullCalendar(), ROLL, 0.0, ACT_365, ql.Normal)
    timing = ql.BlackIborCouponPricer.Black76
    return ql.BlackIborCouponPricer(ql.OptionletVolatilityStructureHandle(vol), timing, handle(1.0), fixes_tenor)


def _day_by_day(coupon, curve, terms, gearing, spread):
    calendar, years = curve.fixing_calendar, curve.day_count.yearFraction
    shift = terms.get("lookback", 0) * ("observation_shift" in terms)
    lookback, is_simple = terms.get("lookback", 0) - shift, terms.get("averaging") == "simple"

    def back(day, count):
        return calendar.advance(day, -count, ql.Days) if count else day

    def earned(until):
        until = min(until, coupon.end)
        start, end, stop = (back(day, shift) for day in (coupon.start, coupon.end, until))
        if stop <= start:
            return coupon.notional * spread * coupon.day_count.yearFraction(coupon.start, until)
        # A rate holds until the next fixing day, so a period that starts on a holiday opens with the one before.
        days = calendar.businessDayList(calendar.adjust(start, ql.Preceding), calendar.adjust(end, ql.Following))
        unlocked = max(len(days) - 1 - terms.get("lockout", 0), 1)
        total, growth = 0.0, 1.0
        for number, (day, next_day) in enumerate(pairwise(days)):
            first, last = max(day, start), min(next_day, stop)
            if first >= last:
                break
            if number < unlocked:
                observed = back(day, lookback)
                is_known = observed < curve.today
                rate = curve.fixings[observed] if is_known else curve.forward(observed, back(next_day, lookback))
            total += rate * years(first, last)
            # A projection grows as a curve does: part of a fixing's days has that part of their log growth.
            if is_known or number >= unlocked:
                growth *= 1 + rate * years(first, last)
            elif lookback:
                growth *= (1 + rate * years(day, next_day)) ** ((last - first) / (next_day - day))
            else:
                growth *= curve.growth(first, last)
        rate = (total if is_simple else growth - 1) / years(start, stop)
        return coupon.notional * (gearing * rate + spread) * coupon.day_count.yearFraction(coupon.start, until)

    return earned


@dataclass
class RandomTrade:
    product: str
    market: leg_markets.Market
    legs: list[RandomLeg]
    terms: dict
    fees: dict = field(default_factory=dict)


def random_trade(seed, product="swap"):
    """Sets QuantLib's evaluation date to its market's."""
    shared, own = random.Random(f"{product} conventions {seed // ALIKE}"), random.Random(f"{product} {seed}")
    market = leg_markets.market(seed // (10 * ALIKE))
    ql.Settings.instance().evaluationDate = market.today
    curve = shared.choice(list(market.curves.values()))
    kinds = {"swap": [True, False], "bond": [True], "floater": [False]}[product]
    legs = [RandomLeg(product, curve, is_fixed, shared, own) for is_fixed in kinds]
    terms = {"curve": curve.name} if product == "bond" else {}
    if product == "swap" and own.random() < 0.25:
        for prefix, leg in zip(("fixed", "float"), legs, strict=True):
            terms |= {f"{prefix}_{name}": value for name, value in leg.terms.items()}
    else:
        terms["legs"] = [leg.terms for leg in legs]
    trade = RandomTrade(product, market, legs, terms)
    if product == "swap" and own.random() < 0.3:
        trade.fees = {market.today + days: 100.0 * own.randint(1, 90) * own.choice([-1, 1]) for days in (-9, 0, 45)}
        terms["fees"] = {day.ISO(): amount for day, amount in trade.fees.items()}
    return trade
