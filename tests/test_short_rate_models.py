"""The square-root, lognormal and consol models, each against a second method."""

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad, solve_ivp
from scipy.stats import ncx2, norm

import ratecli
from ratecli import InputError
from ratecli.numerics.chi_square import ChiSquare, draw_chi_square
from tests.markets import HULL_WHITE, TEXTBOOK, column, fitted, npv, one_curve, priced, single_curve_euro
from tests.quantlib_reference import projection

FLAT = one_curve(flat="4%")
CIR = {"r0": 0.04, "kappa": 0.4, "theta": 0.05, "sigma": 0.1}
BEYOND_FELLER = {"r0": 0.02, "kappa": 0.2, "theta": 0.04, "sigma": 0.3}
LS = {"r0": 0.05, "v0": 0.00055, "alpha": 0.002, "beta": 0.02, "gamma": 4, "delta": 0.3, "eta": 1.5, "nu": 1.2}
BS = {"r0": 0.04, "l0": 0.05, "a1": 0.001, "b1": 0.3, "sigma1": 0.2, "sigma2": 0.1, "rho": 0.3, "lambda1": -0.1}
BK = {"model": "black-karasinski", "param": {"kappa": 0.05, "sigma": 0.25}}
BDT_MARKET = one_curve(compounding="annual", zero_rates={1: 0.10, 2: 0.11, 3: 0.12, 4: 0.125, 5: 0.13}) | {
    "yield_vols": {"compounding": "annual", "quotes": {2: 0.19, 3: 0.18, 4: 0.17, 5: 0.16}}
}


def unit(product, model, param, market=None, **terms):
    return npv(product, market, model=model, param=param, notional=1, **terms)


def riccati(span, kappa, level, constant, slope, final=0j):
    """A and B of E[exp(−∫r − final·r)] where the variance is constant + slope·r, by an ODE solver."""

    def slopes(_, y):
        return [level * y[1] - constant * y[1] ** 2 / 2, 1 - kappa * y[1] - slope * y[1] ** 2 / 2]

    return solve_ivp(slopes, (0, span), [0j, final], rtol=1e-11, atol=1e-13, method="DOP853").y[:, -1]


@pytest.mark.parametrize("strike", [0.75, 0.82, 0.86])
def test_cir_options_match_quantlib(strike):
    theirs = ql.CoxIngersollRoss(0.04, 0.05, 0.4, 0.1).discountBondOption(ql.Option.Put, strike, 1, 5)
    ours = unit("bond-option", "cir", CIR, expiry=1, maturity=5, strike=100 * strike, type="put")
    assert ours == pytest.approx(theirs, abs=1e-10)


@pytest.mark.parametrize(("alpha", "beta"), [(0.01, 0.8), (0.05, 1e-3), (0.03, 0), (-0.005, 1)])
def test_affine_bonds_and_options_match_riccati_equations_and_fourier_inversion(alpha, beta):
    param = {"r0": 0.035, "kappa": 0.25, "theta": 0.05, "sigma": 0.07, "alpha": alpha, "beta": beta}
    terms = 0.25, 0.25 * 0.05, 0.0049 * alpha, 0.0049 * beta
    level, loading = riccati(4, *terms)

    def moment(z):
        a, b = riccati(1, *terms, z * loading)
        return np.exp(-z * level - a - b * 0.035)

    def exercised(k):
        points, weights = np.polynomial.legendre.leggauss(80)
        points, weights = 200 * (points + 1), 200 * weights
        parts = [(moment(k + 1j * u) * 0.84 ** (-1j * u)).imag / u for u in points]
        return moment(k).real / 2 + weights @ parts / np.pi

    assert unit("zero-bond", "affine", param, maturity=5) == pytest.approx(moment(1).real, abs=3e-8)
    assert unit("bond-option", "affine", param, expiry=1, maturity=5, strike=84) == pytest.approx(
        exercised(1) - 0.84 * exercised(0), abs=5e-8
    )


@pytest.mark.parametrize("param", [CIR, BEYOND_FELLER, BEYOND_FELLER | {"r0": 0}])
@pytest.mark.parametrize("expiry", ["2D", "3M", "15Y"])
def test_the_grid_meets_cirs_closed_form_at_any_expiry_and_knows_its_error(param, expiry):
    terms = {"expiry": expiry, "tenor": 10, "model": "cir", "param": param, "notional": 1e4}
    row = priced("swaption", None, engine="grid", **terms)
    assert abs(row["npv"] - npv("swaption", None, **terms)) <= 3 * row["error"] <= 0.45


