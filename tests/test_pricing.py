import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import norm

import ratecli
from tests import quantlib_reference as reference
from tests.markets import HULL_WHITE, TEXTBOOK, npv, one_curve, priced, sample, single_curve_euro
from tests.quantlib_reference import projection

SIDES = [("payer", ql.Swap.Payer), ("receiver", ql.Swap.Receiver)]
VASICEK = {"model": "vasicek", "param": {"r0": 0.04, "kappa": 0.2, "theta": 0.05, "sigma": 0.012}}


@pytest.mark.parametrize("name", ["sofr", "eur"])
@pytest.mark.parametrize(("start", "tenor"), [("0D", "10Y"), ("0D", "102M"), ("2Y", "5Y"), ("7M", "40Y")])
def test_swap_matches_quantlib(name, start, tenor):
    curve = projection(sample(name))
    swap = curve.swap(curve.calendar.advance(curve.spot, ql.Period(start), reference.ROLL), tenor, 0.03)
    ours = priced("swap", f"example:{name}", start=start, tenor=tenor, rate="3%")
    assert ours["npv"] == pytest.approx(swap.NPV(), abs=1e-4)
    assert ours["par_rate"] == pytest.approx(swap.fairRate(), abs=1e-11)


def test_a_swap_may_be_given_by_its_dates():
    by_tenor = priced("swap", "example:eur", start="1Y", tenor="4Y", rate="3%")
    assert (
        npv("swap", "example:eur", start=by_tenor["start"], maturity=by_tenor["maturity"], rate="3%") == by_tenor["npv"]
    )
    assert npv("swap", "example:eur", start="1Y", maturity="5Y", rate="3%") == by_tenor["npv"]


@pytest.mark.parametrize("name", ["sofr", "eur"])
@pytest.mark.parametrize(("side", "ql_side"), SIDES)
@pytest.mark.parametrize(
    "vol", [{"vol_type": "normal"}, {"vol_type": "lognormal"}, {"vol_type": "lognormal", "shift": 0.02}]
)
def test_swaption_at_a_given_vol_matches_quantlib(name, side, ql_side, vol):
    curve = projection(sample(name))
    swaption = curve.swaption("3Y", "7Y", 0.035, ql_side)
    size = 0.009 if vol["vol_type"] == "normal" else 0.25
    if vol["vol_type"] == "normal":
        engine = ql.BachelierSwaptionEngine(curve.discount, reference.handle(size))
    else:
        engine = ql.BlackSwaptionEngine(
            curve.discount, reference.handle(size), reference.ACT_365, vol.get("shift", 0.0)
        )
    swaption.setPricingEngine(engine)
    ours = priced("swaption", f"example:{name}", expiry="3Y", tenor="7Y", strike="3.5%", type=side, vol=size, **vol)
    assert ours["npv"] == pytest.approx(swaption.NPV(), abs=1e-4)
    swaption.setPricingEngine(ql.BachelierSwaptionEngine(curve.discount, reference.handle(ours["normal_vol"])))
    assert ours["npv"] == pytest.approx(swaption.NPV(), abs=1e-4)


@pytest.mark.parametrize(("expiry", "tenor"), [("5Y", "10Y"), ("30M", "4Y"), ("1W", "6M"), ("25Y", "12Y")])
def test_the_vol_matrix_is_bilinear_and_flat_outside_as_in_quantlib(expiry, tenor):
    market = sample("eur")
    curve, matrix = projection(market), market["swaption_vols"]["atm"]
    surface = ql.SwaptionVolatilityMatrix(
        curve.calendar, reference.ROLL, [ql.Period(e) for e in matrix], [ql.Period(t) for t in matrix["1Y"]],
        ql.Matrix([[float(v) / 1e4 for v in row.values()] for row in matrix.values()]),
        reference.ACT_365, True, ql.Normal,
    )  # fmt: skip
    expected = surface.volatility(curve.expiry(expiry), ql.Period(tenor), 0.0, True)
    assert priced("swaption", market, expiry=expiry, tenor=tenor, strike="4%")["normal_vol"] == pytest.approx(expected)


def test_a_gap_in_the_matrix_is_bridged_along_its_row():
    vols = {"type": "normal", "unit": "bp", "atm": {"1Y": {"1Y": 80, "3Y": None, "5Y": 100}, "2Y": {"3Y": 50}}}
    assert priced("swaption", TEXTBOOK | {"swaption_vols": vols}, expiry="1Y", tenor="3Y")[
        "normal_vol"
    ] == pytest.approx(0.009)


