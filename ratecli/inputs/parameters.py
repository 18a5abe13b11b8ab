"""Model parameters, from a market file's `model` and from options."""

import re
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np

from ratecli import limits
from ratecli.errors import InputError, Place, option, quoted
from ratecli.inputs.choices import read_choice
from ratecli.inputs.document import Fields, Node, from_python, repeated
from ratecli.inputs.numbers import RATES, read_number
from ratecli.inputs.steps import read_steps
from ratecli.inputs.times import read_point
from ratecli.inputs.yaml_reader import read_yaml
from ratecli.messages import Message, Messages
from ratecli.models.base import Model
from ratecli.models.layout import MEASURES, RISK_NEUTRAL, Given, ModelSpec, ParameterLayout
from ratecli.models.parameters import Parameter
from ratecli.models.registry import model_class
from ratecli.models.saved_fit import SCOPES, SavedFit, checksum
from ratecli.numerics.arrays import Array, floats
from ratecli.units import PERCENT

# A dict, or the texts `name=value` of the command line.
Assignments: TypeAlias = Mapping[str, object] | Iterable[str] | None
_FIT_KEYS = "target", "quotes", "range", "rms_bp", "vol_rms_bp", "warnings", "checksum"
_SCOPE = re.compile(f"for ({'|'.join(SCOPES)}), ")
# A calibration writes a value with at least this many characters.
_ALL_DIGITS = 10
_EXPECTED = {
    "steps": "a number, or steps such as 1Y:0.8%,5Y:1%",
    "table": "a value for each tenor, such as 1Y:0.8%,10Y:0.6%",
    "list": "a list such as [1%,0.6%]",
    **dict.fromkeys(("matrix", "correlation"), "a list of rows, such as [[1,0.3],[0.3,1]]"),
}


def read_model(node: Node, messages: Messages) -> ModelSpec:
    if isinstance(node.content, str):
        return ModelSpec(model_class(node.text(), node.place), [])
    fields = Fields(node, ("name", "measure", "parameters", "fit"), "`name: hull-white`")
    name = fields.required("name", "Add one, as in `name: hull-white`.")
    model_type = model_class(name.text(), name.place)
    given = fields["parameters"].entries("{kappa: 0.03, sigma: 1%}") if "parameters" in fields else {}
    said = fields.get("measure")
    measure = read_choice(said.text(), MEASURES, "measure", said.place) if said else RISK_NEUTRAL
    fit = _fit(fields["fit"], {name: node.plain() for name, node in given.items()}) if "fit" in fields else None
    # Only a slip of the user's can be in the wrong unit.
    is_ours = fit.is_current if fit else _is_a_fit_on_its_bounds(model_type, given)
    return ModelSpec(model_type, _values(model_type, given.items(), Messages() if is_ours else messages), measure, fit)


def _fit(node: Node, parameters: Mapping[str, object]) -> SavedFit:
    fields = Fields(node, _FIT_KEYS, "`target: swaptions`")
    reach = fields["range"].entries("{years: 30}").get("years") if "range" in fields else None
    warnings = []
    for text in (each.text() for each in fields["warnings"].items()) if "warnings" in fields else ():
        scope = _SCOPE.match(text)
        warnings.append(Message("warning", text[scope.end() :], scope[1]) if scope else Message("warning", text))
    return SavedFit(
        fields["target"].text() if "target" in fields else "quotes",
        read_number(reach.text(), reach.place, "30").value() if reach else None,
        tuple(warnings),
        "checksum" in fields and fields["checksum"].text() == checksum(parameters),
    )


def _is_a_fit_on_its_bounds(model_type: type[Model], given: Mapping[str, Node]) -> bool:
    """A model saved without its `fit` has every digit of each value, but for those on a bound or held at a default."""
    texts = {name: node.content for name, node in given.items() if isinstance(node.content, str)}
    round_values = {p.name: {str(float(each)) for each in (*p.bounds, p.default or 0)} for p in model_type.parameters}
    short = [name for name, text in texts.items() if len(text) < _ALL_DIGITS]
    return len(short) < len(texts) and all(texts[name] in round_values.get(name, ()) for name in short)


def read_values(model_type: type[Model], given: Assignments, name: str, messages: Messages) -> list[Given]:
    return _values(model_type, read_assignments(given, option(name), "sigma=1%"), messages)


def read_bounds(layout: ParameterLayout, given: Assignments, messages: Messages) -> dict[str, tuple[float, float]]:
    """By entry. An end that is left out keeps its default."""
    bounds = {}
    place, entries = option("bounds"), {parameter.name: parameter for parameter in layout.parameters}
    for (parameter, entry), node in _by_parameter(
        layout.model_type, read_assignments(given, place, "kappa=0:1")
    ).items():
        ends = node.content.split(":") if isinstance(node.content, str) else [n.plain() for n in node.items()]
        if len(ends) != 2:
            raise InputError(
                f"the bounds of {parameter.name} need two ends", f"Write {parameter.name}=LOW:HIGH.", place
            )
        for name in layout.names(parameter, entry, place):
            low, high = (
                _number(parameter, str(end), place, messages) if end else default
                for end, default in zip(ends, entries[name].bounds, strict=True)
            )
            if low >= high:
                raise InputError(
                    f"the lower bound of {name}, {parameter.show(low)}, is not below the upper, {parameter.show(high)}",
                    "Give the lower first. To hold a parameter, use --fix.",
                    place,
                )
            bounds[name] = low, high
    return bounds


