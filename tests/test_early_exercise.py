"""The engines' accuracy and error estimates, and the faults that callable products are known for."""

import subprocess
import sys

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

import ratecli
from ratecli.engines.grid.kinks import positive_part
from tests.markets import G2PP, HULL_WHITE, TEXTBOOK, npv, one_curve, priced, sample, single_curve_euro
from tests.quantlib_reference import ACT_365, day, projection

BERMUDAN = {"expiry": "1Y", "tenor": "9Y", "strike": "3%", "exercise": "bermudan"}
FLAT = one_curve(flat="4%")
CALLABLE = {"maturity": "10Y", "coupon": "6%"}


def brute_force(times, gains, kappa=0.03, sigma=0.01, sides=None):
    """Hull-White on a flat 4% curve, by plain sums on a very fine grid. `gains(date, bond)` is the exercise value."""
    variance = lambda t: sigma**2 * -np.expm1(-2 * kappa * t) / (2 * kappa)  # noqa: E731
    loading = lambda span: -np.expm1(-kappa * span) / kappa  # noqa: E731
    later, values = None, None
    for date in reversed(range(-1, len(times))):
        t = times[date] if date >= 0 else 0.0
        x = np.linspace(-7, 7, 1401) * np.sqrt(variance(t)) if t else np.zeros(1)

        def bond(maturity, t=t, x=x):
            return np.exp(
                -0.04 * (maturity - t) - loading(maturity - t) * x - loading(maturity - t) ** 2 * variance(t) / 2
            )

        waiting = 0 * x
        if later is not None:
            span = times[date + 1] - t
            mean = np.exp(-kappa * span) * (x + variance(t) * loading(span))
            kernel = norm.pdf(later, mean[:, None], np.sqrt(variance(span)))
            waiting = bond(times[date + 1]) * (kernel @ values) * (later[1] - later[0])
        if date < 0:
            return float(waiting[0])
        choose = np.maximum if sides is None or sides[date] > 0 else np.minimum
        later, values = x, choose(waiting, gains(date, bond))
    return None


def test_the_kink_correction_makes_the_sum_of_fifth_order():
    def worst(spacing):
        z, errors = spacing * np.arange(-80, 81), []
        for strike in np.linspace(0.8, 1.2, 41):
            exact = np.exp(0.02) * norm.cdf(0.2 - np.log(strike) / 0.2) - strike * norm.cdf(-np.log(strike) / 0.2)
            gains = np.exp(0.2 * z) - strike
            for each, expected in ((gains, exact), (-gains, exact - np.exp(0.02) + strike)):
                errors.append(abs(spacing * positive_part(each) @ norm.pdf(z) - expected))
                assert positive_part(np.array([each, each]))[1] == pytest.approx(positive_part(each), abs=1e-15)
        return max(errors)

    assert worst(0.125) < min(worst(0.25) / 2**5, 1e-8)


def test_a_bermudan_matches_brute_force():
    expected = brute_force(range(1, 10), lambda n, bond: 1 - bond(10) - 0.042 * sum(bond(t) for t in range(n + 2, 11)))
    for engine, promised in (("grid", 0.05e-4), ("tree", 1e-4), ("monte-carlo", 0.5e-4)):
        row = priced("swaption", FLAT, **BERMUDAN | {"strike": "4.2%"}, notional=1, engine=engine, **HULL_WHITE)
        assert row["error"] <= promised
        assert row["npv"] == pytest.approx(expected, abs=3 * row["error"] + 1e-7)


def test_calls_and_puts_between_coupons_match_brute_force():
    times, prices, sides = [2.5, 4.0, 6.25], [103, 104, 101], [-1, 1, -1]

    def gains(n, bond):
        return (
            prices[n] / 100 + 0.05 * (times[n] % 1) - bond(8) - 0.05 * sum(bond(t) for t in range(1, 9) if t > times[n])
        )

    straight = npv("bond", FLAT, maturity=8, coupon="5%", notional=1)
    ours = npv(
        "callable-bond",
        FLAT,
        maturity=8,
        coupon="5%",
        calls="6.25:101,2.5:103",
        puts="4Y:104",
        notional=1,
        **HULL_WHITE,
    )
    assert ours == pytest.approx(straight + brute_force(times, gains, sides=sides), abs=5e-7)


@pytest.mark.parametrize("market", [single_curve_euro(), sample("eur")], ids=["one curve", "two curves"])
def test_a_dated_bermudan_matches_quantlibs_finite_differences(market):
    curve = projection(market)
    swaption = curve.bermudan("1Y", "9Y", 0.03)
    swaption.setPricingEngine(ql.FdHullWhiteSwaptionEngine(ql.HullWhite(curve.discount, 0.03, 0.01), 600, 600))
    assert npv("swaption", market, **BERMUDAN, **HULL_WHITE) == pytest.approx(swaption.NPV(), abs=5)


