"""The LMM's scale by time, its fits of beta, shift and steps, and the check of its formula by Monte Carlo."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import QuantLib as ql

import ratecli
from ratecli.calibration.choices import Controls, Selection
from ratecli.calibration.fit import fit
from ratecli.calibration.record import CalibrationRecord, Stage
from ratecli.calibration.selection import quotes_of, select_target, with_steps
from ratecli.messages import Messages
from ratecli.models.forward.lmm import LiborMarketModel
from ratecli.models.layout import ParameterLayout
from ratecli.risk.bumped_markets import BumpedMarkets
from ratecli.risk.refits import parameter_slopes, refitted
from tests.forward_models import agree, bp, lmm
from tests.markets import TEXTBOOK, column, fitted, npv, one_curve, priced, statuses

ABCD = {"a": 0.02, "b": 0.1, "c": 0.6, "d": 0.14}
SCALE, PIECES = "1Y:1.4,30M:0.6,9Y:1.1", ((0, 1, 1.4), (1, 2.5, 0.6), (2.5, 99, 1.1))
SHORT = {"expiries": "1Y:5Y", "tenors": "1Y:5Y"}
VOLS = {"1Y": (88, 90, 86), "2Y": (93, 91, 87), "3Y": (90, 90, 85), "5Y": (88, 86, 83)}


def with_matrix(rates=("2%", "3%", "3.5%"), bump=0.0):
    """The `bump` moves the 2Y×2Y vol."""
    atm = {expiry: dict(zip(("1Y", "2Y", "5Y"), row, strict=True)) for expiry, row in VOLS.items()}
    atm["2Y"]["2Y"] += bump
    curve = one_curve(zero_rates=dict(zip(("1Y", "5Y", "10Y"), rates, strict=True)))
    return curve | {"swaption_vols": {"type": "normal", "unit": "bp", "atm": atm}}


def covariance(until, one, other):
    """Of two rates' logs under `SCALE`, before correlation, by QuantLib."""
    abcd = ql.AbcdFunction(*ABCD.values())
    return sum(s**2 * abcd.covariance(start, min(end, until), one, other) for start, end, s in PIECES if start < until)


@cache
def short_fit(**options):
    return ratecli.calibrate("lmm", "example:eur", **SHORT, **options)


def summary(result):
    return result["summary"].rows[0]


def test_scaled_caplets_have_quantlibs_variance():
    forward, deviations = np.expm1(0.03), {t: covariance(t, t, t) ** 0.5 for t in range(1, 5)}
    theirs = sum(
        ql.blackFormula(ql.Option.Call, 0.035, forward, deviation, np.exp(-0.03 * (t + 1)), 0.01)
        for t, deviation in deviations.items()
    )
    ours = npv("cap", one_curve(flat="3%"), tenor="5Y", strike="3.5%", notional=1, **lmm(scale=SCALE))
    assert ours == pytest.approx(theirs, rel=1e-10)


def test_a_scaled_swaption_has_quantlibs_covariances():
    fixings, rate, bonds = range(3, 8), np.expm1(0.03), np.exp(-0.03 * np.arange(4, 9))
    matrix = [[covariance(3, s, t) * np.exp(-0.2 * abs(s - t)) for s in fixings] for t in fixings]
    deviation = (bonds @ matrix @ bonds) ** 0.5 / bonds.sum()
    terms = {"expiry": "3Y", "tenor": "5Y", **lmm(beta=0.2, factors=30, scale=SCALE)}
    ours = bp("swaption", one_curve(flat="3%"), engine="analytic", paths=32, **terms)["npv"]
    theirs = ql.blackFormula(ql.Option.Call, rate, rate, deviation, 1e4 * bonds.sum(), 0.01)
    assert ours == pytest.approx(theirs, rel=1e-8)


@pytest.mark.parametrize("market", [TEXTBOOK, "example:sofr"])
def test_paths_meet_the_formula_when_the_scale_steps_within_a_period(market):
    terms = {"tenor": "2Y", **lmm(scale="4M:2,11M:0.3,2Y:1.5")}
    assert agree(bp("cap", market, **terms), bp("cap", market, engine="monte-carlo", paths=8192, **terms))


def test_the_default_fit_is_no_worse_than_any_shift_held():
    held = [summary(ratecli.calibrate("lmm", with_matrix(), fix={"shift": s}))["rms_bp"] for s in (0, 0.03, 0.4)]
    result = ratecli.calibrate("lmm", with_matrix())
    assert summary(result)["rms_bp"] <= min(held) + 1e-6
    assert "fixed" not in (statuses(result)["beta"], statuses(result)["shift"])


def test_the_shift_clears_negative_forwards():
    market = with_matrix(("-0.6%", "0%", "0.5%"))
    result = ratecli.calibrate("lmm", market)
    assert fitted(result)["shift"] > 0.006
    assert summary(result)["rms_bp"] < 2
    with pytest.raises(ratecli.InputError, match="larger shift"):
        ratecli.calibrate("lmm", market, guess={"shift": "0.1%"})


