"""Fits that can be trusted: to a curve with its vols, tried on other quotes, and saved with their doubts."""

import re

import numpy as np
import pytest
import yaml
from scipy.integrate import quad
from scipy.optimize import least_squares

import ratecli
from tests.markets import G2PP, HULL_WHITE, TEXTBOOK, column, fitted, npv, one_curve, priced, sample
from tests.test_risk import SMALL, check_deltas

TRUTHS = {
    "vasicek": {"r0": 0.02, "kappa": 0.15, "theta": 0.045, "sigma": 0.011},
    "cir": {"r0": 0.02, "kappa": 0.15, "theta": 0.045, "sigma": 0.06},
}
CELLS = [(expiry, tenor) for expiry in (1, 3, 7) for tenor in (1, 5, 10)]


def own_vol(product, model, values, **terms):
    """Without a market, a trade is struck at the model's own forward."""
    return priced(product, model=model, param=values, **terms)["normal_vol"]


def own_market(model, kind):
    under = {"model": model, "param": TRUTHS[model]}
    market = one_curve(discount_factors={t: npv("zero-bond", maturity=t, notional=1, **under) for t in range(1, 21)})
    if kind == "caps":
        quotes = {t: {"ATM": own_vol("cap", model, TRUTHS[model], tenor=t)} for t in (2, 5, 10)}
        return market | {"cap_vols": {"type": "normal", "quotes": quotes}}
    vols = {e: {t: own_vol("swaption", model, TRUTHS[model], expiry=e, tenor=t) for _, t in CELLS} for e, _ in CELLS}
    return market | {"swaption_vols": {"type": "normal", "atm": vols}}


@pytest.mark.parametrize("model", TRUTHS)
@pytest.mark.parametrize("kind", ["swaptions", "caps"])
def test_a_models_own_curve_and_vols_give_back_its_parameters(model, kind):
    result = ratecli.calibrate(model, own_market(model, kind))
    assert result["summary"].rows[0]["target"] == f"curve+{kind}"
    assert fitted(result) == pytest.approx(TRUTHS[model], rel=1e-5)
    assert not result.warnings


def test_the_fit_to_a_curve_and_its_vols_is_the_least_of_its_objective():
    zeros = {1: 0.03, 2: 0.031, 5: 0.0345, 10: 0.036, 20: 0.037}
    vols = {cell: 0.0095 - 0.0001 * cell[0] - 0.00005 * cell[1] for cell in CELLS}
    matrix = {e: {t: vols[e, t] for _, t in CELLS} for e, _ in CELLS}
    market = {**one_curve(zero_rates=zeros), "swaption_vols": {"type": "normal", "atm": matrix}}

    def errors(point):
        values = dict(zip(TRUTHS["vasicek"], point.tolist(), strict=True))
        curve = [
            priced("zero-bond", maturity=t, model="vasicek", param=values)["zero_rate"] - z for t, z in zeros.items()
        ]
        misses = [own_vol("swaption", "vasicek", values, expiry=e, tenor=t) - vol for (e, t), vol in vols.items()]
        return 1e4 * np.append(np.array(curve) / len(curve) ** 0.5, np.array(misses) / len(misses) ** 0.5)

    best, result = least_squares(errors, [0.03, 0.05, 0.05, 0.01], x_scale="jac"), ratecli.calibrate("vasicek", market)
    summary = result["summary"].rows[0]
    assert list(fitted(result).values()) == pytest.approx(best.x, rel=1e-3)
    assert summary["rms_bp"] ** 2 + summary["vol_rms_bp"] ** 2 == pytest.approx(2 * best.cost, rel=1e-6)
    assert summary["sse"] * 1e8 == pytest.approx(2 * best.cost, rel=1e-6)
    assert (len(result["fit"].rows), len(result["vol_fit"].rows)) == (len(zeros), len(vols))


@pytest.mark.parametrize("given", [{"to": "curve"}, {"objective": "yield"}, {"fix": {"sigma": "1%"}}])
def test_a_target_an_objective_or_a_fixed_vol_keeps_to_the_curve(given):
    assert ratecli.calibrate("vasicek", "example:eur", **given)["summary"].rows[0]["target"] == "curve"


