"""Short ways to the models of the forward curve, and to a price in basis points."""

from tests.markets import TEXTBOOK, priced


def under(model, **param):
    return {"model": model, "param": param}


def hjm(sigma=0.01, gamma=0.0, decay=0.03, **more):
    return under("hjm", sigma=sigma, gamma=gamma, **{"lambda": decay}, **more)


def cheyette(**more):
    return under("cheyette", **{"kappa": 0.03, "sigma": 0.01} | more)


def lmm(**more):
    return under("lmm", **{"a": 0.02, "b": 0.1, "c": 0.6, "d": 0.14, "shift": 0.01} | more)


def agree(one, other, slack=0.0):
    return abs(one["npv"] - other["npv"]) <= 3.5 * (one["error"] + other["error"]) + slack


def bp(product, market=TEXTBOOK, **options):
    return priced(product, market, notional=1e4, **options)


SWAPTION = {"expiry": "3Y", "tenor": "7Y", "strike": "ATM+50bp"}
BERMUDAN = {"expiry": "1Y", "tenor": "5Y", "exercise": "bermudan"}
TWO_FACTORS = cheyette(kappa=[0.02, 0.5], sigma=["1%", "0.8%"], skew=[0.1, 0.05], rho=[[1, 0.6], [0.6, 1]], eta=0.5)
HUMPS = hjm([0.008, 0.006], [0.3, -0.8], [0.12, 0.5])
