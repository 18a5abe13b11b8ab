"""Short-rate models with parameters in steps, and BDT fitted to bond-price vols, each against a second method."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ratecli
from ratecli import InputError
from ratecli.calibration.choices import PointRange, Selection
from ratecli.calibration.selection import select_target
from ratecli.dates.tenor import Tenor
from ratecli.messages import Messages
from ratecli.models.diffusion.black_karasinski import BlackKarasinski
from ratecli.numerics.step_function import StepFunction
from tests.markets import TEXTBOOK, column, fitted, npv, one_curve, priced

FLAT = one_curve(flat="4%")
AFFINE = {"r0": 0.035, "kappa": 0.25, "theta": "1Y:6%,3Y:2%,9Y:5%", "sigma": 0.07, "alpha": 0.01, "beta": 0.8}
STEPPED = {
    "affine": AFFINE,
    "extended-cir": {"kappa": 0.3, "sigma": "1Y:0.09,2Y:0.03,9Y:0.07"},
    "black-karasinski": {"kappa": "1.3:0.2,2.6:-0.1,9Y:0.08", "sigma": "25%"},
}
PRICE_VOLS = {2: 0.009, 3: 0.0175, 4: 0.025, 5: 0.032}
BY_PRICE = TEXTBOOK | {"yield_vols": {"of": "price", "quotes": PRICE_VOLS}}


def riccati(start, end, coefficients, breaks, finals):
    """A and B of E[exp(−∫r − final·r)], by an ODE solver. `coefficients` gives the level, the speed, and the
    constant and the slope of the variance at a time."""
    count = len(finals)
    state = np.append(np.zeros(count, dtype=complex), finals)
    for later, earlier in pairwise([end, *(time for time in reversed(breaks) if start < time < end), start]):

        def slopes(time, y, low=earlier + 1e-9, high=later - 1e-9):
            (level, speed, constant, slope), b = coefficients(min(max(time, low), high)), y[count:]
            return -np.append(level * b - constant * b**2 / 2, 1 - speed * b - slope * b**2 / 2)

        state = solve_ivp(slopes, (later, earlier), state, rtol=1e-11, atol=1e-13, method="DOP853").y[:, -1]
    return state[:count], state[count:]


def fourier_call(coefficients, r0, expiry, maturity, strike, breaks=(), reach=1500):
    """A call on a zero-coupon bond, by Gil-Pelaez's inversion along the real line."""
    level, loading = riccati(expiry, maturity, coefficients, breaks, [0j])
    points, weights = np.polynomial.legendre.leggauss(300)
    points, weights = reach / 2 * (points + 1), reach / 2 * weights

    def exercised(power):
        z = power + 1j * np.append(0.0, points)
        a, b = riccati(0, expiry, coefficients, breaks, z * loading)
        moments = np.exp(-z * level - a - b * r0)
        return moments[0].real / 2 + weights @ ((moments[1:] * strike ** (-1j * points)).imag / points) / np.pi

    return exercised(1) - strike * exercised(0)


def curve_of(coefficients, r0, breaks=()):
    times = np.arange(1, 25) / 4
    terms = (riccati(0, time, coefficients, breaks, [0j]) for time in times)
    factors = {float(time): float(np.exp(-a - b * r0).real[0]) for time, (a, b) in zip(times, terms, strict=True)}
    return one_curve(discount_factors=factors, interpolation="cubic")


def call(model, param, market, strike, **terms):
    terms = {"expiry": 4, "maturity": 6, "strike": 100 * strike, "notional": 1} | terms
    return priced("bond-option", market, model=model, param=param, **terms)


@pytest.mark.parametrize("beta", [0.8, 0])
def test_affine_with_steps_matches_riccati_equations_and_fourier_inversion(beta):
    def coefficients(time):
        return 0.25 * (0.06 if time < 1 else 0.02 if time < 3 else 0.05), 0.25, 0.0049 * 0.01, 0.0049 * beta

    param, (a, b) = AFFINE | {"beta": beta}, riccati(0, 6, coefficients, (1, 3), [0j])
    bond = npv("zero-bond", maturity=6, model="affine", param=param, notional=1)
    assert bond == pytest.approx(np.exp(-a - b * 0.035).real[0], abs=3e-8)
    theirs = fourier_call(coefficients, 0.035, 4, 6, 0.92, (1, 3))
    assert call("affine", param, None, 0.92, engine="analytic")["npv"] == pytest.approx(theirs, abs=3e-8)


