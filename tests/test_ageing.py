"""A book as it ages: accrued interest, past payments, matured trades and used rights."""

from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest

import ratecli
from tests.markets import HULL_WHITE, column, npv, priced, sample

DESK = sample("desk")
TODAY = date(2026, 6, 15)
FIXINGS = {date.fromisoformat(day): float(rate) / 100 for day, rate in DESK["curves"]["sofr"]["fixings"].items()}
RUNNING = {"curve": "sofr", "start": "2026-01-15", "tenor": "3Y", "rate": "4%", "frequency": "quarterly"}
ENDED = {"start": "2020-03-16", "tenor": "5Y"}
SWAPTION = {"curve": "euribor6m", "tenor": "5Y", "strike": "2.3%"}


def compounded(start, end):
    days = [*(day for day in FIXINGS if start <= day < end), end]
    return np.prod([1 + FIXINGS[day] * (after - day).days / 360 for day, after in pairwise(days)]) - 1


def without_fixings():
    return DESK | {
        "curves": {name: {k: v for k, v in c.items() if k != "fixings"} for name, c in DESK["curves"].items()}
    }


@pytest.mark.parametrize(("position", "sign"), [("long", 1), ("short", -1)])
def test_accrued_interest_is_what_each_leg_has_earned_so_far(position, sign):
    start = date(2026, 4, 15)
    years = (TODAY - start).days / 360
    legs = [-sign * 1e6 * 0.04 * years, sign * 1e6 * (compounded(start, TODAY) + 0.002 * years)]
    result = ratecli.price("swap", DESK, spread="20bp", position=position, **RUNNING)
    row = result["price"].rows[0]
    assert column(result["legs"], "accrued") == pytest.approx(legs, abs=1e-7)
    assert (row["accrued"], row["clean_npv"]) == pytest.approx((sum(legs), row["npv"] - sum(legs)), abs=1e-7)
    assert sum(column(result["legs"], "npv")) == pytest.approx(row["npv"])


def test_a_period_that_has_ended_and_is_not_yet_paid_counts_whole():
    start, end = date(2026, 3, 12), date(2026, 6, 12)
    result = ratecli.price("swap", DESK, **RUNNING | {"start": start})
    floating = compounded(start, end) + compounded(end, TODAY)
    assert column(result["legs"], "accrued") == pytest.approx([-4e4 * (TODAY - start).days / 360, 1e6 * floating])


def test_a_term_coupon_accrues_at_its_fixing():
    rate = float(DESK["curves"]["euribor6m"]["fixings"]["2026-03-13"]) / 100
    terms = {"curve": "euribor6m", "start": "2026-03-17", "tenor": "3Y"}
    assert priced("swap", DESK, rate=0, **terms)["accrued"] == pytest.approx(1e6 * rate * 90 / 360)
    cap = priced("cap", DESK, strike="1%", **terms, **HULL_WHITE)
    assert cap["accrued"] == pytest.approx(1e6 * (rate - 0.01) * 90 / 360)
    assert priced("floor", DESK, strike="1%", **terms, **HULL_WHITE)["accrued"] == 0


def test_since_adds_past_payments_without_a_present_value():
    terms = RUNNING | {"fees": "2026-01-15:-900,2026-01-02:-5"}
    to_come = ratecli.price("swap", DESK, **terms)["cashflows"].rows
    rows = ratecli.price("swap", DESK, since="2026-01-02", **terms)["cashflows"].rows
    past = [(row["leg"], row["date"], row["amount"], row["present_value"]) for row in rows[:3]]
    assert past == [
        ("fee", date(2026, 1, 15), -900, None),
        ("fixed", date(2026, 4, 17), pytest.approx(-1e4), None),
        ("floating", date(2026, 4, 17), pytest.approx(1e6 * compounded(date(2026, 1, 15), date(2026, 4, 15))), None),
    ]
    assert rows[3:] == to_come


