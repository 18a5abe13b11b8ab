"""Named shifts of a market's quotes."""

from collections.abc import Mapping
from dataclasses import field, replace
from typing import Any

import numpy as np

from ratecli.dates.tenor import Point, Tenor
from ratecli.errors import NOWHERE, InputError, Place, RatecliError
from ratecli.market.bond_quotes import YieldVol
from ratecli.market.market import Market, build_market
from ratecli.market.vol_quotes import CapQuote
from ratecli.numerics.arrays import Array, floats
from ratecli.records import record
from ratecli.risk.curve_quotes import shifted_quotes, tenors_of
from ratecli.risk.vol_quotes import with_vols


@record
class Shift:
    """Linear between rising tenors, in years, and flat outside."""

    tenors: tuple[float, ...] = (0.0,)
    sizes: tuple[float, ...] = (0.0,)

    def at(self, years: Array) -> Array:
        return floats(np.interp(years, self.tenors, self.sizes))


@record
class Scenario:
    """Vols shift in their own type: by a swaption's or bond option's expiry, and a cap's or yield's maturity."""

    name: str
    curves: Mapping[str, Shift] = field(default_factory=dict)
    vols: Shift | None = None
    place: Place = NOWHERE

    def applied_to(self, market: Market) -> Market:
        curves = []
        for spec in market.spec.curves:
            scheduler = market.indexes[spec.name].scheduler
            curves.append(
                shifted_quotes(spec, self.curves.get(spec.name, Shift()).at(tenors_of(spec, scheduler)), scheduler)
            )

        def years(point: Point, place: Place) -> float:
            return point.years if isinstance(point, Tenor) else scheduler.time_of(point, place)

        def shifted(quote: Any) -> Any:
            if self.vols is None or quote.vol is None:
                return quote
            point = (
                quote.tenor
                if isinstance(quote, CapQuote)
                else quote.maturity
                if isinstance(quote, YieldVol)
                else quote.expiry
            )
            if (vol := quote.vol + float(self.vols.at(floats(years(point, quote.place))))) <= 0:
                raise InputError(f"the vol at {quote.place} would not be above zero", "Give a smaller shift.")
            return replace(quote, vol=vol)

        try:
            return build_market(with_vols(replace(market.spec, curves=tuple(curves)), shifted))
        except RatecliError as error:
            raise self.blamed(error) from None

    def blamed(self, error: RatecliError) -> RatecliError:
        return type(error)(f"in the scenario '{self.name}', {error.problem}", error.remedy, self.place)
