"""The LMM's stepwise fits, each with its check by Monte Carlo."""

import ratecli
from benchmarks.timing import Job


def jobs():
    sofr = ratecli.load_market("example:sofr")

    def fit(name, piecewise):
        def describe(result, _):
            return f"rms {result['summary'].rows[0]['rms_bp']:.2f}bp"

        return Job(name, 10, lambda: ratecli.calibrate("lmm", sofr, piecewise=piecewise), None, describe)

    return [
        fit("Fit the LMM's k in steps to 108 swaptions", "k"),
        fit("Fit the LMM's scale and k in steps to 108 swaptions", "scale,k"),
    ]
