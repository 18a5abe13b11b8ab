"""Tables and market files as text for programs, at full precision."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping
from datetime import date

from ratecli.outputs.tables import Cell, Table

# A spreadsheet takes a cell that begins with one of these for a formula.
_FORMULA_STARTS = tuple("=+-@\t\r")


def to_csv(table: Table) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(table.columns)
    writer.writerows([_csv_cell(cell) for cell in row.values()] for row in table.rows)
    return text.getvalue()


def _csv_cell(cell: Cell) -> str:
    if isinstance(cell, str):
        return "'" + cell if cell.lstrip("'").startswith(_FORMULA_STARTS) else cell
    if isinstance(cell, bool):
        return str(cell).lower()
    return "" if cell is None else str(cell)


def to_json(tables: Iterable[Table]) -> str:
    """A row to a line, which keeps long tables easy to read and to search."""
    blocks = [
        f"  {json.dumps(table.name)}: [\n"
        + ",\n".join(f"    {json.dumps(dict(row), default=str, allow_nan=False)}" for row in table.rows)
        + "\n  ]"
        for table in tables
    ]
    return "{\n" + ",\n".join(blocks) + "\n}\n"


def tables_to_yaml(tables: Iterable[Table]) -> str:
    return _dump(
        {
            table.name: [{key: float(c) if isinstance(c, float) else c for key, c in row.items()} for row in table.rows]
            for table in tables
        },
        inline_leaves=False,
    )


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
