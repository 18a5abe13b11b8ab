"""A trade's payments as its term sheet has them, for reconciling with another system."""

from collections import Counter
from typing import NamedTuple

import numpy as np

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


def leg_values(product: Product, npv: float, curve_is_the_markets: bool) -> list[tuple[int | str, float, float]]:
    """Each held leg's number, value and accrued interest; then the fees, and what options or a model's curve add."""
    values: dict[int | str, Array] = {}
    exercise = product.trade.exercise
    held = [leg for leg in product.value.legs if exercise is None or exercise.cancels or leg.leg.is_fee]
    for column, legs in enumerate((held, product.accrued)):
        for leg in legs:
            row = values.setdefault("fees" if leg.leg.is_fee else leg.leg.number, np.zeros(2))
            row[column] += (leg.amount if column else leg.present_value).sum()
    rest, numbers = npv - sum(row[0] for row in values.values()), [name for name in values if name != "fees"]
    if exercise is None and len(numbers) == 1:
        values[numbers[0]][0] += rest
    elif product.trade.has_options or not curve_is_the_markets:
        values["option" if product.trade.has_options else "model"] = np.array([rest, 0.0])
    return [
        (name, float(row[0]), float(row[1]))
        for name, row in sorted(values.items(), key=lambda item: (isinstance(item[0], str), item[0]))
    ]
