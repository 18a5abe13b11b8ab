"""Calibrating the parameters that a user left out, and saying so."""

import re
from collections.abc import Callable, Collection, Hashable
from functools import partial
from typing import cast

from ratecli.calibration.checks import run_checks
from ratecli.calibration.choices import Controls, Selection
from ratecli.calibration.doubts import warn_of_vols_from_a_curve
from ratecli.calibration.fit import Calibration, fit
from ratecli.calibration.problem import Problem
from ratecli.calibration.record import CalibrationRecord, Stage
from ratecli.calibration.selection import default_target, quotes_of, select_target, vol_remedy, with_steps
from ratecli.calibration.targets import Target
from ratecli.calibration.trade_target import OwnSwaptions
from ratecli.errors import RatecliError
from ratecli.market.index import Index
from ratecli.market.market import Market
from ratecli.messages import Messages
from ratecli.models.base import Model, Values
from ratecli.models.layout import ParameterLayout
from ratecli.numerics.arrays import floats
from ratecli.pricing.scopes import scopes_of
from ratecli.products.base import Product
from ratecli.records import record

_MOST_SHOWN = 6
_MOST_KEPT = 200


class Calibrator:
    """Each fit is made once, and serves every trade that needs the same."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._done: dict[Hashable, _Fitted | RatecliError] = {}

    def calibrated(
        self, layout: ParameterLayout, given: Values, index: Index, product: Product | None, messages: Messages
    ) -> tuple[Model, CalibrationRecord]:
        vol = _vol_for_coterminals(layout, given)
        own = OwnSwaptions.of(product) if product and vol and self._goes_by_swaptions(layout, index) else None
        stepped = layout.entry_names(vol) if vol and own else []
        others = tuple(p.name for p in layout.parameters if p.name not in stepped and p.name not in given)
        fits, held, told, scopes = [], given, Messages(), scopes_of(product)
        try:
            if own is None or not layout.with_defaults(given).keys() >= set(others):
                only = others if own else None
                checked = tuple(kind for kind in ("swaptions", "caps") if kind in scopes and product)
                work = partial(_to_the_market, layout, given, self._market, index, checked, only)
                fits.append(self._once((layout.name, index.name, *given.items(), checked, only), work, told))
                layout = fits[0].fit.layout
                held = {name: value for name, value in fits[0].fit.values.items() if name.partition("[")[0] != vol}
            if vol and own:
                work = partial(
                    _to_its_own,
                    layout.with_steps(vol, own.steps_for(layout.model_type)),
                    vol,
                    held,
                    self._market,
                    index,
                    own,
                )
                fits.append(self._once((layout.name, own.key, index.name, *held.items()), work, told))
        except RatecliError as error:
            problem = f"{layout.name} must be calibrated first, but {error.problem}"
            raise type(error)(problem, error.remedy.replace("--fix", "--param"), error.place) from None
        messages.extend(each for each in told if each.about in scopes)
        last, stages = fits[-1].fit, tuple(stage for each in fits for stage in each.stages)
        quoted = self._market.spec.yield_vols if last.target.name == "yield-vols" else None
        return last.model.fitted_to(quoted) if quoted else last.model, CalibrationRecord(
            last.layout, given, last.values, stages
        )

    def _goes_by_swaptions(self, layout: ParameterLayout, index: Index) -> bool:
        market = self._market
        has_them = market.swaption_vols(index) is not None
        return has_them and default_target(layout.model_type, market, Selection(), index.name) == "swaptions"

    def _once(self, key: Hashable, work: "Callable[[], _Fitted]", messages: Messages) -> "_Fitted":
        if (found := self._done.pop(key, None)) is None:
            try:
                found = work()
            except RatecliError as error:
                found = error
        # The latest to be used comes last, and the oldest goes.
        self._done[key] = found
        if len(self._done) > _MOST_KEPT:
            del self._done[next(iter(self._done))]
        if isinstance(found, RatecliError):
            raise found
        messages.extend(found.messages)
        return found


def _vol_for_coterminals(layout: ParameterLayout, given: Values) -> str | None:
    """None where the user has set it, or it has a value for each of several factors."""
    vol = layout.model_type.stepwise_vol()
    if vol is None or len(entries := layout.entry_names(vol.name)) > 1 or entries[0] in given:
        return None
    return vol.name


@record
class _Fitted:
    fit: Calibration
    stages: list[Stage]
    messages: Messages


def _to_the_market(
    layout: ParameterLayout,
    given: Values,
    market: Market,
    index: Index,
    checked: Collection[str],
    only: Collection[str] | None,
) -> _Fitted:
    model_type, messages = layout.model_type, Messages()
    holds_a_vol = any(p.is_vol and p.name in given for p in layout.parameters)
    to = default_target(model_type, market, Selection(), index.name, holds_a_vol)
    target = select_target(to, market, index, Selection(), messages)
    has_free_vols = any(p.is_vol and p.default is None and p.name not in given for p in layout.parameters)
    stepped = with_steps(layout, (), target, index, has_free_vols)
    fitted = _fitted(stepped, Controls(given), index, target, "", messages, only)
    warn_of_vols_from_a_curve(
        fitted.problems[0],
        layout.with_defaults(given),
        f"give it with --param, or {vol_remedy(model_type, market, index)}",
        messages,
    )
    if only is None:
        run_checks(fitted.model, target, market, index, messages, checked)

    def stage(problem: Problem) -> Stage:
        def target_in(moved: Market) -> Target:
            whole = select_target(to, moved, moved.indexes[index.name], Selection(), Messages())
            return whole if problem is fitted.problems[0] else cast(tuple[Target, object], whole.anchor())[0]

        exports = tuple(unknown.name for unknown in problem.unknowns if only is None or unknown.name in only)
        values = {**fitted.values, **problem.held}
        return Stage(
            problem,
            values,
            exports,
            target_in,
            lambda markets: floats([target_in(each).normal_vols for each in markets]),
            partial(quotes_of, to, index),
        )

    return _Fitted(fitted, list(map(stage, fitted.problems)), messages)


def _to_its_own(
    layout: ParameterLayout, vol: str, held: Values, market: Market, index: Index, own: OwnSwaptions
) -> _Fitted:
    steps, messages = frozenset(layout.entry_names(vol)), Messages()
    others = {name: value for name, value in layout.with_defaults(held).items() if name not in steps}
    fitted = _fitted(
        layout, Controls(others, freed=steps), index, own.target(market, messages), "the trade's own ", messages
    )
    exports = tuple(unknown.name for unknown in fitted.problems[0].unknowns)
    sees_all = market.smiles(index).depend_on_forwards
    stage = Stage(fitted.problems[0], fitted.values, exports, own.target, own.normal_vols, own.quotes_behind, sees_all)
    return _Fitted(fitted, [stage], messages)


def _fitted(
    layout: ParameterLayout,
    controls: Controls,
    index: Index,
    target: Target,
    whose: str,
    messages: Messages,
    only: Collection[str] | None = None,
) -> Calibration:
    """With `only`, the other parameters are fitted but will not be used."""
    fitting = Messages()
    fitted = fit(layout, index, target, controls, fitting)
    found = [
        p
        for p in fitted.layout.parameters
        if fitted.verdicts[p.name].status != "fixed" and (only is None or p.name in only)
    ]
    shown = [f"{p.name}={p.show(fitted.values[p.name])}" for p in found]
    if len(shown) > _MOST_SHOWN and layout.step_times:
        shown[2:-1] = ["..."]
    messages.note(
        f"calibrated {layout.name} to {whose}{target.size} {'quotes of the ' * (not whose)}{target.name}: "
        f"{', '.join(shown)} (rms error {' and '.join(f'{each.rms_bp:.2f}bp' for each in fitted.comparisons)})."
    )
    if whose and (stuck := [p.name for p in found if fitted.verdicts[p.name].status != "fitted"]):
        vol = stuck[0].partition("[")[0]
        messages.warn(
            f"the co-terminal vols fall faster than any {vol} can follow, so {stuck[0]} is at or near zero, and they "
            f"are missed by up to {fitted.comparison.max_bp:.1f}bp. Try another mean reversion, or give --param {vol}."
        )
        return fitted
    for message in fitting:
        if message.level == "warning" and (
            only is None or any(re.search(rf"\b{re.escape(p.name)}\b", message.text) for p in found)
        ):
            messages.warn(
                f"in the calibration (`ratecli calibrate` has its options), {message.text.replace('--fix', '--param')}",
                message.about,
            )
    return fitted