@pytest.mark.parametrize(("r0", "sigma"), [(0.02, 0), (0.02, 0.003), (0.02, 0.07), (0.02, 0.4), (0, 0.4)])
@pytest.mark.parametrize("expiry", ["2D", "2Y", "25Y"])
def test_equal_steps_give_the_chi_square_formula_at_any_strike_and_beyond_fellers_condition(r0, sigma, expiry):
    param = {"r0": r0, "kappa": 0.2, "sigma": sigma, "alpha": 0}
    for strike in ("0.1%", "1.5%", "atm", "12%"):
        terms = {"expiry": expiry, "tenor": 10, "strike": strike, "model": "affine", "notional": 1}
        row = priced("swaption", param=param | {"theta": "1D:4%,1Y:4%,5Y:4%"}, **terms)
        assert row["npv"] == pytest.approx(npv("swaption", param=param | {"theta": 0.04}, **terms), abs=2e-9)
        assert row["error"] < 1e-9


@pytest.mark.parametrize("model", STEPPED)
def test_every_engine_follows_the_steps(model):
    terms = {"expiry": 3, "tenor": 3, "model": model, "notional": 1e4}
    grid = priced("swaption", FLAT, engine="grid", param=STEPPED[model], **terms)
    own = {"affine": [{"engine": "analytic"}], "black-karasinski": [{"engine": "tree"}]}.get(model, [])
    for how in [{"paths": 2**12}, *own]:
        other = priced("swaption", FLAT, param=STEPPED[model], **how, **terms)
        assert other["npv"] == pytest.approx(grid["npv"], abs=3 * (other["error"] + grid["error"]))
        assert other["error"] < 0.01 * grid["npv"]


def test_black_karasinski_with_a_deep_shift_is_hull_white_with_the_same_steps():
    terms, kappa = {"expiry": 1, "tenor": 5, "exercise": "bermudan"}, STEPPED["black-karasinski"]["kappa"]
    ours = npv(
        "swaption", FLAT, model="black-karasinski", param={"kappa": kappa, "sigma": 0.002, "shift": 0.96}, **terms
    )
    assert ours == pytest.approx(npv("swaption", FLAT, param={"kappa": kappa, "sigma": 0.002}, **terms), rel=1e-3)


def test_black_karasinskis_lattice_shrinks_its_steps_only_while_kappa_acts():
    param = {"kappa": "2Y:0,9Y:0.1", "sigma": 0.2}
    rows = ratecli.lattice(FLAT, model="black-karasinski", param=param, steps=6)["lattice"].rows
    lengths = np.diff(sorted({row["time"] for row in rows}))
    assert lengths[:2] == pytest.approx([1, 1])
    assert 0.1 * lengths[2:] == pytest.approx(1 - np.sqrt(lengths[2:] / lengths[1:-1]))


def test_extended_cir_with_a_stepwise_vol_matches_fourier_inversion():
    def coefficients(time):
        return 0.015, 0.3, 0, (0.09 if time < 1 else 0.03 if time < 2 else 0.07) ** 2

    row = call("extended-cir", STEPPED["extended-cir"], curve_of(coefficients, 0.04, (1, 2)), 0.91)
    assert abs(row["npv"] - fourier_call(coefficients, 0.04, 4, 6, 0.91, (1, 2))) < 3 * row["error"] < 5e-6


def test_extended_cirs_error_covers_the_gap_to_a_continuous_level():
    """The level is fitted in steps, which moves this price by far more than the grid's own error."""

    def coefficients(time):
        return 0.025 + 0.006 * time + 0.012 * np.sin(1.6 * time), 0.3, 0, 0.01

    market, theirs = curve_of(coefficients, 0.04), fourier_call(coefficients, 0.04, 4, 6, 0.84)
    row = call("extended-cir", {"kappa": 0.3, "sigma": 0.1}, market, 0.84)
    assert abs(row["npv"] - theirs) > 1e-5
    assert row["error"] == pytest.approx(abs(row["npv"] - theirs), rel=0.2)


@pytest.mark.parametrize(
    ("model", "name", "fix"),
    [("extended-cir", "sigma", {"kappa": 0.3}), ("black-karasinski", "kappa", {"sigma": 0.25})],
)
def test_steps_reprice_coterminals_and_are_saved(model, name, fix):
    vols = {1: {3: "90bp"}, 2: {2: "88bp"}, 3: {1: "85bp"}}
    market = FLAT | {"swaption_vols": {"type": "normal", "atm": vols}}
    result = ratecli.calibrate(model, market, piecewise=name, fix=fix)
    assert [f"{name}[{year}Y]" in fitted(result) for year in vols] == [True] * 3
    terms = {"expiry": 2, "tenor": 2, "notional": 1e4}
    assert npv("swaption", result, **terms) == pytest.approx(npv("swaption", market, **terms), abs=0.05)


