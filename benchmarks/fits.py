"""What makes a fit safe to price with: its checks, vols beside a curve, and parameters in steps."""

import ratecli
from benchmarks.timing import Job
from ratecli.calibration.checks import run_checks
from ratecli.calibration.choices import Selection
from ratecli.messages import Messages
from ratecli.models.registry import model_class
from ratecli.workflows.calibrate import FitRequest, fit_market


def _checks(file, model, title):
    request = FitRequest.of(model_class(model), Selection(), None, None, None, None, None, None, Messages())
    fit = fit_market(request, file, Messages())

    def checks():
        return run_checks(fit.model, fit.target, file.market, file.market.index(), Messages())

    return Job(
        f"Checks of a {title} fit",
        0.05,
        checks,
        None,
        lambda found, _: f"{sum(len(each.labels) for each in found)} quotes",
    )


def _errors(result, _):
    summary = result["summary"].rows[0]
    return "rms " + " and ".join(f"{summary[name]:.2f}bp" for name in ("rms_bp", "vol_rms_bp") if name in summary)


def jobs():
    file = ratecli.load_market("example:sofr")

    def fit(name, target, model, **options):
        return Job(name, target, lambda: ratecli.calibrate(model, file, **options), None, _errors)

    return [
        _checks(file, "hull-white", "Hull-White"),
        _checks(file, "g2pp", "G2++"),
        fit("Fit Vasicek to a curve and 108 swaptions", 1, "vasicek"),
        fit("Fit G2++ with a scale in steps to 108 swaptions", 10, "g2pp", piecewise="scale"),
        fit("Fit G2++ with both vols in steps to 108 swaptions", 10, "g2pp", piecewise="sigma,eta"),
    ]