def test_simulation_is_right_beyond_fellers_condition_which_is_reported():
    terms = {"expiry": 3, "tenor": 5, "model": "cir", "param": BEYOND_FELLER}
    result = ratecli.price("swaption", paths=2**15, **terms)
    row = result["price"].rows[0]
    assert row["npv"] == pytest.approx(npv("swaption", None, **terms), abs=3 * row["error"])
    assert any("Feller's condition fails" in note for note in result.notes)


@pytest.mark.parametrize(("freedom", "shift"), [(0.3, 0.5), (0.9, 40), (3, 2)])
def test_chi_square_draws_have_their_law(freedom, shift):
    draws = draw_chi_square(freedom, np.full(40_000, shift), np.random.default_rng(1).standard_normal((2, 40_000)))
    assert ncx2.cdf(np.quantile(draws, [0.2, 0.5, 0.9]), freedom, shift) == pytest.approx([0.2, 0.5, 0.9], abs=0.008)


def test_edgeworths_series_continues_the_exact_law():
    points = 6e4 + np.linspace(-1500, 1500, 7)
    assert ChiSquare(*np.array([[1.0], [2e4], [4e4]])).cdf(points) == pytest.approx(
        ncx2.cdf(points, 2e4, 4e4), abs=1e-7
    )


def test_extended_cir_on_cirs_own_curve_is_cir():
    factors = {t / 2: unit("zero-bond", "cir", CIR, maturity=t / 2) for t in range(1, 21)}
    market = one_curve(discount_factors=factors, interpolation="cubic")
    terms = {"expiry": 2, "tenor": 6, "strike": "5%"}
    extended = unit("swaption", "extended-cir", {"kappa": 0.4, "sigma": 0.1}, market, **terms)
    assert extended == pytest.approx(unit("swaption", "cir", CIR, **terms), abs=1e-6)


def test_extended_cir_fits_its_speed_to_yield_vols_and_names_a_negative_level():
    market = one_curve(zero_rates={1: 0.04, 10: 0.05}) | {"yield_vols": {"quotes": {1: 0.2, 3: 0.17, 10: 0.1}}}
    assert ratecli.calibrate("extended-cir", market, piecewise="kappa")["summary"].rows[0]["max_bp"] < 1e-4
    with pytest.raises(InputError, match=r"negative level.*hold kappa at"):
        unit("cap", "extended-cir", {"kappa": 0.01, "sigma": 0.05}, one_curve(zero_rates={1: 0.06, 9: 0.045}), tenor=9)


def test_longstaff_schwartz_matches_riccati_equations_and_fourier_inversion():
    factors = [(0.3, 0.008, 0, 0.002, 0.025), (1.2, 0.03, 0, 0.02, 0.025)]
    bonds = [riccati(4, *factor[:4]) for factor in factors]

    def moment(z):
        found = [riccati(1, *factor[:4], z * bond[1]) for factor, bond in zip(factors, bonds, strict=True)]
        return np.exp(-sum(z * bond[0] + a + b * 0.025 for bond, (a, b) in zip(bonds, found, strict=True)))

    def exercised(k):
        tail = quad(lambda u: (moment(k + 1j * u) * 0.81 ** (-1j * u)).imag / u, 0, 600, epsabs=1e-9)[0]
        return moment(k).real / 2 + tail / np.pi

    assert unit("zero-bond", "longstaff-schwartz", LS, maturity=5) == pytest.approx(moment(1).real, abs=1e-10)
    assert unit("bond-option", "longstaff-schwartz", LS, expiry=1, maturity=5, strike=81) == pytest.approx(
        exercised(1) - 0.81 * exercised(0), abs=1e-8
    )


def test_brennan_schwartz_bonds_match_their_power_series():
    """The pricing operator maps monomials in r and l to monomials."""
    term, total = {(0, 0): 1.0}, 1.0
    for n in range(1, 22):
        following = {}
        for (i, j), c in term.items():
            own = 0.02 * i * (i - 1) + 0.005 * j * (j + 1) + 0.006 * i * j - 0.28 * i
            moves = {(i, j): own, (i + 1, j): -j - 1, (i, j + 1): j, (i - 1, j): 0.001 * i, (i - 1, j + 1): 0.3 * i}
            for key, factor in moves.items():
                following[key] = following.get(key, 0.0) + c * factor * 5 / n
        term = {key: c for key, c in following.items() if c}
        total += sum(c * 0.04**i * 0.05**j for (i, j), c in term.items())
    row = priced("zero-bond", None, maturity=5, model="brennan-schwartz", param=BS, notional=1)
    assert abs(row["npv"] - total) <= 3 * row["error"] < 1e-4


