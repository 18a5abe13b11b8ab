"""A bond's rights take their vol from the part of the smile where they would be exercised."""

import pytest

from tests.markets import npv, one_curve, priced

SMILE = {offset: {"1Y": {"9Y": vol}} for offset, vol in {"-200bp": 125, "+200bp": 130}.items()}
FLAT = {**one_curve(flat="4%"), "swaption_vols": {"type": "normal", "unit": "bp", "atm": {"1Y": {"9Y": 100}}}}
SMILING = {**FLAT, "swaption_vols": {**FLAT["swaption_vols"], "smile": SMILE}}
KAPPA = {"param": {"kappa": 0.03}}


@pytest.mark.parametrize("coupon", ["0%", "1%", "8%"])
def test_an_option_at_the_money_feels_no_smile_whatever_the_coupon(coupon):
    terms = {"maturity": "10Y", "coupon": coupon, "expiry": "1Y", "exercise": "bermudan", **KAPPA}
    assert npv("bond-option", SMILING, **terms) == pytest.approx(npv("bond-option", FLAT, **terms), rel=0.01)


@pytest.mark.parametrize("price", [100, 102.5])
def test_a_call_near_par_is_calibrated_at_the_coupon(price):
    terms = {"maturity": "10Y", "coupon": "6%", "calls": f"1Y:{price}"}
    swaption = {"expiry": "1Y", "tenor": "9Y", "strike": "6%"}
    low, high = 0.005, 0.03
    for _ in range(30):
        given = {"param": {"kappa": 0.03, "sigma": (sigma := (low + high) / 2)}}
        too_low = npv("swaption", SMILING, **swaption, **given) < npv("swaption", SMILING, **swaption)
        low, high = (sigma, high) if too_low else (low, sigma)
    assert npv("callable-bond", SMILING, **terms, **KAPPA) == pytest.approx(
        npv("callable-bond", SMILING, **terms, **given), abs=2
    )


def test_a_first_basis_point_of_coupon_adds_value_to_a_callable_zero():
    terms = {"maturity": "20Y", "calls": "5Y:55,10Y:68,15Y:82", **KAPPA}
    none, little = (priced("callable-bond", SMILING, coupon=each, **terms)["clean_price"] for each in ("0%", "0.01%"))
    assert 0 < little - none < 0.15


def test_a_yield_below_a_lognormal_smiles_floor_is_kept_above_it():
    market = {**FLAT, "swaption_vols": {"type": "lognormal", "atm": {"1Y": {"9Y": "40%"}}}}
    row = priced("callable-bond", market, maturity="10Y", coupon="4%", calls="8Y:120", **KAPPA)
    assert 0 <= row["straight_price"] - row["clean_price"] < 0.5
