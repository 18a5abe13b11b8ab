"""The models of the forward curve. QuantLib's Python package has an LMM evolver, but calibrates none of them."""

import numpy as np
import QuantLib as ql

import ratecli
from benchmarks.timing import Job
from ratecli.engines.monte_carlo.normals import Normals
from ratecli.engines.monte_carlo.paths import Needs, sampler_for
from ratecli.messages import Messages
from ratecli.workflows.model_options import choose_model
from tests.markets import one_curve, priced, sample

LMM = {"a": 0.02, "b": 0.1, "c": 0.6, "d": 0.14, "shift": 0.01}
PATHS, RATES = 8192, 40


def ten_smiles(tenors=("10Y",)):
    """The sample's 5Y×10Y smile, about the vols of ten expiries on each tenor."""
    market = sample("sofr")
    vols, expiries = market["swaption_vols"], ["3M", "6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "15Y"]
    atm = vols["atm"]
    vols["smile"] = {
        offset: {
            e: {t: float(atm[e][t]) + float(matrix["5Y"]["10Y"]) - float(atm["5Y"]["10Y"]) for t in tenors}
            for e in expiries
        }
        for offset, matrix in vols["smile"].items()
    }
    return ratecli.load_market(market)


def our_paths():
    market = ratecli.load_market(one_curve(flat="3%", frequency="quarterly"))
    model, times = choose_model(market, "lmm", LMM, None, "", Messages()).model, np.arange(1, RATES + 1) / 4
    sampler, last = sampler_for(model, Needs(times, times + 0.25)), times[-1:]
    blocks = map(sampler.paths, Normals(sampler, (0, 0)).blocks(PATHS))
    return np.hstack([4 * np.expm1(-paths.log_bonds(last, last + 0.25)[0]) for paths in blocks])


def their_paths():
    times = [n / 4 for n in range(1, RATES + 2)]
    correlation, steps = ql.ExponentialForwardCorrelation(times, 0.0, 0.1), ql.EvolutionDescription(times)
    rates, shifts = [4 * np.expm1(0.0075)] * RATES, [LMM["shift"]] * RATES
    model = ql.AbcdVol(*(LMM[name] for name in "abcd"), [1.0] * RATES, correlation, steps, 3, rates, shifts)
    shocks = ql.SobolBrownianGeneratorFactory(ql.SobolBrownianGenerator.Diagonal)
    evolver, last = ql.LogNormalFwdRateIpc(model, shocks, ql.terminalMeasure(steps)), []
    for _ in range(PATHS):
        evolver.startNewPath()
        for _ in range(RATES):
            evolver.advanceStep()
        last.append(evolver.currentState().forwardRate(RATES - 1))
    return np.array(last)


def jobs():
    sofr, smiles = ratecli.load_market("example:sofr"), ten_smiles()

    def fit(name, model, market=sofr, **options):
        def describe(result, _):
            return f"rms {result['summary'].rows[0]['rms_bp']:.2f}bp"

        return Job(name, 10, lambda: ratecli.calibrate(model, market, **options), None, describe)

    def bermudan():
        terms = {"expiry": "1Y", "tenor": "9Y", "exercise": "bermudan", "notional": 1e4}
        return priced("swaption", sofr, model="lmm", param=LMM, **terms)

    def log_vols(*rates):
        ours, theirs = (np.log(each + LMM["shift"]).std() / (RATES / 4) ** 0.5 for each in rates)
        return f"last rate's vol {ours:.2%} against {theirs:.2%}, in other measures"

    return [
        fit("Fit HJM to 108 swaptions", "hjm"),
        fit("Fit two-factor HJM to 108 swaptions", "hjm", fix={"factors": 2}),
        fit("Fit HJM with a stepwise scale to 108 swaptions", "hjm", piecewise="scale"),
        fit("Fit Cheyette to 108 swaptions", "cheyette"),
        fit("Fit two-factor Cheyette to 108 swaptions", "cheyette", fix={"factors": 2}),
        fit("Fit Cheyette with a stepwise kappa to 108 swaptions", "cheyette", piecewise="kappa"),
        fit("Fit Cheyette with a stepwise eta to 108 swaptions", "cheyette", piecewise="eta"),
        fit(
            "Fit Cheyette with a stepwise eta to 20 smiles of 5",
            "cheyette",
            ten_smiles(("5Y", "10Y")),
            to="smile",
            piecewise="eta",
        ),
        fit("Fit Cheyette in steps to ten smiles", "cheyette", smiles, to="smile", piecewise="sigma,skew"),
        fit("Fit the LMM to 108 swaptions", "lmm"),
        fit("Fit the LMM to them and 9 caps", "lmm", to="swaptions+caps"),
        Job("10-year LMM Bermudan, 40 rates", 5, bermudan, None, lambda row, _: f"error {row['error']:.2f}bp"),
        Job(f"{PATHS:,} LMM paths of {RATES} rates", 1, our_paths, their_paths, log_vols),
    ]
