import re

import numpy as np
import pytest
import QuantLib as ql
from scipy.optimize import curve_fit, differential_evolution

import ratecli
from ratecli import InputError, NumericalError
from tests import quantlib_reference as reference
from tests.markets import TEXTBOOK, column, fitted, one_curve, priced, sample, single_curve_euro, statuses
from tests.quantlib_reference import projection


def vasicek_bond(t, r0, kappa, theta, sigma):
    """The formula as the textbooks print it."""
    b = (1 - np.exp(-kappa * t)) / kappa
    return np.exp((theta - sigma**2 / (2 * kappa**2)) * (b - t) - sigma**2 * b**2 / (4 * kappa) - b * r0)


def pillars(market):
    table = ratecli.bootstrap(market)["curve"]
    return np.array(column(table, "time")), np.array(column(table, "discount_factor"))


def summary(result):
    return result["summary"].rows[0]


@pytest.mark.parametrize("name", ["discount-curve", "usd-swaps-2016"])
def test_vasicek_finds_the_minimum_of_a_global_search(name):
    times, factors = pillars(f"example:{name}")
    search = differential_evolution(
        lambda p: np.sum((vasicek_bond(times[:, None], *p) - factors[:, None]) ** 2, axis=0) * 1e6,
        [(-0.05, 0.05), (0.01, 3), (0, 0.1), (0, 0.2)],
        rng=1, tol=1e-10, maxiter=3000, vectorized=True, updating="deferred", polish=False,
    )  # fmt: skip
    result = ratecli.calibrate("vasicek", f"example:{name}")
    assert summary(result)["sse"] == pytest.approx(search.fun / 1e6, rel=1e-6)


def test_the_user_is_told_that_the_curve_barely_sees_sigma():
    result = ratecli.calibrate("vasicek", "example:discount-curve")
    assert fitted(result)["sigma"] == pytest.approx(0.11, abs=1e-4)
    assert statuses(result)["sigma"] == "weak"
    assert "1% fits almost as well" in result.warnings[0]
    assert "--fix sigma=1%" in result.warnings[0]


def test_standard_errors_match_scipy_and_the_remedy_removes_the_warning():
    times, factors = pillars("example:discount-curve")
    values, covariance = curve_fit(
        lambda t, *p: vasicek_bond(t, *p, 0.01), times, factors, [0, 1, 0.02], xtol=1e-14, ftol=1e-14
    )
    result = ratecli.calibrate("vasicek", "example:discount-curve", fix={"sigma": "1%"})
    assert column(result["parameters"], "value") == pytest.approx([*values, 0.01], rel=1e-5)
    assert column(result["parameters"], "std_error")[:3] == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)
    assert column(result["parameters"], "status") == ["fitted", "fitted", "fitted", "fixed"]
    assert result.warnings == []


def test_the_standard_error_of_a_vol_fitted_to_a_curve_matches_scipy():
    times, factors = pillars("example:usd-swaps-2016")
    _, covariance = curve_fit(
        lambda t, r0, theta, sigma: vasicek_bond(t, r0, 0.1, theta, sigma), times, factors, [0, 0.05, 0.02]
    )
    result = ratecli.calibrate("vasicek", "example:usd-swaps-2016", fix={"kappa": 0.1})
    assert column(result["parameters"], "std_error")[3] == pytest.approx(np.sqrt(covariance[2, 2]), rel=1e-3)


@pytest.mark.parametrize("level", [0.02, 0.39])
def test_a_valley_that_runs_to_a_bound_still_converges(level):
    # Zero rates on a straight line ask for kappa = 0 with kappa x theta finite.
    zeros = {t: level + 0.001 * t for t in (0.5, 1, 2, 3, 5, 7, 10, 15)}
    result = ratecli.calibrate("vasicek", one_curve(unit="decimal", zero_rates=zeros))
    at_bound = ratecli.calibrate("vasicek", one_curve(unit="decimal", zero_rates=zeros), fix={"theta": "300%"})
    assert summary(result)["sse"] == pytest.approx(summary(at_bound)["sse"], rel=1e-3)
    assert statuses(result)["theta"] == "at-bound"


