"""Choosing the quotes that a model is fitted to."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ratecli.calibration.choices import CURVE_AND_VOLS, PointRange, Selection
from ratecli.calibration.curve_and_vols import CurveAndVols
from ratecli.calibration.joint_target import JointTarget
from ratecli.calibration.own_forwards import AtOwnForwards
from ratecli.calibration.quoted_targets import (
    bond_option_target,
    cap_target,
    nearest_the_money,
    spread_out,
    swaption_target,
)
from ratecli.calibration.targets import CurveTarget, Target, YieldVolTarget
from ratecli.dates.tenor import Point, Tenor
from ratecli.engines.families import prices_quotes
from ratecli.errors import InputError, Place, option
from ratecli.market.bond_quotes import BondOptionQuote
from ratecli.market.index import Index
from ratecli.market.market import Market
from ratecli.market.strike import ATM, Strike
from ratecli.market.swaption_surface import SwaptionSurface
from ratecli.market.vol_quotes import SwaptionQuote, VolBlock, VolQuote
from ratecli.messages import Messages
from ratecli.models.base import Model
from ratecli.models.layout import ParameterLayout, StepTimes
from ratecli.numerics.arrays import floats

Item = TypeVar("Item")
# Enough to tell the local minima of a curve and its vols apart.
_FEW_VOLS = 9


def default_target(
    model: type[Model], market: Market, selection: Selection, curve: str | None, holds_a_vol: bool = False
) -> str:
    if selection.to:
        return selection.to
    if selection.coterminal:
        return "swaptions"
    if model.makes_curve:
        is_settled = holds_a_vol or selection.objective
        return "curve" if is_settled else with_vols(model, market, market.index(curve, for_options=True)) or "curve"
    # A file need not have yield vols for BDT; a model of bond options has nothing else to be fitted to.
    if model.preferred_target and (model.preferred_target != "yield-vols" or market.spec.yield_vols):
        return model.preferred_target
    index = market.index(curve, for_options=True)
    if market.swaption_vols(index):
        return "swaptions"
    if market.cap_vols(index):
        return "caps"
    if market.spec.bond_options or market.spec.yield_vols:
        return "bond-options" if market.spec.bond_options else "yield-vols"
    raise InputError(
        f"{model.name} is fitted to swaption or cap vols, and curve '{index.name}' has none",
        f"Add `swaption_vols` or `cap_vols` (see `ratecli example sofr`), or give "
        f"{' and '.join(p.name for p in model.parameters if p.default is None)} yourself.",
        Place(market.spec.source),
    )


def with_vols(model: type[Model], market: Market, index: Index) -> str | None:
    """The target that joins the curve to the market's option vols, where the model can be fitted to any."""
    if not prices_quotes(model):
        return None
    return "curve+swaptions" if market.swaption_vols(index) else "curve+caps" if market.cap_vols(index) else None


def vol_remedy(model: type[Model], market: Market, index: Index) -> str:
    """For a vol that came from a curve."""
    if to := with_vols(model, market, index):
        return f"calibrate with --to {to}"
    return "take it from other evidence" + ", or add option vols to the market" * prices_quotes(model)


def select_target(to: str, market: Market, index: Index, selection: Selection, messages: Messages) -> Target:
    if to == "curve":
        _refuse(selection, to, "expiries", "strikes", "coterminal")
        return _curve(market, index, selection, messages)
    if to in CURVE_AND_VOLS:
        return _curve_and_vols(to, market, index, selection, messages)
    if to == "swaptions+caps":
        _refuse(selection, to, "strikes")
        # The filters pick swaptions. The caps are those at the money.
        all_caps = select_target("caps", market, index, Selection(objective=selection.objective), messages)
        anchor = all_caps.anchor()
        return JointTarget(
            select_target("swaptions", market, index, selection, messages), anchor[0] if anchor else all_caps
        )
    if to == "caps":
        _refuse(selection, to, "expiries", "coterminal")
        caps = _required(market.cap_vols(index), "cap_vols", market, index)
        quotes = _within(caps.quotes, lambda quote: quote.tenor, selection.tenors, "tenors", index)
        return cap_target(index, _struck_at(quotes, selection.strikes), caps.vol_type, selection.objective)
    if to == "yield-vols":
        _refuse(selection, to, "expiries", "strikes", "coterminal")
        given = _required(market.spec.yield_vols, "yield_vols", market, index)
        yields = _within(given.quotes, lambda quote: quote.maturity, selection.tenors, "tenors", index)
        return YieldVolTarget(index, yields, given.compounding, selection.objective)
    if to == "bond-options":
        _refuse(selection, to, "strikes", "coterminal")
        options: Sequence[BondOptionQuote] = _required(market.spec.bond_options or None, "bond_options", market, index)
        options = _within(options, lambda quote: quote.expiry, selection.expiries, "expiries", index)
        options = _within(options, lambda quote: quote.maturity, selection.tenors, "tenors", index)
        return bond_option_target(index, options, selection.objective)
    block = _required(market.swaption_vols(index), "swaption_vols", market, index)
    swaptions = _swaptions(to, block, index, selection, messages)
    return swaption_target(index, swaptions, block.vol_type, selection.objective, to)


