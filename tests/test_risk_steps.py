"""Slopes where a step or a short cut could mislead: bending curves and smiles, rough grids, and far quotes."""

import pytest

import ratecli
from tests.markets import column, one_curve

BERMUDAN = {"expiry": "1Y", "tenor": "4Y", "exercise": "bermudan", "param": {"kappa": 0.02, "sigma": 0.002}}
HULL_WHITE = {"param": {"kappa": 0.01, "sigma": 0.009}}
G2PP = {"a": 0.5, "sigma": 0.01, "b": 0.03, "eta": 0.009, "rho": -0.7}
NUDGES = {"scenarios": {"up": {"curves": "+0.01bp"}, "down": {"curves": "-0.01bp"}}}
CLOSE_PILLARS = {"1Y": "-0.6778%", "18M": "-0.6359%", "3Y": "-0.5361%", "14Y": "-0.2985%", "16Y": "-0.2857%"}


@pytest.mark.parametrize(
    ("quotes", "within"), [(CLOSE_PILLARS, 0.01), (dict.fromkeys(["1Y", "2Y", "4Y", "10Y"], "3%"), 0.001)]
)
def test_deltas_on_a_monotone_convex_curve_add_up_to_a_parallel_shift(quotes, within):
    market = one_curve(swaps=quotes, interpolation="monotone-convex")
    result = ratecli.price("swaption", market, risk=True, scenarios=NUDGES, **BERMUDAN)
    up, down = column(result["scenarios"], "pnl")
    assert result["risk"].rows[0]["dv01"] == pytest.approx((up - down) / 0.02, rel=within)


@pytest.mark.parametrize("exercise", ["european", "bermudan"])
@pytest.mark.parametrize(
    "wings",
    [
        {"+100bp": 170.0, "+200bp": 182.5},
        # A straight line, which SABR meets best with rho on its bound.
        {"-100bp": 158.0, "+100bp": 167.4},
        # Frowns and a slight skew, which have almost no nu.
        {"-100bp": 161.7, "-50bp": 162.5, "+50bp": 162.4, "+100bp": 161.5},
        {"-100bp": 161.7, "+100bp": 161.7},
        {"-100bp": 162.4, "-50bp": 162.6, "+50bp": 162.8, "+100bp": 163.0},
    ],
)
def test_vegas_to_a_smile_add_up_to_a_parallel_shift(wings, exercise):
    smile = {offset: {"1M": {"5Y": vol}} for offset, vol in wings.items()}
    vols = {"type": "normal", "unit": "bp", "atm": {"1M": {"5Y": 162.7}}, "smile": smile}
    scenarios = {"scenarios": {"up": {"vols": "+0.1bp"}, "down": {"vols": "-0.1bp"}}}
    terms = {"expiry": "1Y", "tenor": "5Y", "strike": "0%", "type": "receiver", "exercise": exercise}
    given = {"param": {"kappa": 0.02}} if exercise == "bermudan" else {}
    market = {**one_curve(flat="4%"), "swaption_vols": vols}
    result = ratecli.price("swaption", market, risk=True, scenarios=scenarios, **terms, **given)
    up, down = column(result["scenarios"], "pnl")
    assert result["risk"].rows[0]["vega"] == pytest.approx((up - down) / 0.2, rel=1e-3)


def cap_risk(quotes=None, **options):
    market = one_curve(flat="4%", frequency="quarterly")
    market |= {"cap_vols": {"type": "normal", "unit": "bp", "quotes": {"5Y": quotes}}} if quotes else {}
    result = ratecli.price("cap", market, tenor="5Y", risk=True, **options)
    return result["risk"].rows[0], result.warnings


# The cap's par rate is 4.0201%.
@pytest.mark.parametrize("near", ["4.015%", "4.025%"])
def test_a_fixed_strike_beside_the_money_adds_no_noise_to_a_cap(near):
    found, warnings = cap_risk({"3%": 105, "ATM": 101, near: 100.4, "5%": 109})
    flat, _ = cap_risk(vol="101bp", vol_type="normal")
    assert (found["dv01"], found["gamma"]) == pytest.approx((flat["dv01"], flat["gamma"]), rel=1e-4)
    assert "allow an arbitrage" in "".join(warnings)


def test_the_kink_at_the_money_is_no_gamma_and_a_steep_smile_is_doubted():
    found, warnings = cap_risk({"3%": 105, "ATM": 101, "4.2%": 115})
    flat, _ = cap_risk(vol="101bp", vol_type="normal")
    assert found["gamma"] == pytest.approx(flat["gamma"], rel=1e-4)
    assert f"strikes held gives {flat['dv01']:.1f}" in "".join(warnings)


