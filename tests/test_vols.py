from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

import ratecli
from ratecli.numerics.option_formulas import NORMAL, OptionStrips
from ratecli.numerics.sabr import SabrSmile
from tests.markets import TEXTBOOK, column, npv, one_curve, priced, sample

OFFSETS = [-0.015, -0.005, 0.005, 0.02]


@pytest.mark.parametrize("name", ["sofr", "eur"])
def test_every_quoted_cap_is_repriced_by_the_table_and_by_price(name):
    market = ratecli.load_market(f"example:{name}")
    rows = ratecli.vols(market)["caps"].rows
    assert max(abs(row["error_bp"]) for row in rows) < 1e-7
    for row in rows[::5]:
        terms = {"tenor": row["maturity"], "strike": "ATM" if row["atm"] else row["strike"]}
        assert npv("floor", market, **terms) == pytest.approx(
            npv("floor", market, vol=row["quote"], vol_type="normal", **terms)
        )


@pytest.mark.parametrize("vol_type", [{"type": "normal"}, {"type": "lognormal", "shift": 0.01}])
@pytest.mark.parametrize("overnight", [False, True])
def test_stripping_recovers_known_caplet_vols(vol_type, overnight):
    """Flat vols are made from stepped caplet vols with QuantLib's formulas."""
    from scipy.optimize import brentq

    scale, forward = 1 if vol_type["type"] == "normal" else 25, 4 * np.expm1(0.0075)
    starts = np.arange(0 if overnight else 1, 20) / 4
    truth = scale * np.select([starts < 1, starts < 2], [0.006, 0.011], 0.008)

    def value(vols, count):
        deviations = vols * np.sqrt(starts + overnight / 12)
        formula = ql.bachelierBlackFormula if scale == 1 else lambda *a: ql.blackFormula(*a, 1.0, 0.01)
        return sum(
            np.exp(-0.03 * t) * formula(1, 0.035, forward, d)
            for t, d in zip(starts, deviations, strict=True)
            if t < count
        )

    flat = {n: {"3.5%": brentq(lambda v, n=n: value(v, n) - value(truth, n), 1e-4, 1, xtol=1e-15)} for n in (1, 2, 5)}
    market = one_curve(flat="3%", frequency="quarterly", conventions={"overnight": overnight})
    assert column(ratecli.vols(market | {"cap_vols": vol_type | {"quotes": flat}})["caplets"], "vol") == pytest.approx(
        truth, rel=1e-9
    )


def test_caps_whose_periods_do_not_line_up_are_repriced():
    quotes = {"15M": {"3%": 70, "ATM": 66}, "2Y": {"2%": 80}, "40M": {"3%": 85, "ATM": 84}, "5Y": {"2%": 83, "4%": 90}}
    market = sample("eur") | {"cap_vols": {"type": "normal", "quotes": quotes}}
    assert np.abs(column(ratecli.vols(market)["caps"], "error_bp")).max() < 1e-7


def test_a_quote_with_no_positive_caplet_vol_is_named_only_where_it_matters():
    market = sample("eur")
    market["cap_vols"]["quotes"]["5Y"]["4%"] = 30
    for call in (lambda: ratecli.vols(market), lambda: npv("cap", market, tenor="7Y", strike="3.5%")):
        with pytest.raises(ratecli.InputError, match="5Y cap 4% allows no positive caplet vol"):
            call()
    for terms in ({"tenor": "4Y", "strike": "4%"}, {"tenor": "10Y", "strike": "2%"}):
        assert npv("cap", market, **terms) == npv("cap", "example:eur", **terms)


def test_converted_vols_give_the_same_prices():
    result = ratecli.vols("example:eur", as_="lognormal", shift="2%")
    swaption, cap = result["swaptions"].rows[40], result["caps"].rows[20]
    shifted = {"vol_type": "lognormal", "shift": "2%"}
    terms = {"expiry": swaption["expiry"], "tenor": swaption["tenor"]}
    assert npv("swaption", "example:eur", vol=swaption["vol"], **shifted, **terms) == pytest.approx(
        npv("swaption", "example:eur", **terms)
    )
    terms = {"tenor": cap["maturity"], "strike": cap["strike"]}
    assert npv("cap", "example:eur", vol=cap["quote"], **shifted, **terms) == pytest.approx(
        npv("cap", "example:eur", **terms)
    )


def test_a_conversion_that_needs_a_shift_asks_for_one():
    for rate, says in (("-0.3%", "shift above 0.2996%"), ("0.1%", "larger --shift")):
        market = one_curve(flat=rate) | {"swaption_vols": {"type": "normal", "atm": {5: {5: "60bp"}}}}
        with pytest.raises(ratecli.InputError, match=says):
            ratecli.vols(market, as_="lognormal")


