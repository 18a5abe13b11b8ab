"""A market: built curves and quoted vols on one date."""

from collections.abc import Mapping, Sequence
from dataclasses import field
from datetime import date
from functools import cached_property
from typing import Any, cast

import numpy as np

from ratecli.dates.scheduler import Scheduler
from ratecli.errors import InputError, Place, option, unknown
from ratecli.market.bond_quotes import BondOptionQuote, YieldVols
from ratecli.market.bootstrap import BuiltCurve, build_curve
from ratecli.market.caplet_surface import CapletSurface
from ratecli.market.curve import Curve
from ratecli.market.index import Index
from ratecli.market.quotes import CurveSpec
from ratecli.market.smile import Smiles
from ratecli.market.spikes import warn_of_spikes
from ratecli.market.vol_quotes import CapQuote, SwaptionQuote, VolBlock, VolQuote
from ratecli.messages import Messages
from ratecli.records import record
from ratecli.units import PERCENT


@record
class MarketSpec:
    source: str
    today: date | None = None
    curves: tuple[CurveSpec, ...] = ()
    swaption_vols: tuple[VolBlock[SwaptionQuote], ...] = ()
    cap_vols: tuple[VolBlock[CapQuote], ...] = ()
    yield_vols: YieldVols | None = None
    bond_options: tuple[BondOptionQuote, ...] = ()

    @property
    def vol_blocks(self) -> list[VolBlock[Any]]:
        return [*self.swaption_vols, *self.cap_vols]

    @property
    def has_vols(self) -> bool:
        return bool(self.vol_blocks or self.yield_vols or self.bond_options)


@record
class Market:
    spec: MarketSpec
    curves: Mapping[str, BuiltCurve]
    indexes: Mapping[str, Index]
    # Surfaces strip and fit as they are asked, so all the trades of a book share them.
    _smiles: dict[tuple[str, float | None, float | None], Smiles] = field(default_factory=dict, init=False)
    _caplets: dict[str, CapletSurface] = field(default_factory=dict, init=False)

    @cached_property
    def by_name(self) -> dict[str, Curve]:
        return {name: built.curve for name, built in self.curves.items()}

    def require_curves(self) -> None:
        if not self.indexes:
            raise InputError(
                "the market has no curve", "Add `curves:`; see `ratecli example sofr`.", Place(self.spec.source)
            )

    def index(self, name: str | None = None, *, for_options: bool = False) -> Index:
        """The named curve's index; else that of the vols; else of the one curve that discounts no other."""
        self.require_curves()
        if name is not None:
            if name not in self.indexes:
                raise unknown("curve", name, self.indexes, option("curve"))
            return self.indexes[name]
        candidates = self.projection_curves()
        quoted_on = {block.curve for block in self.spec.swaption_vols} | {b.curve for b in self.spec.cap_vols}
        if len(quoted_on) == 1 and None not in quoted_on and (for_options or len(candidates) > 1):
            candidates = [curve for curve in quoted_on if curve]
        if len(candidates) > 1:
            raise InputError(
                f"several curves could serve: {', '.join(candidates)}",
                f"Pick one, as in --curve {candidates[0]}.",
                Place(self.spec.source),
            )
        return self.indexes[candidates[0]]

    def warnings(self) -> Messages:
        messages = Messages()
        for curve in self.spec.curves:
            warn_of_spikes(curve.name, self.curves[curve.name], messages)
            _doubt_level(self.curves[curve.name], messages)
            _doubt_fixings(self.indexes[curve.name], messages)
        return messages

    def warn_if_beyond(self, index: Index, horizon: float, what: str, messages: Messages) -> None:
        """Warns where something reaches so far past the last pillar that the extrapolation decides its value."""
        for curve in self.spec.curves:
            last = float(self.curves[curve.name].curve.times[-1])
            in_use = curve.name in (index.name, index.discount_name) and not curve.is_flat
            if in_use and horizon > last + max(0.5, 0.1 * last):
                messages.warn(
                    f"{what} {horizon - last:.1f} years past the last pillar of '{curve.name}', "
                    f"{self.curves[curve.name].quotes[-1].label}, where the forward rate is extrapolated flat. "
                    "Add longer quotes."
                )

    def swaption_vols(self, index: Index) -> VolBlock[SwaptionQuote] | None:
        return _block_for(self.spec.swaption_vols, index.name)

    def cap_vols(self, index: Index) -> VolBlock[CapQuote] | None:
        return _block_for(self.spec.cap_vols, index.name)

    def smiles(self, index: Index, beta: float | None = None, shift: float | None = None) -> Smiles:
        key = index.name, beta, shift
        if key not in self._smiles:
            block = cast(VolBlock[SwaptionQuote], self.swaption_vols(index))
            self._smiles[key] = Smiles(self.indexes[index.name], block, beta, shift)
        return self._smiles[key]

    def caplet_surface(self, index: Index) -> CapletSurface:
        if index.name not in self._caplets:
            block = cast(VolBlock[CapQuote], self.cap_vols(index))
            self._caplets[index.name] = CapletSurface(self.indexes[index.name], block)
        return self._caplets[index.name]

    def projection_curves(self) -> list[str]:
        discounting = {index.discount_name for index in self.indexes.values() if index.discount_name != index.name}
        return [name for name in self.indexes if name not in discounting]


