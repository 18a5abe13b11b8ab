"""Model parameters, from a market file's `model` and from options."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from ratecli.errors import InputError, Place, option, quoted
from ratecli.inputs.document import Fields, Node, from_python, repeated
from ratecli.inputs.numbers import RATES, read_number
from ratecli.messages import Messages
from ratecli.models.base import Model
from ratecli.models.parameters import Parameter
from ratecli.models.registry import model_class
from ratecli.units import PERCENT

# A dict, or the texts `name=value` of the command line.
Assignments: TypeAlias = Mapping[str, object] | Iterable[str] | None


@dataclass(frozen=True)
class ModelSpec:
    """A model by name, with those of its parameters that are known."""

    model_type: type[Model]
    values: Mapping[str, float]


def read_model(node: Node, messages: Messages) -> ModelSpec:
    if isinstance(node.content, str):
        return ModelSpec(model_class(node.text(), node.place), {})
    fields = Fields(node, ("name", "parameters"), "`name: hull-white`")
    name = fields.required("name", "Add one, as in `name: hull-white`.")
    model_type = model_class(name.text(), name.place)
    given = fields["parameters"].entries("{kappa: 0.03, sigma: 1%}") if "parameters" in fields else {}
    return ModelSpec(model_type, _values(model_type, given.items(), messages))


def read_values(model_type: type[Model], given: Assignments, name: str, messages: Messages) -> dict[str, float]:
    return _values(model_type, _assignments(given, option(name), "sigma=1%"), messages)


def read_bounds(model_type: type[Model], given: Assignments, messages: Messages) -> dict[str, tuple[float, float]]:
    """An end that is left out keeps its default."""
    bounds = {}
    place = option("bounds")
    for parameter, node in _by_parameter(model_type, _assignments(given, place, "kappa=0:1")).items():
        ends = node.content.split(":") if isinstance(node.content, str) else [n.plain() for n in node.items()]
        if len(ends) != 2:
            raise InputError(
                f"the bounds of {parameter.name} need two ends", f"Write {parameter.name}=LOW:HIGH.", place
            )
        low, high = (
            _value(parameter, str(end), place, messages) if end else default
            for end, default in zip(ends, parameter.bounds, strict=True)
        )
        if low >= high:
            raise InputError(
                f"the lower bound of {parameter.name}, {parameter.show(low)}, is not below "
                f"the upper, {parameter.show(high)}",
                "Give the lower first. To hold a parameter, use --fix.",
                place,
            )
        bounds[parameter.name] = low, high
    return bounds


def _values(model_type: type[Model], given: Iterable[tuple[str, Node]], messages: Messages) -> dict[str, float]:
    nodes = _by_parameter(model_type, given)
    return {p.name: _value(p, node.text(), node.place, messages) for p, node in nodes.items()}


def _value(parameter: Parameter, text: str, place: Place, messages: Messages) -> float:
    number = read_number(text, place, "0.03 or 1%")
    is_small_rate = parameter.unit is PERCENT and parameter.start < 0.1
    if is_small_rate and number.unit is None and abs(number.digits) > RATES.decimal_up_to:
        messages.warn(
            f"{place}: a bare parameter is a decimal, so {parameter.name} is "
            f"{parameter.show(number.value())}. If you mean {number.digits}%, write that."
        )
    return parameter.check(number.value(), place)


def _by_parameter(model_type: type[Model], given: Iterable[tuple[str, Node]]) -> dict[Parameter, Node]:
    nodes: dict[Parameter, Node] = {}
    for name, node in given:
        parameter = model_type.parameter(name, node.place)
        if parameter in nodes:
            raise repeated(name, nodes[parameter].place, node.place)
        nodes[parameter] = node
    return nodes


def _assignments(given: Assignments, place: Place, example: str) -> list[tuple[str, Node]]:
    if isinstance(given, Mapping):
        return [(name, from_python(value, place)) for name, value in given.items()]
    pairs = []
    for text in [given] if isinstance(given, str) else given or ():
        name, _, value = text.partition("=")
        if not value.strip() or "=" in value:
            raise InputError(
                f"{quoted(text)} is not NAME=VALUE",
                f"Write, for example, {place} {example}, and repeat the option for each parameter.",
                place,
            )
        pairs.append((name.strip(), Node(value.strip(), place)))
    return pairs