@pytest.mark.parametrize("beta", [0.0, 0.5, 1.0])
def test_lognormal_sabr_matches_quantlib(beta):
    smile = SabrSmile(0.01, 5.0, 0.25, False, beta, 0.02, -0.3, 0.4)
    strikes = 0.01 + np.array([*OFFSETS, 0.0, 5e-7])
    expected = [ql.shiftedSabrVolatility(k, 0.01, 5.0, float(smile.alpha), beta, 0.4, -0.3, 0.02) for k in strikes]
    assert smile.vols(strikes) == pytest.approx(expected, rel=1e-9)
    assert expected[4] == pytest.approx(0.25)


@pytest.mark.parametrize("beta", [0.0, 0.6])
def test_normal_sabr_matches_a_simulation(beta):
    smile = SabrSmile(0.03, 1.0, 0.009, True, beta, 0.02, 0.3, 0.4)
    random, paths, dt = np.random.default_rng(3), 400_000, 1 / 50
    rate, vol = np.full(paths, 0.03), np.full(paths, float(smile.alpha))
    for _ in range(50):
        one, other = np.tile(random.standard_normal((2, paths // 2)), 2) * np.repeat([1, -1], paths // 2) * np.sqrt(dt)
        rate += vol * np.abs(rate + 0.02) ** beta * one
        vol *= np.exp(0.4 * (0.3 * one + np.sqrt(0.91) * other) - 0.08 * dt)
    strikes, ones = 0.03 + np.array([-0.01, 0.0, 0.01]), np.ones(3)
    values = [np.maximum(np.sign(k - 0.03 + 1e-9) * (rate - k), 0).mean() for k in strikes]
    implied = OptionStrips(np.arange(3), 0.03 * ones, strikes, ones, ones, ones).implied_vols(NORMAL, np.array(values))
    assert smile.vols(strikes) == pytest.approx(implied, abs=6e-5)
    assert replace(smile, beta=1e-9).vols(strikes) == pytest.approx(replace(smile, beta=0.0).vols(strikes), rel=1e-7)


@pytest.mark.parametrize("normal", [True, False])
def test_a_fit_recovers_its_smile_and_price_uses_it(normal):
    forward = priced("swap", TEXTBOOK, start=5, tenor=10)["par_rate"]
    truth = SabrSmile(
        forward, 5.0, 0.009 if normal else 0.2, normal, 0.0 if normal else 0.5, 0.0 if normal else 0.01, -0.35, 0.45
    )
    smile = {
        offset: {5: {10: vol}} for offset, vol in zip(OFFSETS, truth.vols(forward + np.array(OFFSETS)), strict=True)
    }
    block = {
        "type": "normal" if normal else "lognormal",
        "shift": truth.shift,
        "atm": {5: {10: truth.at_the_money}},
        "smile": smile,
    }
    market = TEXTBOOK | {"swaption_vols": block}
    row = ratecli.vols(market)["sabr"].rows[0]
    assert [row[name] for name in ("alpha", "beta", "rho", "nu")] == pytest.approx(
        [float(truth.alpha), truth.beta, -0.35, 0.45], rel=1e-6
    )
    off_the_money = priced("swaption", market, expiry=5, tenor=10, strike="ATM+120bp")
    assert off_the_money[f"{block['type']}_vol"] == pytest.approx(truth.vols(np.array([forward + 0.012]))[0], rel=1e-7)


def test_between_quoted_smiles_the_vol_is_continuous_at_the_money_and_lies_between_theirs():
    def vol(expiry, strike):
        return priced("swaption", "example:sofr", expiry=expiry, tenor="7Y", strike=strike)["normal_vol"]

    assert vol("3Y", "ATM+0.001bp") == pytest.approx(vol("3Y", "ATM"), rel=1e-5)
    ratios = [vol(expiry, "ATM+100bp") / vol(expiry, "ATM") for expiry in ("1Y", "3Y", "5Y")]
    assert ratios[0] > ratios[1] > ratios[2] > 1


@pytest.mark.parametrize(("beside", "is_arbitrage"), [(100.98, False), (99, True), (103, True)])
def test_cap_vols_that_jump_between_close_strikes_are_doubted(beside, is_arbitrage):
    quotes = {"5Y": {"3%": 105, "ATM": 101, "4.03%": beside}}
    market = {
        **one_curve(flat="4%", frequency="quarterly"),
        "cap_vols": {"type": "normal", "unit": "bp", "quotes": quotes},
    }
    assert ("arbitrage" in "".join(ratecli.vols(market).warnings)) == is_arbitrage
    assert not ratecli.price("cap", market, tenor="5Y", strike="3.5%").warnings
