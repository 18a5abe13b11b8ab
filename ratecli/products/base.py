"""A product: its terms resolved to a trade, and its own columns of the price table."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import ClassVar, Self, TypeAlias

import numpy as np

from ratecli.dates.schedule import Spans
from ratecli.dates.scheduler import Scheduler
from ratecli.dates.steps import Steps
from ratecli.errors import InputError, option
from ratecli.lazy import load
from ratecli.legs.leg import FEE, Leg
from ratecli.legs.trade import Trade
from ratecli.market.curve import Curve, SpreadCurve
from ratecli.market.index import Index
from ratecli.market.strike import Strike
from ratecli.market.valuation import LegValue, Projection, TradeValue, accrued_interest
from ratecli.messages import Messages
from ratecli.numerics.arrays import Array, Integers, floats
from ratecli.products.ageing import aged
from ratecli.products.context import Context
from ratecli.products.contract import Contract
from ratecli.products.lowering import lower
from ratecli.products.terms import Terms
from ratecli.records import record

Columns: TypeAlias = dict[str, float | str | date | None]


@record
class Coterminals:
    """For each exercise date, the swap that it resembles: from its start to the end of the trade's `life`.

    For a bond that is exercised away from par, the `yields` at its prices take these `shares` from the strike.
    """

    scheduler: Scheduler
    starts: Array
    life: Spans
    strike: Strike
    yields: Array | float = 0.0
    shares: Array | float = 0.0

    @property
    def end(self) -> float:
        return float(self.scheduler.adjusted(self.life)[1][0])

    def spans(self, dates: Integers) -> Spans:
        life = self.life[0 * dates]
        return Spans(self.starts[dates], life.end, life.roll)


class Product(ABC):
    """Always the long position; a short one is worth its negative. `trade` is fixed, whatever the curves do later."""

    # Whether its row has `accrued` and `clean_npv`, as amounts; and up to when its interest has accrued.
    shows_accrued = False
    settlement = 0.0
    # What follows the curves.
    _on_curves: ClassVar[tuple[str, ...]] = ("value", "contract")

    def __init__(self, terms: Terms, context: Context) -> None:
        self.terms, self.context = terms, context
        trade = aged(self._resolved(), getattr(terms, "exercised", None), terms.product, context)
        self.trade = replace(trade, fees=fee_leg([terms], self.index.scheduler))
        self.projection = Projection.of(self.trade, context.indexes)
        self.horizon = float(self.trade.horizons()[0])

    @abstractmethod
    def _resolved(self) -> Trade:
        """As it was agreed, with no regard to its age, and without its fees."""

    @abstractmethod
    def columns(self, npv: float, curve: Curve) -> Columns:
        """Of a trade that is live. `npv` is without the fees, and `curve` is the discount curve that gave it."""

    def model_columns(self, npv: float, curve: Curve, value_of: Callable[[Contract], float]) -> Columns:
        """Columns that take more valuations under the same model. They stand over those of `columns`."""
        return {}

    @property
    def coterminals(self) -> Coterminals | None:
        return None

    @property
    def index(self) -> Index:
        return self.context.index

    @property
    def messages(self) -> Messages:
        return self.context.messages[0]

    @property
    def is_live(self) -> bool:
        """Whether anything but a fee is left to pay."""
        return any(not each.leg.is_fee for each in self.projection.coupons)

    @cached_property
    def value(self) -> TradeValue:
        """On the market's curves. Options count at the forwards, and legs that a right would enter count too."""
        return self.projection.on(self.context.curves)

    @cached_property
    def contract(self) -> Contract:
        return lower(self.trade, self.value, self.index.discount)

    def shifted_contract(self, spread: float, shift: float) -> Contract:
        """With a `spread` on the discounting alone, and a `shift` of every curve."""
        curves = {name: SpreadCurve(curve, shift) for name, curve in self.context.curves.items()}
        return lower(
            self.trade, self.projection.on(curves) if shift else self.value, self.index.discount, spread, shift
        )

    def on(self, indexes: Mapping[str, Index]) -> Self:
        """The same trade in another market of the same day."""
        moved = copy(self)
        moved.context = Context(indexes[self.index.name], indexes)
        for name in self._on_curves:
            vars(moved).pop(name, None)
        return moved

    @property
    def legs_value(self) -> float:
        """On the market's curves, without the fees."""
        return float(self.value.npv[0]) - self.fees_value(self.index.discount)

    def fees_value(self, curve: Curve) -> float:
        if (fees := self.trade.fees) is None:
            return 0.0
        return float((fees.notional * fees.is_unpaid) @ curve.discount(np.maximum(fees.periods.payment, 0.0)))

    @cached_property
    def accrued(self) -> list[LegValue]:
        """The running coupons of the legs that are held, each with what it has earned so far."""
        trade, context = self.trade, self.context
        held = trade.unexercised().legs if trade.exercise else trade.legs
        return accrued_interest(held, self.settlement, context.curves, context.indexes, trade.discount)

    @property
    def delivered(self) -> Trade:
        """What its cash flows show: for the right to enter a trade, that trade."""
        exercise = self.trade.exercise
        return replace(self.trade, exercise=None) if exercise is None or exercise.cancels else self.trade.exercised(0)

    def dates(self, **times: float) -> Columns:
        """Columns of dates, in a market that has them."""
        timeline = self.index.timeline
        return {name: timeline.date_of(time) for name, time in times.items()} if timeline.date_of(0) else {}

    def _trade(self, *legs: Leg) -> Trade:
        return Trade(self.index.discount_name, legs)


def resolve(terms: Terms, context: Context) -> Product:
    product: Product = load("products", terms.resolver)(terms, context)
    return product


def fee_leg(trades: Sequence[Terms], scheduler: Scheduler) -> Leg | None:
    """As the long side has them, so that they come out as given once the position's sign is applied."""
    given: list[tuple[int, float, Steps]] = [
        (row, each.sign, each.fees) for row, each in enumerate(trades) if each.fees
    ]
    if not given:
        return None
    points = [point for _, _, fees in given for point in fees.ends]
    owner = np.array([row for row, _, fees in given for _ in fees.ends])
    amounts = floats([sign * amount for _, sign, fees in given for amount in fees.values])
    return Leg.of_amounts(FEE, scheduler.times_of(points, [option("fees")] * len(points)), amounts, owner)


def required(terms: Terms, *names: str) -> None:
    """For terms that `legs` may stand in for."""
    if missing := [str(option(name)) for name in names if getattr(terms, name) is None]:
        raise InputError(
            f"a {terms.product} needs {' and '.join(missing)}",
            f"For example: ratecli price {terms.product} {terms.example}",
        )


def refuse_beside_legs(terms: Terms, *names: str) -> None:
    for name in (name for name in names if getattr(terms, name) is not None):
        raise InputError(
            "the trade has `legs`, which say this themselves", "Move it to a leg's rate or side.", option(name)
        )
