"""Bootstrap and Hull-White calibration."""

import QuantLib as ql

import ratecli
from benchmarks.timing import Job
from ratecli.market.market import build_market
from tests import quantlib_reference as reference
from tests.markets import fitted, priced, sample, single_curve_euro


def every_year():
    """The euro sample with a swap at each year up to 30, as a desk has them."""
    market = sample("eur")
    for name, curve in market["curves"].items():
        rates = {years: priced("swap", sample("eur"), tenor=years, curve=name)["par_rate"] for years in range(2, 31)}
        curve["swaps"] |= {f"{years}Y": f"{100 * rate:.4f}" for years, rate in rates.items()}
    return market


def swaptions_alone():
    """With no other quotes to check a fit on, since the checks are timed apart."""
    return {key: value for key, value in single_curve_euro().items() if key != "cap_vols"}


def _bootstrap(market):
    spec = ratecli.load_market(market).spec

    def theirs():
        return {name: curve.curve.data()[1:] for name, curve in reference.build(market).items()}

    def ours():
        return {name: built.curve.discount(built.curve.times) for name, built in build_market(spec).curves.items()}

    def difference(one, other):
        return f"discount factors {max(abs(one[name] - other[name]).max() for name in one):.0e}"

    return Job(f"Bootstrap two curves, {sum(len(c.quotes) for c in spec.curves)} quotes", 3, ours, theirs, difference)


def _hull_white():
    # QuantLib's closed form for swaptions takes a single curve.
    market = swaptions_alone()
    loaded, curve, matrix = ratecli.load_market(market), reference.projection(market), market["swaption_vols"]["atm"]

    def theirs():
        model = ql.HullWhite(curve.handle, 0.03, 0.01)
        helpers, engine = reference.swaption_helpers(curve, matrix), ql.JamshidianSwaptionEngine(model)
        for helper in helpers:
            helper.setPricingEngine(engine)
        model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(500, 50, 1e-8, 1e-8, 1e-8))
        return list(model.params())

    def difference(one, other):
        return f"kappa {abs(one['kappa'] - other[0]):.0e}, sigma {abs(one['sigma'] - other[1]):.0e}"

    name = f"Fit Hull-White to {sum(map(len, matrix.values()))} swaptions"
    return Job(name, 30, lambda: fitted(ratecli.calibrate("hull-white", loaded)), theirs, difference)


def jobs():
    return [_bootstrap(sample("eur")), _bootstrap(every_year()), _hull_white()]
