"""What must hold for every model, product and engine. A new one is tested by being listed in its registry."""

import numpy as np
import pytest

import ratecli
from ratecli.engines.analytic import has_closed_form
from ratecli.engines.registry import ENGINES
from ratecli.models.diffusion.core import Diffusion
from ratecli.models.forward.core import ForwardModel
from ratecli.models.gaussian.core import GaussianModel
from ratecli.models.registry import MODELS, model_class
from ratecli.products.contract import EuropeanOptions
from ratecli.products.terms import PRODUCTS
from ratecli.workflows.models import models
from tests.markets import SHAPES, TEXTBOOK, column, fitted, npv, one_curve, priced, typical

pytestmark = pytest.mark.parametrize("name", [name for name in MODELS if not model_class(name).only_prices])

BOND = {"maturity": "6Y", "coupon": "4%"}
TRADES = [
    ("zero-bond", {"maturity": "6Y"}),
    ("cashflows", {"flows": "6M:-300,2Y:1500,5Y:4000"}),
    ("bond", BOND),
    ("floater", {"maturity": "4Y", "spread": "30bp"}),
    ("fra", {"start": "2Y", "rate": "3%"}),
    ("future", {"start": "5Y", "rate": "3%"}),
    ("swap", {"tenor": "5Y", "rate": "3%"}),
    ("swap", {"tenor": "3Y", "rate": "3%", "in_arrears": True, "gearing": "0.8,1,1.2", "exchange": "final"}),
    ("swaption", {"expiry": "1Y", "tenor": "3Y", "strike": "3%", "amortise_to": 0, "float_frequency": "quarterly"}),
    ("cancellable-swap", {"tenor": "3Y", "rate": "3%,3.4%,3.8%", "in_arrears": True, "fees": "2Y:-40"}),
    (
        "callable-bond",
        {"maturity": "3Y", "legs": [{"rate": "7%"}, {"side": "pay", "index": "zero"}], "first_call": "1Y"},
    ),
    ("cap", {"tenor": "4Y"}),
    ("floor", {"tenor": "3Y", "strike": "3%", "frequency": "semiannual"}),
    ("swaption", {"expiry": "17M", "tenor": "4Y", "strike": "ATM+30bp"}),
    ("swaption", {"expiry": "2Y", "tenor": "4Y", "settlement": "cash", "type": "receiver"}),
    ("swaption", {"expiry": "1Y", "tenor": "4Y", "exercise": "bermudan"}),
    ("bond-option", BOND | {"expiry": "400D", "type": "put"}),
    ("bond-option", BOND | {"expiry": "3Y", "exercise": "bermudan", "strike": 102}),
    ("callable-bond", BOND | {"calls": "400D:102,3Y:101", "puts": "3Y:97,4Y:99"}),
    ("cancellable-swap", {"tenor": "4Y", "rate": "3.5%"}),
    ("range-accrual", {"maturity": "2Y", "coupon": "4%", "lower": "2%", "upper": "4%", "observations": "monthly"}),
    ("range-accrual", {"maturity": "3Y", "coupon": "5%", "upper": "4%", "observations": "monthly", "first_call": "1Y"}),
    ("vol-bond", {"tenor": "4Y"}),
]


def under(name):
    return {"model": name, "param": typical(name)}


def few_paths(name):
    """For the models whose early exercise only Monte Carlo prices."""
    return {} if issubclass(model_class(name), GaussianModel | Diffusion) else {"paths": 1024}


def test_the_declaration_is_consistent(name):
    model = model_class(name)
    assert model.name == name
    for p in model.parameters:
        assert p.domain[0] <= p.bounds[0] <= p.start < p.bounds[1] <= p.domain[1]
    assert column(models(name)["parameters"], "name") == [p.name for p in model.parameters]
    assert {product for product, _ in TRADES} == set(PRODUCTS)


def test_it_reprices_its_curve_along_paths(name):
    for row in ratecli.simulate(TEXTBOOK, horizon="15Y", step="5Y", paths=8192, **under(name))["summary"].rows:
        assert row["deflator"] == pytest.approx(row["discount_factor"], abs=4 * row["std_error"] + 1e-12)
        assert row["std_error"] < 1e-3
        if row["time"]:
            assert npv("zero-bond", TEXTBOOK, maturity=row["time"], notional=1, **under(name)) == pytest.approx(
                row["discount_factor"]
            )


@pytest.mark.parametrize(("product", "terms"), TRADES, ids=[f"{p}-{n}" for n, (p, _) in enumerate(TRADES)])
def test_its_engines_agree_within_their_errors(name, product, terms):
    rows, size = [], {} if product == "cashflows" else {"notional": 1e4}
    for engine in ENGINES:
        try:
            # A digital's payoff is the noisiest.
            paths = {"paths": 4096 if product == "range-accrual" else 2048} if engine == "monte-carlo" else {}
            rows.append(priced(product, TEXTBOOK, engine=engine, **size, **paths, **terms, **under(name)))
        except ratecli.InputError as error:
            assert "engine cannot price" in error.problem
    # Outside the Gaussian family, what depends on the path is for Monte Carlo alone.
    assert len(rows) >= 1 + issubclass(model_class(name), GaussianModel)
    for row in rows[1:]:
        assert row["error"] < 5
        assert row["npv"] == pytest.approx(rows[0]["npv"], abs=4 * row["error"] + 2 * rows[0]["error"] + 1e-8), row[
            "engine"
        ]


