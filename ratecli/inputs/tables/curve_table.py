"""The `curve` table of `ratecli bootstrap`, read back as a market."""

from ratecli.errors import InputError, Place, option
from ratecli.inputs.document import Node, repeated
from ratecli.inputs.tables.grid import Grid
from ratecli.inputs.tables.options import TableOptions
from ratecli.inputs.times import match_tenor
from ratecli.numerics.arrays import SAME_TIME


def is_curve_table(grid: Grid) -> bool:
    headers = set(grid.lines[0].cells) if grid.lines else set()
    return {"curve", "discount_factor"} <= headers


def read_curve_table(grid: Grid, options: TableOptions) -> Node:
    for name in set(options.given()) - {"sheet", "date_order"}:
        raise InputError("a table written by `ratecli bootstrap` says this itself", "Leave it out.", option(name))
    source, headers = grid.place().source, grid.lines[0]
    top: dict[str, Node] = {}
    curves: dict[str, dict[str, Node]] = {}
    factors: dict[str, dict[str, Node]] = {}
    for row in grid.lines[1:]:
        line = row.number
        cells = {headers[c]: Node(_unguarded(row[c]), grid.place(row, headers[c])) for c in row.filled}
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
    settings: dict[str, Node] = {
        key: cells[key] for key in ("index", "discount", "interpolation", "tension") if key in cells
    }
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
