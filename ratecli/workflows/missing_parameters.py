"""Calibrating the parameters that a user left out, and saying so."""

from ratecli.calibration.choices import Controls, Selection
from ratecli.calibration.fit import Calibration, fit
from ratecli.calibration.selection import default_target, select_target, with_steps
from ratecli.calibration.targets import Target
from ratecli.calibration.trade_target import coterminal_target
from ratecli.errors import RatecliError
from ratecli.market.index import Index
from ratecli.market.market import Market
from ratecli.messages import Messages
from ratecli.models.base import Model, Values
from ratecli.models.diffusion.black_derman_toy import BlackDermanToy, QuotedYieldVols
from ratecli.models.form import Form
from ratecli.models.registry import DEFAULT_MODEL
from ratecli.numerics.arrays import floats
from ratecli.products.base import Product

_MOST_SHOWN = 6


def calibrated(
    form: Form, given: Values, market: Market, index: Index, product: Product | None, messages: Messages
) -> Model:
    try:
        block = market.swaption_vols(index)
        steps_sigma = form.name == DEFAULT_MODEL and not any(name.startswith("sigma") for name in given)
        own = coterminal_target(product, block, messages) if product and block and steps_sigma else None
        if own is None:
            return _remembering(_to_the_market(form, given, market, index, product, messages), market)
        if "kappa" not in form.step_times and "kappa" not in given:
            given = {"kappa": _to_the_market(form, given, market, index, product, messages, "kappa").values["kappa"]}
        return _fitted(form.with_steps("sigma", own[1]), given, index, own[0], "the trade's own ", messages).model
    except RatecliError as error:
        raise type(error)(
            f"{form.name} must be calibrated first, but {error.problem}",
            error.remedy.replace("--fix", "--param"),
            error.place,
        ) from None


def _remembering(fitted: Calibration, market: Market) -> Model:
    """BDT keeps the yield vols that it was fitted to, for its tree."""
    model, quoted = fitted.model, market.spec.yield_vols
    if not (isinstance(model, BlackDermanToy) and quoted and fitted.target.name == "yield-vols"):
        return model
    times = floats(fitted.target.layout.positions)
    order = times.argsort()
    vols = floats([quote.vol for quote in quoted.quotes])
    return model.fitted_to(QuotedYieldVols(times[order], vols[order], quoted.compounding))


def _to_the_market(
    form: Form,
    given: Values,
    market: Market,
    index: Index,
    product: Product | None,
    messages: Messages,
    only: str | None = None,
) -> Calibration:
    to = default_target(form.model_type, market, Selection(), index.name)
    target = select_target(to, market, index, Selection(), messages)
    vols = [p.name for p in form.parameters if p.is_vol and p.default is None and p.name not in given]
    fitted = _fitted(with_steps(form, (), target, index, bool(vols)), given, index, target, "", messages, only)
    if to == "curve" and vols and not (product and product.contract.is_fixed_flows):
        messages.warn(
            f"{' and '.join(vols)} came from the curve's shape alone, and may be far from what options trade at. "
            f"Give it with --param, or use `ratecli calibrate {form.name} --to swaptions`."
        )
    return fitted


def _fitted(
    form: Form, given: Values, index: Index, target: Target, whose: str, messages: Messages, only: str | None = None
) -> Calibration:
    """With `only`, the other parameters are fitted but will not be used."""
    fitting = Messages()
    fitted = fit(form, index, target, Controls(fixed=given), fitting)
    found = [p for p in fitted.form.parameters if fitted.verdicts[p.name].status != "fixed" and only in (None, p.name)]
    shown = [f"{p.name}={p.show(fitted.values[p.name])}" for p in found]
    if len(shown) > _MOST_SHOWN and form.step_times:
        shown[2:-1] = ["..."]
    messages.note(
        f"calibrated {form.name} to {whose}{len(target.labels)} {'quotes of the ' * (not whose)}{target.name}: "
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
