"""Each Gaussian model's closed forms and calibrations, against QuantLib, quadrature, or a model that contains it."""

from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad, solve_ivp
from scipy.stats import norm

import ratecli
from ratecli import InputError
from tests.markets import G2PP, HULL_WHITE, TEXTBOOK, column, fitted, npv, one_curve, priced, sample, single_curve_euro
from tests.quantlib_reference import projection

SWAPTION = {"expiry": "5Y", "tenor": "10Y", "strike": "3.2%"}
LANGETIEG = {
    "w0": 0.002, "w": [1, 0], "x0": [0.03, 0.045], "a": [0.0012, 0.0054], "M": [[-0.8, 0.8], [0, -0.1]],
    "sigma": [0.012, 0.008], "rho": [[1, 0.3], [0.3, 1]],
}  # fmt: skip
FLAT = one_curve(flat="4%")


def black_call(forward, strike, variance):
    d = np.log(forward / strike) / np.sqrt(variance)
    return forward * norm.cdf(d + np.sqrt(variance) / 2) - strike * norm.cdf(d - np.sqrt(variance) / 2)


@pytest.mark.parametrize(
    ("model", "parameters", "forward_vol"),
    [
        ("ho-lee", {"sigma": 0.01}, lambda t, u: 0.01),
        (
            "mercurio-moraleda",
            {"sigma": 0.01, "gamma": 4.0, "lambda": 0.3},
            lambda t, u: 0.01 * (1 + 4 * u) / (1 + 4 * t) * np.exp(-0.3 * (u - t)),
        ),
        (
            "hull-white",
            {"kappa": "2Y:0.4,6Y:-0.1,7Y:0", "sigma": "1Y:1.5%,2.5Y:0,3Y:0.8%"},
            lambda t, u: (
                (0.015 * (t < 1) + 0.008 * (t > 2.5))
                * np.exp(np.interp(t, [0, 2, 6], [0, 0.8, 0.4]) - np.interp(u, [0, 2, 6], [0, 0.8, 0.4]))
            ),
        ),
    ],
)
def test_a_bond_option_has_the_variance_of_the_models_forward_vols(model, parameters, forward_vol):
    variance = quad(
        lambda t: quad(lambda u: forward_vol(t, u), 3, 8, points=[6])[0] ** 2, 0, 3, points=[1, 2, 2.5], epsabs=1e-14
    )[0]
    ours = npv("bond-option", FLAT, expiry=3, maturity=8, strike=83, notional=1, model=model, param=parameters)
    assert ours == pytest.approx(black_call(np.exp(-0.32), 0.83 * np.exp(-0.12), variance), abs=1e-11)


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        ("mercurio-moraleda", {"sigma": 0.01, "gamma": 0, "lambda": 0.03}),
        ("g2pp", {"a": 0.7, "sigma": 0, "b": 0.03, "eta": 0.01, "rho": 0.4}),
        ("g2pp", {"a": 0.03, "sigma": 0.025, "b": 0.03, "eta": 0.015, "rho": -1}),
        ("hull-white", {"kappa": "2Y:0.03,4Y:0.03", "sigma": {"1Y": 0.01, "7Y": 0.01}}),
    ],
)
@pytest.mark.parametrize(
    ("product", "terms"),
    [
        ("swaption", SWAPTION),
        ("swaption", SWAPTION | {"exercise": "bermudan"}),
        ("swaption", SWAPTION | {"settlement": "cash"}),
        ("cap", {"tenor": "7Y"}),
        ("future", {"start": "4Y"}),
        ("vol-bond", {"tenor": "5Y"}),
    ],
)
def test_limiting_cases_are_hull_white(model, parameters, product, terms):
    ours, expected = (
        priced(product, "example:sofr", **terms, **each) for each in ({"model": model, "param": parameters}, HULL_WHITE)
    )
    assert ours["npv"] == pytest.approx(expected["npv"], abs=1e-5 + 2 * (ours["error"] + expected["error"]))


def test_merton_is_vasicek_without_mean_reversion():
    merton = npv("swaption", **SWAPTION, model="merton", param={"r0": 0.03, "theta": 0.001, "sigma": 0.01})
    vasicek = npv(
        "swaption", **SWAPTION, model="vasicek", param={"r0": 0.03, "kappa": 1e-7, "theta": "1000000%", "sigma": 0.01}
    )
    assert merton == pytest.approx(vasicek, rel=1e-5)


