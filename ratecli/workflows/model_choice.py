"""Arriving at a model to price with: the parameters that are given, and a calibration for the rest."""

from ratecli.calibration.choices import Controls, Selection
from ratecli.dates.conventions import Conventions
from ratecli.dates.schedule import Scheduler
from ratecli.dates.timeline import timeline_for
from ratecli.errors import InputError, RatecliError, option
from ratecli.inputs.market_file import MarketFile
from ratecli.inputs.parameters import Assignments, ModelSpec, read_values
from ratecli.market.index import Index
from ratecli.market.market import Market
from ratecli.messages import Messages
from ratecli.models.base import Model
from ratecli.models.registry import DEFAULT_MODEL, model_class


def model_spec(file: MarketFile | None, name: str | None, param: Assignments, messages: Messages) -> ModelSpec:
    """The named model, else the file's, else the default; with the file's parameters if it is the file's model."""
    saved = file.model if file else None
    model_type = saved.model_type if saved and name is None else model_class(name or DEFAULT_MODEL, option("model"))
    inherited = saved.values if saved and saved.model_type is model_type else {}
    return ModelSpec(model_type, {**inherited, **read_values(model_type, param, "param", messages)})


def model_without_market(spec: ModelSpec, file: MarketFile | None, example: str) -> tuple[Model, Index]:
    """A model that makes its own curve, and an index on that curve with textbook conventions."""
    model_type = spec.model_type
    if not model_type.makes_curve:
        raise InputError(f"{model_type.name} needs a market's curve", f"Name a market, as in: {example}")
    if missing := _missing(spec):
        options = " ".join(f"--param {p.name}={p.show(p.start)}" for p in model_type.parameters if p.name in missing)
        raise InputError(
            f"{model_type.name} lacks {', '.join(missing)}, and there is no market curve to fit it to",
            f"Name a market, or add, for example, {options}.",
        )
    model = model_type(_with_defaults(spec))
    scheduler = Scheduler(timeline_for(file.spec.today if file else None, "none"), Conventions())
    return model, Index(model.name, scheduler, model.curve, model.curve, model.name)


def complete_model(spec: ModelSpec, market: Market, index: Index, for_options: bool, messages: Messages) -> Model:
    missing = _missing(spec)
    if not missing:
        return spec.model_type(_with_defaults(spec), index.discount)
    # Imported here because SciPy's optimisers take longer to load than most prices take to compute.
    from ratecli.calibration.fit import fit
    from ratecli.calibration.selection import default_target, select_target

    fitting = Messages()
    try:
        to = default_target(spec.model_type, market, Selection(), index.name)
        target = select_target(to, market, index, Selection(), messages)
        fitted = fit(spec.model_type, index.discount, target, Controls(fixed=spec.values), fitting)
    except RatecliError as error:
        raise type(error)(
            f"{' and '.join(missing)} must be calibrated first, but {error.problem}",
            error.remedy.replace("--fix", "--param"),
            error.place,
        ) from None
    model = fitted.model
    found = ", ".join(f"{p.name}={p.show(model.values[p.name])}" for p in model.parameters if p.name in missing)
    messages.note(
        f"calibrated {model.name} to {len(target.labels)} quotes of the {to}: {found} "
        f"(rms error {fitted.comparison.rms_bp:.2f}bp)."
    )
    if for_options and to == "curve" and (vols := [p.name for p in model.parameters if p.is_vol and p.name in missing]):
        messages.warn(
            f"{' and '.join(vols)} came from the curve's shape alone, and may be far from what options trade at. "
            f"Give it with --param, or use `ratecli calibrate {model.name} --to swaptions`."
        )
    for message in fitting:
        if message.level == "warning":
            messages.warn(
                f"in the calibration (`ratecli calibrate` has its options), {message.text.replace('--fix', '--param')}"
            )
    return model


def _missing(spec: ModelSpec) -> list[str]:
    return [p.name for p in spec.model_type.parameters if p.name not in spec.values and p.default is None]


def _with_defaults(spec: ModelSpec) -> dict[str, float]:
    defaults = {p.name: p.default for p in spec.model_type.parameters if p.default is not None}
    return {**defaults, **spec.values}
