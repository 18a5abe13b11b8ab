"""The plainest pipeline, for every model on every sample: a price is near its quote, or is warned of."""

import pytest
import yaml

import ratecli
from ratecli.inputs.examples import example_paths
from ratecli.models.registry import MODELS, model_class
from tests.markets import priced, sample

MARKETS = [name for name, path in example_paths().items() if path.suffix == ".yaml" and "curves" in sample(name)]
TRADES = {"swaption": {"expiry": "2Y", "tenor": "5Y"}, "cap": {"tenor": "2Y"}}


@pytest.mark.parametrize("name", MARKETS)
@pytest.mark.parametrize("model", [name for name in MODELS if not model_class(name).only_prices])
def test_a_default_fit_prices_near_the_quotes_or_warns(cli, model, name):
    curve, has_vols = {"curve": "sofr"} if name == "desk" else {}, "swaption_vols" in sample(name)
    done = cli(f"calibrate {model} example:{name} -f yaml", *(f"--{key}={value}" for key, value in curve.items()))
    if done.code:
        # With no vols to fit, or with rates below zero.
        assert (done.code, done.out, has_vols) == (2, "", False), done.err
        return
    for product, terms in TRADES.items():
        result = ratecli.price(product, yaml.safe_load(done.out), paths=512, **terms, **curve)
        told, vol = " ".join(result.warnings), result["price"].rows[0]["normal_vol"]
        if not has_vols:
            assert "came from the curve's shape alone" in told or "taken as typical and not fitted" in told
            continue
        quote = priced(product, f"example:{name}", **terms, **curve)["normal_vol"]
        assert abs(vol / quote - 1) <= 0.25 or f"the quotes a vol of {quote * 1e4:.1f}bp" in told
