"""Fitting and saving HJM, Cheyette and the LIBOR market model, and what they refuse."""

import pytest

import ratecli
from tests.forward_models import HUMPS, SWAPTION, TWO_FACTORS, cheyette, hjm, lmm, under
from tests.markets import TEXTBOOK, column, fitted, npv, one_curve, priced, statuses


@pytest.mark.parametrize("market", ["example:sofr", "example:eur"])
def test_lmm_reprices_the_caps_at_the_money(market):
    result = ratecli.calibrate("lmm", market, to="caps", strikes="ATM", fix={"shift": "1%"})
    assert result["summary"].rows[0]["max_bp"] < 1e-4
    assert statuses(result)["k[5Y]"] == "fitted"
    assert npv("cap", result, tenor="7Y") == pytest.approx(npv("cap", market, tenor="7Y"), rel=1e-7)


def test_a_joint_fit_meets_the_caps_and_reports_both():
    result = ratecli.calibrate("lmm", "example:eur", to="caps,swaptions", tenors="2Y,5Y", fix={"shift": "1%"})
    errors = {row["instrument"]: row["error_bp"] for row in result["fit"].rows}
    assert max(abs(error) for name, error in errors.items() if "cap" in name) < 1e-4
    assert "5Yx5Y" in errors
    assert statuses(result)["beta"] != "fixed"


def test_a_simulation_warns_when_rates_run_away():
    result = ratecli.simulate(TEXTBOOK, horizon="30Y", step="10Y", paths=512, **lmm(d=0.4))
    assert any("run away" in text and "shift" in text for text in result.warnings)


def test_cheyette_fits_smiles_and_reports_its_gap_to_monte_carlo():
    options = {"to": "smile", "tenors": "10Y"}
    result = ratecli.calibrate("cheyette", "example:sofr", piecewise="sigma,skew", **options)
    summary = result["summary"].rows[0]
    assert (
        summary["rms_bp"]
        < 0.5
        < 2
        < ratecli.calibrate("hull-white", "example:sofr", **options)["summary"].rows[0]["rms_bp"]
    )
    assert 0 < summary["approximation_rms_bp"] < 0.3
    assert statuses(result)["kappa"] == "fixed"
    quote = next(row for row in result["fit"].rows if row["instrument"] == "5Yx10Y ATM+100bp")
    row = priced("swaption", result, expiry="5Y", tenor="10Y", strike="ATM+100bp")
    assert row["normal_vol"] == pytest.approx(quote["market"], abs=1e-4)


@pytest.mark.parametrize(
    "model",
    [
        HUMPS,
        TWO_FACTORS,
        lmm(factors=2, beta=0.1, scale="1Y:1.2,3Y:0.9", k="2Y:0.9,5Y:1.1"),
        under("hjm", loadings={"0Y": ["1%", "0.5%"], "9Y": ["0.7%", "-0.4%"]}),
        cheyette(kappa=[0.02, 0.5], rho=0.5, sigma={"1Y": ["1%", "0.8%"], "3Y": ["0.9%", "0.7%"]}),
    ],
)
def test_a_saved_model_prices_as_it_was_given(model):
    result = ratecli.calibrate(model["model"], "example:eur", fix=model["param"], expiries="1Y", tenors="2Y")
    assert set(column(result["parameters"], "status")) == {"fixed"}
    assert npv("swaption", result, paths=64, **SWAPTION) == npv(
        "swaption", "example:eur", paths=64, **SWAPTION, **model
    )


def test_two_hjm_factors_fit_a_matrix_better_than_one():
    fits = [ratecli.calibrate("hjm", "example:sofr", tenors="1Y,5Y,20Y", fix={"factors": n}) for n in (1, 2)]
    assert fits[1]["summary"].rows[0]["rms_bp"] < 0.85 * fits[0]["summary"].rows[0]["rms_bp"]
    assert {"sigma", "lambda"} <= set(fitted(fits[0]))
    assert "lambda[2]" in fitted(fits[1])


@pytest.mark.parametrize(
    ("model", "market", "kind", "says"),
    [
        (cheyette(kappa=-0.5, skew=2), TEXTBOOK, ratecli.NumericalError, "explode.*skew"),
        (hjm("150%", beta=1, cap=1e6), TEXTBOOK, ratecli.NumericalError, "explode.*cap"),
        (lmm(d=9), TEXTBOOK, ratecli.NumericalError, "explode.*shift"),
        (lmm(shift="0.2%"), one_curve(flat="-0.5%"), ratecli.InputError, "shift=2%"),
        (hjm(beta=0.5), one_curve(flat="-0.5%"), ratecli.InputError, "positive forward"),
        (cheyette(kappa=[0.1, 0.1], rho=0.5), TEXTBOOK, ratecli.InputError, "tell its factors apart"),
        (hjm(loadings="1Y:1%"), TEXTBOOK, ratecli.InputError, "plays no part"),
        (cheyette(rho=0.5), TEXTBOOK, ratecli.InputError, "plays no part"),
        (lmm(factors=2.5), TEXTBOOK, ratecli.InputError, "whole number"),
        (under("hjm", loadings={"1Y": [0.01, 0.01], "2Y": [0.01]}), TEXTBOOK, ratecli.InputError, "differ in length"),
    ],
)
def test_what_cannot_be_simulated_names_its_cause(model, market, kind, says):
    with pytest.raises(kind, match=says):
        ratecli.price("swaption", market, expiry="15Y", tenor="10Y", **model)


def test_an_hjm_fit_finds_the_scale_of_a_lognormal_vol():
    result = ratecli.calibrate("hjm", "example:sofr", expiries="1Y,3Y,5Y", tenors="1Y,5Y,10Y", fix={"beta": 1})
    assert result["summary"].rows[0]["rms_bp"] < 2
    assert 0.15 < fitted(result)["sigma"] < 0.35