@pytest.mark.parametrize(("product", "kind"), [("cap", ql.Cap), ("floor", ql.Floor)])
def test_cap_at_a_given_vol_matches_quantlib(product, kind):
    curve = projection(sample("eur"))
    cap = curve.cap("7Y", 0.028, kind)
    cap.setPricingEngine(ql.BlackCapFloorEngine(curve.discount, reference.handle(0.2), reference.ACT_365, 0.01))
    ours = priced(product, "example:eur", tenor="7Y", strike="2.8%", vol="20%", vol_type="lognormal", shift="1%")
    assert ours["npv"] == pytest.approx(cap.NPV(), abs=1e-4)
    assert ours["forward"] == pytest.approx(cap.atmRate(curve.discount.currentLink()), abs=1e-11)


@pytest.mark.parametrize(("side", "ql_side"), SIDES)
def test_hull_white_swaption_matches_quantlib(side, ql_side):
    market = single_curve_euro()
    curve = projection(market)
    swaption = curve.swaption("5Y", "10Y", 0.028, ql_side)
    swaption.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(curve.handle, 0.03, 0.01)))
    ours = npv("swaption", market, expiry="5Y", tenor="10Y", strike="2.8%", type=side, **HULL_WHITE)
    # QuantLib solves for the exercise boundary to 1e-8 in the rate.
    assert ours == pytest.approx(swaption.NPV(), abs=0.05)


def expected_payoff(curve, expiry, flows):
    """E max(sum of flows, 0) under QuantLib's Hull-White bonds, by quadrature over the short rate at expiry."""
    model, time = ql.HullWhite(curve.discount, 0.03, 0.01), curve.curve.timeFromReference
    t = time(expiry)
    mean = curve.discount.forwardRate(t, t, ql.Continuous).rate()
    deviation = 0.01 * np.sqrt(-np.expm1(-0.06 * t) / 0.06)

    def value(z):
        return sum(amount * model.discountBond(t, time(day), mean + deviation * z) for day, amount in flows)

    return curve.discount.discount(t) * quad(lambda z: value(z) * norm.pdf(z), brentq(value, -20, 20), 20)[0]


def floating_flows(curve, coupon):
    """With the basis fixed, a floating coupon is a flow at each end of its period."""
    start, end = coupon.accrualStartDate(), coupon.accrualEndDate()
    basis = curve.discount.discount(end) / curve.discount.discount(start)
    return [(start, (1e6 + coupon.amount()) * basis), (end, -1e6)]


def test_hull_white_swaption_on_two_curves_matches_quadrature_and_quantlibs_grid():
    curve = projection(sample("eur"))
    swaption = curve.swaption("5Y", "10Y", 0.028)
    swap = curve.swap(curve.settlement(curve.expiry("5Y")), "10Y", 0.028)
    flows = [flow for coupon in swap.floatingLeg() for flow in floating_flows(curve, ql.as_coupon(coupon))]
    flows += [(coupon.date(), -coupon.amount()) for coupon in swap.fixedLeg()]
    ours = npv("swaption", "example:eur", expiry="5Y", tenor="10Y", strike="2.8%", **HULL_WHITE)
    assert ours == pytest.approx(expected_payoff(curve, curve.expiry("5Y"), flows), abs=1e-4)
    swaption.setPricingEngine(ql.FdHullWhiteSwaptionEngine(ql.HullWhite(curve.discount, 0.03, 0.01), 500, 500))
    # That grid is itself good to about 0.02bp.
    assert ours == pytest.approx(swaption.NPV(), abs=3)


def test_hull_white_cap_on_two_curves_matches_quadrature():
    curve, expected = projection(sample("eur")), 0.0
    for coupon in map(ql.as_floating_rate_coupon, curve.cap("7Y", 0.028).floatingLeg()):
        flows = [*floating_flows(curve, coupon), (coupon.date(), -0.028e6 * coupon.accrualPeriod())]
        expected += expected_payoff(curve, coupon.fixingDate(), flows)
    assert npv("cap", "example:eur", tenor="7Y", strike="2.8%", **HULL_WHITE) == pytest.approx(expected, abs=1e-4)


def test_vasicek_bond_and_caplet_match_quantlib():
    model = ql.Vasicek(0.04, 0.2, 0.05, 0.012)
    assert npv("zero-bond", maturity="7Y", **VASICEK) == pytest.approx(1e6 * model.discountBond(0, 7, 0.04), rel=1e-13)
    caplet = 1.045e6 * model.discountBondOption(ql.Option.Put, 1 / 1.045, 2.0, 3.0)
    assert npv("cap", start="2Y", tenor="1Y", strike="4.5%", **VASICEK) == pytest.approx(caplet, rel=1e-11)
    assert npv("swaption", expiry="2Y", tenor="1Y", strike="4.5%", **VASICEK) == pytest.approx(caplet, rel=1e-11)