@pytest.mark.parametrize(
    ("strike", "model"), [("ATM-50bp", HULL_WHITE), ("ATM+70bp", HULL_WHITE), ("ATM", {"model": "g2pp", "param": G2PP})]
)
def test_a_long_bermudans_gamma_is_free_of_the_grids_ripple(strike, model):
    scenarios = {"scenarios": {"up": {"curves": "+20bp"}, "down": {"curves": "-20bp"}}}
    terms = BERMUDAN | {"expiry": "5Y", "tenor": "15Y", "strike": strike} | model
    result = ratecli.price("swaption", "example:eur", risk=True, scenarios=scenarios, **terms)
    assert result["risk"].rows[0]["gamma"] == pytest.approx(sum(column(result["scenarios"], "pnl")) / 400, rel=0.02)


def test_an_overnight_caps_deltas_on_a_grid_are_clear_of_rounding():
    model = {"model": "extended-cir", "param": {"kappa": 0.1, "sigma": 0.045}}
    market = {"date": "2025-02-10", **one_curve(index="USD-SOFR", swaps={"6M": "4%", "1Y": "4.1%", "2Y": "4.2%"})}
    scenarios = {"scenarios": {"up": {"curves": "+3bp"}, "down": {"curves": "-3bp"}}}
    result = ratecli.price("cap", market, tenor="2Y", risk=True, scenarios=scenarios, **model)
    up, down = column(result["scenarios"], "pnl")
    assert result["risk"].rows[0]["dv01"] == pytest.approx((up - down) / 6, rel=3e-3)


LONG = one_curve(swaps={"1Y": "2%", "2Y": "2.2%", "6Y": "2.6%", "12Y": "2.8%", "30Y": "2.9%"})
WINGS = {"-100bp": {"1Y": {"30Y": "39%"}}, "+100bp": {"1Y": {"30Y": "32%"}}}
LONG_SMILE = LONG | {"swaption_vols": {"type": "lognormal", "atm": {"1Y": {"30Y": "34%"}}, "smile": WINGS}}


@pytest.mark.parametrize(
    ("market", "model"),
    [
        (LONG_SMILE, {"param": {"kappa": 0.03}}),
        (LONG, {"model": "extended-cir", "param": {"kappa": 0.1, "sigma": 0.08}}),
    ],
)
def test_a_quote_past_the_trades_end_counts_where_a_smile_or_the_model_feels_it(market, model):
    terms = BERMUDAN | {"strike": "3.5%"} | model
    scenarios = {"scenarios": {side: {"curves": {"6Y": "0bp", "12Y": f"{side}0.5bp"}} for side in "+-"}}
    result = ratecli.price("swaption", market, risk=True, scenarios=scenarios, **terms)
    up, down = column(result["scenarios"], "pnl")
    assert abs(up - down) > 0.01
    assert sum(column(result["delta"], "delta")[-2:]) == pytest.approx(up - down, rel=0.02)


def test_a_held_strike_that_changes_the_delta_is_told():
    quotes = {"3%": 130, "ATM": 101, "3.95%": 103, "5%": 140}
    market = one_curve(flat="4%", frequency="quarterly")
    market["cap_vols"] = {"type": "normal", "unit": "bp", "quotes": {"5Y": quotes}}
    scenarios = {"scenarios": {side: {"curves": f"{side}2bp"} for side in "+-"}}
    result = ratecli.price("cap", market, tenor="5Y", strike="4.2%", risk=True, scenarios=scenarios)
    up, down = column(result["scenarios"], "pnl")
    assert f"following the curve gives {(up - down) / 4:.2f}" in "".join(result.warnings)


def test_away_from_any_kink_a_caps_gamma_is_that_of_a_scenario():
    scenarios = {"scenarios": {side: {"curves": f"{side}5bp"} for side in "+-"}}
    result = ratecli.price("cap", "example:sofr", tenor="10Y", strike="3.5%", risk=True, scenarios=scenarios)
    assert result["risk"].rows[0]["gamma"] == pytest.approx(sum(column(result["scenarios"], "pnl")) / 25, rel=0.01)


def test_vegas_to_an_exactly_flat_smile_are_doubted():
    smile = {offset: {"5Y": {"5Y": 90}} for offset in ("-50bp", "+50bp")}
    vols = {"type": "normal", "unit": "bp", "atm": {"5Y": {"5Y": 90}}, "smile": smile}
    terms = {"market": {**one_curve(flat="4%"), "swaption_vols": vols}, "expiry": "5Y", "tenor": "5Y", "risk": True}
    assert "smile flat" in "".join(ratecli.price("swaption", **terms, strike="5%").warnings)