@pytest.mark.parametrize("maturity", [1, 10, 40])
def test_dothan_without_vol_grows_its_rate_exponentially(maturity):
    ours = unit("zero-bond", "dothan", {"r0": 0.03, "mu": 0.02, "sigma": 0}, maturity=maturity)
    assert ours == pytest.approx(np.exp(-1.5 * np.expm1(0.02 * maturity)), abs=1e-7)


def test_the_quadratic_model_without_curvature_is_hull_white_even_on_overnight_caps():
    for product, terms in (("swaption", {"expiry": 1, "tenor": 9, "exercise": "bermudan"}), ("cap", {"tenor": 3})):
        row = priced(
            product, "example:sofr", model="quadratic-gaussian", param=HULL_WHITE["param"] | {"curvature": 0}, **terms
        )
        assert row["npv"] == pytest.approx(
            npv(product, "example:sofr", **terms, **HULL_WHITE), abs=3 * row["error"] + 0.5
        )


def test_the_exercises_table_by_differences_is_that_by_convolution():
    terms = {"expiry": 1, "tenor": 5, "exercise": "bermudan"}
    ours = ratecli.price(
        "swaption", TEXTBOOK, model="quadratic-gaussian", param=HULL_WHITE["param"] | {"curvature": 0}, **terms
    )
    theirs = ratecli.price("swaption", TEXTBOOK, **HULL_WHITE, **terms)
    for name, within in (("european", 1), ("probability", 2e-3), ("boundary", 2e-5), ("boundary_short_rate", 5e-5)):
        assert column(ours["exercises"], name) == pytest.approx(column(theirs["exercises"], name), abs=within)


@pytest.mark.parametrize("frequency", ["quarterly", "annual"])
@pytest.mark.parametrize("model", [BK, {"model": "cir", "param": BEYOND_FELLER | {"r0": 0.005}}], ids=["bk", "cir"])
def test_an_overnight_cap_on_the_grid_agrees_with_simulation(model, frequency):
    terms = {"tenor": "1Y", "strike": "4%" if model is BK else "1%", "frequency": frequency, **model}
    grid, simulated = (priced("cap", "example:sofr", **terms, **how) for how in ({"engine": "grid"}, {"paths": 2**14}))
    assert grid["npv"] == pytest.approx(simulated["npv"], abs=3 * simulated["error"] + 2 * grid["error"])


def test_extended_cir_keeps_its_fit_to_speeds_that_the_curve_allows():
    result = ratecli.calibrate("extended-cir", "example:sofr", coterminal="5Y")
    assert any("curve rules out the best fit" in warning for warning in result.warnings)
    assert npv("cap", result, tenor="2Y") > 0


def test_a_black_karasinski_bermudan_matches_quantlibs_tree():
    """That tree moves each swap's start to its exercise date, so both sides take off their Hull-White price."""
    market, terms = single_curve_euro(), {"expiry": "1Y", "tenor": "4Y", "strike": "3%", "exercise": "bermudan"}
    curve, theirs = projection(market), []
    for model in (ql.BlackKarasinski(curve.handle, 0.05, 0.25), ql.HullWhite(curve.handle, 0.05, 0.007)):
        swaption = curve.bermudan("1Y", "4Y", 0.03)
        swaption.setPricingEngine(ql.TreeSwaptionEngine(model, 1000))
        theirs.append(swaption.NPV())
    ours = npv("swaption", market, **terms, **BK) - npv(
        "swaption", market, **terms, param={"kappa": 0.05, "sigma": 0.007}
    )
    assert ours == pytest.approx(theirs[0] - theirs[1], abs=10)


@pytest.mark.parametrize("model", ["bdt", "black-karasinski"])
def test_a_stepwise_shifted_tree_agrees_with_the_grid(model):
    param = {"sigma": "2Y:18%,9Y:15%", "shift": "3%"} | ({} if model == "bdt" else {"kappa": 0.05})
    terms = {"expiry": 1, "tenor": 4, "exercise": "bermudan", "model": model, "param": param}
    tree = priced("swaption", one_curve(flat="-0.5%"), engine="tree", **terms)
    assert tree["npv"] == pytest.approx(npv("swaption", one_curve(flat="-0.5%"), **terms), abs=3 * tree["error"])