@pytest.mark.parametrize("level", [0, -3])
@pytest.mark.parametrize(("side", "ql_side"), [("payer", ql.Swap.Payer), ("receiver", ql.Swap.Receiver)])
def test_g2pp_matches_quantlib_above_and_below_zero(level, side, ql_side):
    market = single_curve_euro()
    market["curves"]["euribor6m"] = {
        "index": "ZAR-JIBAR-3M",
        "unit": "percent",
        "swaps": {"1Y": 2 + level, "20Y": 2.8 + level},
    }
    curve, strike = projection(market), 0.03 + level / 100 + 1e-4
    swaption = curve.swaption("5Y", "10Y", strike, ql_side)
    swaption.setPricingEngine(ql.G2SwaptionEngine(ql.G2(curve.handle, *G2PP["param"].values()), 8.0, 200))
    assert npv("swaption", market, expiry="5Y", tenor="10Y", strike=strike, type=side, **G2PP) == pytest.approx(
        swaption.NPV(), abs=0.05
    )


@pytest.mark.parametrize(
    "matrix", [LANGETIEG["M"], [[-0.5, 1], [0, -0.5]], [[0, 0.1], [0, 0]], [[-0.2, 0.6], [-0.6, -0.2]]]
)
def test_langetieg_bonds_solve_their_equations_for_any_matrix(matrix):
    parameters = LANGETIEG | {"M": matrix}
    shocks = np.outer(parameters["sigma"], parameters["sigma"]) * parameters["rho"]

    def slopes(_, y):
        b = y[:2]
        return [*(parameters["w"] + np.transpose(matrix) @ b), -0.002 - b @ parameters["a"] + b @ shocks @ b / 2]

    *b, c = solve_ivp(slopes, (0, 10), [0, 0, 0], rtol=1e-12, atol=1e-14).y[:, -1]
    assert npv("zero-bond", maturity=10, notional=1, model="langetieg", param=parameters) == pytest.approx(
        np.exp(c - np.dot(b, parameters["x0"])), abs=1e-10
    )


def test_langetieg_bond_option_has_its_reference_value():
    assert npv(
        "bond-option", expiry=1, maturity=5, strike=81, notional=1, model="langetieg", param=LANGETIEG
    ) == pytest.approx(0.0187434615, abs=1e-10)


@pytest.mark.parametrize("factors", [3, 6])
def test_many_factors_agree_with_monte_carlo_and_the_grid_refuses_them(factors):
    rho = 0.6 ** np.abs(np.subtract.outer(range(factors), range(factors))) * np.outer(
        (-1) ** np.arange(factors), (-1) ** np.arange(factors)
    )
    parameters = {"w0": 0.03, "x0": 0, "M": np.diag(-np.geomspace(1.5, 0.03, factors)), "sigma": 0.009, "rho": rho}
    model = {"model": "langetieg", "param": parameters}
    simulated = priced("swaption", **SWAPTION, engine="monte-carlo", paths=2**16, **model)
    assert npv("swaption", **SWAPTION, **model) == pytest.approx(simulated["npv"], abs=4 * simulated["error"])
    bermudan = priced("swaption", expiry=1, tenor=4, exercise="bermudan", **model)
    assert bermudan["engine"] == "monte-carlo"
    assert bermudan["npv"] > npv("swaption", expiry=1, tenor=4, **model)
    with pytest.raises(InputError, match="--engine analytic or monte-carlo"):
        npv("swaption", **SWAPTION, engine="grid", **model)


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"rho": [[1, 0.3], [0.2, 1]]}, "symmetric"),
        ({"rho": [[1, 0.3], [0.3, 0.9]]}, "diagonal"),
        ({"rho": [[1, 1.3], [1.3, 1]]}, "at most 1"),
        ({"rho": [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]}, "positive semidefinite"),
        ({"x0": [0.01, 0.01, 0.01]}, "x0 is for 3 factors"),
        ({"M": [[1, 2], [3]]}, "square"),
        ({"w0": [1, 2]}, "single number"),
        ({"sigma": "1Y:1%"}, "a list"),
    ],
)
def test_a_parameter_of_the_wrong_shape_or_kind_is_refused(changes, says):
    with pytest.raises(InputError, match=says):
        npv("zero-bond", maturity=5, model="langetieg", param=LANGETIEG | changes)


