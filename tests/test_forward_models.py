"""HJM, Cheyette and the LIBOR market model: their limits, their martingales and their approximations."""

from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad, solve_ivp

import ratecli
from ratecli.engines.monte_carlo.normals import Normals
from ratecli.engines.monte_carlo.paths import Needs, sampler_for
from ratecli.messages import Messages
from ratecli.numerics.displaced import stochastic_time_value
from ratecli.workflows.model_options import choose_model
from tests.forward_models import BERMUDAN, HUMPS, SWAPTION, TWO_FACTORS, agree, bp, cheyette, hjm, lmm, under
from tests.markets import G2PP, HULL_WHITE, SHAPES, TEXTBOOK, npv, one_curve, priced


@pytest.mark.parametrize("market", SHAPES)
@pytest.mark.parametrize(("product", "terms"), [("swaption", SWAPTION), ("cap", {"tenor": "6Y"})])
def test_hjm_with_exponential_vols_has_the_gaussian_prices(market, product, terms):
    assert npv(product, market, **terms, **hjm()) == pytest.approx(
        npv(product, market, **terms, **HULL_WHITE), rel=1e-9
    )
    independent = under("g2pp", **G2PP["param"] | {"rho": 0})
    both = hjm([0.01, 0.012], 0, [0.5, 0.05])
    assert npv(product, market, **terms, **both) == pytest.approx(
        npv(product, market, **terms, **independent), rel=1e-7
    )


@pytest.mark.parametrize("model", [hjm(), cheyette()], ids=["hjm", "cheyette"])
@pytest.mark.parametrize(
    ("product", "terms"),
    [
        ("swaption", BERMUDAN),
        ("future", {"start": "5Y"}),
        ("cap", {"tenor": "2Y"}),
        ("vol-bond", {"tenor": "3Y"}),
        ("range-accrual", {"maturity": "2Y", "coupon": "5%", "upper": "4%", "observations": "monthly"}),
    ],
)
def test_paths_collapse_to_hull_white(model, product, terms):
    ours = bp(product, "example:sofr", paths=4096, **terms, **model)
    assert agree(ours, bp(product, "example:sofr", **terms, **HULL_WHITE), 0.01)


def test_cheyette_with_two_gaussian_factors_is_g2pp():
    speeds, tenors, g2 = np.array([0.5, 0.05]), np.array([1, 10]), G2PP["param"]
    moves = np.exp(-np.outer(tenors, speeds)) * [g2["sigma"], g2["eta"]]
    covariance = moves @ [[1, g2["rho"]], [g2["rho"], 1]] @ moves.T
    vols = np.sqrt(np.diag(covariance))
    model = cheyette(kappa=speeds, sigma=vols, benchmarks=tenors, rho=covariance[0, 1] / vols.prod())
    exact = bp("swaption", **SWAPTION, **G2PP)
    assert agree(bp("swaption", **SWAPTION, **model), exact)
    formula = bp("swaption", engine="analytic", paths=32, **SWAPTION, **model)
    assert formula["normal_vol"] == pytest.approx(exact["normal_vol"], abs=0.03e-4)


@pytest.mark.parametrize(
    ("model", "vol"),
    [
        (hjm(0.01, 0.3, 0.15), lambda tau: 0.01 * (1 + 0.3 * tau) * np.exp(-0.15 * tau)),
        (
            under("hjm", loadings="1Y:0.6%,3Y:1.1%,6Y:0.7%"),
            lambda tau: np.interp(tau, [1, 3, 6], [0.006, 0.011, 0.007]),
        ),
    ],
)
def test_an_hjm_bond_option_is_blacks_on_the_integrated_vol(model, vol):
    variance = quad(lambda t: quad(vol, 3 - t, 8 - t, points=[1, 3, 6])[0] ** 2, 0, 3)[0]
    near, far = (npv("zero-bond", TEXTBOOK, maturity=t, notional=1e4) for t in (3, 8))
    terms = {"expiry": "3Y", "maturity": "8Y", "strike": 83, **model}
    exact = bp("bond-option", **terms)
    assert exact["npv"] == pytest.approx(ql.blackFormula(ql.Option.Call, 0.83 * near, far, variance**0.5), abs=1e-3)
    assert agree(bp("bond-option", engine="monte-carlo", **terms), exact)