def test_hull_white_matches_quantlibs_calibration():
    market = single_curve_euro()
    curve, matrix = projection(market), market["swaption_vols"]["atm"]
    model = ql.HullWhite(curve.handle, 0.03, 0.01)
    helpers = reference.swaption_helpers(curve, {expiry: matrix[expiry] for expiry in ("2Y", "5Y", "10Y")})
    for helper in helpers:
        helper.setPricingEngine(ql.JamshidianSwaptionEngine(model))
    model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(500, 50, 1e-12, 1e-12, 1e-12))
    ours = fitted(ratecli.calibrate("hull-white", market, expiries="2Y,5Y,10Y"))
    assert ours["kappa"] == pytest.approx(model.params()[0], abs=2e-5)
    assert ours["sigma"] == pytest.approx(model.params()[1], abs=2e-6)


@pytest.mark.parametrize("model", ["hull-white", "vasicek"])
@pytest.mark.parametrize("name", ["sofr", "eur"])
def test_the_fit_table_agrees_with_price(model, name):
    caps = ratecli.calibrate(model, f"example:{name}", to="caps", fix={"kappa": 0.05})
    row = next(row for row in caps["fit"].rows if row["instrument"] == "5Y cap 5%")
    ours = priced("cap", caps, tenor="5Y", strike="5%", notional=1)
    quoted = priced("cap", caps, tenor="5Y", strike="5%", notional=1, vol=row["market"], vol_type="normal")
    assert (row["model"], row["model_price"], row["market_price"]) == pytest.approx(
        (ours["normal_vol"], ours["npv"], quoted["npv"])
    )
    assert row["error_bp"] == pytest.approx((row["model"] - row["market"]) * 1e4)


def test_lognormal_quotes_give_the_fit_of_their_normal_equivalents():
    def matrix(vol):
        return {expiry: {tenor: vol(expiry, tenor) for tenor in (2, 10)} for expiry in (1, 5, 10)}

    shifted = {"type": "lognormal", "shift": "2%", "atm": matrix(lambda expiry, tenor: 0.2 - 0.003 * (expiry + tenor))}
    market = TEXTBOOK | {"swaption_vols": shifted}
    normal = {"type": "normal", "atm": matrix(lambda e, t: priced("swaption", market, expiry=e, tenor=t)["normal_vol"])}
    expected = fitted(ratecli.calibrate("hull-white", TEXTBOOK | {"swaption_vols": normal}))
    assert fitted(ratecli.calibrate("hull-white", market)) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("model", "market", "quoted"),
    [("hull-white", "example:eur", "vol"), ("vasicek", "example:usd-swaps-2016", "yield")],
)
def test_each_objective_wins_by_its_own_measure(model, market, quoted):
    measures = {
        quoted: lambda row: row["model"] - row["market"],
        "price": lambda row: row["model_price"] - row["market_price"],
        "relative-price": lambda row: row["model_price"] / row["market_price"] - 1,
    }
    results = {objective: ratecli.calibrate(model, market, objective=objective) for objective in measures}
    for objective, error in measures.items():
        scores = {name: sum(error(row) ** 2 for row in result["fit"].rows) for name, result in results.items()}
        assert min(scores, key=scores.get) == objective
        assert summary(results[objective])["sse"] == pytest.approx(scores[objective], rel=1e-9)


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ({"expiries": "12M,5Y", "tenors": "2Y:3Y"}, ["1Yx2Y", "1Yx3Y", "5Yx2Y", "5Yx3Y"]),
        ({"coterminal": "4Y"}, ["1Yx3Y", "2Yx2Y", "3Yx1Y"]),
        ({"strikes": "ATM,ATM+50bp", "expiries": "5Y", "tenors": "5Y"}, ["5Yx5Y", "5Yx5Y ATM+50bp"]),
        ({"to": "caps", "strikes": "4%", "tenors": ["2Y", 5]}, ["2Y cap 4%", "5Y cap 4%"]),
    ],
)
def test_filters_pick_the_quotes(filters, expected):
    assert column(ratecli.calibrate("hull-white", "example:sofr", **filters)["fit"], "instrument") == expected


