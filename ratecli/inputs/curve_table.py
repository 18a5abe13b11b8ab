"""The `curve` table of `ratecli bootstrap`, read back from CSV as a market."""

import csv
import io

from ratecli.errors import InputError, Place
from ratecli.inputs.document import Node, repeated
from ratecli.inputs.times import match_tenor
from ratecli.numerics.arrays import SAME_TIME


def is_curve_table(text: str) -> bool:
    return {"curve", "discount_factor"} <= set(text.lstrip().partition("\n")[0].replace('"', "").split(","))


def read_curve_table(text: str, source: str) -> Node:
    reader = csv.DictReader(io.StringIO(text), restval="")
    top: dict[str, Node] = {}
    curves: dict[str, dict[str, Node]] = {}
    factors: dict[str, dict[str, Node]] = {}
    try:
        rows = [(reader.line_num, row) for row in reader]
    except csv.Error as error:
        raise InputError(
            f"this is not valid CSV: {error}", "Check the quotes.", Place(source, reader.line_num)
        ) from None
    for line, row in rows:
        cells = {key: Node(_unguarded(cell), Place(source, line, key)) for key, cell in row.items() if key and cell}
        name = cells["curve"].text() if "curve" in cells else "curve"
        if (day := cells.get("valuation_date")) and top.setdefault("date", day).content != day.content:
            raise InputError("the rows have different valuation dates", "Keep one market per file.", day.place)
        curves.setdefault(name, _settings(cells))
        key, here = _pillar(cells, Place(source, line)), Place(source, line, "discount_factor")
        if key in factors.setdefault(name, {}):
            raise repeated(key, factors[name][key].place, here)
        factors[name][key] = cells.get("discount_factor", Node("", here))
    place = Place(source)
    built = {name: Node({**curves[name], "discount_factors": Node(factors[name], place)}, place) for name in curves}
    return Node({**top, "curves": Node(built, place)}, place)


def _unguarded(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running a name as a formula."""
    return cell[1:] if cell.startswith("'") and cell.lstrip("'")[:1] in tuple("=+-@\t\r") else cell


def _settings(cells: dict[str, Node]) -> dict[str, Node]:
    settings: dict[str, Node] = {key: cells[key] for key in ("index", "discount", "interpolation") if key in cells}
    if conventions := cells.get("conventions"):
        pairs = (pair.partition("=") for pair in conventions.text().split())
        overrides = {name: Node(value, conventions.place) for name, _, value in pairs}
        settings["conventions"] = Node(overrides, conventions.place)
    return settings


def _pillar(cells: dict[str, Node], place: Place) -> str:
    if "valuation_date" in cells and "date" in cells:
        return cells["date"].text()
    tenor = match_tenor(cells["tenor"].text()) if "tenor" in cells else None
    if "time" not in cells:
        if tenor is None:
            raise InputError("the row has no tenor, date or time", "Fill one in.", place)
        return str(tenor)
    time = match_tenor(cells["time"].text())
    return str(tenor) if tenor and time and abs(tenor.years - time.years) < SAME_TIME else cells["time"].text()
