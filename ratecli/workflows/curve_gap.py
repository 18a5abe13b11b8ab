"""How far a model's own curve is from the market's."""

import numpy as np

from ratecli.calibration.targets import CurveTarget
from ratecli.market.index import Index
from ratecli.market.market import Market
from ratecli.messages import Messages
from ratecli.models.base import Model
from ratecli.outputs.tables import Row

# A wider gap moves prices by more than a dealer's spread.
_WIDE_GAP_BP = 5.0


def curve_gap(model: Model, market: Market, index: Index, messages: Messages) -> Row:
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
