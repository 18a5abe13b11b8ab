"""The right to enter what is left of a swap, a spot lag before each of its fixed periods."""

from dataclasses import replace

import numpy as np

from ratecli.errors import InputError, option
from ratecli.market.index import Index
from ratecli.market.legs import Leg, Swaps
from ratecli.numerics.arrays import SAME_TIME, Array, floats
from ratecli.products.contract import coupon_flows, floating_flows
from ratecli.products.flows import Flows
from ratecli.products.rights import HOLDER, ExerciseSchedule, within_limit


def swap_rights(
    swaps: Swaps, index: Index, starts: Array, times: Array, rate: float, sign: float, spread: float = 0.0
) -> ExerciseSchedule:
    """At each of `times`, into the periods from that one of `starts` on. A sign of +1 pays the fixed rate."""
    within_limit(times, "frequency")
    floating_starts = swaps.floating.periods.start
    if np.abs(starts[:, None] - floating_starts).min(axis=1).max() > SAME_TIME:
        raise InputError(
            "a fixed period starts within a floating one, so the swap cannot be entered there",
            f"Use a multiple of {index.conventions.float_frequency}.",
            option("frequency"),
        )

    def by_date(flows: Flows, leg: Leg) -> Flows:
        return replace(flows, owner=starts.searchsorted(leg.periods.start + SAME_TIME) - 1)

    legs = [
        *(by_date(flows, swaps.floating) for flows in floating_flows(swaps.floating, index.discount)),
        by_date(coupon_flows(swaps.floating, floats([spread]), index.discount), swaps.floating),
        by_date(coupon_flows(swaps.fixed, floats([-rate]), index.discount), swaps.fixed),
    ]
    underlying = Flows.netted(*(leg[leg.owner >= 0] for leg in legs)).scaled(np.full(len(times), sign))
    return ExerciseSchedule(times, np.full(len(times), HOLDER), Flows.none(), underlying)
