"""A trade's payments as its term sheet has them, for reconciling with another system."""

from collections import Counter
from typing import NamedTuple

from ratecli.legs.leg import Settlement
from ratecli.legs.rates import Term
from ratecli.market.valuation import LegValue, Projection
from ratecli.numerics.arrays import SAME_TIME, Array
from ratecli.products.base import Product

# Their amount is a gain over a strike, so the rate to show is the index's own.
_SHOW_THE_INDEX = "caplet", "floorlet", "settlement", "margin"


class CashFlows(NamedTuple):
    """One leg at today's forward rates. Those that were `paid` already have no present value."""

    label: str
    value: LegValue
    paid: bool

    @property
    def times(self) -> Array:
        """A future's gain is settled today."""
        payment = self.value.periods.payment
        return 0 * payment if self.value.leg.settlement is Settlement.MARGINED else payment

    @property
    def rates(self) -> Array:
        return self.value.rates.forward if self.value.leg.label in _SHOW_THE_INDEX else self.value.rate

    @property
    def fixings(self) -> Array | None:
        return rate.fixing if isinstance(rate := self.value.leg.rate, Term) else None


def cash_flows(product: Product) -> list[CashFlows]:
    """For the right to enter a trade, those of that trade. Legs of one kind are told apart by their numbers."""
    trade, context = product.delivered, product.context
    values = [(leg, False) for leg in Projection.of(trade, context.indexes).on(context.curves).legs]
    if context.since < 0:
        made = [
            leg[~leg.is_unpaid & (leg.periods.payment > context.since + SAME_TIME)]
            for leg in trade.all_legs
            if leg.settlement is not Settlement.MARGINED
        ]
        past = Projection([leg for leg in made if len(leg.periods)], trade.discount, context.indexes)
        values = [(leg, True) for leg in past.on(context.curves).legs] + values
    counts = Counter(label for label, _ in {(leg.label, leg.number) for leg in trade.legs})
    return [
        CashFlows(f"{leg.leg.label} {leg.leg.number}" if counts[leg.leg.label] > 1 else leg.leg.label, leg, paid)
        for leg, paid in values
    ]
