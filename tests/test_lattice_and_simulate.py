import os
import pty
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import ratecli
from tests.markets import G2PP, HULL_WHITE, column, npv, one_curve

RISING = one_curve(zero_rates={t: 0.04 + 0.002 * t for t in range(1, 11)})
# Ho and Lee's delta of 0.98 with pi = 0.4.
HO_LEE = {"model": "ho-lee", "param": {"pi": 0.4, "sigma": -np.log(0.98) * np.sqrt(0.24)}}


def nodes(result, name):
    return {(row["step"], row["node"]): row[name] for row in result["lattice"].rows}


def test_hulls_own_trinomial_tree():
    market = one_curve(zero_rates={0.5: "3.43%", 1: "3.824%", 1.5: "4.183%", 2: "4.512%", 2.5: "4.812%", 3: "5.086%"})
    result = ratecli.lattice(market, param={"kappa": 0.1, "sigma": 0.01}, steps=4)
    rates, prices, up = (nodes(result, name) for name in ("rate", "state_price", "p_up"))
    assert [rates[2, node] for node in range(-2, 3)] == pytest.approx(
        [0.02788, 0.04520, 0.06252, 0.07984, 0.09716], abs=1e-5
    )
    assert [prices[2, node] for node in range(-2, 3)] == pytest.approx(
        [0.0189, 0.2033, 0.4736, 0.1998, 0.0182], abs=1e-4
    )
    assert (up[1, 1], up[2, 2], up[2, -2]) == pytest.approx((0.1217, 0.8867, 0.0867), abs=1e-4)
    assert max(node for step, node in rates if step == 3) == 2


def test_ho_and_lees_lattice_has_their_formulas_rates_and_price():
    for (step, node), rate in nodes(ratecli.lattice(RISING, steps=6, **HO_LEE), "rate").items():
        forward, rises = 0.04 + 0.002 * (2 * step + 1), (step - node) / 2
        assert rate == pytest.approx(forward + np.log(0.4 * 0.98**-step + 0.6) + rises * np.log(0.98), abs=1e-13)
    call = npv("bond-option", RISING, expiry=2, maturity=5, strike=85, notional=1, engine="tree", step="1Y", **HO_LEE)
    assert call == pytest.approx(0.0137348346, abs=1e-10)


@pytest.mark.parametrize(
    "model", [HULL_WHITE, HO_LEE, {"param": {"kappa": "1Y:0.5,2Y:0", "sigma": "1Y:2%,2Y:0,3Y:1%"}}]
)
def test_state_prices_add_up_to_the_curve_and_probabilities_are_positive(model):
    frame = ratecli.lattice(RISING, step="3M", steps=17, **model)["lattice"].to_frame()
    assert frame.groupby("time")["state_price"].sum()[4.0] == pytest.approx(np.exp(-0.048 * 4), abs=1e-14)
    assert frame.filter(like="p_").min().min() >= 0


def test_a_coarse_tree_reports_its_distance_from_the_limit():
    terms = {"expiry": 2, "maturity": 5, "strike": 85, **HULL_WHITE}
    row = ratecli.price("bond-option", RISING, step="1Y", **terms)["price"].rows[0]
    assert row["error"] == pytest.approx(abs(row["npv"] - npv("bond-option", RISING, **terms)), rel=0.1)


def test_two_factors_have_no_lattice():
    with pytest.raises(ratecli.InputError, match="more than one factor"):
        ratecli.lattice(RISING, **G2PP)


def test_simulated_rates_have_vasiceks_distribution():
    parameters = {"r0": 0.02, "kappa": 0.3, "theta": 0.05, "sigma": 0.015}
    result = ratecli.simulate(model="vasicek", param=parameters, horizon="5Y", step="2Y", paths=2**18, tenors="10Y")
    assert column(result["summary"], "time") == [0, 2, 4, 5]
    mean, deviation = 0.05 - 0.03 * np.exp(-1.5), 0.015 * np.sqrt(-np.expm1(-3) / 0.6)
    expected = norm.ppf([0.05, 0.5, 0.95], mean, deviation)
    last, zero = result["summary"].rows[-1], result["rates"].rows[-1]
    assert [last[name] for name in ("mean", "p05", "p50", "p95")] == pytest.approx([mean, *expected], abs=5e-5)
    at_p95 = npv("zero-bond", maturity=10, notional=1, model="vasicek", param=parameters | {"r0": last["p95"]})
    assert zero["p95"] == pytest.approx(-np.log(at_p95) / 10, abs=1e-9)
    assert "martingale test passes" in result.notes[0]


def test_streamed_paths_are_those_of_the_summary(cli):
    line = "simulate example:eur --param kappa=0.1 --param sigma=1% --horizon 2Y --step 6M"
    line += " --paths 203 --tenors 5Y --seed 7"
    assert cli(f"{line} --table paths -o paths.csv --plot fan.svg").code == 0
    paths, summary = pd.read_csv("paths.csv"), cli(f"{line} -f json").tables["summary"]
    assert list(paths.columns) == ["path", "time", "short_rate", "deflator", "zero_5Y"]
    assert (len(paths), paths["path"].max()) == (203 * 5, 203)
    assert paths.groupby("time")["deflator"].mean().tolist() == pytest.approx(
        [row["deflator"] for row in summary], rel=1e-13
    )
    as_json = pd.DataFrame(cli(f"{line} --table paths -f json").tables["paths"])
    assert paths.to_numpy() == pytest.approx(as_json.to_numpy(), rel=1e-13)
    assert "5Y zero rate" in Path("fan.svg").read_text(encoding="utf-8")


def test_a_deflator_that_rare_paths_carry_fails_the_martingale_test():
    result = ratecli.simulate(RISING, param={"kappa": 0, "sigma": 0.05}, horizon="50Y", step="25Y", paths=1000)
    assert any("martingale test fails" in warning for warning in result.warnings)


def test_long_work_shows_progress_on_a_terminal_only():
    # No patience, so that the test need not be slow.
    script = "import ratecli.cli.progress as p, ratecli.cli.main as m; p._PATIENCE = 0; m.main()"
    command = [sys.executable, "-c", script, "simulate", "example:eur", "--param", "kappa=0.1", "--param", "sigma=1%"]
    screen, terminal = pty.openpty()
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=terminal, env=os.environ | {"TERM": "xterm"}, check=True)
    assert b"simulating 10,000 paths [" in os.read(screen, 10_000)
    os.close(screen), os.close(terminal)
    assert b"simulating" not in subprocess.run(command, capture_output=True, check=True).stderr
