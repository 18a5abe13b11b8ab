"""A market: built curves and quoted vols on one date."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from ratecli.dates.schedule import Scheduler
from ratecli.dates.timeline import timeline_for
from ratecli.errors import InputError, Place, option, unknown
from ratecli.market.bootstrap import BuiltCurve, build_curve
from ratecli.market.index import Index
from ratecli.market.quotes import CurveSpec
from ratecli.market.vol_quotes import CapQuote, SwaptionQuote, VolBlock, VolQuote


@dataclass(frozen=True)
class MarketSpec:
    source: str
    today: date | None = None
    curves: tuple[CurveSpec, ...] = ()
    swaption_vols: tuple[VolBlock[SwaptionQuote], ...] = ()
    cap_vols: tuple[VolBlock[CapQuote], ...] = ()


@dataclass(frozen=True)
class Market:
    spec: MarketSpec
    curves: Mapping[str, BuiltCurve]
    indexes: Mapping[str, Index]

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
        candidates = self._projection_curves()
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

    def swaption_vols(self, index: Index) -> VolBlock[SwaptionQuote] | None:
        return _block_for(self.spec.swaption_vols, index.name)

    def cap_vols(self, index: Index) -> VolBlock[CapQuote] | None:
        return _block_for(self.spec.cap_vols, index.name)

    def _projection_curves(self) -> list[str]:
        discounting = {index.discount_name for index in self.indexes.values() if index.discount_name != index.name}
        return [name for name in self.indexes if name not in discounting]


def _block_for(blocks: Sequence[VolBlock[VolQuote]], curve: str) -> VolBlock[VolQuote] | None:
    """A lone block that names no curve serves whichever is in use."""
    return next((block for block in blocks if block.curve in (curve, None)), None)


def build_market(spec: MarketSpec) -> Market:
    curves: dict[str, BuiltCurve] = {}
    indexes: dict[str, Index] = {}
    for curve in _discount_curves_first(spec.curves):
        scheduler = Scheduler(timeline_for(spec.today, curve.conventions.calendar), curve.conventions)
        discount = curves[curve.discount].curve if curve.discount else None
        curves[curve.name] = built = build_curve(curve, scheduler, discount)
        indexes[curve.name] = Index(
            curve.name, scheduler, built.curve, discount or built.curve, curve.discount or curve.name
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
