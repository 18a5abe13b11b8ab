"""Estimates from history, against SciPy's densities, numerical Hessians and series whose truth is known."""

import io
import math
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import optimize, stats

import ratecli
from ratecli.errors import NOWHERE
from ratecli.estimation import likelihood
from ratecli.estimation.cir_likelihood import cir, log_densities
from ratecli.estimation.curve_moves import principal_components
from ratecli.workflows.estimation.estimate import estimate

pytestmark = pytest.mark.filterwarnings("ignore::ratecli.RatecliWarning")
START, WEEK = date(2001, 1, 1), 7 / 365
TRUTH = {
    "merton": {"theta": 0.002, "sigma": 0.01},
    "vasicek": {"kappa": 1.2, "theta": 0.04, "sigma": 0.01},
    "cir": {"kappa": 1.2, "theta": 0.04, "sigma": 0.08},
}
YEARS = np.array([1, 2, 3, 5, 7, 10])


def transition(model, before, step, theta, sigma, kappa=0.0):
    """A SciPy distribution, and its arguments."""
    decay = math.exp(-kappa * step)
    if model == "merton":
        return stats.norm, (before + theta * step, sigma * math.sqrt(step))
    if model == "vasicek":
        return stats.norm, (theta + (before - theta) * decay, sigma * math.sqrt((1 - decay**2) / (2 * kappa)))
    scale = sigma**2 * (1 - decay) / (4 * kappa)
    return stats.ncx2, (4 * kappa * theta / sigma**2, before * decay / scale, 0, scale)


def simulated(model, count=800, seed=1, **truth):
    random, rates = np.random.default_rng(seed), [0.03]
    for _ in range(count):
        _, law = transition(model, rates[-1], WEEK, **(TRUTH[model] | truth))
        rates.append(law[3] * random.noncentral_chisquare(*law[:2]) if model == "cir" else random.normal(*law))
    return np.array(rates)


def write(path, rates, header="Date,Rate (%)", days=None):
    days = days or [START + timedelta(weeks=n) for n in range(len(rates))]
    rows = [
        ",".join([str(day), *(f"{100 * x:.12f}" for x in np.atleast_1d(r))]) for day, r in zip(days, rates, strict=True)
    ]
    Path(path).write_text("\n".join([header, *rows]) + "\n")
    return path


def write_curves(path, yields):
    return write(path, yields, "Date," + ",".join(f"{years}Y (%)" for years in YEARS))


def moving_curves(yield_loadings, count=150, level=0.04):
    """Their shocks have a sample covariance of exactly one, so that the loadings can be recovered exactly."""
    shocks = np.random.default_rng(3).standard_normal((count, len(yield_loadings)))
    shocks = np.linalg.qr(shocks - shocks.mean(axis=0))[0] * math.sqrt((count - 1) * WEEK)
    return level + np.vstack([0 * YEARS, (shocks @ np.array(yield_loadings)).cumsum(axis=0)])


def column(table, name="value"):
    return {row["name"]: row[name] for row in getattr(table, "rows", table)}


@pytest.mark.parametrize(
    ("model", "truth"), [("merton", {}), ("vasicek", {}), ("cir", {}), ("cir", {"sigma": 0.35})], ids=str
)
def test_the_estimate_is_the_peak_of_scipys_likelihood_and_its_errors_the_curvature(tmp_path, model, truth):
    rates, names = simulated(model, **truth), list(TRUTH[model])
    result = estimate(model, write(tmp_path / "r.csv", rates))
    found, errors = (np.array([column(result["parameters"], c)[n] for n in names]) for c in ("value", "std_error"))

    def cost(shift):
        law, arguments = transition(model, rates[:-1], WEEK, **dict(zip(names, found + errors * shift, strict=True)))
        return -law.logpdf(rates[1:], *arguments).sum()

    origin, bumps = np.zeros(len(names)), 0.01 * np.eye(len(names))
    assert result["summary"].rows[0]["log_likelihood"] == pytest.approx(-cost(origin), abs=1e-4)
    assert optimize.minimize(cost, origin + 0.3, method="Nelder-Mead").x == pytest.approx(origin, abs=2e-3)
    hessian = [[(cost(a + b) + cost(-a - b) - cost(a - b) - cost(b - a)) / 4e-4 for a in bumps] for b in bumps]
    assert np.diag(np.linalg.inv(hessian)) == pytest.approx(1, rel=2e-3)
    assert (np.abs(found - list((TRUTH[model] | truth).values())) < 3 * errors).all()
    assert column(result["parameters"])["r0"] == pytest.approx(rates[-1])


