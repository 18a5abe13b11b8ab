"""What a user would write in QuantLib for each whole command: python -m benchmarks.with_quantlib JOB FILE..."""

import csv
import sys

import QuantLib as ql
import yaml

from tests import quantlib_reference as reference

G2PP = {"a": 0.5, "sigma": 0.01, "b": 0.05, "eta": 0.012, "rho": -0.7}


def bootstrap(market):
    return [curve.curve.data() for curve in reference.build(market).values()][-1][-1]


def _fitted(model, helpers, engine, tolerance=1e-8):
    for helper in helpers:
        helper.setPricingEngine(engine)
    model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(1000, 50, tolerance, tolerance, tolerance))
    return model.params()


def _helpers(market):
    curve = reference.projection(market)
    return curve, reference.swaption_helpers(curve, market["swaption_vols"]["atm"])


def hull_white(market):
    curve, helpers = _helpers(market)
    model = ql.HullWhite(curve.handle, 0.03, 0.01)
    return _fitted(model, helpers, ql.JamshidianSwaptionEngine(model))[1]


def g2pp(market):
    curve, helpers = _helpers(market)
    model = ql.G2(curve.handle, *G2PP.values())
    _fitted(model, helpers, ql.G2SwaptionEngine(model, 6.0, 16))
    return 1e4 * (sum(helper.calibrationError() ** 2 for helper in helpers) / len(helpers)) ** 0.5


def black_karasinski(market):
    curve, helpers = _helpers(market)
    model = ql.BlackKarasinski(curve.handle, 0.03, 0.2)
    return _fitted(model, helpers, ql.TreeSwaptionEngine(model, 200), 1e-6)[1]


def bermudan(market, tenor, size):
    curve = reference.projection(market)
    swaption = curve.bermudan("1Y", tenor, 0.03)
    swaption.setPricingEngine(
        ql.FdHullWhiteSwaptionEngine(ql.HullWhite(curve.handle, 0.03, 0.01), int(size), int(size))
    )
    return swaption.NPV()


def bumped_deltas(market, trades):
    """Each swap's, by quote. A hundredth of a basis point keeps the convexity out."""
    curves = reference.build(market)
    curve, sides = curves["euribor6m"], {"payer": ql.Swap.Payer, "receiver": ql.Swap.Receiver}
    book = [
        curve.swap(
            curve.calendar.advance(curve.spot, ql.Period(each["start"]), reference.ROLL, True),
            each["tenor"],
            float(each["rate"][:-1]) / 100,
            sides[each["type"]],
            float(each["notional"]),
        )
        for each in trades
    ]
    today, deltas = [swap.NPV() for swap in book], {}
    for name, each in curves.items():
        for (_, tenor), quote in each.quotes.items():
            quote.setValue(quote.value() + 1e-6)
            deltas[name, tenor] = [(swap.NPV() - value) * 100 for swap, value in zip(book, today, strict=True)]
            quote.setValue(quote.value() - 1e-6)
    return deltas


def risk(market, path):
    with open(path, encoding="utf-8") as file:  # noqa: PTH123
        return sum(map(sum, bumped_deltas(market, csv.DictReader(file)).values()))


if __name__ == "__main__":
    with open(sys.argv[2], encoding="utf-8") as file:  # noqa: PTH123
        print(globals()[sys.argv[1]](yaml.load(file, getattr(yaml, "CBaseLoader", yaml.BaseLoader)), *sys.argv[3:]))
