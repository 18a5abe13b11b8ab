import numpy as np
import pytest
import QuantLib as ql
from scipy.interpolate import CubicHermiteSpline, CubicSpline

import ratecli
from ratecli.market.interpolation import Interpolation
from ratecli.market.schemes import FILLS, INTERPOLATIONS
from ratecli.numerics.splines import spline
from tests import quantlib_reference as reference
from tests.markets import column, one_curve, priced, sample

TIMES = np.array([0.5, 1, 2, 3.5, 5, 10, 20, 30])
ZEROS = np.array([0.02, 0.024, 0.031, 0.03, 0.034, 0.038, 0.037, 0.033])
BETWEEN = np.linspace(0.51, 30, 97)


def through(name, zeros=ZEROS, **options):
    return Interpolation(name, **options).through(TIMES, zeros * TIMES)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("linear-zero", np.interp(BETWEEN, TIMES, ZEROS)),
        ("log-zero", np.exp(np.interp(BETWEEN, TIMES, np.log(ZEROS)))),
        ("linear-discount", -np.log(np.interp(BETWEEN, TIMES, np.exp(-ZEROS * TIMES))) / BETWEEN),
        ("cubic", CubicSpline(TIMES, ZEROS, bc_type="natural")(BETWEEN)),
        ("bessel", CubicHermiteSpline(TIMES, ZEROS, np.gradient(ZEROS, TIMES, edge_order=2))(BETWEEN)),
    ],
)
def test_zero_rates_match_scipy(name, expected):
    assert through(name).zero_rate(BETWEEN) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize("tension", [0.004, 0.3, 2.0])
def test_the_tension_spline_solves_its_equation(tension):
    """Between knots f = a + bt + c sinh + d cosh, twice differentiable at them and straight at the ends."""

    def basis(t, piece, order):
        x, row = tension * (t - TIMES[piece]), np.zeros(4 * 7)
        line = [[1, t], [0, 1], [0, 0]][order]
        row[4 * piece : 4 * piece + 4] = [*line, tension**order * np.exp(x), (-tension) ** order * np.exp(-x)]
        return row

    rows = [basis(TIMES[i + end], i, 0) for i in range(7) for end in (0, 1)]
    rows += [basis(TIMES[i], i - 1, order) - basis(TIMES[i], i, order) for i in range(1, 7) for order in (1, 2)]
    rows += [basis(TIMES[0], 0, 2), basis(TIMES[-1], 6, 2)]
    weights = np.linalg.solve(rows, [ZEROS[i + end] for i in range(7) for end in (0, 1)] + [0] * 14)
    expected = [basis(t, TIMES.searchsorted(t) - 1, 0) @ weights for t in BETWEEN]
    assert through("tension", tension=tension).zero_rate(BETWEEN) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("tension", "limit"), [(1e-7, "cubic"), (1e8, "linear-zero")])
def test_the_limits_of_tension(tension, limit):
    assert through("tension", tension=tension).zero_rate(BETWEEN) == pytest.approx(
        through(limit).zero_rate(BETWEEN), abs=1e-10
    )


def test_monotone_convex_matches_quantlib():
    averages = np.diff(ZEROS * TIMES, prepend=0) / np.diff(TIMES, prepend=0)
    theirs = ql.ConvexMonotoneInterpolation([0.0, *TIMES], [0.0, *averages], 0.0, 1.0, False)
    assert through("monotone-convex").forward_rate(BETWEEN) == pytest.approx([theirs(t) for t in BETWEEN], abs=1e-13)


def test_monotone_convex_keeps_forwards_positive_where_a_cubic_does_not():
    averages = np.array([0.06, 0.06, 0.001, 0.07, 0.0005, 0.05, 0.002, 0.06])
    zeros, times = np.cumsum(averages * np.diff(TIMES, prepend=0)) / TIMES, np.linspace(0, 30, 3001)
    assert (
        through("monotone-convex", zeros).forward_rate(times).min()
        >= 0
        > through("cubic", zeros).forward_rate(times).min()
    )


@pytest.mark.parametrize("name", INTERPOLATIONS)
def test_forwards_are_the_slope_of_the_curve_and_flat_beyond_it(name):
    curve, times = through(name), np.array([0.2, 0.5, 0.77, 2.0, 4.1, 13.0, 30.0, 45.0])
    slopes = (curve.exponent(times) - curve.exponent(times - 1e-7)) / 1e-7
    assert curve.forward_rate(times) == pytest.approx(slopes, abs=1e-7)
    assert curve.forward_rate(times)[-1] == curve.forward_rate(times)[-2]