def test_risk_follows_a_fit_to_the_curve_and_its_vols():
    terms = {"expiry": "2Y", "tenor": "5Y", "strike": "3.5%", "model": "merton"}
    check_deltas("swaption", SMALL, within=3e-3, **terms)

    def moved(bp):
        vols = {e: dict.fromkeys(("1Y", "5Y"), 0.009 + bp / 10000.0) for e in ("1Y", "5Y")}
        return SMALL | {"swaption_vols": {"type": "normal", "atm": vols}}

    vega = ratecli.price("swaption", moved(0), risk=True, **terms)["risk"].rows[0]["vega"]
    assert vega == pytest.approx(
        (npv("swaption", moved(1), **terms) - npv("swaption", moved(-1), **terms)) / 2, rel=3e-3
    )


@pytest.mark.parametrize(
    ("model", "market", "to"),
    [
        ("vasicek", "sofr", "curve"),
        ("vasicek", "eur", None),
        ("vasicek", "discount-curve", None),
        ("cir", "sofr", "curve"),
        ("g2pp", "sofr", None),
    ],
)
def test_a_value_that_a_warning_proposes_keeps_the_fit_and_ends_that_doubt(model, market, to):
    first = ratecli.calibrate(model, f"example:{market}", to=to)
    advice = [
        (text, found) for text in first.warnings if (found := re.search(r"--fix (\w+)=(-?[0-9.e-]*[0-9]%?)", text))
    ]
    assert advice
    for text, found in advice:
        then = ratecli.calibrate(model, f"example:{market}", to=to, fix={found[1]: found[2]})
        assert then["summary"].rows[0]["sse"] < 1.25 * first["summary"].rows[0]["sse"]
        assert not any(warning[:30] == text[:30] or "collapsed" in warning for warning in then.warnings)
        assert "at-bound" not in column(then["parameters"], "status")


def test_the_parameters_that_an_error_says_to_hold_are_enough():
    options = {"piecewise": "scale", "coterminal": "6Y"}
    with pytest.raises(ratecli.InputError) as raised:
        ratecli.calibrate("g2pp", "example:sofr", **options)
    held = dict(re.findall(r"--fix (\w+)=([^ ]*[^ .])", raised.value.remedy.replace("VALUE", "-0.7")))
    assert ratecli.calibrate("g2pp", "example:sofr", fix=held, **options)["summary"].rows[0]["max_bp"] < 1e-4


def test_cheyette_with_a_stepwise_kappa_is_hull_white_on_overnight_caps():
    held = {"kappa": "1Y:0.2,3Y:-0.05,5Y:0.1", "sigma": "0.9%"}
    ours, exact = (
        column(
            ratecli.calibrate(model, "example:sofr", to="caps", strikes="ATM", tenors="1Y:5Y", fix=held)["fit"], "model"
        )
        for model in ("cheyette", "hull-white")
    )
    assert ours == pytest.approx(exact, abs=0.5e-4)


def test_a_fit_on_a_grid_to_overnight_caps_is_no_worse_than_any_kappa_held():
    def sse(**held):
        fit = ratecli.calibrate("black-karasinski", "example:sofr", to="caps", strikes="ATM", tenors="1Y:3Y", fix=held)
        return fit["summary"].rows[0]["sse"]

    assert sse() <= 1.001 * min(sse(kappa=kappa) for kappa in (-0.2, -0.1))


def test_expiries_pick_the_caps_beside_a_curve():
    rows = ratecli.calibrate("merton", "example:sofr", to="curve+caps", expiries="2Y:5Y")["vol_fit"].rows
    assert [row["instrument"] for row in rows] == [f"{years}Y cap ATM" for years in (2, 3, 4, 5)]


def test_a_constant_drift_is_named_as_one():
    market = one_curve(zero_rates={t: 0.02 + 0.0012 * t / 2 - 1e-4 * t**2 / 6 for t in (1, 2, 3, 5, 7, 10, 15, 20)})
    (warning,) = ratecli.calibrate("vasicek", market, fix={"sigma": "1%"}).warnings
    assert float(re.search(r"kappa × theta = ([0-9.]+)% a year", warning)[1]) == pytest.approx(0.12, abs=0.002)


def test_a_rival_is_judged_by_what_was_minimised():
    result = ratecli.calibrate("vasicek", "example:discount-curve")
    theirs, ours = map(float, re.search(r"price error ([0-9.]+)bp against ([0-9.]+)bp", result.warnings[0]).groups())
    rival = ratecli.calibrate("vasicek", "example:discount-curve", fix={"sigma": "1%"})
    for shown, fit in ((ours, result), (theirs, rival)):
        errors = np.array(column(fit["fit"], "model_price")) - column(fit["fit"], "market_price")
        assert shown == pytest.approx(1e4 * np.sqrt(np.mean(errors**2)), abs=0.011)