def _values(model_type: type[Model], given: Iterable[tuple[str, Node]], messages: Messages) -> list[Given]:
    values = [
        _given(parameter, node, entry, messages)
        for (parameter, entry), node in _by_parameter(model_type, given).items()
    ]
    # A single entry stands over the whole that it belongs to.
    return sorted(values, key=lambda each: bool(each.entry))


def _given(parameter: Parameter, node: Node, entry: str, messages: Messages) -> Given:
    place, content, name = node.place, node.content, parameter.name
    if isinstance(content, str) and content.startswith(("[", "{")):
        content = from_python(read_yaml(content, str(place)).plain(), place).content
    shape, per_factor = ("number", False) if entry else (parameter.shape, parameter.per_factor)
    remedy = f"Give {_EXPECTED.get(shape, 'a single number')}{', with a list for several factors' * per_factor}."
    if isinstance(content, str) and ":" not in content:
        if shape == "matrix":
            raise InputError(f"{name} is a matrix", f"Write it like {name}=[[-0.8,0.8],[0,-0.1]].", place)
        if shape == "table":
            raise InputError(f"{name} is a table", remedy, place)
        return Given(parameter, floats(_number(parameter, node.text(), place, messages)), place, entry)
    takes_list = shape in ("list", "matrix", "correlation") or (per_factor and shape != "table")
    if not content or not (takes_list if isinstance(content, list) else shape in ("steps", "table")):
        raise InputError(f"this is no value for {name}{entry}", remedy, place)
    if isinstance(content, list):
        return Given(parameter, _array(parameter, content, place, remedy, messages), place)
    if isinstance(content, str):
        steps = read_steps(content, place, lambda text: _number(parameter, text, place, messages))
        return Given(parameter, floats(steps.values), place, ends=steps.ends)
    rows = [
        _array(parameter, step.content, step.place, remedy, messages)
        if per_factor and step.content and isinstance(step.content, list)
        else floats(_number(parameter, step.text(), step.place, messages))
        for step in content.values()
    ]
    if len({row.shape for row in rows}) > 1:
        raise InputError(f"the rows of {name} differ in length", "Give each one value per factor.", place)
    ends = tuple(read_point(key, step.place) for key, step in content.items())
    return Given(parameter, floats(rows), place, ends=ends)


def _array(parameter: Parameter, rows: list[Node], place: Place, remedy: str, messages: Messages) -> Array:
    if len(rows) > limits.FACTORS:
        raise InputError(f"a model may have {limits.FACTORS} factors", "Use fewer.", place)
    if parameter.shape == "list" or parameter.per_factor:
        return floats([_number(parameter, item.text(), item.place, messages) for item in rows])
    if any(not isinstance(row.content, list) or len(row.content) != len(rows) for row in rows):
        raise InputError(f"{parameter.name} is not a square matrix", remedy, place)
    matrix = floats([[_number(parameter, cell.text(), cell.place, messages) for cell in row.items()] for row in rows])
    if parameter.shape == "correlation":
        check_correlation(parameter.name, matrix, place)
    return matrix


def check_correlation(name: str, matrix: Array, place: Place) -> None:
    fault = None
    if np.abs(np.diag(matrix) - 1).max() > 1e-12:
        fault = "its diagonal must be all ones"
    elif np.abs(matrix - matrix.T).max() > 1e-12:
        fault = "it must be symmetric"
    elif (lowest := np.linalg.eigvalsh(matrix)[0]) < -1e-9:
        fault = f"it is not positive semidefinite, having an eigenvalue of {lowest:.3g}, so no factors can have it"
    if fault:
        raise InputError(f"{name} is not a correlation matrix: {fault}", "Correct its entries.", place)


def _number(parameter: Parameter, text: str, place: Place, messages: Messages) -> float:
    number = read_number(text, place, "0.03 or 1%")
    is_small_rate = parameter.unit is PERCENT and parameter.start < 0.1
    # A calibration writes its parameters with every digit, and those are no slip.
    if is_small_rate and number.unit is None and abs(number.digits) > RATES.decimal_up_to and len(text) < _ALL_DIGITS:
        messages.warn(
            f"{place}: a bare parameter is a decimal, so {parameter.name} is "
            f"{parameter.show(number.value())}. If you mean {number.digits}%, write that."
        )
    return parameter.check(number.value(), place)


def _by_parameter(model_type: type[Model], given: Iterable[tuple[str, Node]]) -> dict[tuple[Parameter, str], Node]:
    """By parameter and entry, such as [5Y]."""
    nodes: dict[tuple[Parameter, str], Node] = {}
    for name, node in given:
        base, bracket, entry = name.partition("[")
        key = model_type.parameter(base.strip(), node.place), bracket + entry
        if key in nodes:
            raise repeated(name, nodes[key].place, node.place)
        nodes[key] = node
    return nodes


def read_assignments(given: Assignments, place: Place, example: str) -> list[tuple[str, Node]]:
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