@pytest.mark.parametrize("model", [HUMPS, hjm("20%", beta=1), cheyette(skew=0.15, eta=0.6), TWO_FACTORS, lmm(d=0.25)])
def test_bonds_of_any_maturity_are_martingales_at_any_time(model):
    chosen = choose_model(
        ratecli.load_market("example:eur"), model["model"], model["param"], None, "", Messages()
    ).model
    times, maturities = np.array([0.4, 2.13, 2.13, 5.0]), np.array([0.45, 2.3, 7.77, 12.1])
    sampler = sampler_for(chosen, Needs(times, maturities[-1:]))
    means = []
    for stream in range(8):
        blocks = map(sampler.paths, Normals(sampler, (1, stream)).blocks(1024))
        means.append(
            np.hstack([np.exp(p.log_bonds(times, maturities)) * p.deflator(times) for p in blocks]).mean(axis=1)
        )
    errors = np.std(means, axis=0, ddof=1) / 8**0.5
    assert errors.max() < 2e-4
    assert (np.abs(np.mean(means, axis=0) - chosen.curve.discount(maturities)) < 5 * errors).all()


def test_one_hjm_step_of_any_length_reprices_bonds_exactly(monkeypatch):
    for name in ("_BUCKET", "_SHORTEST_BUCKET"):
        monkeypatch.setattr(f"ratecli.engines.monte_carlo.hjm.{name}", 5.0)
    chosen = choose_model(
        ratecli.load_market(TEXTBOOK), "hjm", hjm(0.03, 0.3, 0.1)["param"], None, "", Messages()
    ).model
    times, maturities = np.full(3, 4.0), np.array([4.0, 6.5, 20.0])
    sampler = sampler_for(chosen, Needs(times, maturities[-1:]))
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    paths = sampler.paths(nodes[None, None])
    assert len(sampler.times) == 2
    deflated = np.exp(paths.log_bonds(times, maturities)) * paths.deflator(times)
    assert deflated @ weights / weights.sum() == pytest.approx(chosen.curve.discount(maturities), rel=1e-10)


@pytest.mark.parametrize("market", SHAPES)
def test_an_lmm_with_a_flat_vol_is_blacks_model(market):
    terms = {"tenor": "5Y", "strike": "3%"}
    black = bp("cap", market, vol="22%", vol_type="lognormal", shift="1%", **terms)
    model = lmm(a=0, b=0, d=0.11, k=2)
    assert bp("cap", market, **terms, **model)["npv"] == pytest.approx(black["npv"], rel=1e-10)
    assert agree(bp("cap", market, engine="monte-carlo", **terms, **model), black)


def test_lmm_caplets_have_quantlibs_abcd_variance():
    abcd, bonds = ql.AbcdFunction(0.02, 0.1, 0.6, 0.14), np.exp(-0.03 * np.arange(6))
    caplets = [
        ql.blackFormula(ql.Option.Call, 0.035, np.expm1(0.03), abcd.variance(0, t, t) ** 0.5, bonds[t + 1], 0.01)
        for t in range(1, 5)
    ]
    ours = npv("cap", one_curve(flat="3%"), tenor="5Y", strike="3.5%", notional=1, **lmm())
    assert ours == pytest.approx(sum(caplets), rel=1e-10)


