"""Risk against bumping the file's quotes and pricing again, with every bootstrap and calibration redone."""

from copy import deepcopy

import numpy as np
import pytest

import ratecli
from tests.markets import HULL_WHITE, TEXTBOOK, column, npv, one_curve, priced, sample

KINDS = {
    "deposit": "deposits",
    "fra": "fras",
    "swap": "swaps",
    "future": "futures",
    "par_yield": "par_yields",
    "zero_rate": "zero_rates",
}
SOFR, EUR = sample("sofr"), sample("eur")
BERMUDAN = {"expiry": "1Y", "tenor": "5Y", "strike": "3.3%", "exercise": "bermudan"}
SMALL = {
    **one_curve(swaps={"1Y": "3%", "2Y": "3.1%", "5Y": "3.4%", "10Y": "3.6%", "20Y": "3.7%"}),
    "swaption_vols": {
        "type": "lognormal",
        "shift": "1%",
        "atm": {"1Y": {"1Y": "24%", "5Y": "22%"}, "5Y": {"1Y": "22%", "5Y": "19%"}},
    },
}


def plus(text, bp, unit="percent"):
    text = str(text)
    scale = 1 if text.endswith("bp") or (unit == "bp" and not text.endswith("%")) else 100
    return f"{float(text.rstrip('%bp')) * scale + bp:.10f}bp"


def bumped(market, row, bp):
    market = deepcopy(market)
    quotes = market["curves"][row["curve"]][KINDS[row["instrument"]]]
    quotes[row["tenor"]] = (
        quotes[row["tenor"]] - bp / 100 if row["instrument"] == "future" else plus(quotes[row["tenor"]], bp)
    )
    return market


def parallel(market, bp):
    for row in ratecli.price("zero-bond", market, maturity="1Y", risk=True, curve=next(iter(market["curves"])))[
        "delta"
    ].rows:
        market = bumped(market, row, bp)
    return market


