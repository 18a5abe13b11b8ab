"""Range accruals, vol bonds, the exercises table, and the default calibration of callable trades."""

import numpy as np
import pytest
from scipy.stats import norm

import ratecli
from ratecli import InputError
from tests.markets import G2PP, HULL_WHITE, TEXTBOOK, column, npv, one_curve, priced

BERMUDAN = {"expiry": "1Y", "tenor": "9Y", "strike": "3%", "exercise": "bermudan"}
FLAT = one_curve(flat="4%")
CALLABLE = {"maturity": "10Y", "coupon": "6%"}


def test_a_range_accrual_with_no_bounds_is_a_bond_and_callable_as_one():
    terms = {"maturity": "6Y", "coupon": "3.3%", **HULL_WHITE}
    assert npv("range-accrual", "example:eur", **terms) == pytest.approx(npv("bond", "example:eur", **terms))
    plain = npv("callable-bond", "example:eur", first_call="2Y", **terms)
    assert npv("range-accrual", "example:eur", first_call="2Y", observations="weekly", **terms) == pytest.approx(
        plain, abs=0.5
    )


def test_one_observation_is_the_slope_of_a_cap_paid_a_period_late():
    """Without convexity from the payment's timing, which a tiny vol makes negligible."""
    model = {"model": "hull-white", "param": {"kappa": 0.03, "sigma": 0.001}}
    terms = {"maturity": "1M", "frequency": "monthly", "observations": "monthly", "coupon": "12%", "notional": 100}
    digital = npv("range-accrual", FLAT, lower="4.02%", **terms, **model) - 100 * np.exp(-0.04 / 12)
    caps = [
        npv("cap", FLAT, start="1M", tenor="1M", frequency="monthly", strike=k, notional=1, **model)
        for k in (0.0402 - 1e-7, 0.0402 + 1e-7)
    ]
    assert digital == pytest.approx((caps[0] - caps[1]) / 2e-7 * 12 * np.exp(0.04 / 12), rel=1e-4)


def test_a_daily_range_accrual_on_two_curves_agrees_with_simulation():
    terms = {"maturity": "1Y", "coupon": "5%", "lower": "2%", "upper": "2.6%", "frequency": "6M", **G2PP}
    simulated = priced("range-accrual", "example:eur", paths=8192, **terms)
    assert npv("range-accrual", "example:eur", **terms) == pytest.approx(simulated["npv"], abs=4 * simulated["error"])


@pytest.mark.parametrize(
    ("product", "terms"),
    [("cap", {"tenor": "3Y"}), ("future", {"start": "Z31"}), ("vol-bond", {"tenor": "3Y", "frequency": "3M"})],
)
def test_overnight_products_agree_with_simulation(product, terms):
    simulated = priced(product, "example:sofr", paths=2**15, **terms, **G2PP)
    assert npv(product, "example:sofr", **terms, **G2PP) == pytest.approx(simulated["npv"], abs=4 * simulated["error"])


@pytest.mark.parametrize("model", [HULL_WHITE, G2PP], ids=["one factor", "two factors"])
def test_the_exercises_table(model):
    table = ratecli.price("swaption", TEXTBOOK, **BERMUDAN, **model)["exercises"]
    europeans = [npv("swaption", TEXTBOOK, expiry=n, tenor=10 - n, strike="3%", **model) for n in range(1, 10)]
    assert column(table, "european") == pytest.approx(europeans)
    boundaries = column(table, "boundary")
    assert boundaries[-1] == pytest.approx(0.03, abs=2e-5)
    assert (np.diff(boundaries) < 0).all()
    assert 0.5 < sum(column(table, "probability")) < 1


def test_a_single_dates_exercise_probability_is_that_of_its_boundary():
    row = ratecli.price("swaption", FLAT, expiry=4, tenor=1, strike="4.5%", exercise="bermudan", **HULL_WHITE)[
        "exercises"
    ].rows[0]
    mean, deviation = 0.04 + (0.01 * np.expm1(-0.12) / 0.03) ** 2 / 2, 0.01 * np.sqrt(-np.expm1(-0.24) / 0.06)
    assert row["probability"] == pytest.approx(norm.sf(row["boundary_short_rate"], mean, deviation), abs=1e-3)


@pytest.mark.parametrize("name", ["sofr", "eur"])
def test_with_no_model_a_bermudan_meets_its_coterminals_at_its_strike_and_says_so(name):
    market = ratecli.load_market(f"example:{name}")
    result = ratecli.price("swaption", market, expiry="2Y", tenor="5Y", strike="4.2%", exercise="bermudan")
    assert result["exercises"].rows[0]["european"] == pytest.approx(
        npv("swaption", market, expiry="2Y", tenor="5Y", strike="4.2%"), rel=1e-8
    )
    kappa = ratecli.calibrate("hull-white", market)["parameters"].rows[0]["value"]
    assert any(f"kappa={kappa:.4g}" in note for note in result.notes)
    assert any("own 5 co-terminal swaptions" in note and "0.00bp" in note for note in result.notes)
    assert result.warnings == []


@pytest.mark.parametrize(
    ("product", "terms", "says"),
    [
        ("callable-bond", CALLABLE | {"calls": "11Y:100"}, "after the maturity"),
        ("callable-bond", CALLABLE | {"first_call": "10Y"}, "no coupon date"),
        ("callable-bond", CALLABLE, "no call or put"),
        ("callable-bond", CALLABLE | {"calls": "3Y:100", "puts": "3Y:101"}, "above the call"),
        ("callable-bond", CALLABLE | {"calls": "3Y:100,36M:101"}, "twice"),
        ("range-accrual", CALLABLE | {"lower": "5%", "upper": "2%"}, "not below the upper"),
        ("cancellable-swap", {"tenor": "5Y", "first_cancel": "5Y"}, "no fixed period"),
        ("swaption", BERMUDAN | {"engine": "analytic"}, "--engine grid"),
        ("swaption", BERMUDAN | {"settlement": "cash"}, "physically"),
        ("vol-bond", {"tenor": "1Y"}, "two periods"),
    ],
)
def test_terms_that_make_no_sense_are_refused(product, terms, says):
    with pytest.raises(InputError, match=says):
        npv(product, TEXTBOOK, **terms, **HULL_WHITE)


@pytest.mark.parametrize("engine", [{}, {"engine": "tree"}, {"paths": 2048}])
def test_an_american_option_near_its_boundary_is_worth_more_than_at_once(engine):
    terms = {"maturity": 12, "expiry": 10, "type": "put", "strike": 64.5, "param": {"kappa": 0.1, "sigma": 0.01}}
    monthly = npv("bond-option", FLAT, exercise="bermudan", frequency="monthly", **terms)
    row = priced("bond-option", FLAT, exercise="american", **terms, **engine)
    assert row["npv"] + 2 * row["error"] > monthly > 1e6 * (0.645 - np.exp(-0.48)) + 300


def test_a_put_on_the_day_of_a_call_leaves_the_calls_boundary_alone():
    terms = {"maturity": 6, "coupon": "4%", "calls": "5Y:100", **HULL_WHITE}
    alone, both = (
        ratecli.price("callable-bond", FLAT, **terms, **more)["exercises"].rows[0] for more in ({}, {"puts": "5Y:100"})
    )
    assert (both["probability"], both["boundary"]) == pytest.approx((alone["probability"], alone["boundary"]), rel=1e-3)
