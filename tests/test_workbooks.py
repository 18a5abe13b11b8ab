"""What only workbooks have: cell formats, packing, and writing."""

import zipfile

import openpyxl
import pytest

from ratecli import InputError, limits
from tests.table_files import built, quotes, save, save_workbook


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("options", [{}, {"unit": "percent"}])
def test_percent_formatted_cells_keep_their_meaning(options):
    rows = [["Tenor", "Rate (%)"], ["1Y", 0.45], ["2Y", 0.0069 * 60]]
    assert quotes(save_workbook({"s": rows}, {"B": "0.00%"}), **options) == {"1Y": 0.45, "2Y": 0.414}
    assert quotes(save_workbook({"s": rows}, {"B": '0.00"%"'}), **options) == {"1Y": 0.0045, "2Y": 0.00414}


def test_a_workbook_is_limited_by_its_unpacked_size_and_its_cells(monkeypatch):
    name = save_workbook({"s": [["1Y", "3%"], ["2Y", "3%"]]})
    with zipfile.ZipFile(name, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(limits.UNPACKED_BYTES))
    with pytest.raises(InputError, match="unpacks to more"):
        built(name)
    book = openpyxl.Workbook()
    for row in range(1, 200):
        book.active.cell(row, 16_384, 1)
    book.save(name)
    with pytest.raises(InputError, match="2,000,000 cells"):
        built(name)


@pytest.mark.parametrize("data", [b"PK\3\4 broken", bytes.fromhex("d0cf11e0") + bytes(99)])
def test_a_broken_or_old_workbook_is_refused(data):
    with pytest.raises(InputError, match=r"\.xlsx or CSV"):
        built(save(data, "t.xlsx"))


def test_a_written_workbook_keeps_text_as_text_and_reads_back(cli):
    save('date: 2025-01-31\ncurves: {"=SUM(A1)": {index: USD-SOFR, swaps: {1Y: 4%, 5Y: 3.8%}}}', "m.yaml")
    assert cli("bootstrap m.yaml -o out.xlsx").code == 0
    book = openpyxl.load_workbook("out.xlsx")
    assert book.sheetnames == ["curve", "quotes"]
    assert (book["curve"]["A2"].value, book["curve"]["A2"].data_type) == ("=SUM(A1)", "s")
    assert cli("price swap out.xlsx --tenor 5Y -f json").tables["price"][0]["par_rate"] == pytest.approx(
        0.038, abs=1e-13
    )