@pytest.mark.parametrize("name", INTERPOLATIONS)
@pytest.mark.parametrize(
    "market",
    ["example:sofr", "example:eur", one_curve(swaps={"5Y": "3%"}), one_curve(swaps={"1Y": "30%", "9Y": "22%"}),
     one_curve(swaps=dict.fromkeys(range(1, 12), "4%"))],
    ids=["sofr", "eur", "one pillar", "two pillars", "flat"],
)  # fmt: skip
def test_every_quote_is_repriced(name, market):
    assert np.abs(column(ratecli.bootstrap(market, interpolation=name)["quotes"], "error_bp")).max() < 1e-8


def test_a_linear_discount_bootstrap_between_pillars_matches_a_second_solver():
    table = ratecli.bootstrap(one_curve(swaps={"1Y": "3%", "3Y": "4%"}), interpolation="linear-discount", at="2Y")[
        "curve"
    ]
    one = 1 / 1.03
    three = (1 - 0.04 * 1.5 * one) / (1 + 0.04 * 1.5)
    assert column(table, "discount_factor") == pytest.approx([(one + three) / 2], abs=1e-14)


def test_a_linear_zero_bootstrap_matches_quantlib():
    market = sample("eur")
    curves = reference.build(market, build=ql.PiecewiseLinearZero)
    for row in ratecli.bootstrap(market, interpolation="linear-zero", at="17M,11Y,33Y")["curve"].rows:
        assert row["discount_factor"] == pytest.approx(
            curves[row["curve"]].curve.discount(reference.day(row["date"])), abs=1e-11
        )


def test_log_zero_names_a_negative_rate():
    with pytest.raises(ratecli.InputError, match="1Y swap"):
        ratecli.bootstrap(one_curve(swaps={"1Y": "-0.2%", "5Y": "1%"}), interpolation="log-zero")


@pytest.mark.parametrize("fill", FILLS)
def test_filled_swaps_give_the_textbook_recursion(fill):
    market = sample("usd-swaps-2016")
    curve = market["curves"]["usd"]
    curve["fill_swaps"] = fill
    years = np.array([float(tenor[:-1]) for tenor in curve["swaps"]])
    quotes = np.array([float(rate[:-1]) / 100 for rate in curve["swaps"].values()])
    dates = np.maximum(np.arange(1, 121) / 4, 1)
    rates = {
        "linear": np.interp(dates, years, quotes),
        "cubic": CubicSpline(years, quotes, bc_type="natural")(dates),
        "tension": spline("tension", years, 1.0).evaluate(quotes, dates)[0],
    }[fill]
    factors = []
    for rate in rates:
        factors.append((1 - rate / 4 * sum(factors)) / (1 + rate / 4))
    result = ratecli.bootstrap(market)
    assert column(result["curve"], "discount_factor") == pytest.approx(factors, abs=1e-13)
    assert column(result["quotes"], "instrument").count("swap") == 9


def test_filling_leaves_the_dates_that_other_quotes_cover():
    market = sample("eur")
    market["curves"]["euribor6m"]["fill_swaps"] = "linear"
    filled = [row["tenor"] for row in ratecli.bootstrap(market)["quotes"].rows if row["instrument"] == "filled_swap"]
    assert filled[:3] == ["11Y", "13Y", "14Y"]
    quotes = market["curves"]["euribor6m"]["swaps"]
    assert priced("swap", market, tenor="11Y")["par_rate"] == pytest.approx(
        (float(quotes["10Y"]) + float(quotes["12Y"])) / 200
    )


@pytest.mark.parametrize("bump", [-1, 1])
@pytest.mark.parametrize("tenor", ["3M", "1Y", "4Y", "12Y", "25Y"])
def test_a_quote_out_of_line_is_named(tenor, bump):
    market = sample("sofr")
    swaps = market["curves"]["sofr"]["swaps"]
    swaps[tenor] = f"{float(swaps[tenor]) + bump:.3f}"
    warnings = ratecli.bootstrap(market).warnings
    assert len(warnings) == 1
    assert f"the {tenor} swap stands out" in warnings[0]


@pytest.mark.parametrize(
    "swaps",
    [
        {1: 1, 2: 2.5, 3: 3.4, 5: 4.3, 10: 5},
        {1: 45, 2: 38, 3: 34, 5: 30, 7: 28},
        {2: 5, 5: 4.7, 10: 4.8, 20: 5.1, 30: 4.95},
    ],
)
def test_a_steep_or_humped_curve_is_no_spike(swaps):
    assert ratecli.bootstrap(one_curve(swaps=swaps)).warnings == []


def test_a_trade_far_past_the_last_pillar_gets_a_warning():
    market = one_curve(swaps={"2Y": "3%", "10Y": "3.5%"})
    assert (
        ratecli.price("swap", market, tenor="126M").warnings
        == ratecli.price("swap", one_curve(flat="3%"), tenor=90).warnings
        == []
    )
    assert "20.0 years past the last pillar of 'c', 10Y" in ratecli.price("swap", market, tenor="30Y").warnings[0]
