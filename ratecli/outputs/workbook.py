"""Tables as an .xlsx workbook, a sheet each."""

import io
from collections.abc import Iterable
from typing import Any

from ratecli.outputs.tables import Cell, Table
from ratecli.outputs.terminal import printable


def to_workbook(tables: Iterable[Table]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def stored(sheet: Any, value: Cell) -> Any:
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, printable(value))
        # Left alone, text that begins with = would be saved as a formula.
        cell.data_type = "s"
        return cell

    # Row by row, since a sheet held whole takes kilobytes a row.
    book = Workbook(write_only=True)
    for table in tables:
        sheet = book.create_sheet(table.name)
        sheet.freeze_panes = "A2"
        headers = [stored(sheet, column) for column in table.columns]
        for number, header in enumerate(headers, 1):
            header.font = Font(bold=True)
            sheet.column_dimensions[get_column_letter(number)].width = max(len(header.value) + 3, 13)
        sheet.append(headers)
        for row in table.rows:
            sheet.append([stored(sheet, value) for value in row.values()])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