def quotes_of(to: str, index: Index, market: Market) -> set[object]:
    """The vol quotes of a target without filters."""
    swaptions, caps, yields = market.swaption_vols(index), market.cap_vols(index), market.spec.yield_vols
    by_target: dict[str, Sequence[object]] = {
        "swaptions": [quote for quote in swaptions.quotes if quote.strike == ATM] if swaptions else (),
        "caps": caps.quotes if caps else (),
        "yield-vols": yields.quotes if yields else (),
        "bond-options": market.spec.bond_options,
    }
    return set(by_target.get(to.removeprefix("curve+"), ()))


def with_steps(
    layout: ParameterLayout, names: Sequence[str], target: Target, index: Index, sigma_is_free: bool
) -> ParameterLayout:
    """The named parameters step at the target's expiries; a scale by rate, over all the rates that it reaches."""
    place = option("piecewise")
    points = list(dict.fromkeys(target.layout.expiries))
    unasked = [p.name for p in layout.model_type.parameters if target.name in p.stepped_for and sigma_is_free]
    for name in [*names, *unasked]:
        parameter = layout.model_type.parameter(name, place)
        if parameter.shape != "steps":
            able = [p.name for p in layout.model_type.parameters if p.shape == "steps"]
            remedy = f"Use {' or '.join(able)}." if able else "Use hull-white, whose parameters can."
            raise InputError(f"{layout.name}'s {parameter.name} cannot change in steps", remedy, place)
        is_blind = target.name == "curve" and (parameter.is_vol or not layout.model_type.makes_curve)
        if is_blind or not points or (target.name == "yield-vols" and parameter.is_vol and not parameter.stepped_for):
            raise InputError(
                f"a fit to the {target.name} cannot see steps in {parameter.name}", "Fit to options.", place
            )
        if parameter.solved_exactly:
            # Caps give it their own steps, as it is solved.
            if parameter.name not in layout.step_times and target.name != "caps":
                layout = layout.with_steps(parameter.name, _steps_by_rate(points, target.horizon, index, place))
        elif parameter.name not in layout.step_times:
            times, first = np.unique(index.scheduler.times_of(points, [place] * len(points)), return_index=True)
            # The shortest yield's vol sets sigma, so the first speed holds through the second maturity too.
            skip = int(target.name == "yield-vols" and sigma_is_free and not parameter.is_vol and len(times) > 1)
            layout = layout.with_steps(
                parameter.name, StepTimes(tuple(str(points[n]) for n in first[skip:]), times[skip:])
            )
    return layout


def _steps_by_rate(expiries: Sequence[Point], horizon: float, index: Index, place: Place) -> StepTimes:
    """The market's usual maturities, from the first after any expiry to the first that covers the `horizon`."""
    ends = [Tenor.of_months(12 * years) for years in (1, 2, 3, 4, 5, 7, 10, 15, 20, 25, 30, 40, 50, 60)]
    times = index.scheduler.times_of(ends, [place] * len(ends))
    earliest = index.scheduler.times_of(expiries, [place] * len(expiries)).min()
    # Spot lags and holidays move a date by less than this.
    slack = 0.05
    last = min(int(times.searchsorted(horizon - slack)), len(ends) - 1)
    kept = slice(min(int(times.searchsorted(earliest + slack)), last), last + 1)
    return StepTimes(tuple(map(str, ends[kept])), times[kept])


def _curve(market: Market, index: Index, selection: Selection, messages: Messages) -> CurveTarget:
    if index.discount_name != index.name:
        messages.note(f"the model drives the discount curve, so it is fitted to '{index.discount_name}'.")
    built = market.curves[index.discount_name]
    rows = _within(range(len(built.quotes)), lambda row: built.quotes[row].maturity, selection.tenors, "tenors", index)
    return CurveTarget(built, np.array(rows), selection.objective)


def _curve_and_vols(to: str, market: Market, index: Index, selection: Selection, messages: Messages) -> Target:
    """`--tenors` picks the pillars, as for the curve alone, and `--expiries` the options."""
    _refuse(selection, to, "strikes", "objective", *["coterminal"] * (to == "curve+caps"))
    block: VolBlock[Any]
    quotes: Sequence[Any]
    if to == "curve+caps":
        block = _required(market.cap_vols(index), "cap_vols", market, index)
        quotes = _within(block.quotes, lambda quote: quote.tenor, selection.expiries, "expiries", index)
        quotes = nearest_the_money(index, quotes, block.vol_type)[0]
    else:
        block = _required(market.swaption_vols(index), "swaption_vols", market, index)
        quotes = _swaptions("swaptions", block, index, replace(selection, tenors=()), messages)
    few: Sequence[Any] = spread_out(quotes, _FEW_VOLS)
    return CurveAndVols(
        _curve(market, index, replace(selection, objective="yield"), messages),
        AtOwnForwards.of(index, quotes, block.vol_type),
        AtOwnForwards.of(index, few, block.vol_type, is_rough=True),
    )


