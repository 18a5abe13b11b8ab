"""How far a model's own curve is from the market's."""

import numpy as np

from ratecli.calibration.targets import CurveTarget
from ratecli.market.index import Index
from ratecli.market.market import Market
from ratecli.messages import Messages
from ratecli.models.base import Model
from ratecli.numerics.arrays import floats
from ratecli.products.base import Columns

# A wider gap moves prices by more than a dealer's spread.
_WIDE_GAP_BP = 5.0
# Rates of −1% for two centuries do not give this discount factor.
_EXPLODED = 10.0


def curve_gap(model: Model, market: Market, index: Index, messages: Messages) -> Columns:
    """Zero-rate errors at the pillars of the discount curve, as columns; none for a model that takes that curve."""
    if not model.makes_curve:
        return {}
    target = CurveTarget(market.curves[index.discount_name])
    gap = target.compare(model)
    worst = int(np.argmax(np.abs(gap.errors_bp)))
    text = (
        f"{model.name} makes its own curve: its zero rates differ from those of '{index.discount_name}' by "
        f"{gap.rms_bp:.2f}bp rms, and most at {target.labels[worst]}, by {gap.errors_bp[worst]:+.2f}bp."
    )
    if gap.max_bp > _WIDE_GAP_BP:
        messages.warn(f"{text} Its prices carry that error; hull-white meets the curve exactly.")
    else:
        messages.note(text)
    return {"curve_rms_bp": gap.rms_bp, "curve_max_bp": gap.max_bp}


def warn_if_exploding(model: Model, horizon: float, messages: Messages) -> None:
    """A model's own curve can run away long after the pillars at which it was compared with the market's."""
    if not model.makes_curve:
        return
    bond = float(model.curve.discount(floats([horizon]))[0])
    if _EXPLODED < bond < np.inf:
        messages.warn(
            f"{model.name}'s bonds explode: its discount factor at {horizon:.3g} years is {bond:.3g}, so the price "
            "means little. Use a model with mean reversion, or one that takes the market's curve."
        )