def check_deltas(product, market, within=1e-6, most=99, bp=0.2, **options):
    rows = ratecli.price(product, market, risk=True, **options)["delta"].rows
    rows = sorted(rows, key=lambda row: -abs(row["delta"]))
    for row in rows if len(rows) <= most else [*rows[: most - 2], rows[len(rows) // 2], rows[-1]]:
        up, down = (npv(product, bumped(market, row, side * bp), **options) for side in (1, -1))
        assert row["delta"] == pytest.approx((up - down) / (2 * bp), abs=within * abs(rows[0]["delta"])), row


@pytest.mark.parametrize(
    ("product", "terms"),
    [
        ("swap", {"tenor": "8Y6M", "rate": "2%", "spread": "20bp", "position": "short"}),
        ("swap", {"start": "2Y", "tenor": "70Y", "rate": "2%", "notional": "5Y:2m,80Y:1m"}),
        ("bond", {"maturity": "7Y", "coupon": "3%"}),
        ("floater", {"maturity": "4Y", "spread": "40bp"}),
        ("fra", {"start": "9M", "rate": "1%"}),
        ("future", {"start": "1Y", "rate": "2%"}),
    ],
)
def test_linear_deltas_on_two_curves(product, terms):
    check_deltas(product, EUR, most=10, **terms)


@pytest.mark.parametrize(
    "scheme", ["linear-zero", "log-zero", "linear-discount", "cubic", "tension", "monotone-convex"]
)
def test_deltas_under_every_interpolation_and_beyond_the_last_pillar(scheme):
    market = {"curves": {"c": SMALL["curves"]["c"] | {"interpolation": scheme}}}
    # Monotone convex changes its formula within a fraction of a basis point here.
    check_deltas("swap", market, 1e-5, bp=0.002, start="1Y6M", tenor="25Y", rate="3%")


@pytest.mark.parametrize(
    "curve",
    [
        {
            "index": "USD-SOFR",
            "futures": {"U26": 96.1, "Z26": 96.3},
            "deposits": {"1M": "4%"},
            "swaps": {"2Y": "3.7%", "5Y": "3.8%"},
        },
        {"index": "USD-TREASURY", "par_yields": {"3M": "4%", "1Y": "3.9%", "5Y": "4.1%"}},
        {"swaps": {"1Y": "3%", "3Y": "3.4%", "6Y": "3.5%"}, "fill_swaps": "cubic"},
        {"zero_rates": {"1Y": "3%", "3Y": "3.4%", "6Y": "3.5%"}, "compounding": "annual"},
    ],
)
def test_deltas_to_every_kind_of_quote(curve):
    check_deltas(
        "bond", {"date": "2026-06-15", **one_curve(**curve)}, maturity="4Y", coupon="20%", frequency="quarterly"
    )


def test_prices_move_by_their_yields():
    terms = {"maturity": "2031-05-15", "coupon": "4%"}
    market = {"date": "2026-06-15", **one_curve(index="USD-TREASURY", bonds=[terms | {"price": 99}])}
    result = ratecli.price("bond", market, risk=True, **terms)
    row = result["price"].rows[0]
    assert result["risk"].rows[0]["dv01"] == pytest.approx(-row["duration"] * row["npv"] * 1e-4, rel=1e-6)
    assert result["hedge"].rows[0]["notional"] == pytest.approx(1e6, rel=1e-5)
    result = ratecli.price("zero-bond", one_curve(discount_factors={1: 0.97, 4: 0.88}), maturity=4, risk=True)
    assert column(result["delta"], "delta") == pytest.approx([0, -4 * 88])


def test_a_strike_at_the_money_stays_put():
    for product, terms in (
        ("swap", {"tenor": "5Y"}),
        ("swaption", {"expiry": "2Y", "tenor": "5Y"}),
        ("cap", {"tenor": "3Y"}),
    ):
        result = ratecli.price(product, SOFR, risk=True, **terms)
        name = "rate" if product == "swap" else "strike"
        struck = ratecli.price(product, SOFR, risk=True, **terms, **{name: result["price"].rows[0][name] + 1e-9})
        assert column(result["delta"], "delta") == pytest.approx(column(struck["delta"], "delta"), abs=0.3)


@pytest.mark.parametrize(
    ("product", "market", "options", "within"),
    [
        ("swaption", SOFR, {"expiry": "2Y", "tenor": "7Y", "strike": "4.3%"}, 1e-4),
        ("swaption", SMALL, {"expiry": "2Y", "tenor": "3Y", "strike": "4%"}, 1e-4),
        ("cap", SOFR, {"tenor": "2Y", "strike": "4.3%"}, 1e-4),
        ("floor", EUR, {"tenor": "4Y", "strike": "2%", "vol": "30%", "vol_type": "lognormal"}, 1e-4),
        ("swaption", EUR, BERMUDAN | HULL_WHITE, 1e-3),
        ("swaption", SOFR, BERMUDAN, 1e-3),
        ("swaption", SMALL, BERMUDAN, 1e-3),
        ("callable-bond", SMALL, {"maturity": "6Y", "coupon": "4%", "first_call": "2Y", "puts": "3Y:98"}, 1e-3),
        ("range-accrual", SMALL, {"maturity": "3Y", "coupon": "4%", "upper": "4%", "observations": "monthly"}, 1e-3),
        ("swaption", SMALL, BERMUDAN | {"model": "black-karasinski", "param": {"kappa": 0.05}}, 3e-3),
        (
            "bond-option",
            SMALL,
            {"expiry": "2Y", "maturity": "7Y", "strike": 84, "model": "vasicek", "param": {"sigma": 0.01}},
            2e-3,
        ),
        (
            "cap",
            {k: v for k, v in EUR.items() if k != "swaption_vols"},
            {"tenor": "6Y", "strike": "3%", "model": "lmm", "param": {"c": 0.6, "b": 0.1}},
            2e-3,
        ),
    ],
)
def test_option_deltas_through_the_vols_and_calibrations(product, market, options, within):
    check_deltas(product, market, within, most=4, **options)


def vol_bumped(market, label, bp):
    market = deepcopy(market)
    if " cap " in label:
        tenor, strike = label.split(" cap ")
        row = market["cap_vols"]["quotes"][tenor]
        row[strike] = plus(row[strike], bp, "bp")
        return market
    cell, _, offset = label.partition(" ATM")
    expiry, tenor = cell.split("x")
    row = (market["swaption_vols"]["smile"][offset] if offset else market["swaption_vols"]["atm"])[expiry]
    row[tenor] = plus(row[tenor], bp, "bp")
    return market


@pytest.mark.parametrize(
    ("product", "options"),
    [
        ("swaption", {"expiry": "30M", "tenor": "6Y", "strike": "4.5%"}),
        ("cap", {"tenor": "30M", "strike": "4.4%"}),
        ("swaption", BERMUDAN),
        ("vol-bond", {"tenor": "5Y"}),
    ],
)
def test_vegas(product, options):
    result = ratecli.price(product, SOFR, risk=True, **options)
    rows = sorted(result["vega"].rows, key=lambda row: -abs(row["vega"]))
    for row in (*rows[:3], rows[8], rows[60], rows[-1]):
        up, down = (npv(product, vol_bumped(SOFR, row["instrument"], side * 0.1), **options) for side in (1, -1))
        assert row["vega"] == pytest.approx((up - down) / 0.2, abs=3e-3 * abs(rows[0]["vega"])), row
    assert result["risk"].rows[0]["vega"] == pytest.approx(sum(row["vega"] for row in rows))


def test_vega_is_per_basis_point_of_normal_vol_whatever_the_quote():
    for options in ({}, {"vol": "25%", "vol_type": "lognormal"}, {"vol": "80bp", "vol_type": "normal"}):
        result = ratecli.price("swaption", SMALL, expiry="5Y", tenor="5Y", risk=True, **options)
        bachelier = result["price"].rows[0]["annuity"] * np.sqrt(5 / (2 * np.pi)) * 1e-4
        assert sum(column(result["vega"], "vega")) == pytest.approx(bachelier, rel=1e-5)


@pytest.mark.parametrize(
    ("product", "options"),
    [
        ("swap", {"tenor": "9Y", "rate": "3%"}),
        ("swaption", {"expiry": "2Y", "tenor": "3Y", "strike": "4%"}),
        ("swaption", BERMUDAN),
    ],
)
def test_dv01_gamma_and_scenarios_are_those_of_a_parallel_shift(product, options):
    scenarios = {"scenarios": {"up": {"curves": "+75bp"}}}
    result = ratecli.price(product, SMALL, risk=True, scenarios=scenarios, **options)
    down, today, up, far = (npv(product, parallel(SMALL, bp), **options) for bp in (-3, 0, 3, 75))
    assert result["risk"].rows[0]["dv01"] == pytest.approx((up - down) / 6, rel=1e-3)
    assert result["risk"].rows[0]["gamma"] == pytest.approx((up + down - 2 * today) / 9, rel=1e-2)
    assert result["scenarios"].rows[0]["pnl"] == pytest.approx(far - today, abs=0.5)


def test_a_twist_is_linear_between_its_tenors_and_flat_outside():
    twist = {"curves": {"c": {"2Y": "-10bp", "10Y": "+30bp"}}, "vols": {"1Y": "+2%", "9Y": "0%"}}
    market, terms = SMALL, {"expiry": "5Y", "tenor": "15Y", "strike": "4%"}
    for tenor, bp in {"1Y": -10, "2Y": -10, "5Y": 5, "10Y": 30, "20Y": 30}.items():
        market = bumped(market, {"curve": "c", "instrument": "swap", "tenor": tenor}, bp)
    found = ratecli.price("swaption", SMALL, scenarios={"scenarios": {"twist": twist}}, **terms)
    assert list(found) == ["price", "scenarios"]
    assert found["scenarios"].rows[0]["pnl"] == pytest.approx(
        npv("swaption", vol_bumped(market, "5Yx5Y", 100), **terms) - npv("swaption", SMALL, **terms)
    )


@pytest.mark.parametrize("given", [{"kappa": 0.03}, {"kappa": 0.03, "sigma": 0.01}])
def test_given_parameters_have_derivatives_with_the_others_refitted(given):
    result = ratecli.price("swaption", SMALL, risk=True, param=given, **BERMUDAN)
    assert column(result["parameter_risk"], "name") == list(given)
    assert bool(result["vega"].rows) == ("sigma" not in given)
    for row in result["parameter_risk"].rows:
        name = row["name"]
        up, down = (npv("swaption", SMALL, param=given | {name: given[name] + h}, **BERMUDAN) for h in (2e-4, -2e-4))
        assert row["derivative"] == pytest.approx((up - down) / 4e-4, rel=2e-3)


def test_a_model_without_a_market_has_only_parameter_risk():
    param = {"r0": 0.03, "kappa": 0.2, "theta": 0.04, "sigma": 0.01}
    result = ratecli.price("zero-bond", maturity=5, model="vasicek", param=param, risk=True)
    value = result["price"].rows[0]["npv"]
    assert result["parameter_risk"].rows[0]["derivative"] == pytest.approx(value * np.expm1(-1) / 0.2)
    assert not result["delta"].rows


@pytest.mark.parametrize(("terms", "within"), [(BERMUDAN, 0.04), (BERMUDAN | {"exercise": "european"}, 0.01)])
def test_monte_carlo_risk_shares_its_random_numbers(terms, within):
    exact, simulated = (
        ratecli.price("swaption", TEXTBOOK, risk=True, **terms, **HULL_WHITE, **more) for more in ({}, {"paths": 4096})
    )
    for table, name in (("delta", "delta"), ("parameter_risk", "derivative")):
        wanted = np.array(column(exact[table], name))
        assert column(simulated[table], name) == pytest.approx(wanted, abs=within * np.abs(wanted).max())


FUTURES = {
    "index": "USD-SOFR",
    "deposits": {"ON": "4%"},
    "futures": {"U26": 96.1},
    "swaps": {"2Y": "3.7%", "12Y": "3.8%"},
}
# Its kinds of quote take turns, two share a label, and one starts before spot.
INTERLEAVED = {
    "index": "EUR-EURIBOR-3M",
    "deposits": {"ON": "2%", "3M": "2.1%"},
    "futures": {"3M": 97.8},
    "fras": {"6x9": "2.25%", "12x15": "2.4%", "18x21": "2.5%"},
    "swaps": {"1Y": "2.25%", "18M": "2.3%", "15Y": "2.9%"},
}
TREASURY = {"index": "USD-TREASURY", "par_yields": {"3M": "4%", "2Y": "3.9%", "20Y": "4.1%"}}


@pytest.mark.parametrize(
    "market",
    [
        SOFR,
        EUR,
        one_curve(deposits={"3M": "3%"}, fras={"3x9": "3.1%"}, swaps={"2Y": "3.2%", "15Y": "3.5%"}),
        *({"date": "2026-06-12", **one_curve(**curve)} for curve in (FUTURES, TREASURY, INTERLEAVED)),
    ],
)
def test_the_hedge_is_a_book_that_takes_the_delta_away(market):
    trades = [
        {"id": "a", "product": "swap", "start": "4M", "tenor": "8Y", "rate": "2%"},
        {"id": "b", "product": "zero-bond", "maturity": "5M"},
    ]
    hedges = ratecli.price_portfolio(market, trades, risk=True)["hedge"].rows
    left = [
        row["delta"]
        for row in ratecli.price_portfolio(market, [*trades, *hedges], risk=True)["delta"].rows
        if row["id"] == "total"
    ]
    assert np.abs(left).max() < 2e-3


def test_a_given_vol_moves_with_a_scenario():
    terms = {"tenor": "5Y", "vol_type": "normal"}
    found = ratecli.price(
        "cap", SMALL, vol="80bp", scenarios={"scenarios": {"a": {"vols": {"1Y": "0bp", "9Y": "20bp"}}}}, **terms
    )
    assert found["scenarios"].rows[0]["pnl"] == pytest.approx(
        npv("cap", SMALL, vol="90bp", **terms) - found["price"].rows[0]["npv"]
    )


@pytest.mark.parametrize("model", ["vasicek", "cir", "cirpp"])
def test_risk_through_an_ill_conditioned_fit_is_right_or_is_doubted(model):
    shifts = {"scenarios": {"up": {"curves": "+0.5bp"}, "down": {"curves": "-0.5bp"}}}
    market = SOFR | {"swaption_vols": SMALL["swaption_vols"]}
    result = ratecli.price(
        "swaption", market, expiry="2Y", tenor="5Y", strike="4%", model=model, risk=True, scenarios=shifts
    )
    up, down = column(result["scenarios"], "pnl")
    is_doubted = any("doubt the deltas" in text for text in result.warnings)
    assert result["risk"].rows[0]["dv01"] == pytest.approx(up - down, rel=0.03) or (is_doubted and model != "vasicek")


@pytest.mark.parametrize(
    ("scenario", "says"),
    [
        ({"curves": {"d": "5bp"}}, "unknown curve 'd'"),
        ({"curves": 25}, "no unit"),
        ({"curve": "5bp"}, "Did you mean 'curves'"),
        ({"curves": {"1Y": "1bp", "12M": "2bp"}}, "given twice"),
        ({"vols": "-30%"}, "scenario 'a'.*above zero"),
        ({"curves": "-6%"}, "scenario 'a'.*shift"),
    ],
)
def test_a_bad_scenario_is_named(scenario, says):
    with pytest.raises(ratecli.InputError, match=says):
        priced("swaption", SMALL, expiry="1Y", tenor="5Y", scenarios={"scenarios": {"a": scenario}})