def test_a_model_never_ranks_below_one_that_it_contains():
    rows = ratecli.compare("example:sofr", models="merton,vasicek", to="curve")["models"].rows
    assert column(ratecli.compare("example:sofr", models="merton,vasicek")["models"], "model") == ["vasicek", "merton"]
    assert rows[0]["sse"] <= rows[1]["sse"]


def test_checks_are_the_prices_of_the_quotes_left_out():
    market = sample("sofr")
    result = ratecli.calibrate("g2pp", market, expiries="1Y:20Y")
    checks = {row["quotes"]: row for row in result["checks"].rows}
    assert {kind: row["count"] for kind, row in checks.items()} == {"swaptions": 27, "smile": 36, "caps": 54}
    errors = [
        1e4 * priced("cap", result, tenor=tenor, strike=strike)["normal_vol"] - float(vol)
        for tenor, row in market["cap_vols"]["quotes"].items()
        for strike, vol in row.items()
    ]
    assert checks["caps"]["max_bp"] == pytest.approx(np.abs(errors).max(), abs=1e-3)
    assert checks["caps"]["rms_bp"] == pytest.approx(np.sqrt(np.mean(np.square(errors))), abs=1e-3)


def test_a_fit_to_options_is_checked_on_the_curve():
    result = ratecli.calibrate("merton", "example:sofr", to="swaptions")
    assert result["checks"].rows[0]["rms_bp"] == pytest.approx(result["summary"].rows[0]["curve_rms_bp"])


def test_quotes_that_a_model_cannot_price_do_not_undo_its_fit():
    market = {**one_curve(zero_rates={"5Y": "3%", "10Y": "3%", "20Y": "1%"}), "swaption_vols": SMALL["swaption_vols"]}
    market["cap_vols"] = {"type": "normal", "quotes": {"20Y": {"ATM": "80bp"}}}
    result = ratecli.calibrate("black-karasinski", market, expiries="1Y", fix={"kappa": 0.03})
    assert any("could not be tried on the caps" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("product", "terms", "told"),
    [
        ("zero-bond", {"maturity": "5Y", "model": "vasicek"}, {"drift"}),
        ("swaption", {"expiry": "2Y", "tenor": "5Y"}, {"drift", "shape alone", "misses swaptions"}),
        ("cap", {"tenor": "5Y"}, {"drift", "shape alone", "misses caps"}),
    ],
)
def test_a_saved_model_repeats_the_doubts_that_bear_on_a_trade(cli, product, terms, told):
    assert cli("calibrate vasicek example:sofr --to curve -o saved.yaml").code == 0
    warnings = " ".join(ratecli.price(product, "saved.yaml", **terms).warnings)
    doubts = "drift", "shape alone", "misses swaptions", "misses caps", "If you mean", "changed"
    assert {words for words in doubts if words in warnings} == told


def test_pricing_with_a_model_warns_as_its_saved_fit_does():
    saved = ratecli.calibrate("g2pp", "example:sofr")
    for result in (
        ratecli.price("cap", saved, tenor="1Y"),
        ratecli.price("cap", "example:sofr", tenor="1Y", model="g2pp"),
    ):
        assert [words for words in ("determine sigma", "misses caps") if words not in " ".join(result.warnings)] == []
    assert not ratecli.price("swap", saved, tenor="5Y").warnings


def test_an_edited_parameter_is_doubted_again(cli):
    document = yaml.safe_load(cli("calibrate hull-white example:sofr -f yaml").out)
    assert not ratecli.price("swaption", document, expiry="5Y", tenor="5Y").warnings
    document["model"]["parameters"]["sigma"] = 0.9
    assert "If you mean 0.9%" in ratecli.price("swaption", document, expiry="5Y", tenor="5Y").warnings[0]


def test_a_released_fit_on_its_bound_draws_no_warning_about_its_unit():
    values = {"r0": 0.035602841312117744, "kappa": 0.0001574724984961799, "theta": 3.0, "sigma": 0.00516449039884407}
    assert not ratecli.price("zero-bond", {"model": {"name": "vasicek", "parameters": values}}, maturity="5Y").warnings


def test_a_trade_beyond_a_saved_fits_quotes_is_warned_of():
    fit = ratecli.calibrate("hull-white", "example:sofr", coterminal="5Y")
    assert "reach 5.0" in " ".join(ratecli.price("swaption", fit, expiry="10Y", tenor="10Y").warnings)