def test_an_unidentified_correlation_is_named():
    assert any("correlation" in text for text in short_fit().warnings)
    caps = ratecli.calibrate("lmm", "example:eur", to="caps", strikes="ATM", piecewise="k")
    assert statuses(caps)["beta"] == statuses(caps)["shift"] == "fixed"
    assert any("correlation" in text for text in caps.notes)
    assert summary(caps)["max_bp"] < 1e-4


def test_steps_fit_the_matrix_and_the_penalty_stays_out_of_the_errors():
    result = short_fit(piecewise="scale,k")
    errors = np.array(column(result["fit"], "error_bp"))
    assert summary(result)["rms_bp"] < summary(short_fit())["rms_bp"]
    assert summary(result)["sse"] == pytest.approx(errors @ errors / 1e8, rel=1e-9)
    steps = {name: value for name, value in fitted(result).items() if "[" in name}
    assert [name for name in steps if name[0] == "k"] == [f"k[{years}Y]" for years in (2, 3, 4, 5, 7, 10)]
    # The penalty, not the quotes, sets each factor's level.
    for initial in "ks":
        assert np.mean([np.log(v) for name, v in steps.items() if name[0] == initial]) == pytest.approx(0, abs=1e-3)


def test_a_fit_converges_where_the_hump_has_no_slope():
    """At b = 0, a change in b mimics one in c, and the Jacobian is singular."""
    result = ratecli.calibrate("lmm", "example:sofr", to="swaptions+caps", piecewise="scale,k")
    assert summary(result)["converged"]
    assert fitted(result)["b"] == pytest.approx(0, abs=1e-4)


def test_the_scale_alone_meets_the_coterminals():
    result = ratecli.calibrate("lmm", "example:eur", coterminal="6Y", piecewise="scale", fix=ABCD)
    assert summary(result)["max_bp"] < 1e-6


def test_the_reported_gap_is_that_of_a_price():
    """One set of paths for both would give the short swaption the long one's factors."""
    fix = {**ABCD, "beta": 0.5, "factors": 2}
    result = ratecli.calibrate("lmm", "example:eur", expiries="2Y", tenors="3Y,20Y", fix=fix)
    for tenor, row in zip(("3Y", "20Y"), result["fit"].rows, strict=True):
        vol = priced("swaption", result, expiry="2Y", tenor=tenor, paths=8192)["normal_vol"]
        assert row["monte_carlo"] == pytest.approx(vol, abs=4e-4 * row["std_error_bp"] + 1e-5)


def penalised_stage():
    market = ratecli.load_market(with_matrix()).market
    index = market.index(None, for_options=True)

    def target_in(moved):
        return select_target("swaptions", moved, moved.indexes[index.name], Selection(), Messages())

    layout = with_steps(ParameterLayout(LiborMarketModel), ["scale", "k"], target_in(market), index, True)
    freed = frozenset(layout.entry_names("scale") + layout.entry_names("k"))
    controls = Controls({"a": 0.02, "b": 0.1, "c": 0.6, "beta": 0.1, "shift": 0.02}, freed=freed)
    found = fit(layout, index, target_in(market), controls, Messages())
    return market, Stage(
        found.problems[0],
        found.values,
        ("d", *sorted(freed)),
        target_in,
        lambda markets: np.array([target_in(each).normal_vols for each in markets]),
        lambda each: quotes_of("swaptions", index, each),
    )


@pytest.mark.parametrize("with_caps", [False, True])
def test_the_jacobian_meets_differences(with_caps):
    stage = penalised_stage()[1]
    problem, point = stage.problem, stage.problem.point(stage.values)
    if with_caps:
        market = ratecli.load_market("example:sofr").market
        index = market.index(None, for_options=True)
        target = select_target("swaptions+caps", market, index, Selection(), Messages())
        problem = replace(problem, index=index, target=target)
    nudges = 1e-4 * np.eye(len(point))
    differences = [(problem.at(point + n).residuals - problem.at(point - n).residuals) / 2e-4 for n in nudges]
    assert problem.at(point).jacobian == pytest.approx(np.transpose(differences), abs=1e-5)
    assert len(differences[0]) > len(replace(problem, penalty=None).at(point).residuals)


def test_a_penalised_fit_follows_a_vol_as_its_refits_do():
    market, stage = penalised_stage()
    record, bumped = CalibrationRecord(stage.problem.layout, {}, stage.values, (stage,)), BumpedMarkets(market)
    slopes = parameter_slopes(record, bumped, [])
    markets = [ratecli.load_market(with_matrix(bump=side * 0.05)).market for side in (1, -1)]
    up, down = (refitted(record, each, is_near=False) for each in markets)
    # The 2Y×2Y vol is the fifth.
    ours = [slopes[name][len(bumped.jacobian.quotes) + 4] for name in stage.exports]
    assert ours == pytest.approx([(up[name] - down[name]) / 0.1 for name in stage.exports], abs=2e-5)