@pytest.mark.parametrize("market", SHAPES)
def test_payer_less_receiver_is_the_swap(name, market):
    terms = {"expiry": "4Y", "tenor": "6Y", "strike": "3.3%", **under(name)}
    payer, receiver = priced("swaption", market, **terms), priced("swaption", market, type="receiver", **terms)
    swap = priced("swap", market, start=payer.get("start", "4Y"), tenor="6Y", rate="3.3%", **under(name))
    assert payer["npv"] - receiver["npv"] == pytest.approx(
        swap["npv"], abs=1e-6 + 3 * (payer["error"] + receiver["error"] + swap["error"])
    )


@pytest.mark.parametrize("overnight", [False, True])
def test_cap_less_floor_is_the_swap(name, overnight):
    is_gaussian = issubclass(model_class(name), GaussianModel)
    market = (
        one_curve(flat="-0.5%" if is_gaussian else "2.5%", conventions={"overnight": True}) if overnight else TEXTBOOK
    )
    terms = {"start": "1Y", "tenor": "2Y", "frequency": "quarterly", **under(name)}
    cap, floor = (priced(product, market, strike="2%", **terms) for product in ("cap", "floor"))
    swap = priced("swap", market, rate="2%", **terms)
    errors = cap["error"] + floor["error"] + swap["error"]
    assert cap["npv"] - floor["npv"] == pytest.approx(swap["npv"], abs=1e-6 + 3 * errors)


@pytest.mark.parametrize(
    ("market", "strike"), [*zip(SHAPES, ("ATM+300bp", "ATM", "ATM-300bp"), strict=True), (TEXTBOOK, "ATM")]
)
def test_a_bermudan_lies_between_its_best_european_and_their_sum(name, market, strike):
    terms = {"expiry": "1Y", "tenor": "5Y", "strike": strike, **under(name), **few_paths(name)}
    result = ratecli.price("swaption", market, exercise="bermudan", **terms)
    row, europeans = result["price"].rows[0], column(result["exercises"], "european")
    first = priced("swaption", market, **terms)
    slack = 1e-6 + (4 if few_paths(name) else 2) * (row["error"] + first["error"])
    assert europeans[0] == pytest.approx(first["npv"], abs=slack)
    assert max(europeans) - slack <= row["npv"] <= sum(europeans) + slack


def test_a_right_that_is_never_worth_using_changes_nothing(name):
    straight = npv("bond", TEXTBOOK, **BOND, **under(name))
    assert npv(
        "callable-bond", TEXTBOOK, calls="1093D:1000,4Y:1000", puts="2Y:2", **BOND, **under(name), **few_paths(name)
    ) == pytest.approx(straight, abs=1e-6)


def test_a_price_moves_smoothly_as_its_expiry_moves_day_by_day(name):
    rows = [priced("swaption", TEXTBOOK, expiry=f"{days}D", tenor="5Y", **under(name)) for days in range(726, 735)]
    assert np.abs(np.diff([row["npv"] for row in rows], 2)).max() < 1e-4 * rows[0]["npv"] + 6 * rows[0]["error"]


def test_calibration_recovers_its_own_prices(name):
    model, market = model_class(name), TEXTBOOK
    truth = typical(name, 1.3)
    if model.makes_curve:
        factors = {t: npv("zero-bond", maturity=t, model=name, param=truth, notional=1) for t in range(1, 21)}
        market = one_curve(discount_factors=factors)
        assert ratecli.calibrate(name, market)["summary"].rows[0]["max_bp"] < 0.01 + 0.2 * model.bonds_on_grid
    if few_paths(name) and not issubclass(model, ForwardModel):
        with pytest.raises(ratecli.InputError, match="too slowly"):
            ratecli.calibrate(name, "example:eur", to="swaptions")
        return
    formula = {"engine": "analytic", "paths": 32} if issubclass(model, ForwardModel) else {}
    vols = {
        expiry: {
            t: priced("swaption", market, expiry=expiry, tenor=t, model=name, param=truth, **formula)["normal_vol"]
            for t in (1, 5, 10)
        }
        for expiry in (1, 3, 5, 10)
    }
    result = ratecli.calibrate(name, market | {"swaption_vols": {"type": "normal", "atm": vols}}, to="swaptions")
    if has_closed_form(model, EuropeanOptions):
        assert result["summary"].rows[0]["max_bp"] < 0.01
    else:
        assert column(result["fit"], "model_price") == pytest.approx(column(result["fit"], "market_price"), abs=0.15e-4)
    if name not in ("langetieg", "affine", "cirpp"):
        # Twelve swaptions cannot tell their parameters apart.
        assert {key: fitted(result)[key] for key in truth} == pytest.approx(truth, rel=1e-3)
    assert npv("cap", result, tenor="5Y") == pytest.approx(
        npv("cap", market, tenor="5Y", model=name, param=truth), rel=1e-3
    )
