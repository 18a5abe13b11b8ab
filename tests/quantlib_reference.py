"""The same markets in QuantLib, on its own indexes and calendars. The tests and the benchmarks compare with these."""

from dataclasses import dataclass

import QuantLib as ql

ACT_360, ACT_365 = ql.Actual360(), ql.Actual365Fixed()
ROLL = ql.ModifiedFollowing
NEW_YORK = ql.UnitedStates(ql.UnitedStates.FederalReserve)


@dataclass
class Rules:
    index: object
    spot_lag: int
    payment_lag: int = 0
    fixed_tenor: str = "1Y"
    fixed_day_count: object = None


def _overnight(currency, calendar, day_count):
    return lambda handle: ql.OvernightIndex("overnight", 0, currency, calendar, day_count, handle)


EURO_FIXED = ("1Y", ql.Thirty360(ql.Thirty360.European))
RULES = {
    "USD-SOFR": Rules(_overnight(ql.USDCurrency(), NEW_YORK, ACT_360), 2, 2),
    "USD-FEDFUNDS": Rules(ql.FedFunds, 2, 2),
    "EUR-ESTR": Rules(ql.Estr, 2, 1),
    "EUR-EONIA": Rules(ql.Eonia, 2, 1),
    "GBP-SONIA": Rules(ql.Sonia, 0, 0),
    "JPY-TONA": Rules(ql.Tonar, 2, 2),
    "CHF-SARON": Rules(ql.Saron, 2, 2),
    "ZAR-ZARONIA": Rules(_overnight(ql.ZARCurrency(), ql.SouthAfrica(), ACT_365), 0, 2),
    "EUR-EURIBOR-6M": Rules(ql.Euribor6M, 2, 0, *EURO_FIXED),
    "EUR-EURIBOR-3M": Rules(ql.Euribor3M, 2, 0, *EURO_FIXED),
    "ZAR-JIBAR-3M": Rules(lambda handle: ql.Jibar(ql.Period("3M"), handle), 0, 0, "3M", ACT_365),
    "USD-LIBOR-3M": Rules(
        lambda handle: ql.USDLibor(ql.Period("3M"), handle), 2, 0, "6M", ql.Thirty360(ql.Thirty360.BondBasis)
    ),
}


def day(text):
    return ql.DateParser.parseISO(str(text))


