"""Tables as an .xlsx workbook, a sheet each."""

import io
from collections.abc import Iterable

from ratecli.outputs.tables import Table
from ratecli.outputs.terminal import printable


def to_workbook(tables: Iterable[Table]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.active)
    for table in tables:
        sheet = book.create_sheet(table.name)
        for values in (table.columns, *(row.values() for row in table.rows)):
            sheet.append([printable(value) if isinstance(value, str) else value for value in values])
        for column in sheet.iter_cols():
            column[0].font = Font(bold=True)
            sheet.column_dimensions[column[0].column_letter].width = max(len(str(column[0].value)) + 3, 13)
            for cell in column:
                # Left alone, text that begins with = would be saved as a formula.
                if isinstance(cell.value, str):
                    cell.data_type = "s"
        sheet.freeze_panes = "A2"
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