@pytest.mark.parametrize(("sigma", "theta"), [(0.5, 0.01), (0.1, 0.04), (0.02, 0.04), (0.008, 0.04)])
@pytest.mark.parametrize("step", [1 / 365, 1.0])
def test_cirs_density_is_the_non_central_chi_square(sigma, theta, step):
    law, arguments = transition("cir", 0.03, step, theta, sigma, 0.5)
    for rate in law.ppf([0.001, 0.5, 0.999], *arguments):
        ours = log_densities(np.array([0.03, rate]), step, 0.5, 0.5 * theta, sigma)
        assert ours == pytest.approx(law.logpdf(rate, *arguments), abs=1e-7)


def test_cirs_density_is_finite_where_the_bessel_function_underflows():
    assert np.isfinite(log_densities(np.array([1e-8, 1e-8, 0.2, 0.2]), 1 / 365, 5.0, 0.2, 1e-4)).all()


def test_the_bias_of_kappa_is_that_of_many_simulations():
    noise, decay = np.random.default_rng(0).standard_normal((521, 2000)), math.exp(-2 * WEEK)
    noise[0] /= math.sqrt(1 - decay**2)
    for week in range(1, 521):
        noise[week] += decay * noise[week - 1]
    kappas = [likelihood.vasicek(path, WEEK, NOWHERE).values["kappa"] for path in noise.T]
    assert np.mean(kappas) - 2 == pytest.approx(likelihood.kappa_bias(2, WEEK, 520 * WEEK), rel=0.15)


def test_the_summary_gives_the_half_life_and_a_warning_the_bias(tmp_path):
    result = estimate("vasicek", write(tmp_path / "r.csv", simulated("vasicek")))
    summary = result["summary"].rows[0]
    assert (summary["measure"], summary["observations"], summary["first"]) == ("real-world", 801, START)
    assert math.exp(-column(result["parameters"])["kappa"] * summary["half_life"]) == pytest.approx(0.5)
    assert summary["kappa_bias"] == pytest.approx(4 / (800 * WEEK), rel=0.02)
    assert any(f"too high by about {summary['kappa_bias']:.3g}" in text for text in result.warnings)


def test_a_download_may_run_backwards_with_holes_and_come_through_a_pipe(cli, monkeypatch):
    rates = simulated("vasicek", 60)
    lines = Path(write("r.csv", rates)).read_text().splitlines()[1:]
    text = "\n".join(["observation_date,DTB3", *reversed(lines), "2001-03-07,.", "2001-03-08,"])
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    found = column(cli("estimate merton - --from 2001-01-15 --until 2001-12-31 -f json").tables["parameters"])
    assert found["theta"] == pytest.approx((rates[52] - rates[2]) / (50 * WEEK))
    assert found["r0"] == pytest.approx(rates[52])


@pytest.mark.parametrize("name", ["3 Mo", "3M", "3"])
def test_a_column_is_picked_by_header_tenor_or_number(tmp_path, name):
    rates = simulated("vasicek", 40) / 10
    path = write(tmp_path / "t.csv", np.column_stack([2 * rates, rates, 3 * rates]), "Date,1 Mo,3 Mo,3 Yr")
    assert column(estimate("merton", path, column=name)["parameters"])["r0"] == pytest.approx(rates[-1])