def test_affine_recovers_its_steps_from_its_own_curve():
    param = AFFINE | {"theta": "2Y:6%,5Y:2%,20Y:5%"}
    bonds = {t: npv("zero-bond", maturity=t, model="affine", param=param, notional=1) for t in (1, 2, 3, 5, 7, 10, 20)}
    fix = {name: param[name] for name in ("kappa", "sigma", "alpha", "beta")}
    found = fitted(
        ratecli.calibrate("affine", one_curve(discount_factors=bonds), to="curve", piecewise="theta", fix=fix)
    )
    assert found == pytest.approx(fix | {"r0": 0.035, "theta[2Y]": 0.06, "theta[5Y]": 0.02, "theta[20Y]": 0.05})


def test_bdts_tree_has_the_quoted_vol_of_each_bond_price():
    rows = ratecli.lattice(BY_PRICE, model="bdt", step="6M", steps=10)["lattice"].rows
    rates = [np.array([row["rate"] for row in rows if row["step"] == step]) for step in range(10)]
    for maturity, vol in PRICE_VOLS.items():
        bond = np.ones(2 * maturity + 1)
        for step in reversed(range(1, 2 * maturity)):
            bond = (bond[1:] + bond[:-1]) / 2 / (1 + rates[step] / 2)
        assert np.log(bond[1] / bond[0]) / (2 * 0.5**0.5) == pytest.approx(vol, abs=1e-10)


def test_price_vols_are_yield_vols_times_yield_and_maturity_in_the_fit_and_in_risk():
    quotes = {2: 0.02, 3: 0.029, 5: 0.046}
    markets = (
        FLAT | {"yield_vols": {"of": "price", "quotes": quotes}},
        FLAT | {"yield_vols": {"quotes": {time: vol / (0.04 * time) for time, vol in quotes.items()}}},
    )
    assert fitted(ratecli.calibrate("bdt", markets[0])) == pytest.approx(fitted(ratecli.calibrate("bdt", markets[1])))
    ours, theirs = (ratecli.price("swaption", each, expiry=1, tenor=3, model="bdt", risk=True) for each in markets)
    assert column(ours["vega"], "vega") == pytest.approx(column(theirs["vega"], "vega"), rel=1e-4)


def test_price_vols_serve_where_yields_are_negative():
    market = one_curve(flat="-0.3%") | {"yield_vols": {"of": "price", "quotes": {2: "1%", 5: "2.4%"}}}
    assert ratecli.calibrate("bdt", market, fix={"shift": 0.03})["summary"].rows[0]["max_bp"] < 1e-4


@pytest.mark.parametrize(
    ("work", "says"),
    [
        (lambda: npv("cap", tenor=2, model="affine", param=AFFINE | {"theta": "1Y:3%,5Y:-2%"}), "negative at theta"),
        (lambda: call("extended-cir", STEPPED["extended-cir"], FLAT, 0.9, engine="tree"), "cannot price"),
        (lambda: ratecli.calibrate("hull-white", TEXTBOOK, to="curve", piecewise="kappa"), "cannot see steps"),
        (lambda: ratecli.lattice(BY_PRICE, model="bdt", step="4Y"), "two steps of the tree"),
        (lambda: ratecli.load_market(FLAT | {"yield_vols": {"of": "rate", "quotes": PRICE_VOLS}}), "kind of vol"),
        (
            lambda: ratecli.load_market(FLAT | {"yield_vols": BY_PRICE["yield_vols"] | {"compounding": "annual"}}),
            "no compounding",
        ),
    ],
)
def test_what_cannot_be_done_is_refused(work, says):
    with pytest.raises(InputError, match=says):
        work()


@pytest.mark.parametrize("to", ["swaptions", "caps"])
def test_black_karasinskis_slopes_in_each_step_are_those_of_bumps(to):
    """A bump moves the nodes too, and with them the grid's own error."""
    market = ratecli.load_market("example:eur").market
    index, selection = (
        market.index(None, for_options=True),
        Selection(tenors=(PointRange(Tenor.of_months(60), Tenor.of_months(60)),)),
    )
    target, breaks = select_target(to, market, index, selection, Messages()), np.array([0.7, 3.0])

    def model(values):
        kappa, sigma = StepFunction(breaks, values[:3]), StepFunction(breaks[1:] - 1, values[3:5])
        return BlackKarasinski({"kappa": kappa, "sigma": sigma, "shift": values[5]}, index)

    values = np.array([0.2, -0.05, 0.1, 0.25, 0.2, 0.01])
    errors = target.errors(model(values))
    for bump in 1e-6 * np.eye(6):
        bumped = target.errors(model(values + bump)).values - errors.values
        assert errors.change(model(values + bump)) == pytest.approx(bumped, abs=5e-3 * np.abs(bumped).max())