def _swaptions(
    to: str, block: VolBlock[SwaptionQuote], index: Index, selection: Selection, messages: Messages
) -> Sequence[SwaptionQuote]:
    quotes: Sequence[SwaptionQuote] = block.quotes
    if selection.coterminal and to == "smile":
        quotes = [
            q
            for q in quotes
            if isinstance(q.expiry, Tenor) and abs(q.expiry.years + q.tenor.years - selection.coterminal.years) < 1e-6
        ]
    elif selection.coterminal:
        _refuse(selection, "co-terminal swaptions", "strikes")
        quotes = _coterminals(block, index, selection.coterminal, messages)
    if to == "smile":
        with_smile = {(quote.expiry, quote.tenor) for quote in quotes if quote.strike != ATM}
        quotes = [quote for quote in quotes if (quote.expiry, quote.tenor) in with_smile]
        if not quotes:
            ending = f" that ends at {selection.coterminal}" if selection.coterminal else ""
            raise InputError(
                f"the swaption vols have no `smile`{ending}", "Add one, or use --to swaptions.", block.place
            )
    quotes = _struck_at(quotes, selection.strikes or (() if to == "smile" else (ATM,)))
    quotes = _within(quotes, lambda quote: quote.expiry, selection.expiries, "expiries", index)
    return _within(quotes, lambda quote: quote.tenor, selection.tenors, "tenors", index)


def _coterminals(block: VolBlock[SwaptionQuote], index: Index, end: Tenor, messages: Messages) -> list[SwaptionQuote]:
    if end.days or end.months <= 12:
        raise InputError(f"no yearly swaption ends at {end}", "Give more than a year, as in 10Y.", option("coterminal"))
    surface = SwaptionSurface(index, block)
    expiries = [Tenor.of_months(months) for months in range(12, int(np.ceil(end.months)), 12)]
    tenors = [Tenor.of_months(end.months - expiry.months) for expiry in expiries]
    vols = surface.at(index.scheduler.from_today(expiries), floats([tenor.years for tenor in tenors])).tolist()
    quotes = [
        SwaptionQuote(e, tenor, ATM, vol, block.place) for e, tenor, vol in zip(expiries, tenors, vols, strict=True)
    ]
    quoted = {(quote.expiry, quote.tenor) for quote in block.quotes}
    if missing := sum((quote.expiry, quote.tenor) not in quoted for quote in quotes):
        messages.note(f"co-terminal vols that are interpolated from the matrix: {missing} of {len(quotes)}.")
    return quotes


def _within(
    items: Sequence[Item], point_of: Callable[[Item], Point], ranges: Sequence[PointRange], name: str, index: Index
) -> Sequence[Item]:
    if not ranges:
        return items

    def precedes(one: Point, other: Point) -> bool:
        if isinstance(one, Tenor) and isinstance(other, Tenor):
            return one.years <= other.years + 1e-6
        return index.scheduler.time_of(one, option(name)) <= index.scheduler.time_of(other, option(name))

    points = dict.fromkeys(map(point_of, items))
    chosen: set[Point] = set()
    for wanted in ranges:
        found = {point for point in points if precedes(wanted.first, point) and precedes(point, wanted.last)}
        if not found:
            raise _no_quote(wanted, list(points), name)
        chosen |= found
    return [item for item in items if point_of(item) in chosen]


def _struck_at(quotes: Sequence[VolQuote], strikes: Sequence[Strike]) -> Sequence[VolQuote]:
    available = dict.fromkeys(quote.strike for quote in quotes)
    for strike in strikes:
        if strike not in available:
            raise _no_quote(strike, list(available), "strikes")
    return [quote for quote in quotes if quote.strike in strikes] if strikes else quotes


def _no_quote(wanted: object, available: Sequence[object], name: str) -> InputError:
    return InputError(f"no quote matches {wanted}", f"Choose from: {', '.join(map(str, available))}.", option(name))


def _refuse(selection: Selection, target: str, *filters: str) -> None:
    for name in filters:
        if getattr(selection, name):
            raise InputError(
                f"this does not apply to a fit to the {target}",
                "Leave it out, or choose other quotes with --to. Maturities are picked with --tenors.",
                option(name),
            )


def _required(block: Item | None, key: str, market: Market, index: Index) -> Item:
    if block is None:
        raise InputError(
            f"the market has no `{key}` for curve '{index.name}'",
            "Add them, or choose another target with --to.",
            Place(market.spec.source),
        )
    return block