def test_a_g2pp_bermudan_matches_quantlibs_finite_differences():
    curve = projection(single_curve_euro())
    swaption = curve.bermudan("1Y", "4Y", 0.03)
    swaption.setPricingEngine(ql.FdG2SwaptionEngine(ql.G2(curve.handle, *G2PP["param"].values()), 100, 100, 100))
    assert npv("swaption", single_curve_euro(), **BERMUDAN | {"tenor": "4Y"}, **G2PP) == pytest.approx(
        swaption.NPV(), abs=25
    )


def test_a_callable_bond_and_its_oas_match_quantlibs_tree():
    today = ql.Settings.instance().evaluationDate = day("2026-06-15")
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, ACT_365))
    schedule = ql.Schedule(
        today,
        today + ql.Period("10Y"),
        ql.Period("1Y"),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        False,
    )
    calls = ql.CallabilitySchedule(
        [ql.Callability(ql.BondPrice(100, ql.BondPrice.Clean), ql.Callability.Call, d) for d in list(schedule)[3:-1]]
    )
    bond = ql.CallableFixedRateBond(0, 100, schedule, [0.045], ACT_365, ql.Unadjusted, 100, today, calls)
    bond.setPricingEngine(ql.TreeCallableFixedRateBondEngine(ql.HullWhite(curve, 0.03, 0.01), 600))
    at_spread = bond.cleanPriceOAS(0.007, curve, ACT_365, ql.Continuous, ql.Annual)
    row = priced(
        "callable-bond",
        FLAT | {"date": "2026-06-15"},
        maturity="10Y",
        coupon="4.5%",
        first_call="3Y",
        price=at_spread,
        **HULL_WHITE,
    )
    assert row["fair_price"] == pytest.approx(bond.cleanPrice(), abs=0.005)
    assert row["oas_bp"] == pytest.approx(70, abs=0.1)


def test_effective_duration_and_convexity_are_those_of_a_shifted_curve():
    terms = {"maturity": "10Y", "coupon": "4.5%", "first_call": "3Y", **HULL_WHITE}
    down, middle, up = (priced("callable-bond", one_curve(flat=rate), **terms) for rate in (0.039, 0.04, 0.041))
    assert middle["effective_duration"] == pytest.approx((down["npv"] - up["npv"]) / 0.002 / middle["npv"], abs=1e-3)
    assert middle["effective_convexity"] == pytest.approx(
        (down["npv"] + up["npv"] - 2 * middle["npv"]) / 1e-6 / middle["npv"], abs=0.5
    )


@pytest.mark.parametrize("engine", ["grid", "tree"])
def test_price_and_oas_move_smoothly_as_a_call_crosses_a_coupon_date(engine):
    """A coupon is 600bp, and a day's delay of this call is worth about 0.5bp."""
    rows = [
        priced("callable-bond", FLAT, calls=f"{d}D:100,6Y:100", price=104, engine=engine, **CALLABLE, **HULL_WHITE)
        for d in range(1093, 1098)
    ]
    for name, largest in (("fair_price", 0.008), ("oas_bp", 0.3)):
        steps = np.diff([row[name] for row in rows])
        assert 0 < steps.min() <= steps.max() < largest


def test_calls_a_day_apart_are_worth_about_the_better_one():
    one, both = (
        npv("callable-bond", FLAT, calls=calls, notional=1e4, **CALLABLE, **HULL_WHITE)
        for calls in ("2900D:100", "2900D:100,2901D:100")
    )
    assert one - 0.05 < both < one + 1e-3


@pytest.mark.parametrize("engine", ["grid", "tree", "monte-carlo"])
def test_a_call_that_can_never_pay_changes_nothing_on_any_engine(engine):
    straight = npv("bond", "example:eur", **CALLABLE)
    assert npv(
        "callable-bond", "example:eur", calls="2029-06-14:1000", engine=engine, **CALLABLE, **HULL_WHITE
    ) == pytest.approx(straight, abs=1e-6)


def test_a_cancellable_swap_is_the_swap_and_a_bermudan_on_its_opposite():
    swap = {"tenor": "10Y", "rate": "3%", "type": "receiver"}
    expected = npv("swap", TEXTBOOK, **swap) + npv("swaption", TEXTBOOK, **BERMUDAN, **HULL_WHITE)
    assert npv("cancellable-swap", TEXTBOOK, **swap, **HULL_WHITE) == pytest.approx(expected)
    with_spread = swap | {"rate": "3.4%", "spread": "40bp"}
    assert npv("cancellable-swap", TEXTBOOK, first_cancel="1Y", **with_spread, **HULL_WHITE) == pytest.approx(
        expected, abs=0.05
    )