class Curve:
    """One curve of a market given as a dict, with its quotes in percent."""

    def __init__(self, spec, discount=None, build=ql.PiecewiseLogLinearDiscount):
        self.today = ql.Settings.instance().evaluationDate
        self.rules = RULES[spec["index"]]
        self.handle = ql.RelinkableYieldTermStructureHandle()
        self.discount = discount.handle if discount else self.handle
        self.index = self.rules.index(self.handle)
        self.overnight = isinstance(self.index, ql.OvernightIndex)
        self.calendar = self.index.jointCalendar() if isinstance(self.index, ql.Libor) else self.index.fixingCalendar()
        self.spot = self.settlement(self.today)
        self.month_end = self.calendar.isEndOfMonth(self.spot)
        self.quotes = {}
        outside = discount.handle if discount else ql.YieldTermStructureHandle()
        helpers = [
            getattr(self, f"_{table}")(tenor, self._quote(table, tenor, rate), outside)
            for table in ("deposits", "fras", "swaps")
            for tenor, rate in spec.get(table, {}).items()
        ]
        self.curve = build(self.today, helpers, ACT_365)
        self.curve.enableExtrapolation()
        self.handle.linkTo(self.curve)

    def _quote(self, table, tenor, rate):
        self.quotes[table, tenor] = ql.SimpleQuote(float(rate) / 100)
        return ql.QuoteHandle(self.quotes[table, tenor])

    def _deposits(self, tenor, quote, _):
        period, lag = (ql.Period("1D"), 0) if tenor == "ON" else (ql.Period(tenor), self.rules.spot_lag)
        return ql.DepositRateHelper(quote, period, lag, self.calendar, ROLL, True, self.index.dayCounter())

    def _fras(self, tenor, quote, _):
        start, end = map(int, tenor.split("x"))
        return ql.FraRateHelper(
            quote, start, end, self.rules.spot_lag, self.calendar, ROLL, True, self.index.dayCounter()
        )

    def _swaps(self, tenor, quote, discount):
        rules, period = self.rules, ql.Period(tenor)
        month_end = self.month_end and period.units() != ql.Weeks
        if self.overnight:
            return ql.OISRateHelper(
                rules.spot_lag, period, quote, self.index, discount, True, rules.payment_lag, endOfMonth=month_end
            )
        frequency = ql.Period(rules.fixed_tenor).frequency()
        return ql.SwapRateHelper(
            quote, period, self.calendar, frequency, ROLL, rules.fixed_day_count, self.index,
            ql.QuoteHandle(), ql.Period("0D"), discount, ql.nullInt(), ql.Pillar.LastRelevantDate,
            ql.Date(), month_end,
        )  # fmt: skip

    def settlement(self, trade_date):
        fixing_days = self.index.fixingCalendar()
        return self.calendar.adjust(fixing_days.advance(fixing_days.adjust(trade_date), self.rules.spot_lag, ql.Days))

    def schedule(self, start, tenor, frequency):
        month_end = self.calendar.isEndOfMonth(start)
        end = start + ql.Period(tenor)
        end = ql.Date.endOfMonth(end) if month_end else end
        return ql.Schedule(start, end, frequency, self.calendar, ROLL, ROLL, ql.DateGeneration.Backward, month_end)

    def swap(self, start, tenor, rate, side=ql.Swap.Payer, notional=1e6, spread=0.0):
        rules, day_count = self.rules, self.index.dayCounter()
        fixed = self.schedule(start, tenor, ql.Period(rules.fixed_tenor))
        if self.overnight:
            swap = ql.OvernightIndexedSwap(
                side, notional, fixed, rate, day_count, self.index, spread, rules.payment_lag
            )
        else:
            floating = self.schedule(start, tenor, self.index.tenor())
            swap = ql.VanillaSwap(
                side, notional, fixed, rate, rules.fixed_day_count, floating, self.index, spread, day_count
            )
        swap.setPricingEngine(ql.DiscountingSwapEngine(self.discount))
        return swap

    def expiry(self, tenor):
        return self.calendar.advance(self.today, ql.Period(tenor), ROLL)

    def swaption(self, expiry, tenor, strike, side=ql.Swap.Payer, **settlement):
        date = self.expiry(expiry)
        swap = self.swap(self.settlement(date), tenor, strike, side)
        return ql.Swaption(swap, ql.EuropeanExercise(date), *settlement.values())

    def bermudan(self, expiry, tenor, strike, side=ql.Swap.Payer):
        swap = self.swap(self.settlement(self.expiry(expiry)), tenor, strike, side)
        notices = [
            self.calendar.advance(start, -self.rules.spot_lag, ql.Days) for start in list(swap.fixedSchedule())[:-1]
        ]
        return ql.Swaption(swap, ql.BermudanExercise(notices))

    def cap(self, tenor, strike, kind=ql.Cap):
        leg = ql.IborLeg([1e6], self.schedule(self.spot, tenor, self.index.tenor()), self.index)
        return kind(leg[1:], [strike])


def build(market, **options):
    ql.Settings.instance().evaluationDate = day(market["date"])
    curves = {}
    for name, spec in market["curves"].items():
        curves[name] = Curve(spec, curves.get(spec.get("discount")), **options)
    return curves


def projection(market):
    return list(build(market).values())[-1]


def handle(value):
    return ql.QuoteHandle(ql.SimpleQuote(value))


def swaption_helpers(curve, matrix):
    """For a matrix of normal vols in basis points, with errors in vol."""
    rules = curve.rules
    return [
        ql.SwaptionHelper(
            ql.Period(expiry), ql.Period(tenor), handle(float(vol) / 1e4), curve.index, ql.Period(rules.fixed_tenor),
            rules.fixed_day_count, curve.index.dayCounter(), curve.discount, ql.BlackCalibrationHelper.ImpliedVolError,
            ql.nullDouble(), 1.0, ql.Normal,
        )
        for expiry, row in matrix.items()
        for tenor, vol in row.items()
    ]  # fmt: skip
