"""HJM and Cheyette: parameters in steps, the bound on the local vol, and the bias of Monte Carlo's time step."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ratecli
from ratecli.engines.monte_carlo.hjm import HjmSampler
from ratecli.engines.monte_carlo.normals import Normals
from ratecli.engines.monte_carlo.paths import Needs, refined, sampler_for
from ratecli.messages import Messages
from ratecli.numerics.displaced import stochastic_time_value
from ratecli.workflows.model_options import choose_model
from tests.forward_models import BERMUDAN, SWAPTION, agree, bp, cheyette, hjm, under
from tests.markets import G2PP, TEXTBOOK, npv, one_curve

SCALE, SIGMA = "1Y:1.3,2Y:0.6,5Y:1.1", "1Y:1.3%,2Y:0.6%,5Y:1.1%"
KAPPA = "1Y:0.3,2Y:-0.1,5Y:0.15,7Y:0"
OPTIONS = [("swaption", SWAPTION), ("cap", {"tenor": "4Y"})]
FLAT = one_curve(flat="4%")


def built(model, market=TEXTBOOK):
    return choose_model(ratecli.load_market(market), model["model"], model["param"], None, "", Messages()).model


def vol_gap_bp(model, **terms):
    """Formula less Monte Carlo, beyond three standard errors."""
    formula, simulated = (
        bp("swaption", engine="analytic", paths=32, **terms, **model),
        bp("swaption", paths=16384, **terms, **model),
    )
    noise = 3 * simulated["error"] / (simulated["annuity"] / 1e4 * 0.5)
    return abs(formula["normal_vol"] - simulated["normal_vol"]) * 1e4 - noise


@pytest.mark.parametrize("market", ["example:sofr", "example:eur"])
@pytest.mark.parametrize(("product", "terms"), OPTIONS)
def test_hjm_with_a_scale_has_the_gaussian_prices(market, product, terms):
    exact = npv(product, market, **terms, **under("hull-white", kappa=0.03, sigma=SIGMA))
    assert npv(product, market, **terms, **hjm(scale=SCALE)) == pytest.approx(exact, rel=1e-9)
    exact = npv(product, market, **terms, **under("g2pp", **G2PP["param"] | {"rho": 0, "scale": SCALE}))
    both = hjm([0.01, 0.012], 0, [0.5, 0.05], scale=SCALE)
    assert npv(product, market, **terms, **both) == pytest.approx(exact, rel=1e-7)


def test_flat_loadings_with_a_scale_are_hull_white_without_reversion():
    table, exact = under("hjm", loadings="1Y:1%,5Y:1%", scale=SCALE), under("hull-white", kappa=0, sigma=SIGMA)
    assert npv("swaption", TEXTBOOK, **SWAPTION, **table) == pytest.approx(
        npv("swaption", TEXTBOOK, **SWAPTION, **exact)
    )
    assert agree(bp("swaption", paths=4096, **BERMUDAN, **table), bp("swaption", **BERMUDAN, **exact))


def test_hjm_paths_step_with_the_scale_between_their_buckets():
    model = under("hjm", loadings={"1Y": ["0.7%", "0.3%"], "10Y": ["0.6%", "-0.2%"]}, scale="5M:2,13M:0,3Y:1")
    assert agree(bp("swaption", engine="monte-carlo", **SWAPTION, **model), bp("swaption", **SWAPTION, **model))


@pytest.mark.parametrize(("product", "terms"), [*OPTIONS, ("swaption", BERMUDAN)])
def test_cheyette_with_steps_in_kappa_is_hull_white(product, terms):
    ours = bp(product, paths=8192, **terms, **cheyette(kappa=KAPPA, sigma=SIGMA))
    assert agree(ours, bp(product, **terms, **under("hull-white", kappa=KAPPA, sigma=SIGMA)))


def test_cheyettes_formula_with_steps_in_kappa_is_hull_whites():
    ours = bp("swaption", engine="analytic", paths=32, **SWAPTION, **cheyette(kappa=KAPPA))
    exact = bp("swaption", **SWAPTION, **under("hull-white", kappa=KAPPA, sigma=0.01))
    assert ours["normal_vol"] == pytest.approx(exact["normal_vol"], abs=0.03e-4)


TWO_SPEEDS = {"kappa": {"1Y": [0.1, 0.7], "4Y": [0.0, 0.3], "6Y": [0.05, 0.5]}, "sigma": ["1%", "0.8%"], "rho": 0.6}


@pytest.mark.parametrize(
    "model",
    [
        hjm("22%", beta=1, scale=SCALE),
        cheyette(kappa=KAPPA, skew=0.1, eta="1Y:1.2,2Y:0,3Y:0.6"),
        cheyette(**TWO_SPEEDS, skew=[0.1, 0.05], eta="1Y:0.3,3Y:0.8"),
    ],
)
@pytest.mark.parametrize("strike", ["ATM", "ATM+100bp"])
def test_each_stepwise_formula_is_near_monte_carlo(model, strike):
    assert vol_gap_bp(model, expiry="3Y", tenor="5Y", strike=strike) < 0.5


def test_bonds_are_martingales_with_two_speeds_in_steps():
    model, times, maturities = (
        built(cheyette(**TWO_SPEEDS, skew=[0.1, 0.05])),
        np.array([0.5, 3.0]),
        np.array([5, 12.0]),
    )
    sampler = sampler_for(model, Needs(times, maturities))
    blocks = map(sampler.paths, Normals(sampler, (0, 0)).blocks(8192))
    means = np.hstack([np.exp(p.log_bonds(times, maturities)) * p.deflator(times) for p in blocks]).mean(axis=1)
    assert means == pytest.approx(model.curve.discount(maturities), abs=1e-4)


def test_speeds_that_change_places_are_refused():
    with pytest.raises(ratecli.InputError, match="same order"):
        bp("swaption", **SWAPTION, **cheyette(kappa={"8Y": [0.02, 0.5], "9Y": [0.5, 0.02]}, rho=0.5))


def test_steps_in_eta_solve_riccatis_equation():
    """At the money with no skew, the value is E√(∫λ²z dt / 2π), which follows from the Laplace transform."""
    etas, lengths, theta = np.array([1.2, 0.0, 0.5]), np.array([1.0, 2.0, 1.5]), 0.1
    logs = np.linspace(-30, 12, 169)
    state = np.zeros(2 * len(logs))
    for eta, length in zip(etas[::-1], lengths[::-1], strict=True):

        def slopes(_, each, eta=eta):
            loading = each[: len(logs)]
            return np.append(np.exp(logs) - theta * loading - eta**2 / 2 * loading**2, theta * loading)

        state = solve_ivp(slopes, (0, length), state, rtol=1e-8, atol=1e-20).y[:, -1]
    integrand = -np.expm1(-state.reshape(2, -1).sum(axis=0)) * np.exp(-logs / 2)
    root = (np.trapezoid(integrand, logs) + 2 * np.exp(-logs[-1] / 2)) / (2 * np.pi**0.5)
    ours = stochastic_time_value(
        np.zeros(1), np.zeros(1), 1e-4 * lengths[:, None], lengths[:, None], theta, etas[:, None]
    )
    assert ours[0] == pytest.approx(0.01 * root / (2 * np.pi) ** 0.5, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "stepwise", "fix"),
    [
        ("hjm", "scale", hjm()["param"]),
        ("hjm", "scale", {"loadings": "1Y:0.7%,10Y:0.9%"}),
        ("cheyette", "kappa", {"sigma": "1%"}),
    ],
)
def test_steps_reprice_a_strip_of_caps(name, stepwise, fix):
    options = {"to": "caps", "strikes": "ATM", "tenors": "1Y:5Y", "piecewise": stepwise, "fix": fix}
    assert ratecli.calibrate(name, "example:sofr", **options)["summary"].rows[0]["max_bp"] < 1e-3


def test_cheyette_prices_a_long_cap_where_its_vol_would_explode():
    """A fit to a real smile. Cap less floor is the swap, which no model changes."""
    terms, model = {"tenor": "30Y", "strike": "4%"}, cheyette(kappa=0.01, sigma=0.0109, skew=0.06, eta=0.87)
    cap, floor = (bp(product, FLAT, paths=4096, **terms, **model) for product in ("cap", "floor"))
    swap = bp("cap", FLAT, **terms, **hjm())["npv"] - bp("floor", FLAT, **terms, **hjm())["npv"]
    assert cap["npv"] - floor["npv"] == pytest.approx(swap, abs=3 * (cap["error"] + floor["error"]))
    assert cap["error"] < 0.02 * cap["npv"]


def test_the_bound_leaves_a_price_that_needs_none(monkeypatch):
    terms = {"expiry": "10Y", "tenor": "10Y", "strike": "ATM+200bp", "paths": 8192, **cheyette(skew=0.1, eta=0.6)}
    bounded = bp("swaption", **terms)
    monkeypatch.setattr("ratecli.models.forward.cheyette._HIGHEST_VOL", 1e6)
    assert bounded["npv"] == pytest.approx(bp("swaption", **terms)["npv"], abs=0.1 * bounded["error"])


def test_a_large_sigma_is_not_cut_off():
    terms = {"expiry": "1Y", "tenor": "1Y"}
    exact = bp("swaption", **terms, **under("hull-white", kappa=0.03, sigma=0.15))
    assert agree(bp("swaption", **terms, **cheyette(sigma=0.15)), exact)


def test_every_refinement_halves_the_longest_step():
    months = np.arange(1, 13) / 12
    assert [len(refined(months, np.zeros(0), 0.28, refinement)) - 1 for refinement in (1, 2, 4)] == [12, 24, 48]


def frozen_vol(self, step, logs, front, shocks, growths):
    """Euler's step, which is of first order."""
    vols, moved = self._vols[step], logs / self.widths[-len(logs) :, None]
    moved[0] = front
    levels = self.model.level(self._forwards[-len(logs) :] + moved)
    variances = (vols**2).sum(axis=1, keepdims=True) * levels**2
    return levels * (vols @ shocks + np.tril(vols @ vols.T) @ levels) - variances / 2, variances


