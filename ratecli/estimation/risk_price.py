"""The market price of risk, lambda: what takes a model estimated from history to a market's curve.

The risk-neutral drift is the real-world one less lambda·sigma in Merton and Vasicek, and less lambda·r in CIR.
"""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
from scipy.optimize import least_squares

from ratecli.calibration.targets import CurveTarget
from ratecli.errors import InputError, NumericalError, option
from ratecli.estimation.cir_likelihood import LEAST_KAPPA, MOST_THETA
from ratecli.estimation.likelihood import Estimate
from ratecli.messages import Messages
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
    statuses: dict[str, str]


def risk_neutral(
    layout: ParameterLayout, estimate: Estimate, target: CurveTarget, square_root: bool, messages: Messages
) -> RiskNeutral:
    """Fits lambda and r0. The market's own short rate is not the series', which is of another day or another rate."""
    if "kappa" in estimate.values and (estimate.at_bound or not estimate.reverts):
        sigma = layout.parameters[-1].show(estimate.values["sigma"])
        raise InputError(
            "the series reverts to no mean that the model allows, so its drift gives no market price of risk",
            f"Take a longer span, or keep only its vol: ratecli calibrate {layout.name} MARKET --fix sigma={sigma}",
            option("market"),
        )
    if len(target.labels) < 2:
        raise InputError(
            "a curve of one pillar cannot give both r0 and the market price of risk", "Add quotes.", option("market")
        )
    target.check_model(layout.model_type)
    fitted = partial(_fitted, layout, target, square_root)
    values, at_bound = fitted(estimate.values)
    centre, variances = floats(list(estimate.values.values())), np.zeros(len(values))
    sizes, directions = np.linalg.eigh(estimate.covariance)
    for bump in (_BUMP * directions * np.sqrt(np.maximum(sizes, 0.0))).T:
        up, down = (
            floats(list(fitted(dict(zip(estimate.values, point, strict=True)))[0].values()))
            for point in (centre + bump, centre - bump)
        )
        variances += ((up - down) / (2 * _BUMP)) ** 2
    for name in at_bound:
        messages.warn(f"the risk-neutral {name} sits on its lower bound, which decides lambda. Try vasicek.")
    messages.note(
        f"lambda is the market price of risk: the risk-neutral drift is the real-world one less lambda "
        f"{'r' if square_root else 'sigma'}, so bonds earn a premium where it is below zero. "
        "It and r0 are fitted to the curve."
    )
    held = ["sigma"] if square_root else ["sigma", "kappa"]
    statuses = dict.fromkeys(held, "from-history") | dict.fromkeys(at_bound, "at-bound")
    return RiskNeutral(values, dict(zip(values, np.sqrt(variances).tolist(), strict=True)), statuses)


def _fitted(
    layout: ParameterLayout, target: CurveTarget, square_root: bool, real: Mapping[str, float]
) -> tuple[dict[str, float], tuple[str, ...]]:
    """The unknowns are r0 and the one parameter that lambda moves freely."""
    moved, lows, start = "theta", [-math.inf, -math.inf], [0.03, 0.03 * ("kappa" in real)]
    if square_root:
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