@pytest.mark.parametrize(
    ("product", "terms"),
    [
        ("swap", ENDED | {"rate": "1%"}),
        ("swap", ENDED),
        ("cancellable-swap", ENDED | {"rate": "1%"}),
        ("cap", ENDED | {"strike": "1%"}),
        ("fra", {"start": "2026-01-15", "rate": "2%"}),
        ("future", {"start": "Z25", "rate": "2%"}),
        ("zero-bond", {"maturity": "2026-06-15"}),
        ("cashflows", {"flows": "2025-01-31:5,2026-06-15:7"}),
        ("bond", {"maturity": "2026-05-15", "coupon": "3%"}),
        ("floater", {"maturity": "2026-05-15"}),
        ("callable-bond", {"maturity": "2026-05-15", "coupon": "3%", "first_call": "2024-05-15"}),
        ("range-accrual", {"maturity": "2026-05-15", "coupon": "3%", "upper": "4%"}),
        ("swaption", {"expiry": "2026-01-15", "tenor": "5Y", "strike": "2%"}),
        ("bond-option", {"expiry": "2026-01-15", "maturity": "2030-01-15", "strike": 90}),
    ],
)
@pytest.mark.parametrize("curve", ["sofr", "euribor6m"])
def test_a_trade_with_nothing_left_to_pay_is_matured_and_needs_no_fixings(product, terms, curve):
    book = [{"product": product, "curve": curve, **terms}, {"product": "swap", "curve": curve, "tenor": "2Y"}]
    result = ratecli.price_portfolio(without_fixings(), book, risk=True, scenarios="example:scenarios")
    assert (result["price"].rows[0]["npv"], result["price"].rows[0]["status"]) == (0, "matured")
    assert (result.failures, result["price"].rows[-1]["status"]) == (0, "ok")
    assert (result["risk"].rows[0]["dv01"], result["scenarios"].rows[0]["pnl"]) == (0, 0)
    assert any("nothing left to pay" in note for note in result.notes)
    assert ("expiry" in terms) == any("`exercised`" in warning for warning in result.warnings)
    assert priced(product, DESK, curve=curve, **terms)["status"] == "matured"


def test_no_model_prices_a_matured_swap_alone_or_in_a_book():
    book = ratecli.price_portfolio(DESK, [{"product": "swap", **ENDED}], curve="sofr", **HULL_WHITE)["price"].rows[0]
    assert book["model"] == priced("swap", DESK, curve="sofr", **ENDED, **HULL_WHITE)["model"] == "curve"


def test_a_fee_outlives_its_trade():
    row = priced("swap", DESK, curve="sofr", rate="1%", fees="1Y:1m", **ENDED)
    assert "status" not in row
    assert row["npv"] == pytest.approx(npv("zero-bond", DESK, curve="sofr", maturity="1Y"))


@pytest.mark.parametrize("how", [{}, HULL_WHITE, {"vol": "80bp", "vol_type": "normal"}])
def test_a_swaption_that_expires_today_is_worth_its_payoff(how):
    swap = npv("swap", DESK, curve="euribor6m", tenor="5Y", rate="2.3%")
    assert swap > 10_000
    assert npv("swaption", DESK, expiry=TODAY, **SWAPTION, **how) == pytest.approx(swap)
    assert npv("swaption", DESK, expiry=TODAY, type="receiver", **SWAPTION, **how) == 0


@pytest.mark.parametrize("day", ["2026-01-15", "2026-01-19"])
def test_an_exercised_swaption_is_the_swap_that_it_delivered(day):
    found = ratecli.price("swaption", DESK, expiry="2026-01-15", exercised=day, risk=True, **SWAPTION)
    swap = ratecli.price("swap", DESK, curve="euribor6m", start="2026-01-19", tenor="5Y", rate="2.3%", risk=True)
    for name in ("npv", "accrued", "par_rate"):
        assert found["price"].rows[0][name] == pytest.approx(swap["price"].rows[0][name])
    assert column(found["delta"], "delta") == pytest.approx(column(swap["delta"], "delta"))
    assert not found.warnings


