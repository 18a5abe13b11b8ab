"""What must hold for every model. A new one is tested by being listed in the registry."""

import numpy as np
import pytest

import ratecli
from ratecli.models.registry import MODELS, model_class
from ratecli.workflows.models import models
from tests.markets import SHAPES, TEXTBOOK, column, fitted, npv, one_curve, priced

pytestmark = pytest.mark.parametrize("name", MODELS)


def under(name):
    return {"model": name, "param": {p.name: p.start for p in model_class(name).parameters}}


def test_the_declaration_is_consistent(name):
    model = model_class(name)
    assert model.name == name
    for p in model.parameters:
        assert p.domain[0] <= p.bounds[0] < p.start < p.bounds[1] <= p.domain[1]
    assert column(models(name)["parameters"], "name") == [p.name for p in model.parameters]


def test_its_forward_rates_are_the_slope_of_its_curve(name):
    curve = model_class(name)(under(name)["param"], ratecli.load_market(TEXTBOOK).market.index().discount).curve
    times = np.array([0.5, 4.0, 17.0])
    slope = (curve.exponent(times + 1e-5) - curve.exponent(times - 1e-5)) / 2e-5
    assert curve.forward_rate(times) == pytest.approx(slope, abs=1e-9)


@pytest.mark.parametrize("market", SHAPES)
def test_payer_less_receiver_is_the_swap(name, market):
    terms = {"expiry": "4Y", "tenor": "6Y", "strike": "3.3%", **under(name)}
    payer, receiver = priced("swaption", market, **terms), priced("swaption", market, type="receiver", **terms)
    swap = npv("swap", market, start=payer.get("start", "4Y"), tenor="6Y", rate="3.3%", **under(name))
    assert payer["npv"] - receiver["npv"] == pytest.approx(swap, abs=1e-6)


@pytest.mark.parametrize("market", [TEXTBOOK, one_curve(flat="-0.5%", conventions={"overnight": True})])
def test_cap_less_floor_is_the_swap(name, market):
    terms = {"start": "1Y", "tenor": "6Y", "frequency": "quarterly", **under(name)}
    difference = npv("cap", market, strike="2%", **terms) - npv("floor", market, strike="2%", **terms)
    assert difference == pytest.approx(npv("swap", market, rate="2%", **terms), abs=1e-6)


def test_a_price_moves_smoothly_as_its_expiry_moves_day_by_day(name):
    prices = [npv("swaption", TEXTBOOK, expiry=f"{days}D", tenor="5Y", **under(name)) for days in range(720, 740)]
    assert np.abs(np.diff(prices, 2)).max() < 1e-4 * prices[0]


def test_calibration_recovers_parameters_from_its_own_prices(name):
    model = model_class(name)
    truth = {p.name: 1.3 * p.start for p in model.parameters}
    market = TEXTBOOK
    if model.makes_curve:
        factors = {t: npv("zero-bond", maturity=t, model=name, param=truth, notional=1) for t in range(1, 21)}
        market = one_curve(discount_factors=factors)
        assert fitted(ratecli.calibrate(name, market)) == pytest.approx(truth, rel=1e-5)
    vols = {
        expiry: {
            t: priced("swaption", market, expiry=expiry, tenor=t, model=name, param=truth)["normal_vol"]
            for t in (1, 5, 10)
        }
        for expiry in (1, 3, 5, 10)
    }
    market = market | {"swaption_vols": {"type": "normal", "atm": vols}}
    assert fitted(ratecli.calibrate(name, market, to="swaptions")) == pytest.approx(truth, rel=1e-5)