def test_bdt_builds_the_tree_of_its_paper_and_prices_on_it():
    """Black, Derman and Toy (1990) give these rates, and the call, to two decimals."""
    rates = [row["rate"] for row in ratecli.lattice(BDT_MARKET, model="bdt", steps=3)["lattice"].rows]
    assert rates == pytest.approx([0.10, 0.1432, 0.0979, 0.1942, 0.1377, 0.0976], abs=5e-5)
    call = npv(
        "bond-option", BDT_MARKET, model="bdt", expiry=2, maturity=3, coupon="10%", strike=95, step=1, notional=100
    )
    assert call == pytest.approx(1.77, abs=0.005)


def test_bdt_meets_yield_vols_exactly_or_needs_only_a_curve():
    result = ratecli.calibrate("bdt", BDT_MARKET)
    assert result["summary"].rows[0]["max_bp"] < 1e-4
    assert list(fitted(result))[:2] == ["sigma[2Y]", "sigma[3Y]"]
    assert ratecli.calibrate("bdt", FLAT, fix={"sigma": 0.2})["summary"].rows[0]["target"] == "curve"


def test_black_karasinskis_steps_shrink_so_that_its_tree_recombines():
    rows = ratecli.lattice(FLAT, model="black-karasinski", param={"kappa": 0.1, "sigma": 0.2}, steps=4)["lattice"].rows
    lengths = np.diff(sorted({row["time"] for row in rows}))
    assert 0.1 * lengths[1:] == pytest.approx(1 - np.sqrt(lengths[1:] / lengths[:-1]))
    last = [row for row in rows if row["step"] == 3]
    assert sum(row["state_price"] for row in last) == pytest.approx(np.exp(-0.04 * lengths.sum()))


def test_ball_torous_is_blacks_formula_and_recovers_its_vol():
    param, deviation = {"sigma_bond": 0.04, "sigma_expiry": 0.01, "rho": 0.8}, np.sqrt(2 * 0.00106)
    bond, strike = np.exp(-0.2), 0.88 * np.exp(-0.08)
    h = np.log(bond / strike) / deviation + deviation / 2
    price = unit("bond-option", "ball-torous", param, FLAT, expiry=2, maturity=5, strike=88)
    assert price == pytest.approx(bond * norm.cdf(h) - strike * norm.cdf(h - deviation), abs=1e-12)
    market = FLAT | {"bond_options": [{"expiry": 2, "maturity": 5, "strike": 88, "price": 100 * price}]}
    assert fitted(ratecli.calibrate("ball-torous", market, fix={"sigma_expiry": 0.01, "rho": 0.8})) == pytest.approx(
        param
    )


def test_the_proposed_shift_works():
    with pytest.raises(InputError, match="shift=3%"):
        npv("cap", one_curve(flat="-0.5%"), tenor=5, **BK)
    assert npv("cap", one_curve(flat="-0.5%"), tenor=5, model="bdt", param={"sigma": 0.2, "shift": 0.03}) > 0


@pytest.mark.parametrize(
    ("product", "model", "param", "terms", "says"),
    [
        ("cap", "cir", CIR | {"r0": -0.01}, {"tenor": 2}, "outside the model's domain"),
        ("cap", "affine", CIR | {"alpha": -0.045}, {"tenor": 2}, "variance is negative at r0"),
        ("cap", "longstaff-schwartz", LS | {"v0": 0.01}, {"tenor": 2}, "factor negative"),
        ("cap", "ball-torous", {}, {"tenor": 2}, "no short rate"),
        (
            "bond-option",
            "ball-torous",
            {"sigma_bond": 0.04, "sigma_expiry": 0, "rho": 0},
            {"expiry": 1, "maturity": 3, "coupon": "2%"},
            "no short rate",
        ),
        (
            "swaption",
            "black-karasinski",
            {"kappa": 0.5, "sigma": 0.2},
            {"expiry": 9, "tenor": 9, "engine": "tree"},
            "shortens them",
        ),
    ],
)
def test_what_a_model_cannot_do_is_refused(product, model, param, terms, says):
    with pytest.raises(InputError, match=says):
        npv(product, FLAT, model=model, param=param, **terms)


def test_a_model_of_positive_rates_refuses_a_negative_curve():
    with pytest.raises(InputError, match="keeps rates above zero"):
        ratecli.calibrate("cir", one_curve(flat="-0.2%"))