def test_an_lmm_swaption_has_rebonatos_vol_with_every_factor():
    abcd, fixings, rate = ql.AbcdFunction(0.02, 0.1, 0.6, 0.14), range(3, 8), np.expm1(0.03)
    bonds = np.exp(-0.03 * np.arange(4, 9))
    covariance = [[abcd.covariance(0, 3, s, t) * np.exp(-0.2 * abs(s - t)) for s in fixings] for t in fixings]
    deviation = (bonds @ covariance @ bonds) ** 0.5 / bonds.sum()
    terms = {"expiry": "3Y", "tenor": "5Y", **lmm(beta=0.2, factors=30)}
    ours = bp("swaption", one_curve(flat="3%"), engine="analytic", paths=32, **terms)["npv"]
    assert ours == pytest.approx(
        ql.blackFormula(ql.Option.Call, rate, rate, deviation, 1e4 * bonds.sum(), 0.01), rel=1e-8
    )


def test_fewer_lmm_factors_raise_a_swaption_and_leave_a_cap():
    swaptions = [bp("swaption", paths=4096, **SWAPTION, **lmm(factors=n))["npv"] for n in (1, 3, 9)]
    assert swaptions[0] > swaptions[1] + 5 > swaptions[2] + 7
    assert agree(bp("cap", tenor="5Y", paths=4096, **lmm(factors=1)), bp("cap", tenor="5Y", **lmm(factors=9)))


def test_an_lmm_swaption_between_its_dates_keeps_its_vol():
    flat = lmm(a=0, b=0, d=0.2, beta=0)
    vols = [
        bp("swaption", one_curve(flat="3%"), expiry=e, tenor="1Y", **flat)["normal_vol"] for e in ("3M", "1Y", "18M")
    ]
    assert vols == pytest.approx([0.2 * (np.expm1(0.03) + 0.01)] * 3, rel=0.01)


@pytest.mark.parametrize(
    ("model", "within_bp"),
    [
        (HUMPS, 0.1),
        (hjm("22%", beta=1), 1.0),
        (cheyette(skew=0.15), 0.2),
        (cheyette(sigma="1Y:0.7%,5Y:1.2%", skew="1Y:0.2,5Y:-0.05", eta=0.8), 0.5),
        (TWO_FACTORS, 0.5),
        (lmm(), 0.5),
    ],
)
@pytest.mark.parametrize(("strike", "kind"), [("ATM-100bp", "receiver"), ("ATM", "payer"), ("ATM+100bp", "payer")])
def test_each_approximation_is_near_monte_carlo(model, within_bp, strike, kind):
    terms = {"expiry": "3Y", "tenor": "5Y", "strike": strike, "type": kind, **model}
    formula, simulated = bp("swaption", engine="analytic", paths=32, **terms), bp("swaption", paths=16384, **terms)
    noise = 3 * simulated["error"] / (simulated["annuity"] / 1e4 * 0.5)
    assert abs(formula["normal_vol"] - simulated["normal_vol"]) * 1e4 < within_bp + noise


def test_an_approximation_prices_only_on_request_and_shows_its_error():
    assert bp("swaption", **SWAPTION, **lmm())["engine"] == "monte-carlo"
    assert bp("cap", tenor="3Y", frequency="quarterly", **lmm())["engine"] == "monte-carlo"
    result = ratecli.price("swaption", TEXTBOOK, engine="analytic", **SWAPTION, **lmm())
    row, simulated = result["price"].rows[0], priced("swaption", TEXTBOOK, **SWAPTION, **lmm())
    assert row["error"] == pytest.approx(abs(row["npv"] - simulated["npv"]) + simulated["error"])
    assert "approximation" in result.warnings[0]