def test_the_error_counts_the_bias_of_a_crude_step_and_more_paths_shrink_it(monkeypatch):
    terms = {"expiry": "1Y", "tenor": "2Y", **hjm(0.3, beta=1)}
    true = bp("swaption", FLAT, paths=2**15, **terms)
    monkeypatch.setattr(HjmSampler, "moves", frozen_vol)
    row = bp("swaption", FLAT, paths=2**16, **terms)
    monkeypatch.setattr("ratecli.engines.monte_carlo.step_bias._Pilot.gaps", lambda _: np.zeros((2, 1)))
    crude = bp("swaption", FLAT, paths=2**15, **terms)
    assert crude["npv"] - true["npv"] > 0.5
    assert abs(row["npv"] - true["npv"]) < min(3 * row["error"], (crude["npv"] - true["npv"]) / 3)
    assert true["error"] < row["error"] / 2


@pytest.mark.parametrize("paths", [2**13, 2**16])
def test_the_error_counts_the_bias_of_cheyettes_variance(paths):
    """On a short swap with no skew, the formula is all but exact."""
    terms = {"expiry": "2Y", "tenor": "1Y", **cheyette(sigma=0.02, eta=2)}
    exact = bp("swaption", FLAT, engine="analytic", paths=32, **terms)["npv"]
    row = bp("swaption", FLAT, paths=paths, **terms)
    assert abs(row["npv"] - exact) < 3 * row["error"]


