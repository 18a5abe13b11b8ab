"""A trade's value and accrued interest, leg by leg."""

from dataclasses import replace
from typing import NamedTuple

from ratecli.market.valuation import LegValue
from ratecli.pricing.pricer import Price
from ratecli.products.lowering import lower


class LegShare(NamedTuple):
    """`name` is a leg's number, `fees`, or `option` for what a right adds."""

    name: int | str
    npv: float
    accrued: float = 0.0


def leg_shares(price: Price) -> list[LegShare]:
    """Of a long position. They add up to its `npv`."""
    product, exercise = price.product, price.product.trade.exercise
    held: dict[int, list[LegValue]] = {}
    for leg in product.value.legs if exercise is None or exercise.cancels else ():
        if not leg.leg.is_fee:
            held.setdefault(leg.leg.number, []).append(leg)
    numbers = sorted(held)
    # What is left of the price goes to the right, or else to the last leg, and with it any error of the engine's.
    values = [_value(price, held[number]) for number in (numbers if exercise else numbers[:-1])]
    values.append(price.valuation.npv - sum(values))
    shares = [
        LegShare(number, value, sum(float(leg.amount.sum()) for leg in product.accrued if leg.leg.number == number))
        for number, value in zip(numbers, values, strict=False)
    ]
    if any(leg.leg.is_fee for leg in product.value.legs):
        shares.append(LegShare("fees", product.fees_value(price.curve)))
    return shares + [LegShare("option", values[-1])] * bool(exercise)


def _value(price: Price, legs: list[LegValue]) -> float:
    product = price.product
    if price.under is None:
        return sum(float(leg.present_value.sum()) for leg in legs)
    held = replace(product.trade, exercise=None)
    return price.under.value_of(lower(held, replace(product.value, legs=legs), product.index.discount))