def test_lists_and_matrices_on_the_command_line_and_through_a_saved_file(cli):
    options = [f"--param={name}={value}" for name, value in LANGETIEG.items()]
    assert cli("price zero-bond --maturity 10Y --model langetieg -f json", *options).tables["price"][0][
        "npv"
    ] == pytest.approx(615598.3501)
    assert cli("calibrate langetieg example:eur --fix sigma=[1%,0.5%] --fix M[1,1]=-0.1 -o fit.yaml").code == 0
    assert "sigma: [0.01, 0.005]" in Path("fit.yaml").read_text()
    saved = cli("price zero-bond fit.yaml --maturity 10Y --model langetieg -f json").tables["price"][0]
    fit = ratecli.calibrate("langetieg", "example:eur", fix=["sigma=[1%,0.5%]", "M[1,1]=-0.1"])
    assert saved["curve_rms_bp"] == pytest.approx(fit["summary"].rows[0]["rms_bp"])


@pytest.mark.parametrize("market", ["eur", "sofr", "usd-swaps-2016", "discount-curve"])
def test_two_factors_fit_a_curve_no_worse_than_one(market):
    one, two = (ratecli.calibrate(name, f"example:{market}")["summary"].rows[0] for name in ("vasicek", "langetieg"))
    assert two["sse"] <= one["sse"]


def test_g2pp_orders_its_factors_and_ignores_a_poor_guess():
    best = fitted(ratecli.calibrate("g2pp", "example:eur"))
    assert best["a"] > best["b"]
    swapped = {"a": best["b"], "b": best["a"], "sigma": best["eta"], "eta": best["sigma"], "rho": best["rho"]}
    for guess in (swapped, {"a": 8, "b": 7, "rho": 0.9}):
        assert fitted(ratecli.calibrate("g2pp", "example:eur", guess=guess)) == pytest.approx(best, rel=1e-3)
    assert fitted(ratecli.calibrate("g2pp", "example:eur", fix={"a": best["b"]}))["a"] == best["b"]


def test_g2pp_says_when_it_has_collapsed_to_one_factor():
    vols = {
        e: {t: priced("swaption", TEXTBOOK, expiry=e, tenor=t, **HULL_WHITE)["normal_vol"] for t in (1, 5, 10)}
        for e in (1, 3, 10)
    }
    result = ratecli.calibrate("g2pp", TEXTBOOK | {"swaption_vols": {"type": "normal", "atm": vols}})
    assert any("collapsed to one factor" in warning for warning in result.warnings)
    assert not any("collapsed" in warning for warning in ratecli.calibrate("g2pp", "example:eur").warnings)


@pytest.mark.parametrize("name", ["sofr", "eur"])
@pytest.mark.parametrize(
    "quotes", [{"coterminal": "10Y"}, {"to": "caps", "strikes": "ATM"}, {"to": "caps", "strikes": "3%"}]
)
def test_stepwise_sigma_reprices_exactly_and_so_does_its_saved_file(name, quotes):
    result = ratecli.calibrate("hull-white", f"example:{name}", piecewise="sigma", fix={"kappa": 0.03}, **quotes)
    assert result["summary"].rows[0]["max_bp"] < 1e-6
    if "coterminal" in quotes:
        assert column(result["parameters"], "name") == ["kappa", *(f"sigma[{n}Y]" for n in range(1, 10))]
        product, terms = "swaption", {"expiry": "4Y", "tenor": "6Y"}
    else:
        product, terms = "cap", {"tenor": "7Y", "strike": quotes["strikes"]}
    assert npv(product, result, **terms) == pytest.approx(npv(product, f"example:{name}", **terms), rel=1e-8)