@pytest.mark.parametrize(("skew", "eta"), [(8.0, 0.5), (8.0, 1.5), (-5.0, 1.0)])
def test_the_displaced_formula_is_hestons(skew, eta):
    today, vol = ql.Date(1, 1, 2030), 0.01 * abs(skew)
    ql.Settings.instance().evaluationDate = today
    flat = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    process = ql.HestonProcess(flat, flat, ql.QuoteHandle(ql.SimpleQuote(1.0)), vol**2, 0.1, vol**2, eta * vol, 0.0)
    for distance in (-0.03, 0.0, 0.02):
        strike = 1 + skew * distance
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if strike >= 1 else ql.Option.Put, strike)
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + 1825))
        option.setPricingEngine(ql.AnalyticHestonEngine(ql.HestonModel(process), 1e-12, 100000))
        lengths = np.array([[2.0], [3.0]])
        ours = stochastic_time_value(np.array([distance]), np.array([skew]), 1e-4 * lengths, lengths, 0.1, eta)
        assert ours[0] == pytest.approx(option.NPV() / abs(skew), abs=2e-8)


def test_cheyettes_variance_follows_its_equation():
    """With no skew, the mean of y is known whatever eta is, and the short rate's mean follows from it."""
    mean = solve_ivp(lambda t, s: [s[1] - 0.03 * s[0], 1e-4 - 0.06 * s[1]], (0, 10), [0, 0], rtol=1e-9, atol=1e-12).y[
        0, -1
    ]
    rows = ratecli.simulate(one_curve(flat="3%"), horizon="10Y", step="5Y", paths=32768, **cheyette(eta=1))[
        "summary"
    ].rows
    assert rows[-1]["mean"] == pytest.approx(0.03 + mean, abs=1.5e-4)


@pytest.mark.parametrize(
    ("product", "terms"),
    [
        ("swaption", BERMUDAN),
        ("swaption", BERMUDAN | {"position": "short"}),
        ("callable-bond", {"maturity": "6Y", "coupon": "4%", "first_call": "2Y", "puts": "3Y:98"}),
        (
            "range-accrual",
            {"maturity": "3Y", "coupon": "5%", "upper": "4%", "observations": "monthly", "first_call": "1Y"},
        ),
    ],
)
def test_the_dual_bounds_hold_the_exact_price(product, terms):
    row, exact = bp(product, upper_bound=True, **terms, **HULL_WHITE), bp(product, **terms, **HULL_WHITE)["npv"]
    assert row["lower_bound"] <= row["npv"] <= row["upper_bound"]
    assert row["lower_bound"] - 3 * row["error"] <= exact <= row["upper_bound"] + 3 * row["error"]
    assert row["duality_gap"] < 3


def test_the_dual_bound_shows_a_bad_policy(monkeypatch):
    from ratecli.engines.monte_carlo.regression import Policy

    decide = Policy.decision
    monkeypatch.setattr(
        Policy, "decision", lambda self, look, date: (look.exercise_value[date] > 0, *decide(self, look, date)[1:])
    )
    row = bp("swaption", upper_bound=True, paths=4096, **BERMUDAN, **hjm())
    exact = bp("swaption", **BERMUDAN, **HULL_WHITE)["npv"]
    assert row["npv"] < exact - 20
    assert row["upper_bound"] > exact - 3 * (row["error"] + row["gap_error"])


def test_a_future_that_runaway_paths_would_decide_is_refused():
    with pytest.raises(ratecli.NumericalError, match="explode"):
        ratecli.price("future", TEXTBOOK, start="25Y", paths=1024, **lmm(d=0.35))


def test_a_running_overnight_caplet_has_all_its_days_of_vol():
    fixings = {date(2024, 12, 1) + timedelta(days): "3%" for days in range(71)}
    market = {"date": "2025-02-10", **one_curve(index="USD-SOFR", flat="3%", fixings=fixings)}
    terms, normal = {"start": "2024-12-16", "tenor": "3M", "strike": "3%"}, lmm(a=0, b=0, d=0.0107, shift=0.9, beta=0)
    gaussian = npv("cap", market, **terms, **under("ho-lee", sigma=0.0107 * 0.93 * 365 / 360))
    assert npv("cap", market, **terms, **normal) == pytest.approx(gaussian, rel=0.02)
