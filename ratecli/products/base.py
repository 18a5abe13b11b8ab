"""A resolved product: terms laid out on a market's dates and curves."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from datetime import date
from typing import TypeAlias

import numpy as np

from ratecli.dates.schedule import Spans
from ratecli.dates.tenor import Point, Tenor
from ratecli.errors import InputError, option
from ratecli.lazy import load
from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.market.market import Market
from ratecli.market.strike import Strike
from ratecli.market.vol_quotes import check_above_shift
from ratecli.messages import Messages
from ratecli.numerics.arrays import SAME_TIME, Array, Integers, floats
from ratecli.numerics.option_formulas import NORMAL, SMALLEST_TIME_VALUE, OptionStrips, VolType
from ratecli.products.cash_flows import CashFlows
from ratecli.products.contract import Contract
from ratecli.products.flows import Flows
from ratecli.products.linear import Linear
from ratecli.products.terms import RateOptionTerms, Terms
from ratecli.records import record
from ratecli.units import BASIS_POINTS, PERCENT, Quantity

Columns: TypeAlias = dict[str, float | str | date | None]


@record
class Coterminals:
    """For each exercise date, the swap that it resembles: from its start to the end of the trade's `life`.

    For a bond that is exercised away from par, the `yields` at its prices take these `shares` from the strike.
    """

    starts: Array
    life: Spans
    strike: Strike
    yields: Array | float = 0.0
    shares: Array | float = 0.0

    def spans(self, dates: Integers) -> Spans:
        return Spans(
            self.starts[dates], np.repeat(self.life.end, len(dates)), np.repeat(self.life.month_end, len(dates))
        )


class Product(ABC):
    """Always the long position; a short one is worth its negative."""

    has_options = False
    index: Index
    contract: Contract
    # The time of its last payment.
    horizon: float
    coterminals: Coterminals | None = None

    @abstractmethod
    def facts(self, npv: float, curve: Curve) -> Columns:
        """The product's own columns of the price table. `curve` is the discount curve that gave `npv`."""

    @abstractmethod
    def cash_flows(self) -> list[CashFlows]:
        """At today's forward rates. For an option, those of what it delivers."""

    def sensitivities(self, npv: float, curve: Curve, at_spread: Callable[[float], float]) -> Columns:
        """Columns that take more valuations under a model. `at_spread` gives the value with a spread on the curve."""
        return {}

    def linear(self) -> Linear | None:
        """For a contract of fixed flows."""
        if not self.contract.is_fixed_flows:
            return None
        flows = Flows.netted(*(part for part in self.contract.parts if isinstance(part, Flows)))
        return Linear.fixed(flows.owner, flows.amounts * self.index.discount.discount(flows.times), flows.times)

    def value_on_curves(self, messages: Messages) -> float:
        """For a product without options."""
        return self.contract.value_of_flows(self.index.discount)


@record
class Vols:
    """A vol for each option of a strip."""

    vol_type: VolType
    values: Array


class RateOption(Product):
    """A product that the market quotes by its vol."""

    has_options = True
    terms: RateOptionTerms
    strips: OptionStrips

    @abstractmethod
    def market_vols(self, market: Market, messages: Messages) -> Vols | None:
        """None where the market's quotes do not price this product."""

    @abstractmethod
    def quotes_behind(self, market: Market) -> Collection[object]:
        """The vol quotes on which those may depend."""

    def given_vols(self) -> Vols | None:
        terms = self.terms
        if terms.vol is None:
            return None
        vol_type = NORMAL if terms.vol_type == "normal" else VolType("lognormal", terms.shift or 0.0)
        check_above_shift(self.strips, vol_type, lambda _: (f"this {terms.product}", option("shift")))
        return Vols(vol_type, np.full(len(self.strips.owner), terms.vol))

    def npv_at(self, vols: Vols) -> float:
        return float(self.strips.intrinsic()[0] + self.strips.option_time_values(vols.vol_type, vols.values)[0].sum())

    def value_at(self, vols: Vols) -> tuple[float, Columns]:
        time_value = float(self.strips.option_time_values(vols.vol_type, vols.values)[0].sum())
        facts: Columns = {"normal_vol": self._flat_vol(NORMAL, time_value)}
        if vols.vol_type != NORMAL:
            facts |= {"lognormal_vol": self._flat_vol(vols.vol_type, time_value), "shift": vols.vol_type.shift}
        if np.ptp(vols.values) == 0 and self.strips.variance_time.any():
            # Exact, and known even where the time value is too small to imply it.
            unit = BASIS_POINTS if vols.vol_type == NORMAL else PERCENT
            facts[f"{vols.vol_type.kind}_vol"] = Quantity(vols.values[0], unit)
        return float(self.strips.intrinsic()[0]) + time_value, facts

    def normal_vol(self, npv: float) -> float | None:
        """The flat vol that gives this value on the market's curves; None where no vol can be told from it."""
        time_value = npv - float(self.strips.intrinsic()[0])
        return self._flat_vol(NORMAL, time_value) if time_value > 1e-11 * npv else None

    def _flat_vol(self, vol_type: VolType, time_value: float) -> float | None:
        if time_value <= SMALLEST_TIME_VALUE:
            return None
        vol = float(self.strips.implied_vols(vol_type, floats([time_value]))[0])
        return vol if np.isfinite(vol) else None


def resolve(terms: Terms, index: Index) -> Product:
    product: Product = load("products", terms.resolver)(terms, index)
    return product


def check_future(time: float, index: Index, name: str) -> float:
    if time <= 0:
        raise InputError(f"{index.timeline.describe(time)} is not after today", f"Give a later {name}.", option(name))
    return time


def first_time(time: float, point: Point, index: Index) -> float:
    """The earliest schedule date that counts as from `time` on. A tenor means its coupon date, however that rolled."""
    return time - (4 / 365 if isinstance(point, Tenor) and not point.days and index.timeline.date_of(0) else SAME_TIME)


def moment(index: Index, name: str, time: float) -> Columns:
    """A column with the date, in a market that has dates."""
    day = index.timeline.date_of(time)
    return {name: day} if day else {}
