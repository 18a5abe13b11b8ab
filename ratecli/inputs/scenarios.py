"""A file of scenarios: named shifts of curves and vols."""

from collections.abc import Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import TypeAlias

from ratecli import limits
from ratecli.errors import InputError, Place, quoted, unknown
from ratecli.inputs.document import Fields, Node, from_python
from ratecli.inputs.numbers import read_number, read_rate
from ratecli.inputs.source import open_source
from ratecli.inputs.times import match_tenor, read_tenor
from ratecli.inputs.yaml_reader import read_yaml
from ratecli.market.market import MarketSpec
from ratecli.messages import Messages
from ratecli.risk.scenarios import Scenario, Shift

ScenarioSource: TypeAlias = str | PathLike[str] | Mapping[str, object]

_EXAMPLE = "`scenarios: {steeper: {curves: {2Y: -10bp, 30Y: +25bp}, vols: +5bp}}`"
# A smaller shift of lognormal vols was probably meant for normal ones.
_SMALL_LOGNORMAL = 0.005


def read_scenarios(given: ScenarioSource, market: MarketSpec, messages: Messages) -> tuple[list[Scenario], list[Path]]:
    source = None if isinstance(given, Mapping) else open_source(fspath(given))
    document = read_yaml(source.text(), source.name) if source else from_python(given, Place("scenarios"))
    fields = Fields(document, ("scenarios", "version"), _EXAMPLE)
    if "version" in fields and fields["version"].text() != "1":
        raise InputError(
            "this ratecli reads version 1 of the scenario file", "Upgrade ratecli.", fields["version"].place
        )
    named = fields.required("scenarios", f"Write {_EXAMPLE}.").entries(_EXAMPLE)
    if not 0 < len(named) <= limits.SCENARIOS:
        raise InputError(f"a file must hold 1 to {limits.SCENARIOS:,} scenarios", f"Write {_EXAMPLE}.", document.place)
    return [_scenario(name, node, market, messages) for name, node in named.items()], [
        source.path
    ] if source and source.path else []


def _scenario(name: str, node: Node, market: MarketSpec, messages: Messages) -> Scenario:
    fields, names = (
        Fields(node, ("curves", "vols"), "`{curves: +25bp, vols: +5bp}`"),
        [curve.name for curve in market.curves],
    )
    curves: dict[str, Shift] = {}
    if "curves" in fields:
        content = fields["curves"].content
        if isinstance(content, dict) and not all(key not in names and match_tenor(key) for key in content):
            for key, each in content.items():
                if key not in names:
                    raise unknown("curve", key, names, each.place)
                curves[key] = _shift(each)
        else:
            curves = dict.fromkeys(names, _shift(fields["curves"]))
    vols = _shift(fields["vols"]) if "vols" in fields else None
    if vols and not market.has_vols:
        messages.note("the market has no vols, so the scenarios' shifts of vols have no effect.")
    is_lognormal = any(block.vol_type.kind == "lognormal" for block in market.vol_blocks)
    if vols and is_lognormal and 0 < max(map(abs, vols.sizes)) < _SMALL_LOGNORMAL:
        messages.warn(
            f"{fields['vols'].place}: vols shift in their own type, here lognormal: +5bp takes 20% to 20.05%."
        )
    return Scenario(name, curves, vols, node.place)


def _shift(node: Node) -> Shift:
    if not isinstance(node.content, dict) or not node.content:
        return Shift(sizes=(_size(node),))
    points = sorted(
        (read_tenor(key, each.place, may_be_zero=True).years, _size(each)) for key, each in node.content.items()
    )
    tenors, sizes = zip(*points, strict=True)
    if len(set(tenors)) < len(tenors):
        raise InputError("a tenor is given twice", "Keep one of them.", node.place)
    return Shift(tenors, sizes)


def _size(node: Node) -> float:
    number = read_number(node.text(), node.place, "+25bp")
    if number.unit is None and abs(number.digits) > 0.05:
        raise InputError(
            f"{quoted(node.text())} has no unit", f"Write {number.digits}bp or {number.digits}%.", node.place
        )
    return read_rate(node.text(), node.place)
