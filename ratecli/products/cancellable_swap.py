"""A swap that its holder may cancel, a spot lag before each of its fixed periods."""

from collections.abc import Callable
from dataclasses import replace

from ratecli.dates.tenor import Tenor
from ratecli.errors import InputError, option
from ratecli.legs.trade import Trade
from ratecli.market.curve import Curve
from ratecli.numerics.arrays import SAME_TIME
from ratecli.products.base import Columns, Coterminals
from ratecli.products.contract import Contract
from ratecli.products.leg_dates import A_FEW_DAYS
from ratecli.products.swap import Swap, swap_columns, swap_legs, swap_trade
from ratecli.products.swap_exercise import business_days, earliest, leading_leg, swap_coterminals, swap_exercise
from ratecli.products.terms import CancellableSwapTerms


class CancellableSwap(Swap):
    terms: CancellableSwapTerms

    def _resolved(self) -> Trade:
        terms, index, legs = self.terms, self.index, swap_legs(self.terms)
        trade = swap_trade([legs], self.context)
        leg = leading_leg(trade.legs)
        starts = business_days(leg, leg.periods.start)
        first = float(starts[0]) + 2 * SAME_TIME
        if terms.first_cancel is not None:
            time = index.scheduler.start_of(terms.first_cancel, option("first_cancel"))
            first = earliest(time, terms.first_cancel, index.timeline)
            if isinstance(terms.first_cancel, Tenor) and starts[0] < -A_FEW_DAYS:
                self.messages.warn(
                    f"the first cancellation counts from spot, and not from the start: so {terms.first_cancel} is "
                    f"{index.timeline.describe(time)}. If that is not meant, give a date."
                )
        if not len(entry := starts[starts >= first]):
            raise InputError(
                f"no fixed period starts from then on: the last starts on {index.timeline.describe(starts[-1])}",
                "Give an earlier date, or a longer swap.",
                option("first_cancel"),
            )
        # Notice is given before that period's rate is known.
        exercise = swap_exercise(trade, legs, "bermudan", index.scheduler.fixing(entry), entry, cancels=True)
        if terms.exercised is None and exercise.notice[-1] < -SAME_TIME and leg.is_unpaid.any():
            self.messages.note("the last day to cancel has passed, so this is a plain swap.")
        return replace(trade, exercise=exercise)

    @property
    def coterminals(self) -> Coterminals | None:
        return swap_coterminals(self)

    def columns(self, npv: float, curve: Curve) -> Columns:
        return {**swap_columns(self, npv, curve), "option_npv": 0.0}

    def model_columns(self, npv: float, curve: Curve, value_of: Callable[[Contract], float]) -> Columns:
        """The par rate is that of the swap without its right."""
        if self.trade.exercise is None:
            return {}
        plain = value_of(self.contract.held)
        return {**swap_columns(self, plain, curve), "option_npv": self.terms.sign * (npv - plain)}