@pytest.mark.parametrize(
    ("product", "terms"),
    [("swaption", {"expiry": "2Y", "tenor": "5Y"}), ("cap", {"tenor": "5Y"}), ("floor", {"tenor": "4Y"})],
)
@pytest.mark.parametrize(("sigma", "is_far"), [(0.009, False), (0.013, True), (0.006, True), (0.0, True)])
def test_a_models_price_stands_beside_the_markets(product, terms, sigma, is_far):
    terms = terms | {"strike": "3.5%", "position": "short", "fees": "1Y:500"}
    result = ratecli.price(product, "example:sofr", param={"kappa": 0.01, "sigma": sigma}, **terms)
    row, quoted = result["price"].rows[0], priced(product, "example:sofr", **terms)
    assert (row["market_npv"], row["market_vol"]) == (quoted["npv"], quoted["normal_vol"])
    assert len(result.warnings) == is_far


def test_a_trade_that_no_quote_prices_has_no_market_price():
    assert "market_npv" not in priced("cap", TEXTBOOK, tenor="5Y", **HULL_WHITE)
    assert "market_npv" not in priced("swaption", "example:sofr", expiry="1Y", tenor="3Y", amortise_to=0, **HULL_WHITE)


@pytest.mark.parametrize("engine", ["analytic", "grid", "monte-carlo"])
def test_g2pp_in_steps_prices_a_bond_option_by_the_integral_of_its_variance(engine):
    from scipy.stats import norm

    def variance(t):
        sigma, eta, scale = 0.008 if t < 2 else 0.012, 0.012 if t < 3 else 0.007, 1.3 if t < 1 else 0.9
        x, y = (vol * np.exp(-k * (4 - t)) * -np.expm1(-5 * k) / k for vol, k in ((sigma, 0.5), (eta, 0.05)))
        return scale**2 * (x * x + y * y - 1.4 * x * y)

    deviation, forward = quad(variance, 0, 4, points=(1, 2, 3))[0] ** 0.5, np.exp(-0.03 * 5)
    d = np.log(forward / 0.87) / deviation + deviation / 2
    expected = 1e6 * np.exp(-0.12) * (forward * norm.cdf(d) - 0.87 * norm.cdf(d - deviation))
    steps = G2PP["param"] | {"sigma": "2Y:0.8%,5Y:1.2%", "eta": "3Y:1.2%,5Y:0.7%", "scale": "1Y:1.3,2Y:0.9"}
    terms = {"expiry": "4Y", "maturity": "9Y", "strike": 87, "model": "g2pp", "param": steps, "engine": engine}
    row = priced("bond-option", one_curve(flat="3%"), **terms)
    assert row["npv"] == pytest.approx(expected, abs=4 * row["error"] + 1e-6)


@pytest.mark.parametrize("model", ["g2pp", "black-karasinski", "bdt", "quadratic-gaussian"])
def test_a_bermudan_reprices_its_coterminals_under_any_model_with_a_stepwise_vol(model):
    terms = {"strike": "3.9%", "type": "receiver"}
    result = ratecli.price(
        "swaption", "example:sofr", expiry="1Y", tenor="4Y", exercise="bermudan", model=model, **terms
    )
    quoted = [npv("swaption", "example:sofr", expiry=f"{n}Y", tenor=f"{5 - n}Y", **terms) for n in range(1, 5)]
    # The Bermudan's dates are a day or two from those of the quotes.
    assert column(result["exercises"], "european") == pytest.approx(quoted, rel=0.012)
    assert "rms error 0.00bp" in result.notes[-1]


def test_a_model_with_all_its_parameters_is_not_refitted():
    result = ratecli.price("swaption", "example:sofr", expiry="1Y", tenor="3Y", exercise="bermudan", **G2PP)
    assert not any("calibrated" in note for note in result.notes)


def test_the_risk_of_a_bermudan_follows_g2pps_scale():
    terms = {"expiry": "1Y", "tenor": "3Y", "strike": "3.3%", "exercise": "bermudan", "model": "g2pp"}
    check_deltas(
        "swaption", SMALL, within=0.01, most=3, bp=1, param={"a": 0.5, "b": 0.05, "rho": -0.7, "sigma": 0.01}, **terms
    )


def test_piecewise_frees_a_default_and_says_when_it_cannot():
    held, options = G2PP["param"], {"coterminal": "5Y", "piecewise": "scale"}
    assert ratecli.calibrate("g2pp", "example:sofr", fix=held, **options)["summary"].rows[0]["max_bp"] < 1e-4
    warnings = ratecli.calibrate("g2pp", "example:sofr", fix=held | {"scale": 1}, **options).warnings
    assert "leaves none to fit" in warnings[0]
