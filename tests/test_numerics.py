import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad
from scipy.optimize import lsq_linear
from scipy.special import stdtrit
from scipy.stats import norm

from ratecli.numerics import sobol
from ratecli.numerics.bounded_steps import bounded_step
from ratecli.numerics.exponentials import decay_integral, squared_decay_integral
from ratecli.numerics.lognormal_sums import option_on_lognormal_sum
from ratecli.numerics.normal import normal_cdf, t_quantile
from ratecli.numerics.option_formulas import NORMAL, OptionStrips, VolType
from ratecli.numerics.roots import solve_increasing


def singles(forward, strikes, time=2.0):
    ones = np.ones(len(strikes))
    return OptionStrips(np.arange(len(strikes)), forward * ones, np.array(strikes), ones, time * ones, ones)


@pytest.mark.parametrize("kappa", [-0.5, -0.011, -1e-9, 0.0, 1e-12, 1e-5, 0.0249, 0.0251, 0.3, 10.0])
def test_decay_integrals_match_quadrature(kappa):
    def loading(t):
        return quad(lambda u: np.exp(-kappa * u), 0, t, epsabs=0, epsrel=1e-13)[0]

    times = np.array([0.01, 1.0, 10.0])
    assert decay_integral(kappa, times) == pytest.approx([loading(t) for t in times], rel=1e-12)
    squares = [quad(lambda u: loading(u) ** 2, 0, t, epsabs=0, epsrel=1e-13)[0] for t in times]
    assert squared_decay_integral(kappa, times) == pytest.approx(squares, rel=1e-12, abs=0)


@pytest.mark.parametrize("size", [50, 5000])
def test_normal_cdf_keeps_its_tail(size):
    x = np.linspace(-37, 8, size)
    assert normal_cdf(x) == pytest.approx(norm.cdf(x), rel=1e-12, abs=0)


def test_formulas_match_quantlib():
    strikes = [-0.015, 0.0, 0.01, 0.03, 0.08]
    strips, root = singles(0.01, strikes), np.sqrt(2.0)
    normal = strips.intrinsic() + strips.time_value(NORMAL, np.full(5, 0.009))
    shifted = strips.intrinsic() + strips.time_value(VolType("lognormal", 0.02), np.full(5, 0.3))
    assert normal == pytest.approx([ql.bachelierBlackFormula(1, k, 0.01, 0.009 * root) for k in strikes], abs=1e-16)
    assert shifted == pytest.approx([ql.blackFormula(1, k, 0.01, 0.3 * root, 1, 0.02) for k in strikes], abs=1e-16)


@pytest.mark.parametrize("vol_type", [VolType("lognormal"), VolType("lognormal", 0.03)])
@pytest.mark.parametrize(("vol", "time"), [(0.2, 0.25), (0.05, 5.0), (0.6, 30.0), (1.8, 1 / 12)])
def test_conversion_returns_to_its_start_far_from_the_money(vol_type, vol, time):
    strips = singles(0.03, [0.004, 0.01, 0.0299999, 0.03, 0.05, 0.2], time)
    vols = np.full(6, vol)
    normal = strips.convert(vols, vol_type, NORMAL)
    assert strips.time_value(NORMAL, normal) == pytest.approx(strips.time_value(vol_type, vols), rel=1e-8, abs=0)
    assert strips.convert(normal, NORMAL, vol_type) == pytest.approx(vols, rel=1e-10)


def test_a_price_above_the_forward_has_no_lognormal_vol():
    assert singles(0.001, [0.001], 10.0).convert(np.array([0.01]), NORMAL, VolType("lognormal"))[0] == np.inf


def test_roots_where_newton_alone_would_fly_off_and_where_there_is_none():
    shifts = np.array([0.3, 25.0, -70.0])
    roots = solve_increasing(lambda x: (np.arctan(x - shifts), 1 / (1 + (x - shifts) ** 2)), np.zeros(3) + 4, -50, 50)
    assert roots == pytest.approx([0.3, 25.0, -50.0])


@pytest.mark.parametrize(
    ("values", "vols"),
    [
        ([1.0, -0.04, -0.04, -0.95], [0.0, 0.02, 0.04, 0.05]),
        ([-1.0, -0.01, -0.01, 0.99], [0.0, 0.3, 0.3, 0.3]),
        ([1.0, 0.002, -0.003, 0.002, -1.0], [0.001, 0.5, 1.0, 2.0, 3.0]),
        ([1.0, -0.2], [0.0, 0.01]),
        ([1.0, -1.0], [0.0, 0.0]),
        ([1.0, 0.5], [0.0, 0.1]),
    ],
)
def test_option_on_lognormal_flows_matches_quadrature(values, vols):
    values, vols = np.array(values), np.array(vols)
    z = np.linspace(-14, 14, 1_000_001)
    payoff = np.maximum(np.exp(-np.outer(z, vols) - vols**2 / 2) @ values, 0)
    ours = option_on_lognormal_sum(np.zeros(len(values), dtype=int), values, vols[:, None]).value
    assert ours[0] == pytest.approx(np.trapezoid(payoff * norm.pdf(z), z), abs=1e-10)


def test_sobol_points_are_scipys_and_stay_even_when_scrambled():
    assert (sobol.directions() == sobol._from_sampler()).all()
    stream = sobol.Sobol(sobol.MOST_DIMENSIONS, np.random.default_rng(0))
    points = np.hstack([stream.next(count) for count in (1, 100, 155)])
    assert (np.sort((256 * points).astype(int), axis=1) == np.arange(256)).all()
    assert len({tuple(cell) for cell in (16 * points[:2].T).astype(int)}) == 256


def test_the_t_quantile():
    assert [t_quantile(n) for n in range(1, 60)] == pytest.approx(stdtrit(np.arange(1, 60), 0.975), rel=2e-3)


@pytest.mark.parametrize("seed", range(40))
def test_a_bounded_step_is_as_good_as_scipys(seed):
    draw = np.random.default_rng(seed)
    count = int(draw.integers(1, 9))
    jacobian = draw.normal(size=(12, count)) @ (np.eye(count) + draw.normal(size=(count, count)))
    residuals = 3 * draw.normal(size=12)
    # Some unknowns start on a bound.
    low, high = -draw.random(count) * (draw.random(count) < 0.7), draw.random(count)
    step = bounded_step(jacobian, residuals, low, high)
    assert ((low <= step) & (step <= high)).all()
    assert step == pytest.approx(lsq_linear(jacobian, -residuals, (low, high), method="bvls", tol=1e-14).x, abs=1e-8)