def test_an_exercised_bermudan_is_the_swap_from_that_date_and_an_unused_one_keeps_its_later_dates():
    terms = SWAPTION | {"expiry": "2025-01-15", "exercise": "bermudan"}
    swap = npv("swap", DESK, curve="euribor6m", start="2026-01-17", maturity="2030-01-17", rate="2.3%")
    assert npv("swaption", DESK, exercised="2026-01-15", **terms) == pytest.approx(swap)
    later = terms | {"expiry": "2027-01-14", "start": "2027-01-17", "tenor": "3Y"}
    assert npv("swaption", DESK, **terms, **HULL_WHITE) == pytest.approx(npv("swaption", DESK, **later, **HULL_WHITE))


def test_a_cancelled_swap_pays_only_its_last_period():
    terms = {"curve": "sofr", "start": "2026-03-16", "rate": "4%", "frequency": "quarterly"}
    cancelled = npv("cancellable-swap", DESK, tenor="3Y", exercised="2026-06-12", **terms)
    assert cancelled == pytest.approx(npv("swap", DESK, tenor="3M", **terms))


@pytest.mark.parametrize(
    ("day", "told"), [(TODAY + timedelta(1), "still to come"), ("2026-03-02", "nearest day for it is 2026-01-15")]
)
def test_a_day_of_exercise_must_have_been_one(day, told):
    with pytest.raises(ratecli.InputError, match=told):
        ratecli.price("swaption", DESK, expiry="2026-01-15", exercised=day, **SWAPTION)


def test_subtotals_add_up_the_users_own_column_by_currency():
    rows = ratecli.price_portfolio("example:desk", "example:term-sheets", by="_desk")["price"].rows
    trades = [row for row in rows if row["product"]]
    sums = {(row["_desk"], row["currency"]): row["npv"] for row in rows if row["id"] == "subtotal"}
    assert [desk for desk, _ in sums] == ["lending", "lending", "funding", "funding", "trading", "trading"]
    for (desk, currency), found in sums.items():
        assert found == pytest.approx(sum(r["npv"] for r in trades if (r["_desk"], r["currency"]) == (desk, currency)))
    assert sum(sums.values()) == pytest.approx(sum(row["npv"] for row in rows if row["id"] == "total"))


def test_the_legs_and_cash_flows_of_the_sample_book_add_up_to_its_values():
    result = ratecli.price_portfolio("example:desk", "example:term-sheets")
    assert not result.warnings
    for trade in (row for row in result["price"].rows if row["product"]):
        assert sum(r["npv"] for r in result["legs"].rows if r["id"] == trade["id"]) == pytest.approx(trade["npv"])
        if trade["model"] == "curve":
            flows = [row["present_value"] for row in result["cashflows"].rows if row["id"] == trade["id"]]
            assert sum(flows) == pytest.approx(trade["npv"])


def test_a_missing_past_fixing_costs_only_that_trades_cash_flows():
    result = ratecli.price_portfolio("example:desk", "example:term-sheets", since="2026-03-01")
    assert min(column(result["cashflows"], "date")) < date(2026, 3, 5)
    rows = ratecli.price_portfolio("example:desk", "example:term-sheets", since="2025-12-01", keep_going=True)[
        "cashflows"
    ].rows
    assert ["fixing" in row["reason"] for row in rows if row["id"] == "loan-hedge"] == [True]
    assert len([row for row in rows if row["id"] == "lease"]) == 4


def test_a_subtotal_names_a_column_that_exists():
    with pytest.raises(ratecli.InputError, match="Did you mean '_desk'"):
        ratecli.price_portfolio("example:desk", "example:term-sheets", by="_dsk")
