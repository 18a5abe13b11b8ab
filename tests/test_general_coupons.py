"""Coupons that are not fixed flows, alone and inside an exercise. Trades that no terms describe are built by hand."""

from dataclasses import replace

import numpy as np
import pytest

import ratecli
from ratecli.legs.rates import Fixed, InRange
from ratecli.products.callable_bond import CallableBond
from ratecli.products.cancellable_swap import CancellableSwap
from ratecli.products.range_accrual import RangeAccrual
from ratecli.products.swap import Swap
from ratecli.products.swaption import Swaption
from tests.markets import G2PP, HULL_WHITE, TEXTBOOK, column, npv, one_curve, priced
from tests.test_risk import check_deltas

KARASINSKI = {"model": "black-karasinski", "param": {"kappa": 0.05, "sigma": 0.25}}
CIR = {"model": "cirpp", "param": {"x0": 0.02, "kappa": 0.2, "theta": 0.03, "sigma": 0.05}}
WAYS = {
    "hull-white grid": HULL_WHITE | {"engine": "grid"},
    "hull-white tree": HULL_WHITE | {"engine": "tree"},
    "hull-white paths": HULL_WHITE | {"paths": 8192},
    "g2pp grid": G2PP | {"engine": "grid"},
    "karasinski grid": KARASINSKI | {"engine": "grid"},
    "karasinski tree": KARASINSKI | {"engine": "tree"},
    "karasinski paths": KARASINSKI | {"paths": 4096},
    "cirpp grid": CIR | {"engine": "grid"},
}
SWAP = {"start": "1Y", "tenor": "5Y", "rate": "3.6%"}
OVERNIGHT = one_curve(flat="3.3%", conventions={"overnight": True})


@pytest.fixture
def change_legs(monkeypatch):
    """Rewrites each leg of every trade of these products, as it is resolved."""

    def change(rewrite, *products):
        for product in products:

            def resolved(self, original=product._resolved):
                trade = original(self)
                return replace(trade, legs=tuple(map(rewrite, trade.legs)))

            monkeypatch.setattr(product, "_resolved", resolved)

    return change


def bounded(**bounds):
    return lambda leg: replace(leg, **bounds) if leg.is_interest and not isinstance(leg.rate, Fixed) else leg


def model_of(way):
    return {name: way[name] for name in ("model", "param")}


def agrees(row, expected, *others):
    return row["npv"] == pytest.approx(expected, abs=4 * sum(each["error"] for each in (row, *others)) + 1e-6)


@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
def test_a_collared_leg_is_the_swap_with_a_floor_less_a_cap(change_legs, way):
    span = {"start": "1Y", "tenor": "5Y", **model_of(way)}
    floor, cap = priced("floor", TEXTBOOK, strike="3%", **span), priced("cap", TEXTBOOK, strike="5%", **span)
    expected = npv("swap", TEXTBOOK, **SWAP) + floor["npv"] - cap["npv"]
    change_legs(bounded(floor=0.03, cap=0.05), Swap)
    assert agrees(priced("swap", TEXTBOOK, **SWAP, **way), expected, floor, cap)


@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
def test_a_floored_swap_and_its_cancellation_agree_on_every_engine(change_legs, way):
    plain = npv("cancellable-swap", TEXTBOOK, **SWAP, **model_of(way))
    change_legs(bounded(floor=0.03), CancellableSwap)
    grid = priced("cancellable-swap", TEXTBOOK, **SWAP, **model_of(way))
    assert grid["npv"] > plain + 1000
    assert agrees(priced("cancellable-swap", TEXTBOOK, **SWAP, **way), grid["npv"], grid)


@pytest.mark.parametrize("model", [HULL_WHITE, KARASINSKI], ids=["hull-white", "karasinski"])
def test_a_floor_that_always_binds_makes_a_fixed_leg(change_legs, model):
    """So the right to cancel is never used if that leg is received, and used at once if it is paid."""
    annuity = priced("swap", TEXTBOOK, **SWAP)["annuity"]
    first = priced("swap", TEXTBOOK, **SWAP | {"tenor": "1Y"})["annuity"]
    change_legs(bounded(floor=0.5, cap=0.5), CancellableSwap)
    assert agrees(priced("cancellable-swap", TEXTBOOK, **SWAP, **model), 0.464 * annuity)
    assert agrees(priced("cancellable-swap", TEXTBOOK, type="receiver", **SWAP, **model), -0.464 * first)


