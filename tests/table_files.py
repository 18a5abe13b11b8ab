"""Saving and reading the tables of a test."""

from pathlib import Path

import openpyxl

import ratecli


def save(text, name="t.csv"):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return name


def save_workbook(sheets, formats=None, name="t.xlsx"):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for letter, number_format in (formats or {}).items():
            for cell in sheet[letter]:
                cell.number_format = number_format
    book.save(name)
    return name


def built(source, **options):
    return ratecli.bootstrap(ratecli.load_market(source, **options))


def quotes(source, **options):
    return {row["tenor"]: row["quote"] for row in built(source, **options)["quotes"].rows}