def test_overnight_caplet_matches_a_simulation_of_the_short_rate():
    kappa, sigma, paths, steps = 0.3, 0.02, 200_000, 200
    parameters = {"r0": 0.03, "kappa": kappa, "theta": 0.05, "sigma": sigma}
    random, dt = np.random.default_rng(2), 2 / steps
    rate, integrals = np.full(paths, 0.03), np.zeros((2, paths))
    for step in range(steps):
        shock = random.standard_normal(paths // 2) * sigma * np.sqrt(-np.expm1(-2 * kappa * dt) / (2 * kappa))
        moved = 0.05 + (rate - 0.05) * np.exp(-kappa * dt) + np.concatenate([shock, -shock])
        integrals[2 * step // steps] += 0.5 * (rate + moved) * dt
        rate = moved
    payoffs = np.exp(-integrals.sum(axis=0)) * np.maximum(np.exp(integrals[1]) - 1.04, 0)
    market = one_curve(flat="4%", conventions={"overnight": True})
    terms = {"start": "1Y", "tenor": "1Y", "frequency": "annual", "strike": "4%", "notional": 1}
    ours = npv("cap", market, model="vasicek", param=parameters, **terms)
    assert ours == pytest.approx(payoffs.mean(), abs=3 * payoffs.std() / np.sqrt(paths))


def test_an_overnight_caplets_vol_fades_over_its_period():
    market = one_curve(flat="4%", conventions={"overnight": True})
    forward = 4 * np.expm1(0.01)
    expected = sum(
        0.25e6
        * np.exp(-0.04 * (start + 0.25))
        * ql.bachelierBlackFormula(1, 0.04, forward, 0.01 * np.sqrt(start + 0.25 / 3))
        for start in (0, 0.25, 0.5, 0.75)
    )
    assert npv("cap", market, tenor="1Y", strike="4%", vol="100bp", vol_type="normal") == pytest.approx(expected)


def test_what_prices_follows_the_documented_order():
    with_model = sample("eur") | {"model": {"name": "hull-white", "parameters": HULL_WHITE["param"]}}
    swaption = {"expiry": "2Y", "tenor": "5Y"}
    assert priced("swaption", "example:eur", **swaption)["model"] == "bachelier"
    assert priced("swaption", with_model, vol="20%", vol_type="lognormal", **swaption)["model"] == "black"
    assert priced("swap", with_model, tenor="5Y")["model"] == "curve"
    assert npv("swaption", with_model, **swaption) == npv("swaption", "example:eur", **swaption, **HULL_WHITE)
    doubled = npv("swaption", with_model, param={"sigma": "2%"}, **swaption)
    assert doubled == npv("swaption", "example:eur", param={"kappa": 0.03, "sigma": 0.02}, **swaption)


def test_missing_parameters_are_calibrated_and_the_user_is_told():
    result = ratecli.price("swaption", "example:eur", expiry="2Y", tenor="5Y", model="hull-white", param=["kappa=0.05"])
    model = ratecli.calibrate("hull-white", "example:eur", fix={"kappa": 0.05})
    assert result["price"].rows[0]["npv"] == npv("swaption", model, expiry="2Y", tenor="5Y")
    assert "calibrated hull-white" in result.notes[0]


def test_a_model_with_its_own_curve_shows_its_distance_from_the_market():
    parameters = {"r0": "4%", "kappa": 1, "theta": "4%", "sigma": 0}
    result = ratecli.price("zero-bond", one_curve(flat="3%"), maturity="5Y", model="vasicek", param=parameters)
    row = result["price"].rows[0]
    assert (row["curve_rms_bp"], row["curve_max_bp"]) == pytest.approx((100, 100))
    assert (row["npv"], row["market_npv"]) == pytest.approx(1e6 * np.exp([-0.2, -0.15]))
    assert "100.00bp" in result.warnings[0]


def test_a_short_position_is_worth_the_negative_at_the_same_vol():
    long, short = (priced("cap", "example:eur", tenor="5Y", position=side, **HULL_WHITE) for side in ("long", "short"))
    assert (short["npv"], short["normal_vol"]) == (-long["npv"], long["normal_vol"])


def test_a_price_that_overflows_is_an_error():
    with pytest.raises(ratecli.NumericalError, match="not a finite number"):
        npv("zero-bond", maturity="100Y", model="vasicek", param={"r0": 0.03, "kappa": -1, "theta": 0.03, "sigma": 0.1})
