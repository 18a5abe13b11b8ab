"""A market's vol quotes of every kind, as one list."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ratecli.market.bond_quotes import BondOptionQuote, YieldVol
from ratecli.market.index import Index
from ratecli.market.market import Market, MarketSpec
from ratecli.market.strike import Strike
from ratecli.market.vol_quotes import CapQuote, SwaptionQuote, quoted_caps, quoted_swaptions
from ratecli.numerics.option_formulas import NORMAL
from ratecli.records import record

AnyQuote: TypeAlias = SwaptionQuote | CapQuote | YieldVol | BondOptionQuote


@record
class Listed:
    quote: AnyQuote
    curve: str | None

    @property
    def label(self) -> str:
        return str(self.quote)


def listed_vols(spec: MarketSpec) -> list[Listed]:
    others: list[AnyQuote] = [*(spec.yield_vols.quotes if spec.yield_vols else ()), *spec.bond_options]
    in_blocks = [Listed(quote, block.curve) for block in spec.vol_blocks for quote in block.quotes]
    return in_blocks + [Listed(quote, None) for quote in others]


def with_vols(spec: MarketSpec, change: Callable[[Any], Any]) -> MarketSpec:
    """With each vol quote as `change` returns it."""

    def changed(block: Any) -> Any:
        return block and replace(block, quotes=tuple(map(change, block.quotes)))

    return replace(
        spec,
        swaption_vols=tuple(map(changed, spec.swaption_vols)),
        cap_vols=tuple(map(changed, spec.cap_vols)),
        yield_vols=changed(spec.yield_vols),
        bond_options=tuple(map(change, spec.bond_options)),
    )


def scaled(quote: AnyQuote, factor: float) -> AnyQuote:
    if isinstance(quote, BondOptionQuote) and quote.vol is None:
        return replace(quote, price=(quote.price or 0.0) * factor)
    return replace(quote, vol=(quote.vol or 0.0) * factor)


def normal_vol(quote: AnyQuote, market: Market, curve: str) -> float:
    index = market.indexes[curve]
    if isinstance(quote, SwaptionQuote | CapQuote):
        block = market.swaption_vols(index) if isinstance(quote, SwaptionQuote) else market.cap_vols(index)
        if block is None or block.vol_type == NORMAL:
            return quote.vol
        lay_out: Any = quoted_swaptions if isinstance(quote, SwaptionQuote) else quoted_caps
        strips = lay_out(index, [quote], block.vol_type)[1]
        return float(strips.convert(quote.vol + 0 * strips.forward[:1], block.vol_type, NORMAL)[0])
    from ratecli.calibration.quoted_targets import bond_option_target
    from ratecli.calibration.targets import YieldVolTarget

    if isinstance(quote, BondOptionQuote):
        return float(bond_option_target(index, [quote], None).normal_vols[0])
    compounding = market.spec.yield_vols.compounding if market.spec.yield_vols else "continuous"
    return float(YieldVolTarget(index, [quote], compounding, None).normal_vols[0])


def with_cap_strikes_held(market: Market, index: Index, within: float) -> Market:
    """With today's number for each cap strike that moves with the curve and lies `within` reach of a fixed one."""
    surface = market.caplet_surface(index)
    if surface.strike_range is None:
        return market
    fixed = np.unique([quote.strike.value for quote in surface.quotes if not quote.strike.relative])
    held = {
        id(quote): replace(quote, strike=Strike(strike, relative=False))
        for quote, strike in zip(surface.quotes, surface.strikes, strict=True)
        if quote.strike.relative and np.abs(fixed - strike).min(initial=np.inf) <= within
    }
    spec = with_vols(market.spec, lambda quote: held.get(id(quote), quote))
    return Market(spec, market.curves, market.indexes) if held else market
