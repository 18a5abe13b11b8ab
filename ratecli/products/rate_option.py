"""The products that the market quotes by their vol, and their value from vols."""

from abc import abstractmethod
from collections.abc import Collection
from functools import cached_property

import numpy as np

from ratecli.errors import option
from ratecli.market.market import Market
from ratecli.market.vol_quotes import check_above_shift
from ratecli.messages import Messages
from ratecli.numerics.arrays import Array, floats
from ratecli.numerics.option_formulas import NORMAL, SMALLEST_TIME_VALUE, OptionStrips, VolType
from ratecli.products.base import Columns, Product
from ratecli.products.terms import RateOptionTerms
from ratecli.records import record
from ratecli.units import BASIS_POINTS, PERCENT, Quantity


@record
class Vols:
    """A vol for each option of a strip."""

    vol_type: VolType
    values: Array


class RateOption(Product):
    terms: RateOptionTerms
    _on_curves = (*Product._on_curves, "strips")

    @property
    def takes_a_vol(self) -> bool:
        """Whether it is a strip of options, each on one rate."""
        return True

    @cached_property
    @abstractmethod
    def strips(self) -> OptionStrips: ...

    @abstractmethod
    def market_vols(self, market: Market, messages: Messages) -> Vols | None:
        """None where the market's quotes do not price this product."""

    @abstractmethod
    def quotes_behind(self, market: Market) -> Collection[object]:
        """The vol quotes on which those may depend."""

    def given_vols(self) -> Vols | None:
        """Where every rate is known or is set today, none is needed."""
        terms = self.terms
        if terms.vol is None:
            return None if self.strips.variance_time.any() else Vols(NORMAL, np.zeros(len(self.strips.owner)))
        vol_type = NORMAL if terms.vol_type == "normal" else VolType("lognormal", terms.shift or 0.0)
        check_above_shift(self.strips, vol_type, lambda _: (f"this {terms.product}", option("shift")))
        return Vols(vol_type, np.full(len(self.strips.owner), terms.vol))

    def npv_at(self, vols: Vols) -> float:
        return float(self.strips.intrinsic()[0] + self.strips.option_time_values(vols.vol_type, vols.values)[0].sum())

    def vol_columns(self, vols: Vols) -> Columns:
        time_value = float(self.strips.option_time_values(vols.vol_type, vols.values)[0].sum())
        columns: Columns = {"normal_vol": self._flat_vol(NORMAL, time_value)}
        if vols.vol_type != NORMAL:
            columns |= {"lognormal_vol": self._flat_vol(vols.vol_type, time_value), "shift": vols.vol_type.shift}
        if np.ptp(vols.values) == 0 and self.strips.variance_time.any():
            # Exact, and known even where the time value is too small to imply it.
            unit = BASIS_POINTS if vols.vol_type == NORMAL else PERCENT
            columns[f"{vols.vol_type.kind}_vol"] = Quantity(vols.values[0], unit)
        return columns

    def normal_vol(self, npv: float) -> float | None:
        """The flat vol that gives this value on the market's curves; None where no vol can be told from it."""
        time_value = npv - float(self.strips.intrinsic()[0])
        return self._flat_vol(NORMAL, time_value) if time_value > 1e-11 * npv else None

    def _flat_vol(self, vol_type: VolType, time_value: float) -> float | None:
        if time_value <= SMALLEST_TIME_VALUE or not self.strips.variance_time.any():
            return None
        vol = float(self.strips.implied_vols(vol_type, floats([time_value]))[0])
        return vol if np.isfinite(vol) else None
