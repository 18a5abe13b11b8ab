"""The market price of risk, lambda: what takes a model estimated from history to a market's curve.

The risk-neutral drift is the real-world one less lambda·sigma in Merton and Vasicek, and less lambda·r in CIR.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy.optimize import least_squares

from ratecli.calibration.cir_likelihood import LEAST_KAPPA, MOST_THETA
from ratecli.calibration.likelihood import Estimate
from ratecli.calibration.targets import CurveTarget
from ratecli.errors import NumericalError
from ratecli.models.layout import ParameterLayout
from ratecli.numerics.arrays import Array, floats
from ratecli.records import record

# The step of the differences, in standard errors.
_BUMP = 0.01


@record
class RiskNeutral:
    """The model's parameters, and `lambda`. The errors are those that the history's estimates pass on."""

    values: dict[str, float]
    std_errors: dict[str, float]
    at_bound: tuple[str, ...]


def risk_neutral(layout: ParameterLayout, estimate: Estimate, target: CurveTarget) -> RiskNeutral:
    """Fits lambda and r0. The market's own short rate is not the series', which is of another day or another rate."""
    target.check_model(layout.model_type)
    values, at_bound = _fitted(layout, estimate.values, target)
    centre, variances = floats(list(estimate.values.values())), np.zeros(len(values))
    sizes, directions = np.linalg.eigh(estimate.covariance)
    for bump in (_BUMP * directions * np.sqrt(np.maximum(sizes, 0.0))).T:
        up, down = (
            floats(list(_fitted(layout, dict(zip(estimate.values, point, strict=True)), target)[0].values()))
            for point in (centre + bump, centre - bump)
        )
        variances += ((up - down) / (2 * _BUMP)) ** 2
    return RiskNeutral(values, dict(zip(values, np.sqrt(variances).tolist(), strict=True)), at_bound)


def _fitted(
    layout: ParameterLayout, real: Mapping[str, float], target: CurveTarget
) -> tuple[dict[str, float], tuple[str, ...]]:
    """The unknowns are r0 and the one parameter that lambda moves freely."""
    moved, lows, start = "theta", [-math.inf, -math.inf], [0.03, 0.03 * ("kappa" in real)]
    if layout.name == "cir":
        level = real["kappa"] * real["theta"]
        least = max(level / MOST_THETA, LEAST_KAPPA)
        moved, lows, start = "kappa", [0.0, least], [0.03, max(level / 0.04, 2 * least)]

    def values_at(point: Array) -> dict[str, float]:
        values = {"r0": float(point[0]), **real, moved: float(point[1])}
        if moved == "kappa":
            return values | {"theta": level / values["kappa"], "lambda": values["kappa"] - real["kappa"]}
        return values | {"lambda": (real["theta"] - values["theta"]) * real.get("kappa", 1.0) / real["sigma"]}

    def errors(point: Array) -> Array:
        return target.errors(layout.build(values_at(point))).values

    found = least_squares(
        errors, start, "3-point", (lows, math.inf), x_scale="jac", xtol=1e-13, ftol=1e-14, gtol=1e-14, max_nfev=500
    )
    if not found.success:
        raise NumericalError(
            "no market price of risk was found to fit the curve",
            f"Fit the whole drift: ratecli calibrate {layout.name}",
        )
    at_bound = tuple(name for name, x, low in zip(("r0", moved), found.x, lows, strict=True) if x - low < 1e-8)
    return values_at(found.x), at_bound
