"""Futures, forward starts, par yields and bonds as a curve's quotes."""

from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql

import ratecli
from tests import quantlib_reference as reference
from tests.markets import HULL_WHITE, column, one_curve, priced
from tests.quantlib_reference import ACT_365, day, handle

TODAY = "2025-01-31"


def assert_matches(market, helpers):
    curve = ql.PiecewiseLogLinearDiscount(day(TODAY), helpers, ACT_365)
    result = ratecli.bootstrap({"date": TODAY, **market})
    assert [day(each) for each in column(result["curve"], "date")] == list(curve.dates()[1:])
    assert column(result["curve"], "discount_factor") == pytest.approx(curve.data()[1:], abs=1e-11)
    assert np.abs(column(result["quotes"], "error_bp")).max() < 1e-8


@pytest.fixture(autouse=True)
def _today():
    ql.Settings.instance().evaluationDate = day(TODAY)


def test_term_futures_match_quantlib():
    futures = {"H25": 97.6, "2025-06-18": {"price": 97.85, "convexity": "0.3bp"}, "ERU5": 97.9, "Dec 25": 97.88}
    starts = ["2025-03-19", "2025-06-18", "2025-09-17", "2025-12-17"]
    helpers = [
        ql.FuturesRateHelper(price, day(start), ql.Euribor3M(), convexity)
        for start, price, convexity in zip(starts, [97.6, 97.85, 97.9, 97.88], [0, 3e-5, 0, 0], strict=True)
    ]
    assert_matches(one_curve(index="EUR-EURIBOR-3M", futures=futures), helpers)


def test_overnight_futures_match_quantlib_the_running_one_included():
    index = ql.Sofr()
    days = [date(2024, 12, 18) + timedelta(n) for n in range(44)]
    fixings = {str(d): 0.043 + 1e-4 * (d.day % 7) for d in days if index.isValidFixingDate(day(d))}
    for each, rate in fixings.items():
        index.addFixing(day(each), rate)
    contracts = {"Z24": (95.65, 12, 2024), "H25": (95.72, 3, 2025), "SR3M25": (95.85, 6, 2025)}
    helpers = [ql.SofrFutureRateHelper(price, month, year, ql.Quarterly) for price, month, year in contracts.values()]
    assert_matches(
        one_curve(index="USD-SOFR", fixings=fixings, futures={k: v[0] for k, v in contracts.items()}), helpers
    )


def test_a_running_future_names_its_missing_fixing():
    with pytest.raises(ratecli.InputError, match="no fixing for 2024-12-18"):
        ratecli.bootstrap({"date": TODAY, **one_curve(index="USD-SOFR", futures={"Z24": 95.65})})


def test_hull_white_convexity_matches_quantlib():
    market = one_curve(frequency="quarterly", convexity={"sigma": "1.2%", "kappa": 0.05}, futures={"5Y": 96})
    bias = ql.HullWhite.convexityBias(96, 5, 5.25, 0.012, 0.05)
    assert priced("fra", market, start="5Y")["forward"] == pytest.approx(0.04 - bias, abs=1e-13)
    under_model = priced("future", market, start="5Y", model="hull-white", param={"sigma": 0.012, "kappa": 0.05})
    assert under_model["convexity_bp"] == pytest.approx(bias * 1e4, abs=1e-9)


@pytest.mark.parametrize("index", ["USD-SOFR", "EUR-EURIBOR-3M"])
def test_a_future_priced_under_the_curves_own_model_meets_its_quote(index):
    market = {
        "date": TODAY,
        **one_curve(index=index, convexity=HULL_WHITE["param"], futures={"M27": 96.2, "U29": 95.9}),
    }
    for options in ({}, HULL_WHITE):
        row = priced("future", market, start="U29", rate="4%", **options)
        assert (row["price"], row["npv"]) == pytest.approx((95.9, -250), abs=1e-7)
        assert 8 < row["convexity_bp"] < 12
    (margin,) = ratecli.price("future", market, start="U29", rate="4%")["cashflows"].rows
    assert (margin["rate"], margin["present_value"]) == pytest.approx((0.041, -250), abs=1e-7)


def test_overnight_convexity_without_mean_reversion_by_hand():
    # The log growth's covariance with the integral of r is sigma^2 (t2^3 - 3 t1^2 t2 / 2 + t1^3 / 2) / 3.
    market = one_curve(flat="3%", conventions={"overnight": True})
    row = priced("future", market, start="4Y", model="hull-white", param={"kappa": 0, "sigma": 0.01})
    covariance = 1e-4 * (4.25**3 - 1.5 * 16 * 4.25 + 0.5 * 64) / 3
    assert row["futures_rate"] == pytest.approx(4 * np.expm1(0.0075 + covariance), abs=1e-14)


def test_meeting_date_and_forward_starting_ois_match_quantlib():
    spans = {"2025-03-19/2025-05-07": 0.0429, "2025-05-07/2025-06-18": 0.0421, "2026-02-04/2028-02-04": 0.039}
    index = reference.RULES["USD-SOFR"].index(ql.YieldTermStructureHandle())
    helpers = [
        ql.OISRateHelper.forDates(*map(day, span.split("/")), handle(rate), index, paymentLag=2)
        for span, rate in spans.items()
    ]
    assert_matches(one_curve(index="USD-SOFR", swaps=spans), helpers)
    by_tenors = dict(list(spans.items())[:2]) | {"1Y/3Y": 0.039}
    assert_matches(one_curve(index="USD-SOFR", swaps=by_tenors), helpers)


def bond_helper(maturity, coupon, price):
    end, calendar = day(maturity), ql.UnitedStates(ql.UnitedStates.GovernmentBond)
    schedule = ql.Schedule(
        end - ql.Period("40Y"), end, ql.Period("6M"), ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted,
        ql.DateGeneration.Backward, ql.Date.isEndOfMonth(end),
    )  # fmt: skip
    day_count = ql.ActualActual(ql.ActualActual.ISMA)
    bond = ql.FixedRateBond(0, 100.0, schedule, [coupon], day_count, ql.Following, 100.0, ql.Date(), calendar)
    return ql.BondHelper(handle(price), bond)


def test_bond_prices_match_quantlib():
    bonds = [("2025-05-15", 0.02125, 99.4), ("2027-02-28", 0.04, 99.5), ("2034-11-15", 0.0425, 97.515625)]
    quotes = [{"maturity": maturity, "coupon": coupon, "price": price} for maturity, coupon, price in bonds]
    quotes[-1]["price"] = "97-16+"
    assert_matches(one_curve(index="USD-TREASURY", bonds=quotes), [bond_helper(*bond) for bond in bonds])


def test_par_yields_are_bills_then_bonds_at_par():
    bill = ql.DepositRateHelper(handle(0.043), ql.Period("3M"), 0, ql.NullCalendar(), ql.Unadjusted, True, ACT_365)
    helpers = [bill, bond_helper("2027-01-31", 0.042, 100), bond_helper("2035-01-31", 0.0458, 100)]
    market = one_curve(index="USD-TREASURY", par_yields={"3M": "4.3%", "2Y": "4.2%", "10Y": "4.58%"})
    assert_matches(market, helpers)
    bond = priced("bond", {"date": TODAY, **market}, maturity="10Y", coupon="4.58%")
    assert (bond["clean_price"], bond["yield"]) == pytest.approx((100, 0.0458), abs=1e-10)
