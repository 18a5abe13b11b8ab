"""Deltas where the interpolation is far from linear in the quotes, against curves that are built again."""

import pytest

import ratecli
from tests.markets import column, one_curve

BERMUDAN = {"expiry": "1Y", "tenor": "4Y", "exercise": "bermudan", "param": {"kappa": 0.02, "sigma": 0.002}}
NUDGES = {"scenarios": {"up": {"curves": "+0.01bp"}, "down": {"curves": "-0.01bp"}}}
CLOSE_PILLARS = {"1Y": "-0.6778%", "18M": "-0.6359%", "3Y": "-0.5361%", "14Y": "-0.2985%", "16Y": "-0.2857%"}


@pytest.mark.parametrize(
    ("quotes", "within"), [(CLOSE_PILLARS, 0.01), (dict.fromkeys(["1Y", "2Y", "4Y", "10Y"], "3%"), 0.001)]
)
def test_deltas_on_a_monotone_convex_curve_add_up_to_a_parallel_shift(quotes, within):
    market = one_curve(swaps=quotes, interpolation="monotone-convex")
    result = ratecli.price("swaption", market, risk=True, scenarios=NUDGES, **BERMUDAN)
    up, down = column(result["scenarios"], "pnl")
    assert result["risk"].rows[0]["dv01"] == pytest.approx((up - down) / 0.02, rel=within)