def _doubt_level(built: BuiltCurve, messages: Messages) -> None:
    zeros = built.curve.exponents / built.curve.times
    if zeros.min() < -0.05:
        quote = built.quotes[int(zeros.argmin())]
        messages.warn(
            f"{quote.place}: the {quote} gives a zero rate of {PERCENT.brief(zeros.min())}. Check its kind and unit."
        )


def _doubt_fixings(index: Index, messages: Messages) -> None:
    """Rates near zero, given in percent without a sign, read as decimals a hundred times too large."""
    today = index.timeline.date_of(0)
    recent = [day for day in index.fixings.rates if today and 0 <= (today - day).days <= 10]
    if recent:
        fixing, short = index.fixings.rates[max(recent)], float(index.projection.zero_rate(np.array([0.1]))[0])
        if abs(fixing - short) > 0.015 + 0.25 * abs(short):
            messages.warn(
                f"{index.fixings.place}: the fixing of {max(recent)}, {PERCENT.brief(fixing)}, is far from the "
                f"curve's short rate, {PERCENT.brief(short)}. Check the fixings and their unit."
            )


def _block_for(blocks: Sequence[VolBlock[VolQuote]], curve: str) -> VolBlock[VolQuote] | None:
    """A lone block that names no curve serves whichever is in use."""
    return next((block for block in blocks if block.curve in (curve, None)), None)


def build_market(spec: MarketSpec) -> Market:
    curves: dict[str, BuiltCurve] = {}
    indexes: dict[str, Index] = {}
    for curve in _discount_curves_first(spec.curves):
        scheduler = Scheduler.of(spec.today, curve.conventions)
        discount = curves[curve.discount].curve if curve.discount else None
        curves[curve.name] = built = build_curve(curve, scheduler, discount)
        indexes[curve.name] = Index(
            curve.name,
            scheduler,
            built.curve,
            discount or built.curve,
            curve.discount or curve.name,
            curve.fixings,
            curve.convexity,
        )
    names = [curve.name for curve in spec.curves]
    return Market(spec, {name: curves[name] for name in names}, {name: indexes[name] for name in names})


def _discount_curves_first(curves: Sequence[CurveSpec]) -> list[CurveSpec]:
    by_name = {curve.name: curve for curve in curves}
    ordered: dict[str, CurveSpec] = {}
    for curve in curves:
        chain = [curve.name]
        while discount := by_name[chain[-1]].discount:
            if discount in chain:
                circle = " -> ".join([*chain[chain.index(discount) :], discount])
                raise InputError(
                    f"the curves discount on each other: {circle}",
                    "Remove `discount` from one of them, usually the overnight curve.",
                    by_name[chain[-1]].place,
                )
            chain.append(discount)
        ordered |= {name: by_name[name] for name in reversed(chain)}
    return list(ordered.values())
