"""Calibrating the parameters that a user left out, and saying so."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import cast

from ratecli.calibration.choices import Controls, Selection
from ratecli.calibration.fit import Calibration, fit
from ratecli.calibration.problem import Problem
from ratecli.calibration.record import CalibrationRecord, Stage
from ratecli.calibration.selection import default_target, quotes_of, select_target, with_steps
from ratecli.calibration.targets import Target
from ratecli.calibration.trade_target import OwnSwaptions
from ratecli.errors import RatecliError
from ratecli.market.index import Index
from ratecli.market.market import Market
from ratecli.messages import Messages
from ratecli.models.base import Model, Values
from ratecli.models.layout import ParameterLayout
from ratecli.numerics.arrays import floats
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
        steps_sigma = layout.model_type.fits_coterminals and not any(name.startswith("sigma") for name in given)
        own = OwnSwaptions.of(product) if product and steps_sigma and self._market.swaption_vols(index) else None
        fits, held = [], given
        try:
            if own is None or ("kappa" not in layout.step_times and "kappa" not in given):
                only = "kappa" if own else None
                has_options = not (product and product.contract.is_fixed_flows)
                work = partial(_to_the_market, layout, given, self._market, index, has_options, only)
                fits.append(self._once((layout.name, index.name, *given.items(), has_options, only), work, messages))
                held = {"kappa": fits[0].fit.values["kappa"]} if own else held
            if own:
                work = partial(_to_its_own, layout.with_steps("sigma", own.steps), held, self._market, index, own)
                fits.append(self._once((own.key, index.name, *held.items()), work, messages))
        except RatecliError as error:
            problem = f"{layout.name} must be calibrated first, but {error.problem}"
            raise type(error)(problem, error.remedy.replace("--fix", "--param"), error.place) from None
        last, stages = fits[-1].fit, tuple(stage for each in fits for stage in each.stages)
        quoted = self._market.spec.yield_vols if last.target.name == "yield-vols" else None
        return last.model.fitted_to(quoted) if quoted else last.model, CalibrationRecord(
            last.layout, given, last.values, stages
        )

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


@record
class _Fitted:
    fit: Calibration
    stages: list[Stage]
    messages: Messages


def _to_the_market(
    layout: ParameterLayout, given: Values, market: Market, index: Index, has_options: bool, only: str | None
) -> _Fitted:
    to, messages = default_target(layout.model_type, market, Selection(), index.name), Messages()
    target = select_target(to, market, index, Selection(), messages)
    vols = [p.name for p in layout.parameters if p.is_vol and p.default is None and p.name not in given]
    fitted = _fitted(with_steps(layout, (), target, index, bool(vols)), given, index, target, "", messages, only)
    if to == "curve" and vols and has_options:
        messages.warn(
            f"{' and '.join(vols)} came from the curve's shape alone, and may be far from what options trade at. "
            f"Give it with --param, or use `ratecli calibrate {layout.name} --to swaptions`."
        )

    def stage(problem: Problem) -> Stage:
        def target_in(moved: Market) -> Target:
            whole = select_target(to, moved, moved.indexes[index.name], Selection(), Messages())
            return whole if problem is fitted.problems[0] else cast(tuple[Target, object], whole.anchor())[0]

        exports = tuple(unknown.name for unknown in problem.unknowns if only in (None, unknown.name))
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


def _to_its_own(layout: ParameterLayout, given: Values, market: Market, index: Index, own: OwnSwaptions) -> _Fitted:
    messages = Messages()
    fitted = _fitted(layout, given, index, own.target(market, messages), "the trade's own ", messages)
    exports = tuple(unknown.name for unknown in fitted.problems[0].unknowns)
    sees_all = market.smiles(index).depend_on_forwards
    stage = Stage(fitted.problems[0], fitted.values, exports, own.target, own.normal_vols, own.quotes_behind, sees_all)
    return _Fitted(fitted, [stage], messages)


def _fitted(
    layout: ParameterLayout,
    given: Values,
    index: Index,
    target: Target,
    whose: str,
    messages: Messages,
    only: str | None = None,
) -> Calibration:
    """With `only`, the other parameters are fitted but will not be used."""
    fitting = Messages()
    fitted = fit(layout, index, target, Controls(fixed=given), fitting)
    found = [
        p for p in fitted.layout.parameters if fitted.verdicts[p.name].status != "fixed" and only in (None, p.name)
    ]
    shown = [f"{p.name}={p.show(fitted.values[p.name])}" for p in found]
    if len(shown) > _MOST_SHOWN and layout.step_times:
        shown[2:-1] = ["..."]
    messages.note(
        f"calibrated {layout.name} to {whose}{len(target.labels)} {'quotes of the ' * (not whose)}{target.name}: "
        f"{', '.join(shown)} (rms error {fitted.comparison.rms_bp:.2f}bp)."
    )
    if whose and (stuck := [p.name for p in found if fitted.verdicts[p.name].status != "fitted"]):
        messages.warn(
            f"the co-terminal vols fall faster than any sigma can follow, so {stuck[0]} is at or near zero, and they "
            f"are missed by up to {fitted.comparison.max_bp:.1f}bp. Try another --param kappa, or give --param sigma."
        )
        return fitted
    for message in fitting:
        if message.level == "warning" and (only is None or only in message.text):
            messages.warn(
                f"in the calibration (`ratecli calibrate` has its options), {message.text.replace('--fix', '--param')}"
            )
    return fitted