@pytest.mark.parametrize("model", ["vasicek", "cir"])
def test_a_rate_that_runs_away_has_no_half_life_and_no_price_of_risk(cli, model):
    write("r.csv", 0.01 * np.exp(np.random.default_rng(2).normal(0.02, 0.01, 100).cumsum()))
    outcome = cli(f"estimate {model} r.csv -f json")
    assert outcome.tables["summary"][0]["half_life"] is None
    assert "no mean reversion" in outcome.err
    assert "--fix sigma=" in cli(f"estimate {model} r.csv --market example:sofr").err


def test_cir_is_found_for_a_rate_pinned_to_a_narrow_range():
    # There the root of the rate barely changes, so CIR is Vasicek with another unit for sigma.
    rates = 0.053 + (simulated("vasicek", 60, kappa=40, theta=0.03) - 0.03) / 20
    found, normal = (fit(rates, WEEK, NOWHERE).values for fit in (cir, likelihood.vasicek))
    assert found == pytest.approx(normal | {"sigma": normal["sigma"] / math.sqrt(0.053)}, rel=0.01)


def test_cirs_theta_stops_at_zero():
    found = cir(np.linspace(0.05, 0.005, 100) + np.random.default_rng(0).normal(0, 2e-5, 100).cumsum(), WEEK, NOWHERE)
    assert (found.values["theta"], found.at_bound) == (0, ("theta",))


def test_a_long_gap_is_named(tmp_path):
    days = [START + timedelta(weeks=n + 30 * (n > 20)) for n in range(41)]
    result = estimate("merton", write(tmp_path / "r.csv", simulated("merton", 40), days=days))
    assert any(f"gap of 217 days from {days[20]} to {days[21]}" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("rates", "arguments", "says"),
    [
        ([3, 3, 3, 3, 3, 3], "vasicek r.csv", "on every day"),
        ([3, 3, 3, 3, 3, 4], "cir r.csv", "only on the last day"),
        ([1, 2, 3, 4, 5, 6], "merton r.csv", "no noise"),
        ([3, 4, 3, 4.1, 3, 4.2], "vasicek r.csv", "too fast"),
        ([3, 3.1, 3.3], "merton r.csv", "at least 5 days"),
        ([0.3, 0.2, 0, 0.1, -0.1, 0.2], "cir r.csv", "line 4"),
        ([3, 4, 3, 2, 3, 4], "merton r.csv --from 2020-01-01", "run from 2001-01-01 to 2001-02-05"),
        ([3, 4, 3, 2, 3, 4], "hjm r.csv", "no history of curves"),
        ([], "merton r.csv --from 2020-01-01 --until 2019-01-01", "Swap them"),
        ([], "g2pp example:history", "cannot be estimated"),
        ([], "vasicek example:history", "--column 3M"),
        ([], "vasicek example:history --column 4M", "unknown column"),
        ([], "vasicek example:history --factors 2", "applies to hjm"),
        ([], "hjm example:history --from 2026-06-08 --factors 8", "move in only"),
        ([], "hjm example:history --from 2026-06-08 --tenors 4Y", "no tenor matches"),
    ],
)
def test_bad_input_is_refused(cli, rates, arguments, says):
    write("r.csv", np.array(rates) / 100)
    outcome = cli(f"estimate {arguments}")
    assert (outcome.code, outcome.out) == (2, "")
    assert says in outcome.err


def bond(model, t, r0, theta, sigma, kappa=0.0):
    if model == "merton":
        return math.exp(-r0 * t - theta * t**2 / 2 + sigma**2 * t**3 / 6)
    if model == "vasicek":
        b = (1 - math.exp(-kappa * t)) / kappa
        return math.exp((theta - sigma**2 / (2 * kappa**2)) * (b - t) - sigma**2 * b**2 / (4 * kappa) - b * r0)
    h = math.hypot(kappa, math.sqrt(2) * sigma)
    below = 2 * h + (kappa + h) * math.expm1(h * t)
    scale = (2 * h * math.exp((kappa + h) * t / 2) / below) ** (2 * kappa * theta / sigma**2)
    return scale * math.exp(-2 * math.expm1(h * t) / below * r0)


