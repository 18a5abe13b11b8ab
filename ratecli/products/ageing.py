"""What time has done to a trade's rights: some have lapsed, one may have been used, or one falls due today."""

from datetime import date

import numpy as np

from ratecli.errors import InputError, option
from ratecli.legs.trade import Exercise, Trade
from ratecli.market.valuation import Projection
from ratecli.numerics.arrays import SAME_TIME
from ratecli.products.context import Context
from ratecli.products.leg_dates import A_FEW_DAYS


def aged(trade: Trade, exercised: date | None, product: str, context: Context) -> Trade:
    exercise, timeline, messages = trade.exercise, context.index.timeline, context.messages[0]
    if exercise is None:
        return trade
    if exercised is not None:
        return _used(trade, exercise, exercised, context)
    if exercise.notice[-1] < -SAME_TIME and not exercise.cancels:
        messages.warn(
            f"the {product} expired on {timeline.describe(exercise.notice[-1])}, and counts as unused. If it was "
            "used, give that day as `exercised`."
        )
    trade = trade.without_past_rights()
    left = trade.exercise
    if left is None or left.notice[-1] > SAME_TIME or len(left.notice) > 1 or left.cash_settled:
        return trade
    used, unused = trade.exercised(0), trade.unexercised()
    if used.has_options or unused.has_options:
        return trade
    used_value, unused_value = (
        Projection.of(each, context.indexes).on(context.curves).npv[0] for each in (used, unused)
    )
    is_used = left.sides[0] * (used_value - unused_value) > 0
    messages.note(f"the {product}'s last right expires today, and is {'not ' * (not is_used)}worth using.")
    return used if is_used else unused


def _used(trade: Trade, exercise: Exercise, day: date, context: Context) -> Trade:
    """The day may be that of the notice or that of the delivery."""
    place, timeline = option("exercised"), context.index.timeline
    time = timeline.time_of(day, place)
    if time > SAME_TIME:
        raise InputError(f"{day} is still to come", "Leave this out until the right has been used.", place)
    gaps = np.maximum(exercise.notice - time, time - exercise.entry)
    nearest = int(gaps.argmin())
    if gaps[nearest] > A_FEW_DAYS:
        raise InputError(
            f"the right could not be used on {day}",
            f"The nearest day for it is {timeline.describe(exercise.notice[nearest])}.",
            place,
        )
    if not exercise.cash_settled:
        return trade.exercised(nearest)
    if exercise.paid[nearest] > SAME_TIME:
        raise InputError(
            f"the cash that is due on {timeline.describe(exercise.paid[nearest])} was fixed on a past swap rate",
            "Book that amount as a `cashflows` trade.",
            place,
        )
    return trade.unexercised()
