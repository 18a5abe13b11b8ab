import numpy as np
import pytest

import ratecli
from ratecli.dates.conventions import INDEXES
from ratecli.market.equations import Equations
from ratecli.market.instruments import lay_out
from ratecli.market.schemes import INTERPOLATIONS
from tests import quantlib_reference as reference
from tests.markets import column, one_curve, sample

SWAPS = {"2Y": 2.4, "3Y": 2.55, "5Y": 2.8, "8Y": 3.0, "15Y": 3.3, "30Y": 3.1}


def assert_matches_quantlib(market, within=1e-11):
    curves = reference.build(market)
    for row in ratecli.bootstrap(market)["curve"].rows:
        curve = curves[row["curve"]].curve
        assert reference.day(row["date"]) in curve.dates(), row
        assert row["discount_factor"] == pytest.approx(curve.discount(reference.day(row["date"])), abs=within), row


@pytest.mark.parametrize("name", ["sofr", "eur"])
def test_samples_match_quantlib(name):
    assert_matches_quantlib(sample(name))


@pytest.mark.parametrize("today", ["2025-03-12", "2024-02-27", "2025-12-22", "2026-07-31", "2025-07-02"])
@pytest.mark.parametrize("index", reference.RULES)
def test_every_preset_matches_quantlib(index, today):
    rules = INDEXES[index]
    months = int(rules.float_frequency.months)
    short = (
        {"deposits": {"ON": 2.0}, "swaps": {"1W": 2.01, "3M": 2.1, "1Y": 2.2, "18M": 2.3} | SWAPS}
        if rules.overnight
        else {"fras": {f"1x{1 + months}": 2.1, f"6x{6 + months}": 2.2}, "swaps": SWAPS}
    )
    if index == "USD-LIBOR-3M":
        # QuantLib's FRA helper takes one calendar, where LIBOR's spot date needs two.
        short = {"swaps": SWAPS}
    assert_matches_quantlib({"date": today, **one_curve(index=index, unit="percent", **short)})


def test_overrides_turn_one_preset_into_another():
    overrides = {
        "currency": "ZAR", "calendar": "Johannesburg", "spot_lag": 0, "payment_lag": 0, "overnight": False,
        "fixed_frequency": "quarterly", "fixed_day_count": "ACT/365F", "float_frequency": "3M",
        "float_day_count": "Actual/365 (Fixed)",
    }  # fmt: skip
    quotes = {"unit": "percent", "deposits": {"3M": 2}, "swaps": SWAPS}
    factors = [
        column(ratecli.bootstrap({"date": "2025-03-20", **one_curve(**rules, **quotes)})["curve"], "discount_factor")
        for rules in (
            {"index": "ZAR-JIBAR-3M"},
            {"index": "USD-SOFR", "conventions": overrides},
            {"conventions": overrides},
        )
    ]
    assert factors[0] == factors[1] == factors[2]


@pytest.mark.parametrize("rate", [-0.02, 0.0, 0.05, 0.45, 1.5])
def test_a_flat_par_curve_has_the_textbook_discount_factors(rate):
    tenors = [1, 2, 5, 10] + [20, 30] * (rate < 1)
    market = one_curve(frequency="semiannual", unit="decimal", swaps=dict.fromkeys(tenors, rate))
    factors = column(ratecli.bootstrap(market)["curve"], "discount_factor")
    assert factors == pytest.approx([(1 + rate / 2) ** (-2 * t) for t in tenors], rel=1e-9, abs=0)


def test_a_steeply_inverted_high_curve_is_repriced():
    market = one_curve(
        unit="percent", deposits={"1M": 95}, swaps={"1Y": 70, "2Y": 52, "5Y": 41, "10Y": 36, "20Y": 34.5}
    )
    assert column(ratecli.bootstrap(market)["quotes"], "error_bp") == pytest.approx([0] * 6, abs=1e-8)


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        ({"flat": "5%"}, np.exp(-0.1)),
        ({"flat": "5%", "compounding": "annual"}, 1.05**-2),
        ({"zero_rates": {"2Y": "5%"}, "compounding": "quarterly"}, 1.0125**-8),
        ({"zero_rates": {"2Y": "5%"}, "compounding": "simple"}, 1 / 1.1),
        ({"discount_factors": {"0": 1, "1Y": 0.9, "3Y": 0.7}}, np.sqrt(0.63)),
        ({"discount_factors": {"6M": 0.99, "1Y": 0.97}}, 0.97 * (0.97 / 0.99) ** 2),
        ({"deposits": {"1Y": "4%"}, "fras": {"12x24": "5%"}}, 1 / 1.04 / 1.05),
    ],
)
def test_two_year_discount_factor_by_hand(curve, expected):
    row = ratecli.bootstrap(one_curve(**curve), at="2Y")["curve"].rows[0]
    assert row["discount_factor"] == pytest.approx(expected, rel=1e-14)
    assert row["zero_rate"] == pytest.approx(-np.log(expected) / 2, rel=1e-12)


def test_the_forward_at_a_pillar_is_the_one_before_it():
    table = ratecli.bootstrap(one_curve(zero_rates={"1Y": "2%", "2Y": "3%"}), at="0,1Y,13M,2Y,9Y")["curve"]
    assert column(table, "forward_rate") == pytest.approx([0.02, 0.02, 0.04, 0.04, 0.04])


@pytest.mark.parametrize("interpolation", INTERPOLATIONS)
@pytest.mark.parametrize("name", ["estr", "euribor6m"])
def test_the_jacobian_matches_differences(name, interpolation):
    market = sample("eur")
    market["curves"][name]["interpolation"] = interpolation
    built = ratecli.load_market(market).market
    spec, index = next(c for c in built.spec.curves if c.name == name), built.indexes[name]
    equations = Equations(lay_out(spec, index.scheduler), index.discount if spec.discount else None)
    curve = built.curves[name].curve

    def rates(bump):
        return equations.rates(spec.interpolation.through(curve.times, curve.exponents + bump))

    differences = [(rates(bump) - rates(-bump)) / 2e-8 for bump in 1e-8 * np.eye(len(curve.times))]
    assert equations.rates_and_jacobian(curve)[1] == pytest.approx(np.transpose(differences), abs=2e-6)


def test_a_curve_may_come_before_the_one_that_discounts_it():
    market = sample("eur")
    swapped = market | {"curves": dict(reversed(market["curves"].items()))}
    factors = [sorted(column(ratecli.bootstrap(m)["curve"], "discount_factor")) for m in (market, swapped)]
    assert factors[0] == factors[1]
