"""Tables and market files as text for programs, at full precision."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import lru_cache

from ratecli.outputs.ladders import Ladder
from ratecli.outputs.tables import Cell, Row, Table

# A spreadsheet takes a cell that begins with one of these for a formula.
_FORMULA_STARTS = tuple("=+-@\t\r")


_ROWS_AT_ONCE = 5_000


def to_csv(table: Table) -> str:
    return "".join(csv_chunks(table))


def csv_chunks(table: Table) -> Iterator[str]:
    yield _csv_lines([table.columns])
    if isinstance(rows := table.rows, Ladder):
        yield from _ladder_lines(rows, lambda part: _csv_lines([part.values()])[:-1] + ",", "", "", "\n")
    else:
        yield from (_csv_lines(row.values() for row in some) for some in _in_chunks(rows))


def _csv_lines(rows: Iterable[Iterable[Cell]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    return text.getvalue()


def _in_chunks(rows: Sequence[Row]) -> Iterator[Sequence[Row]]:
    return (rows[first : first + _ROWS_AT_ONCE] for first in range(0, len(rows), _ROWS_AT_ONCE))


def _ladder_lines(ladder: Ladder, spell: Callable[[Row], str], opening: str, key: str, closing: str) -> Iterator[str]:
    """Each head and rung is spelt once, which is many times quicker than a row at a time."""
    rungs = [spell(rung) + key for rung in ladder.rungs]
    for head, values in zip(ladder.heads, ladder.values, strict=True):
        lead = opening + spell(head)
        yield "".join([f"{lead}{rung}{value!r}{closing}" for rung, value in zip(rungs, values.tolist(), strict=True)])


def _csv_cell(cell: Cell) -> str:
    if isinstance(cell, str):
        return "'" + cell if cell.lstrip("'").startswith(_FORMULA_STARTS) else cell
    if isinstance(cell, bool):
        return str(cell).lower()
    return "" if cell is None else str(cell)


def json_chunks(tables: Iterable[Table]) -> Iterator[str]:
    """A row to a line, which keeps long tables easy to read and to search."""
    spell = json.JSONEncoder(default=str, allow_nan=False).encode
    for number, table in enumerate(tables):
        yield f"{',' if number else '{'}\n  {spell(table.name)}: ["
        if isinstance(rows := table.rows, Ladder):
            chunks = _ladder_lines(rows, lambda part: spell(part)[1:-1] + ", ", ",\n    {", f'"{rows.column}": ', "}")
        else:
            chunks = ("".join(f",\n    {spell(row)}" for row in some) for some in _in_chunks(rows))
        yield next(chunks, "")[1:]
        yield from chunks
        yield "\n  ]"
    yield "\n}\n"


def tables_to_yaml(tables: Iterable[Table]) -> str:
    """A cell at a time, since the library's tree of a whole table takes kilobytes a row."""
    from yaml.representer import SafeRepresenter

    represent = SafeRepresenter().represent_float

    @lru_cache(maxsize=_ROWS_AT_ONCE, typed=True)
    def entry(column: str, cell: Cell) -> str:
        # Dumped as a row of its own, so that long text folds as it would there.
        return _dump([{column: cell}], inline_leaves=False)[2:]

    def line(column: str, cell: Cell) -> str:
        if isinstance(cell, bool) or not isinstance(cell, int | float):
            return entry(column, cell)
        number = represent(float(cell)).value if isinstance(cell, float) else cell
        return f"{entry(column, 0)[:-2]}{number}\n"

    parts = []
    for table in tables:
        empty = _dump({table.name: []}, inline_leaves=False)
        parts.append(empty.replace(" []", "") if table.rows else empty)
        parts += ["- " + "  ".join(line(column, cell) for column, cell in row.items()) for row in table.rows]
    return "".join(parts)


def document_to_yaml(document: Mapping[str, object]) -> str:
    """A tree of text, with its numbers and dates written as such, so that any YAML reader takes them rightly."""
    return _dump(_typed(document), inline_leaves=True)


def _typed(value: object) -> object:
    if isinstance(value, Mapping):
        keys = [_typed(key) for key in value]
        # 1 and 1.0 are different names, but one number.
        unique = keys if len(set(keys)) == len(keys) else list(value)
        return dict(zip(unique, map(_typed, value.values()), strict=True))
    if isinstance(value, list):
        return [_typed(item) for item in value]
    text = str(value)
    for pattern, parse in (
        (r"-?[0-9]{1,15}", int),
        (r"-?[0-9]+\.[0-9]+(e[+-][0-9]+)?", float),
        (r"[0-9-]{10}", date.fromisoformat),
    ):
        if re.fullmatch(pattern, text):
            try:
                typed = parse(text)
            except ValueError:
                break
            # Only where nothing of the spelling is lost: a curve may be named 007.
            if str(typed) == text:
                return typed
    return text or None


def _dump(data: object, inline_leaves: bool) -> str:
    import yaml

    class Dumper(yaml.SafeDumper):
        def ignore_aliases(self, data: object) -> bool:
            return True

        def represent_dict(self, data: Mapping[object, object]) -> yaml.MappingNode:  # type: ignore[override]
            is_leaf = not any(isinstance(item, dict) for item in data.values())
            short = inline_leaves and is_leaf and len(data) <= 15 and len(str(data)) < 250
            return self.represent_mapping("tag:yaml.org,2002:map", data, flow_style=short)

    Dumper.add_representer(dict, Dumper.represent_dict)
    style = None if inline_leaves else False
    return yaml.dump(data, Dumper=Dumper, sort_keys=False, allow_unicode=True, default_flow_style=style, width=110)