@pytest.mark.parametrize("model", [HULL_WHITE, G2PP], ids=["one factor", "two factors"])
def test_more_exercise_dates_are_worth_more_and_a_zero_bonds_put_is_used_at_once(model):
    terms = {"expiry": "3Y", "maturity": "9Y", "coupon": "4%", "strike": 100, "type": "put", **model}
    european, bermudan, american = (
        npv("bond-option", "example:eur", exercise=style, **terms) for style in ("european", "bermudan", "american")
    )
    assert european < bermudan < american
    at_once = npv(
        "bond-option", FLAT, expiry=3, maturity=9, strike=95, type="put", exercise="american", notional=1, **model
    )
    assert at_once == pytest.approx(0.95 - np.exp(-0.36), abs=1e-7)


def test_an_american_option_is_the_limit_of_bermudans_and_the_engines_agree():
    def on(count):
        times = np.arange(1, count + 1) * 2 / count
        return brute_force(
            times,
            lambda n, bond: (
                1 + 0.04 * (times[n] % 1) - bond(7) - 0.04 * sum(bond(t) for t in range(1, 8) if t > times[n])
            ),
        )

    terms = {
        "expiry": 2,
        "maturity": 7,
        "coupon": "4%",
        "strike": 100,
        "type": "put",
        "exercise": "american",
        "notional": 1,
    }
    grid = priced("bond-option", FLAT, **terms, **HULL_WHITE)
    assert grid["npv"] == pytest.approx(2 * on(32) - on(16), abs=5e-6)
    for engine in ({"engine": "tree"}, {"paths": 8192}):
        other = priced("bond-option", FLAT, **terms, **engine, **HULL_WHITE)
        assert other["npv"] == pytest.approx(grid["npv"], abs=3 * other["error"])


@pytest.mark.parametrize(("engine", "within"), [("grid", 0.05), ("tree", 1.0)])
def test_the_true_error_stays_within_three_times_the_estimate(engine, within):
    """On random Europeans, whose true value is known."""
    random = np.random.default_rng(5)
    for _ in range(25 if engine == "grid" else 8):
        parameters = {"kappa": random.uniform(-0.05, 0.5), "sigma": random.uniform(0.003, 0.02)}
        model = {"model": "hull-white", "param": parameters}
        if engine == "grid" and random.random() < 0.5:
            model = {
                "model": "g2pp",
                "param": {
                    "a": parameters["kappa"],
                    "sigma": parameters["sigma"],
                    "b": 0.02,
                    "eta": 0.01,
                    "rho": random.uniform(-1, 0.5),
                },
            }
        terms = {
            "expiry": f"{random.integers(30, 3000)}D",
            "tenor": int(random.integers(1, 20)),
            "strike": f"ATM{random.integers(-150, 150):+}bp",
        }
        row = priced("swaption", TEXTBOOK, engine=engine, notional=1e4, **terms, **model)
        assert abs(row["npv"] - npv("swaption", TEXTBOOK, notional=1e4, **terms, **model)) <= 3 * row["error"]
        assert row["error"] <= within * (5 if model["model"] == "g2pp" else 1)


@pytest.mark.parametrize("terms", [{"exercise": "european"}, {"tenor": "3Y"}])
def test_monte_carlos_error_is_a_standard_error_and_its_seed_repeats(terms):
    exact = npv("swaption", TEXTBOOK, **BERMUDAN | terms, **HULL_WHITE)
    rows = [
        priced("swaption", TEXTBOOK, **BERMUDAN | terms, paths=2048, seed=seed, **HULL_WHITE)
        for seed in [*range(20), 0]
    ]
    scores = np.array([(row["npv"] - exact) / row["error"] for row in rows[:20]])
    assert 0.5 < np.sqrt(np.mean(scores**2)) < 1.6
    assert rows[0] == rows[-1] != rows[1]


def test_a_million_paths_stay_within_500_megabytes():
    script = (
        "import resource, ratecli; ratecli.price('swaption', 'example:eur', expiry=1, tenor=4, exercise='bermudan', "
        f"paths=10**6, **{G2PP}); print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    kilobytes = int(subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout)
    assert kilobytes / (1024 if sys.platform == "darwin" else 1) < 500_000


@pytest.mark.parametrize(
    ("product", "terms"),
    [("zero-bond", {"maturity": "50Y"}), ("bond-option", {"expiry": "20Y", "maturity": "50Y", "strike": 40})],
)
def test_monte_carlo_says_when_its_paths_miss_the_tail(product, terms):
    wild = {"model": "ho-lee", "param": {"sigma": 0.035}, **terms}
    with pytest.warns(ratecli.RatecliWarning, match="fails to reprice the trade's longest bond"):
        row = ratecli.price(product, TEXTBOOK, engine="monte-carlo", paths=512, **wild)["price"].rows[0]
    exact = npv(product, TEXTBOOK, **wild)
    assert row["npv"] < exact / 2
    assert row["npv"] == pytest.approx(exact, abs=row["error"])