@pytest.mark.parametrize("market", [TEXTBOOK, OVERNIGHT], ids=["term", "overnight"])
def test_cancelling_a_floored_swap_is_entering_its_opposite(change_legs, market):
    change_legs(bounded(floor=0.03), Swap, CancellableSwap, Swaption)
    terms = {"expiry": "2Y", "tenor": "4Y", "strike": "3.6%", "type": "receiver", "exercise": "bermudan"}
    option = priced("swaption", market, **terms, **HULL_WHITE)
    whole = priced("cancellable-swap", market, **SWAP, **HULL_WHITE)
    assert agrees(whole, npv("swap", market, **SWAP, **HULL_WHITE) + option["npv"], option)
    assert agrees(priced("cancellable-swap", market, paths=8192, **SWAP, **HULL_WHITE), whole["npv"], whole)


@pytest.mark.parametrize("model", [HULL_WHITE, G2PP, KARASINSKI], ids=["hull-white", "g2pp", "karasinski"])
def test_the_risk_of_a_cancellable_swap_keeps_its_floor(change_legs, model):
    change_legs(bounded(floor=0.03), CancellableSwap)
    check_deltas("cancellable-swap", TEXTBOOK, within=0.01, most=4, bp=2, **SWAP, **model)
    result = ratecli.price(
        "cancellable-swap", TEXTBOOK, scenarios={"scenarios": {"still": {"curves": "0bp"}}}, **SWAP, **model
    )
    assert abs(column(result["scenarios"], "pnl")[0]) <= 2 * result["price"].rows[0]["error"] + 1e-6


@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
def test_paying_a_range_leg_is_minus_receiving_it(change_legs, way):
    terms = {"maturity": "3Y", "coupon": "5%", "lower": "2.5%", "upper": "4%", "observations": "monthly"}
    principal, received = (
        npv("zero-bond", TEXTBOOK, maturity="3Y"),
        priced("range-accrual", TEXTBOOK, **terms, **model_of(way)),
    )
    assert received["npv"] - principal > 50_000
    change_legs(lambda leg: leg.scaled(-1.0) if isinstance(leg.rate, InRange) else leg, RangeAccrual)
    assert agrees(priced("range-accrual", TEXTBOOK, **terms, **way), 2 * principal - received["npv"], received)


@pytest.mark.parametrize("way", [WAYS["hull-white grid"], WAYS["karasinski tree"]], ids=["grid", "tree"])
def test_the_oas_of_a_floored_note_discounts_its_floor_too(change_legs, way):
    """A floor far above the index makes it a fixed bond."""
    terms = {"maturity": "5Y", "first_call": "2Y", "price": 97, **way}
    fixed = priced("callable-bond", TEXTBOOK, coupon="4%", **terms)
    change_legs(bounded(floor=0.04, cap=0.04), CallableBond)
    floored = priced("callable-bond", TEXTBOOK, legs=[{"index": "zero"}], **terms)
    assert fixed["oas_bp"] > 50
    assert floored["oas_bp"] == pytest.approx(fixed["oas_bp"], abs=0.3)
    assert agrees(floored, fixed["npv"], fixed)


def test_a_rate_in_arrears_has_ho_and_lees_convexity():
    """The growth G of the next year is lognormal with variance σ²T, and paid at its start is worth P(T+1)·E[G² − G]."""
    sigma, rate, fixings = 0.012, 0.04, np.arange(1, 11)
    market, terms = one_curve(flat=rate), {"tenor": "10Y", "rate": 0, "in_arrears": True}
    growth = np.exp(rate)
    expected = 1e6 * np.exp(-rate * (fixings + 1)) @ (growth**2 * np.exp(sigma**2 * fixings) - growth)
    assert npv("swap", market, model="ho-lee", param={"sigma": sigma}, **terms) == pytest.approx(expected, rel=1e-9)
    result = ratecli.price("swap", market, **terms)
    assert result["price"].rows[0]["npv"] == pytest.approx(1e6 * (growth - 1) * np.exp(-rate * fixings).sum())
    assert "convexity" in result.warnings[0]
    book = ratecli.price_portfolio(market, [{"product": "swap", **terms}], model="ho-lee", param={"sigma": sigma})
    assert book["price"].rows[0]["npv"] == pytest.approx(expected, rel=1e-9)