@pytest.mark.parametrize("model", TRUTH)
def test_the_price_of_risk_is_recovered_from_a_curve_that_has_one(tmp_path, model):
    path = write(tmp_path / "r.csv", simulated(model))
    real, price = column(estimate(model, path)["parameters"]), -0.3
    neutral = real | {"r0": 0.025, "theta": real["theta"] - price * real["sigma"] / real.get("kappa", 1)}
    if model == "cir":
        neutral |= {"kappa": real["kappa"] + price, "theta": real["kappa"] * real["theta"] / (real["kappa"] + price)}
    market = {"curves": {"c": {"discount_factors": {f"{t}Y": bond(model, t, **neutral) for t in YEARS.tolist()}}}}
    result = estimate(model, path, market=market)
    assert column(result["parameters"]) == pytest.approx(neutral | {"lambda": price}, rel=1e-6)
    assert column(result["real_world"]) == real
    priced = ratecli.price("zero-bond", result, maturity="4Y", notional=1, model=model)
    assert priced["price"].rows[0]["npv"] == pytest.approx(bond(model, 4, **neutral))
    assert not priced.warnings
    if model == "merton":
        assert column(result["parameters"], "std_error")["lambda"] == pytest.approx((800 * WEEK) ** -0.5, rel=0.01)


@pytest.mark.parametrize(
    "command", ["price zero-bond m.yaml --maturity 5Y", "lattice m.yaml --step 1M", "simulate m.yaml"]
)
def test_real_world_parameters_draw_a_warning_until_they_are_replaced(cli, command):
    assert cli(f"estimate vasicek {write('r.csv', simulated('vasicek'))} -o m.yaml").code == 0
    assert yaml.safe_load(Path("m.yaml").read_text())["model"]["measure"] == "real-world"
    used, replaced = cli(command), cli(f"{command} --param kappa=0.1 --param theta=4%")
    assert (used.code, replaced.code) == (0, 0)
    assert "are real-world" in used.err
    assert "real-world" not in replaced.err


def test_a_measure_must_be_known():
    with pytest.raises(ratecli.InputError, match="unknown measure"):
        ratecli.load_market({"model": {"name": "vasicek", "measure": "forward"}})


def test_known_factors_are_recovered_and_price_as_their_vols_say(tmp_path):
    # Forward loadings of 1% and 0.1%·(tenor − 5) are orthogonal over ten years.
    path = write_curves(tmp_path / "c.csv", moving_curves([0.01 + 0 * YEARS, 0.001 * (YEARS / 2 - 5)]))
    result = estimate("hjm", path, kind="zero_rates", factors=2)
    loadings, middles = result["loadings"], np.array([0.5, 1.5, 2.5, 4, 6, 8.5])
    assert loadings.numbers("factor_1") == pytest.approx([0.01] * 6, abs=1e-5)
    assert loadings.numbers("factor_2") == pytest.approx(0.001 * (middles - 5), abs=1e-5)
    slope = np.diff(YEARS, prepend=0) @ (0.001 * (middles - 5)) ** 2
    assert result["factors"].numbers("cumulative") == pytest.approx([1e-3 / (1e-3 + slope), 1], abs=1e-4)
    assert result.market.spec.today == START + timedelta(weeks=150)
    level, terms = estimate("hjm", path, kind="zero_rates", factors=1), {"expiry": "2Y", "tenor": "5Y"}
    ho_lee = ratecli.price("swaption", level, model="ho-lee", param={"sigma": 0.01}, **terms)["price"].numbers("npv")
    assert ratecli.price("swaption", level, **terms)["price"].numbers("npv") == pytest.approx(ho_lee, rel=3e-3)


