"""The model that a command's options and its market file name."""

from ratecli.errors import InputError, option
from ratecli.inputs.market_file import MarketFile
from ratecli.inputs.parameters import Assignments, read_values
from ratecli.messages import Messages
from ratecli.models.layout import ModelSpec
from ratecli.models.registry import DEFAULT_MODEL, model_class
from ratecli.pricing.model_choice import Chosen, ModelMaker, refuse_unless_priced, with_saved, without_market


def model_spec(file: MarketFile | None, name: str | None, param: Assignments, messages: Messages) -> ModelSpec:
    """The named model, else the file's, else the default; with the file's parameters if it is the file's model."""
    saved = file.model if file else None
    model_type = saved.model_type if saved and name is None else model_class(name or DEFAULT_MODEL, option("model"))
    spec = ModelSpec(model_type, read_values(model_type, param, "param", messages))
    return with_saved(spec, saved, file.spec.source, messages) if file and saved else spec


def choose_model(
    file: MarketFile | None, name: str | None, param: Assignments, curve: str | None, example: str, messages: Messages
) -> Chosen:
    """For a command that is about the model itself, and not a trade."""
    spec = model_spec(file, name, param, messages)
    refuse_unless_priced(spec.model_type, None)
    if file is None and name is None:
        raise InputError("no market is given", f"For example: {example}")
    if file is None or not (file.spec.curves or curve):
        return without_market(spec, file.spec.today if file else None, example, messages)
    if name is None and file.model is None:
        messages.note(f"no model is named, so {spec.model_type.name} is used.")
    return ModelMaker(file.market).chosen(spec, file.market.index(curve, for_options=True), None, messages)
