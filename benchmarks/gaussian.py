"""G2++ calibration, and Bermudans.

For equal accuracy, QuantLib gets the coarsest of a ladder of grids that is, with the next, within the
tolerance of the price that both libraries converge to.
"""

from functools import cache
from itertools import pairwise

import QuantLib as ql

import ratecli
from benchmarks.core import swaptions_alone
from benchmarks.timing import Job
from benchmarks.with_quantlib import G2PP, g2pp
from tests import quantlib_reference as reference
from tests.markets import npv, single_curve_euro


def _g2pp_fit():
    market = swaptions_alone()
    loaded, matrix = ratecli.load_market(market), market["swaption_vols"]["atm"]

    def ours():
        return ratecli.calibrate("g2pp", loaded)["summary"].rows[0]["rms_bp"]

    name = f"Fit G2++ to {sum(map(len, matrix.values()))} swaptions"
    return Job(name, 30, ours, lambda: g2pp(market), lambda one, other: f"rms {one:.3f}bp against {other:.3f}bp")


def _bermudan(name, target, tenor, model, parameters, tolerance_bp, engines):
    market = single_curve_euro()
    loaded = ratecli.load_market(market)
    terms = {
        "expiry": "1Y",
        "tenor": tenor,
        "strike": "3%",
        "exercise": "bermudan",
        "model": model,
        "param": parameters,
    }

    def ours():
        return npv("swaption", loaded, **terms)

    @cache
    def curve():
        return reference.projection(market)

    def on_grid(size):
        swaption = curve().bermudan("1Y", tenor, 0.03)
        swaption.setPricingEngine(engines[size](curve().handle))
        return swaption.NPV()

    @cache
    def grid():
        sizes, within = list(engines), cache(lambda size: abs(on_grid(size) - ours()) <= 100 * tolerance_bp)
        return next((size for size, finer in pairwise(sizes) if within(size) and within(finer)), sizes[-1])

    def difference(one, other):
        return f"{abs(one - other) / 100:.3f}bp, QuantLib on {grid()}"

    return Job(name, target, ours, lambda: on_grid(grid()), difference, grid)


def jobs():
    one_factor = {
        f"{n}x{n}": lambda curve, n=n: ql.FdHullWhiteSwaptionEngine(ql.HullWhite(curve, 0.03, 0.01), n, n)
        for n in (100, 140, 200, 280, 400, 560, 800, 1120, 1600, 2240)
    }
    two_factors = {
        f"{2 * n}x{n}x{n}": lambda curve, n=n: ql.FdG2SwaptionEngine(ql.G2(curve, *G2PP.values()), 2 * n, n, n)
        for n in (25, 35, 50, 70, 100, 140, 200)
    }
    return [
        _g2pp_fit(),
        _bermudan(
            "30-year Hull-White Bermudan to 0.02bp",
            50,
            "29Y",
            "hull-white",
            {"kappa": 0.03, "sigma": 0.01},
            0.02,
            one_factor,
        ),
        _bermudan("10-year G2++ Bermudan to 0.1bp", 30, "9Y", "g2pp", G2PP, 0.1, two_factors),
    ]