def test_loadings_from_overnight_tenors_can_be_read_back(tmp_path):
    path = write(tmp_path / "c.csv", moving_curves([0.01 + 0 * YEARS], 10), "Date,ON,1W,2W,1M,1Y,5Y")
    result = estimate("hjm", path, index="USD-SOFR", factors=1)
    assert ratecli.price("cap", result, tenor="2Y")["price"].numbers("normal_vol") == pytest.approx([0.01], rel=0.05)


def test_the_errors_of_loadings_are_their_scatter_over_many_histories():
    shapes = np.array([[1.0, 1.0, 0.8], [-0.5, 0.0, 0.3], [0.1, -0.2, 0.1]])
    histories = (np.random.default_rng(0).standard_normal((600, 400, 3)) @ shapes).cumsum(axis=1)
    found = [principal_components(history, np.array([1.0, 2.0, 3.0]), 1.0) for history in histories]
    scatter = np.std([each.loadings for each in found], axis=0)
    assert np.mean([each.std_errors for each in found], axis=0) == pytest.approx(scatter, rel=0.12)


@pytest.mark.parametrize("level", [0.06, -0.04])
def test_hull_white_is_recovered_from_its_own_moves_at_any_level(tmp_path, level):
    vols = 0.008 * -np.expm1(-0.15 * YEARS) / (0.15 * YEARS)
    result = estimate("hull-white", write_curves(tmp_path / "c.csv", moving_curves([vols], 60, level)), kind="zero")
    assert column(result["parameters"]) == pytest.approx({"kappa": 0.15, "sigma": 0.008}, rel=2e-3)
    assert result["yield_vols"].numbers("normal_vol") == pytest.approx(vols)
    if level > 0:
        again = ratecli.calibrate("hull-white", result, to="yield-vols")
        assert column(again["parameters"]) == pytest.approx(column(result["parameters"]), rel=1e-5)
    else:
        assert result.market.spec.yield_vols is None


def test_bdt_meets_the_relative_vols_of_yields(tmp_path):
    vols = 0.2 - 0.005 * YEARS
    path = write_curves(tmp_path / "c.csv", 0.04 * np.exp(moving_curves([vols], 40, 0.0)))
    result = estimate("bdt", path, kind="zero_rates", tenors="1Y:3Y")
    assert [quote.vol for quote in result.market.spec.yield_vols.quotes] == pytest.approx(vols[:3])
    assert result["summary"].rows[0]["rms_bp"] < 0.01
    assert column(result["parameters"])["sigma[1Y]"] == pytest.approx(vols[0], rel=0.01)
    with pytest.raises(ratecli.InputError, match="line 2: bdt needs yields above zero"):
        estimate("bdt", write_curves(path, moving_curves([vols / 100], 10, -0.02)), kind="zero_rates")


def test_missing_quotes_do_not_pass_for_moves(tmp_path):
    path = write_curves(tmp_path / "c.csv", moving_curves([0.01 + 0 * YEARS], 40))
    rows = [line.split(",") for line in path.read_text().splitlines()]
    for row in rows[1:20]:
        row[3] = ""
    rows[30][1] = "."
    path.write_text("\n".join(map(",".join, rows)))
    result = estimate("hjm", path, kind="zero_rates")
    assert [row["forward"] for row in result["loadings"].rows] == ["0-1Y", "1Y-2Y", "2Y-5Y", "5Y-7Y", "7Y-10Y"]
    assert (result["summary"].rows[0]["observations"], result["summary"].rows[0]["factors"]) == (40, 1)


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [("cir --column 3M --market example:sofr", "no price of risk"), ("hjm", "factor 3"), ("hull-white", "history")],
)
def test_each_kind_of_estimate_is_drawn(cli, arguments, shown):
    assert cli(f"estimate {arguments} example:history --from 2026-05-01 --plot p.svg").code == 0
    assert shown in Path("p.svg").read_text()