def test_caps_are_the_default_where_there_are_no_swaptions():
    market = {key: value for key, value in sample("eur").items() if key != "swaption_vols"}
    assert summary(ratecli.calibrate("hull-white", market))["target"] == "caps"


def test_a_parameter_on_its_bound_is_flagged_and_equals_holding_it_there():
    bounded = ratecli.calibrate("hull-white", "example:eur", bounds=["kappa=0.1:0.5"])
    assert statuses(bounded) == {"kappa": "at-bound", "sigma": "fitted"}
    assert fitted(bounded) == pytest.approx(fitted(ratecli.calibrate("hull-white", "example:eur", fix={"kappa": 0.1})))
    assert "lower bound" in bounded.warnings[0]
    assert "--bounds kappa=" in bounded.warnings[0]


def test_a_poor_guess_does_not_trap_the_search():
    expected = fitted(ratecli.calibrate("hull-white", "example:eur"))
    assert fitted(ratecli.calibrate("hull-white", "example:eur", guess={"kappa": 9, "sigma": 0.9})) == pytest.approx(
        expected, rel=1e-4
    )


def test_a_flat_curve_says_nothing_of_mean_reversion():
    result = ratecli.calibrate("vasicek", one_curve(flat="3%"), fix={"sigma": 0})
    assert statuses(result)["kappa"] in ("weak", "at-bound")
    assert any("kappa" in warning for warning in result.warnings)


def test_as_many_parameters_as_quotes_gives_an_exact_fit_without_standard_errors():
    result = ratecli.calibrate("hull-white", "example:eur", expiries="5Y", tenors="5Y", fix={"kappa": 0.03})
    assert summary(result)["max_bp"] < 1e-6
    assert column(result["parameters"], "std_error") == [None, None]


def test_the_curve_alone_cannot_calibrate_hull_white_but_is_met_exactly():
    with pytest.raises(InputError, match="cannot determine"):
        ratecli.calibrate("hull-white", "example:eur", to="curve")
    result = ratecli.calibrate("hull-white", "example:eur", to="curve", fix={"kappa": 0.1, "sigma": 0.01})
    assert summary(result)["max_bp"] == 0


def test_a_search_cut_short_fails(cli):
    with pytest.raises(NumericalError, match="did not converge"):
        ratecli.calibrate("vasicek", "example:discount-curve", max_iterations=2)
    outcome = cli("calibrate vasicek example:discount-curve --max-iterations 2")
    assert (outcome.code, outcome.out) == (1, "")


def test_python_callers_get_a_warning():
    with pytest.warns(ratecli.RatecliWarning, match="barely determine"):
        ratecli.calibrate("vasicek", "example:discount-curve")


def test_list_options_may_be_repeated(cli):
    assert cli("calibrate hull-white example:eur --tenors 5Y --tenors 10Y -f json").tables["summary"][0]["quotes"] == 24


def test_a_parameter_with_no_effect_is_weak_not_on_a_bound():
    result = ratecli.calibrate("vasicek", "example:discount-curve", fix={"kappa": 0})
    assert statuses(result)["theta"] == "weak"


def test_an_option_priced_with_a_vol_from_the_curve_gets_a_warning():
    result = ratecli.price("swaption", "example:usd-swaps-2016", expiry="5Y", tenor="5Y", model="vasicek")
    assert any("curve's shape alone" in warning for warning in result.warnings)


def test_no_refit_in_a_warning_beats_the_result():
    """With a step of sigma for each cap, the search alone stops short on smiles that the model cannot meet."""
    smile, levels = {"1%": 1.2, "3%": 2.0, "5%": 2.8}, {1: 80, 2: 60, 3: 70, 5: 55, 10: 70}
    quotes = {f"{years}Y": {strike: level * by for strike, by in smile.items()} for years, level in levels.items()}
    market = one_curve(flat="1%", frequency="semiannual") | {
        "cap_vols": {"type": "normal", "unit": "bp", "quotes": quotes}
    }
    result = ratecli.calibrate("hull-white", market, to="caps", piecewise="sigma")
    pairs = re.findall(r"rms error ([\d.]+)bp against ([\d.]+)bp", " ".join(result.warnings))
    assert pairs
    assert all(float(rival) >= float(best) - 0.01 for rival, best in pairs)