def test_stepwise_sigma_fits_caps_one_period_apart():
    market = TEXTBOOK | {"cap_vols": {"type": "normal", "quotes": {n: {"ATM": 100 - n} for n in (2, 3, 4)}}}
    assert (
        ratecli.calibrate("hull-white", market, piecewise="sigma", fix=["kappa=0.1"])["summary"].rows[0]["max_bp"]
        < 1e-6
    )


def test_vols_that_fall_too_fast_put_a_step_on_its_bound():
    market = TEXTBOOK | {"swaption_vols": {"type": "normal", "atm": {1: {2: 150}, 2: {1: 80}}}}
    result = ratecli.calibrate("hull-white", market, piecewise="sigma", coterminal="3Y", fix=["kappa=0"])
    assert any("sigma[2Y] sits on its lower bound" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("compounding", "relative"), [("continuous", 1 / 0.04), ("annual", np.exp(0.04) / np.expm1(0.04))]
)
def test_yield_vols_fix_a_stepwise_kappa(compounding, relative):
    def vol(t):
        return (
            0.01
            * relative
            * quad(lambda u: np.exp(-np.interp(u, [0, 2, 5, 10], [0, 0.6, 0.9, 0.65])), 0, t, points=[2, 5])[0]
            / t
        )

    market = FLAT | {"yield_vols": {"compounding": compounding, "quotes": {t: vol(t) for t in (1, 2, 5, 10)}}}
    expected = {"kappa[2Y]": 0.3, "kappa[5Y]": 0.1, "kappa[10Y]": -0.05, "sigma": 0.01}
    assert fitted(ratecli.calibrate("hull-white", market, piecewise="kappa")) == pytest.approx(expected, abs=1e-7)
    held = fitted(ratecli.calibrate("hull-white", market, piecewise="kappa", fix={"sigma": 0.01}))
    assert held == pytest.approx({"kappa[1Y]": 0.3, **expected}, abs=1e-7)


def test_options_on_coupon_bonds_recover_the_model_by_price_vol_or_yield():
    market = {"date": "2026-06-15", **one_curve(index="ZAR-JIBAR-3M", flat="9%")}
    quotes = []
    for expiry, maturity, strike in [
        ("3M", "2030-08-31", {"strike": 113}),
        ("1Y", "2030-08-31", {"strike_yield": "9.5%"}),
        ("2Y", "2041-02-28", {"strike": 128, "type": "put"}),
    ]:
        terms = {"expiry": expiry, "maturity": maturity, "coupon": "13%", "frequency": "6M", **strike}
        quotes.append(terms | {"price": npv("bond-option", market, notional=100, **terms, **HULL_WHITE)})
    assert fitted(ratecli.calibrate("hull-white", market | {"bond_options": quotes})) == pytest.approx(
        HULL_WHITE["param"], rel=1e-6
    )
    # On a zero-coupon bond, Black's vol is the model's own.
    vol = 0.01 * -np.expm1(-0.15) / 0.03 * np.sqrt(-np.expm1(-0.12) / 0.12)
    by_vol = FLAT | {"bond_options": [{"expiry": 2, "maturity": 7, "strike": 80, "vol": vol}]}
    assert fitted(ratecli.calibrate("hull-white", by_vol, fix={"kappa": 0.03}))["sigma"] == pytest.approx(
        0.01, rel=1e-8
    )


def test_a_strike_yield_is_the_bonds_price_at_that_yield():
    row = priced("bond-option", FLAT, expiry=2, maturity=5, coupon="6%", strike_yield="5%", **HULL_WHITE)
    assert row["strike"] == pytest.approx(6 / 1.05 + 6 / 1.05**2 + 106 / 1.05**3)


@pytest.mark.parametrize("model", ["merton", "ho-lee", "mercurio-moraleda", "g2pp", "langetieg"])
def test_every_model_fits_caps(model):
    market = sample("eur")
    result = ratecli.calibrate(model, market, to="caps", strikes="ATM,3%", tenors="2Y:10Y")
    assert result["summary"].rows[0]["rms_bp"] < 12


def test_steps_fitted_to_overnight_caps_do_not_zigzag():
    result = ratecli.calibrate(
        "hull-white", "example:sofr", to="caps", strikes="ATM", piecewise="sigma", fix=["kappa=0"]
    )
    assert (np.diff(column(result["parameters"], "value")[2:]) < 0).all()