@pytest.mark.parametrize(("years", "eta", "theta"), [(1.0, 1.5, 0.1), (2.0, 2.0, 0.0), (4.0, 2.0, 0.2)])
def test_the_steps_of_z_have_no_more_bias_than_they_declare(years, eta, theta):
    end = np.array([years])
    sampler = sampler_for(built(cheyette(eta=eta, theta=theta)), Needs(end, end))
    means = np.hstack([sampler._variances(each)[1].mean(axis=0) for each in Normals(sampler, (0, 0)).blocks(2**16)])
    means /= sampler.times[1]
    exact = stochastic_time_value(np.zeros(1), np.zeros(1), np.ones((1, 1)), end[:, None], theta, eta)[0]
    # The mean of z is one, which makes it a control variate.
    bias = np.mean(np.sqrt(means) - (means - 1) / 3) / (2 * np.pi) ** 0.5 / exact - 1
    assert 0 < bias < 1.5 * (sampler.excess_vols.mean() - 1)


def test_steps_in_eta_meet_smiles_from_a_start_at_zero():
    """Prices see eta's square, which has no slope there."""
    options = {"to": "smile", "tenors": "10Y", "piecewise": "sigma,eta", "fix": {"kappa": 0.03}}
    assert ratecli.calibrate("cheyette", "example:sofr", guess={"eta": 0}, **options)["summary"].rows[0]["rms_bp"] < 0.1
