"""The warnings about a fit as a whole."""

from collections.abc import Collection

import numpy as np

from ratecli.calibration.problem import Problem
from ratecli.calibration.targets import Comparison, Target
from ratecli.messages import Messages

# A fit to vols is poor when its rms error passes this share of the typical quote, and this many basis points.
_POOR_SHARE, _POOR_BP = 0.1, 5.0
_POOR_CURVE_BP = 10.0


def warn_of_misfit(target: Target, comparison: Comparison, beside_a_curve: bool, messages: Messages) -> None:
    typical_bp, is_curve = float(np.sqrt(np.mean(comparison.market**2))) * 1e4, target.name == "curve"
    about = "" if is_curve or not beside_a_curve else "options"
    if comparison.rms_bp > (_POOR_CURVE_BP if is_curve else max(_POOR_SHARE * typical_bp, _POOR_BP)):
        worst = int(np.argmax(np.abs(comparison.errors_bp)))
        narrow = "--tenors" if is_curve else "--expiries" if beside_a_curve else "--tenors and the other filters"
        messages.warn(
            f"the model fits the {target.name} poorly: the rms error is {comparison.rms_bp:.1f}bp, and "
            f"{target.labels[worst]} is off by {comparison.errors_bp[worst]:+.1f}bp. Fit only the quotes "
            f"that matter to your trade, with {narrow}, or try another model.",
            about,
        )
    if (unreachable := np.flatnonzero(comparison.unreachable)).size:
        messages.warn(
            f"the model gives no time value to {len(unreachable)} of the quotes, such as "
            f"{target.labels[unreachable[0]]}, so the vols shown for them are upper limits. "
            "Leave them out with --strikes or --tenors.",
            "options",
        )


def warn_of_vols_from_a_curve(problem: Problem, given: Collection[str], remedy: str, messages: Messages) -> None:
    """Those that the user has not `given` were fitted to the curve, or left at a typical value."""
    free = {unknown.name for unknown in problem.unknowns}
    vols = [p.name for p in problem.layout.parameters if p.is_vol and p.name not in given]
    if vols and problem.target.name == "curve" and problem.layout.model_type.makes_curve:
        fitted = [name for name in vols if name in free]
        source = "came from the curve's shape alone" if fitted else "were taken as typical and not fitted"
        messages.warn(
            f"{' and '.join(fitted or vols)} {source}, and may be far from the vols that options trade at. "
            f"To price those, {remedy}.",
            "options",
        )
