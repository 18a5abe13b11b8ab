"""Option quotes for a model that makes its own curve: each is struck as far from the model's forward as it is from
the market's. So its vol is judged apart from its curve.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias, cast

import numpy as np

from ratecli.calibration.option_target import OptionTarget
from ratecli.calibration.quoted_targets import cap_target, swaption_target
from ratecli.calibration.targets import Comparison, Target
from ratecli.engines.batches import Batch
from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.market.vol_quotes import CapQuote, SwaptionQuote, quoted_caps, quoted_swaptions
from ratecli.models.base import Model
from ratecli.numerics.arrays import Array, row_starts, sum_by
from ratecli.numerics.option_formulas import NORMAL, SMALLEST_TIME_VALUE, OptionStrips, VolType
from ratecli.products.contract import Caplets, EuropeanOptions
from ratecli.products.flows import Flows
from ratecli.products.lowering import caplets, plain_flows

# The options as a discount curve makes them: as they are quoted, and as an engine takes them.
Struck: TypeAlias = Callable[[Curve], tuple[OptionStrips, EuropeanOptions | Caplets]]


class AtOwnForwards(Target):
    objectives, quoted_as, unit = ("vol",), OptionTarget.quoted_as, OptionTarget.unit

    def __init__(self, quoted: OptionTarget, struck: Struck, is_rough: bool) -> None:
        super().__init__(quoted.name, quoted.layout, None)
        self._quoted, self._struck, self._is_rough, self.horizon = quoted, struck, is_rough, quoted.horizon

    @classmethod
    def of(
        cls,
        index: Index,
        quotes: Sequence[SwaptionQuote] | Sequence[CapQuote],
        vol_type: VolType,
        is_rough: bool = False,
    ) -> "AtOwnForwards":
        if isinstance(quotes[0], CapQuote):
            caps = cast(Sequence[CapQuote], quotes)
            return cls(cap_target(index, caps, vol_type, None), _caps(index, caps, vol_type), is_rough)
        swaptions = cast(Sequence[SwaptionQuote], quotes)
        return cls(swaption_target(index, swaptions, vol_type, None), _swaptions(index, swaptions, vol_type), is_rough)

    @property
    def normal_vols(self) -> Array:
        return self._quoted.normal_vols

    def is_noisy(self, model: type[Model]) -> bool:
        return self._quoted.is_noisy(model)

    def check_model(self, model: type[Model]) -> None:
        self._quoted.check_model(model)

    def compare(self, model: Model) -> Comparison:
        return self.compare_by(model, lambda options: Batch(options, self._is_rough).under(model).price(model).values)

    def compare_by(self, model: Model, price: Callable[[EuropeanOptions | Caplets], Array]) -> Comparison:
        """Prices are left out, since they are not those of the market's options."""
        strips, options = self._struck(model.curve)
        if not (np.isfinite(strips.forward).all() and (strips.annuity > 0).all()):
            # A search has strayed to where the model's bonds overflow, and steps back.
            return Comparison(self.normal_vols, np.nan * self.normal_vols, None, None, self.normal_vols < 0)
        time_values = price(options) - strips.intrinsic()
        vols = strips.implied_vols(NORMAL, time_values, self.normal_vols)
        vols[~np.isfinite(time_values)] = np.nan
        return Comparison(self.normal_vols, vols, None, None, time_values <= SMALLEST_TIME_VALUE)


def _swaptions(index: Index, quotes: Sequence[SwaptionQuote], vol_type: VolType) -> Struck:
    swaptions, quoted = quoted_swaptions(index, quotes, vol_type)
    fixed, floating = (plain_flows([leg], index.discount, [np.ones(len(quotes))]) for leg in swaptions.swaps.value.legs)
    offsets = quoted.strike - quoted.forward

    def struck(curve: Curve) -> tuple[OptionStrips, EuropeanOptions]:
        annuities, values = (sum_by(leg.owner, leg.amounts * curve.discount(leg.times)) for leg in (fixed, floating))
        forwards = values / annuities
        strips = replace(quoted, forward=forwards, strike=forwards + offsets, annuity=annuities)
        flows = Flows.netted(fixed.scaled(-strips.sign * strips.strike), floating.scaled(strips.sign))
        return strips, EuropeanOptions(swaptions.expiry, flows)

    return struck


def _caps(index: Index, quotes: Sequence[CapQuote], vol_type: VolType) -> Struck:
    caps, quoted = quoted_caps(index, quotes, vol_type)
    at_zero = caplets(caps, 0 * quoted.strike, quoted.sign, index.discount)
    owner, sizes = quoted.owner, quoted.annuity / index.discount.discount(at_zero.end)
    offsets = quoted.strike[row_starts(owner)] - caps.par_rate

    def struck(curve: Curve) -> tuple[OptionStrips, Caplets]:
        ends = curve.discount(at_zero.end)
        annuities, values = sizes * ends, at_zero.scale * curve.discount(at_zero.start) - at_zero.strike * ends
        strikes = (sum_by(owner, values) / sum_by(owner, annuities) + offsets)[owner]
        strips = replace(quoted, forward=values / annuities, strike=strikes, annuity=annuities)
        return strips, replace(at_zero, strike=at_zero.strike + sizes * strikes)

    return struck
