"""Black–Karasinski fitted to a 5×5 matrix, and the short-rate models fitted in steps to a whole one.

QuantLib's tree converges slowly, so it is given a fixed, modest number of steps. The last column shows how far
its prices then are from ratecli's: equal accuracy would cost QuantLib more.
"""

import QuantLib as ql

import ratecli
from benchmarks.timing import Job
from tests import quantlib_reference as reference
from tests.markets import single_curve_euro

TENORS = ("1Y", "2Y", "5Y", "7Y", "10Y")
STEPS = 400


def five_by_five():
    market = single_curve_euro()
    whole = market["swaption_vols"]["atm"]
    market["swaption_vols"]["atm"] = {e: {t: whole[e][t] for t in TENORS} for e in TENORS}
    return market


def jobs():
    market = five_by_five()
    matrix = market["swaption_vols"]["atm"]
    loaded = ratecli.load_market(market)

    def on_tree(kappa, sigma):
        curve = reference.projection(market)
        model, helpers = ql.BlackKarasinski(curve.handle, kappa, sigma), reference.swaption_helpers(curve, matrix)
        for helper in helpers:
            helper.setPricingEngine(ql.TreeSwaptionEngine(model, STEPS))
        return curve, model, helpers

    def theirs():
        _, model, helpers = on_tree(0.03, 0.2)
        model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(1000, 50, 1e-6, 1e-6, 1e-6))
        return list(model.params())

    def difference(fit, parameters):
        kappa, sigma = (row["value"] for row in fit["parameters"].rows[:2])
        prices = zip(on_tree(kappa, sigma)[2], fit["fit"].rows, strict=True)
        worst = max(abs(helper.modelValue() - row["model_price"]) for helper, row in prices)
        return f"sigma {abs(sigma - parameters[1]):.0e}; prices {worst * 1e4:.2f}bp, QuantLib on {STEPS} steps"

    name = "Fit Black-Karasinski to 25 swaptions"
    return [
        Job(name, 30, lambda: ratecli.calibrate("black-karasinski", loaded), theirs, difference),
        in_steps("black-karasinski", "kappa"),
        in_steps("extended-cir", "sigma"),
        in_steps("affine", "theta"),
    ]


def in_steps(model, parameter):
    market = ratecli.load_market("example:sofr")

    def quality(fit, _):
        return f"rms error {fit['summary'].rows[0]['rms_bp']:.1f}bp; target {fit['summary'].rows[0]['target']}"

    name = f"Fit {model} with {parameter} in steps to 108 swaptions"
    return Job(name, 10, lambda: ratecli.calibrate(model, market, piecewise=parameter), None, quality)
