"""A swap that its holder may cancel: the swap, and a Bermudan option on its opposite."""

from ratecli.errors import InputError, option
from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.market.strike import Strike
from ratecli.numerics.arrays import SAME_TIME
from ratecli.products.base import Columns, Coterminals, first_time
from ratecli.products.contract import Contract
from ratecli.products.swap import Swap
from ratecli.products.swap_rights import swap_rights
from ratecli.products.terms import CancellableSwapTerms


class CancellableSwap(Swap):
    has_options = True

    def __init__(self, terms: CancellableSwapTerms, index: Index) -> None:
        super().__init__(terms, index)
        index, starts = self.index, self._swaps.fixed.periods.start
        first = float(self._span.start[0]) + 2 * SAME_TIME
        if terms.first_cancel is not None:
            first = first_time(
                index.scheduler.start_of(terms.first_cancel, option("first_cancel")), terms.first_cancel, index
            )
        times = index.scheduler.fixing(starts)
        # Notice is given before that period's rate is known.
        open_to = (starts >= first) & (times > 0)
        if not open_to.any():
            raise InputError(
                f"no fixed period starts from then on: the last starts on {index.timeline.describe(starts[-1])}",
                "Give an earlier date, or a longer swap.",
                option("first_cancel"),
            )
        rights = swap_rights(self._swaps, index, starts[open_to], times[open_to], self._rate, -self._sign, terms.spread)
        self.contract = Contract((*self.contract.parts, rights))
        self.coterminals = Coterminals(starts[open_to], self._span, Strike(self._rate - terms.spread, relative=False))

    def facts(self, npv: float, curve: Curve) -> Columns:
        plain = self.contract.value_of_flows(curve)
        return {**super().facts(plain, curve), "option_npv": self._position * (npv - plain)}
