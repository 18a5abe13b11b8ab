"""How far the formula that a fit rests on is from Monte Carlo, at the fitted parameters."""

import numpy as np

from ratecli.calibration.fit import Calibration
from ratecli.errors import NumericalError
from ratecli.messages import Messages
from ratecli.outputs.tables import Row
from ratecli.units import Quantity

# About a dealer's spread in normal vol.
_WIDE_BP = 2.0


def approximation_check(fitted: Calibration, messages: Messages) -> tuple[Row, list[Row]]:
    """Columns for the summary, and for each quote. None where the formula is exact."""
    try:
        found = fitted.target.simulated(fitted.model)
    except NumericalError as error:
        messages.warn(f"the fit's formula could not be checked by Monte Carlo: {error} Or fit shorter expiries.")
        return {}, []
    if found is None:
        return {}, []
    (simulated, errors), target = found, fitted.target
    is_sampled = np.isfinite(errors)
    seen = is_sampled & ~simulated.unreachable & ~fitted.comparison.unreachable
    gaps, errors = (
        np.where(seen, fitted.comparison.model - simulated.model, 0.0) * 1e4,
        np.where(seen, errors, 0.0) * 1e4,
    )
    rms, noise = (float(np.sqrt((each**2).sum() / max(seen.sum(), 1))) for each in (gaps, errors))
    worst = int(np.argmax(np.abs(gaps)))
    sample = "" if is_sampled.all() else f" on a sample of {is_sampled.sum()} quotes"
    text = (
        f"the fit rests on an approximation, whose vols are {rms:.2f}bp rms from Monte Carlo's{sample} (which have "
        f"a standard error of {noise:.2f}bp), and most at {target.labels[worst]}, by {gaps[worst]:+.2f}bp."
    )
    if (np.abs(gaps) - 3 * errors).max() > _WIDE_BP:
        messages.warn(f"{text} Prices come from Monte Carlo, so they miss the quotes by that too. Fit shorter terms.")
    else:
        messages.note(text)
    rows: list[Row] = [
        {"monte_carlo": Quantity(vol, target.unit), "approximation_bp": gap, "std_error_bp": error} if is_seen else {}
        for vol, gap, error, is_seen in zip(simulated.model, gaps, errors, seen, strict=True)
    ]
    return {"approximation_rms_bp": rms, "approximation_max_bp": float(np.abs(gaps).max())}, rows
