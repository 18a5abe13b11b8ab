"""The picture of `ratecli vols`, made from its tables."""

from collections.abc import Callable, Iterable, Sequence
from typing import cast

from ratecli.inputs.times import match_tenor
from ratecli.outputs.charts import Chart, HeatMap, Lines, Series
from ratecli.outputs.tables import Table
from ratecli.units import Quantity, Unit

_MOST_SMILES = 8


def vol_chart(curve: str, tables: Sequence[Table]) -> Chart:
    draw: dict[str, Callable[[Table], Lines | HeatMap]] = {"caplets": _caplets, "swaptions": _surface, "smile": _smiles}
    panels = [draw[table.name](table) for table in tables if table.name in draw]
    panels += [_term_structure(table) for table in tables if table.name == "swaptions"]
    return Chart(f"Vols on {curve}", panels)


def _unit(table: Table, column: str = "vol") -> Unit:
    return cast(Quantity, table.rows[0][column]).unit


def _axis(unit: Unit) -> str:
    return "normal vol (bp)" if unit.symbol == "bp" else "lognormal vol (%)"


def _caplets(table: Table) -> Lines:
    unit = _unit(table)
    strikes = table.grouped(lambda row: "ATM" if row["atm"] else f"{cast(float, row['strike']):.2%}")
    series = [
        Series(
            label, part.numbers("time"), part.numbers("vol", unit.scale), "dashed" if label == "ATM" else "steps", group
        )
        for group, (label, part) in enumerate(strikes.items())
    ]
    return Lines("Caplet vols by strike", "years to fixing", _axis(unit), series)


def _surface(table: Table) -> HeatMap:
    unit = _unit(table)
    cells = [(str(row["expiry"]), str(row["tenor"])) for row in table.rows]
    values = dict(zip(cells, table.numbers("vol", unit.scale), strict=True))
    return HeatMap(f"Swaptions at the money: {_axis(unit)}", "expiry", "tenor", *matrix_axes(cells), values)


def matrix_axes(cells: Sequence[tuple[str, str]]) -> tuple[list[str], list[str]]:
    """Labels of tenors in order of length; any others as they come."""

    def ordered(labels: Iterable[str]) -> list[str]:
        tenors = {label: match_tenor(label) for label in labels}
        return sorted(tenors, key=lambda label: tenor.years if (tenor := tenors[label]) and all(tenors.values()) else 0)

    return ordered(row for row, _ in cells), ordered(column for _, column in cells)


def _term_structure(table: Table) -> Lines:
    unit = _unit(table)
    series = []
    for group, (tenor, part) in enumerate(table.grouped(lambda row: str(row["tenor"])).items()):
        times, vols = zip(*sorted(zip(part.numbers("time"), part.numbers("vol", unit.scale), strict=True)), strict=True)
        series += [Series(f"into {tenor}", times, vols, "line", group), Series("", times, vols, "points", group)]
    return Lines("Swaptions at the money, by tenor", "years to expiry", _axis(unit), series)


def _smiles(table: Table) -> Lines:
    unit = _unit(table, "quote")
    smiles = list(table.grouped(lambda row: f"{row['expiry']}x{row['tenor']}").items())
    shown = smiles[:: -(-len(smiles) // _MOST_SMILES)]
    series = []
    for group, (label, part) in enumerate(shown):
        offsets = part.numbers("offset", 1e4)
        series += [
            Series(label, offsets, part.numbers("sabr", unit.scale), "line", group),
            Series("", offsets, part.numbers("quote", unit.scale), "points", group),
        ]
    some = f", {len(shown)} of {len(smiles)}" * (len(shown) < len(smiles))
    return Lines(f"Smiles: quotes (points) and SABR (lines){some}", "strike less forward (bp)", _axis(unit), series)
