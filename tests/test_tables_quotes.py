"""Sheets of quotes and fixings that could be misread: each gives the right value, or is refused."""

from datetime import date

import openpyxl
import pytest

import ratecli
from ratecli import InputError
from tests.test_tables import _in_empty_folder, built, save, save_workbook  # noqa: F401

EURO = {"index": "EUR-EURIBOR-3M", "date": "2026-03-02"}
GOVERNMENT = {"index": "USD-TREASURY", "date": "2026-03-02"}
PLAIN = [("swap", "1Y", 0.031), ("swap", "2Y", 0.032)]
MONTHS = [("swap", "6M", 0.031), ("swap", "24M", 0.032)]
MIXED = [("deposit", "1M", 0.03), ("deposit", "3M", 0.031), ("swap", "2Y", 0.032), ("swap", "5Y", 0.033)]
FUTURES = [("future", "2026-06-17", 97.0), ("future", "2026-09-16", 96.9)]


def sheet(text):
    return save(text.replace("|", "\n"))


def rows(source, **options):
    return [(row["instrument"], row["tenor"], row["quote"]) for row in built(source, **options)["quotes"].rows]


def linked(**tables):
    return {"date": EURO["date"], "curves": {"c": {"index": EURO["index"], **tables}}}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Swaps (changes in bp)|Tenor,Rate,Chg|1Y,3.1,1|2Y,3.2,2", PLAIN),
        ("Swaps with a zero floor|Tenor,Rate|1Y,3.1|2Y,3.2", PLAIN),
        ("Rates in bp|Tenor,Rate|1Y,310|2Y,320", PLAIN),
        ("Tenor,Rate,Unit|1Y,310,bp|2Y,3.2,%", PLAIN),
        ("Tenor,Rate|1Y,3.1%|2Y,3.2", PLAIN),
        ("Tenor,Pay freq,Rec freq,Rate|1Y,1,4,3.1|2Y,1,4,3.2", PLAIN),
        ("Tenor,Bid yield,Ask yield,Mid price|1Y,3.0,3.2,99|2Y,3.1,3.3,98", PLAIN),
        ("Tenor,ESTR,Euribor,Last update|1Y,2,3.1,930|2Y,2,3.2,930", PLAIN),
        ("Tenor,Rate,1D,1W,3M|1Y,3.1,1,2,3|2Y,3.2,1,2,3", PLAIN),
        ("Tenor,Rate,Maturity,Volume,From|1Y,3.1,2027-03-04,5,Desk|2Y,3.2,2028-03-06,7,Desk", PLAIN),
        ("Tenor,Start,End,Rate|1Y,2026-03-04,2027-03-04,3.1|2Y,2026-03-04,2028-03-06,3.2", PLAIN),
        ("Tenor,Bid,Ask|-,%,%|1Y,3.0,3.2|2Y,3.1,3.3", PLAIN),
        ("Tenor,1Y,2Y|Bid,3.0,3.1|Ask,3.2,3.3", PLAIN),
        ("Tenor,2026-03-02,2026-03-03|1Y,3.1,4|2Y,3.2,4", PLAIN),
        ("Tenor,Rate|1Y,3.1|Tenor,Rate|2Y,3.2|Source,rates desk", PLAIN),
        ("Tenor (M),Rate|6,3.1|24,3.2", MONTHS),
        ("Laufzeit (Monate);Satz|6;3,1|24;3,2", MONTHS),
        ("Term,Unit,Rate|6,MO,3.1|24,MO,3.2", MONTHS),
        ("Start,Tenor,Rate|spot,1Y,3.1|1Y,2Y,3.2", [PLAIN[0], ("swap", "1Y/3Y", 0.032)]),
        ("Type,Tenor,Rate|Deposit,1M,3|,3M,3.1|Swap,2Y,3.2|,5Y,3.3", MIXED),
        ("Type,Tenor,Rate|Deposit,1M,3|Deposit,3M,3.1|,2Y,3.2|,5Y,3.3", MIXED),
        ("Type,Tenor,Rate|Term deposit,1M,3|Term deposit,3M,3.1|Swap,2Y,3.2|Swap,5Y,3.3", MIXED),
        ("Deposits|Tenor,Rate|1M,3|3M,3.1||EUR swaps|Tenor,Rate|2Y,3.2|5Y,3.3", MIXED),
        ("Type,Start,End,Quote|Future,2026-06-17,2026-09-16,97|Future,2026-09-16,2026-12-16,96.9", FUTURES),
        ("Type,Contract,Price|Future,2026-06-01,97", [("future", "M26", 97.0)]),
    ],
)
def test_what_is_certain_is_read(text, expected):
    assert rows(sheet(text), **EURO) == expected


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("Laufzeit;Geld;Brief|1J;3,1;3,2|2J;3,3;3,4", "line 2: '1J' is not a tenor"),
        ("Code,Achat,Vente|SWAP1 Index,3.1,3.2|SWAP2 Index,3.3,3.4", "line 2: 'SWAP1 Index' is not a tenor"),
        ("Tenor,Rate,,Tenor,Rate|1Y,3,,5Y,4|2Y,3,,7Y,4", "second table.*--column 2"),
        ("Tenor,Rate,Term,Mid|1Y,3,5Y,4|2Y,3,7Y,4", "second table starts in column 3"),
        ("Tenor,Bid,Ask,Mid|1Y,3,5,4|Tenor,Mid,Bid,Ask|2Y,4,3,5", "line 3: a second table"),
        ("Tenor,Bid,Ask,Bid,Ask|1Y,3,3,4,4", "--column 2"),
        ("Tenor,Swap rate,Yield|1Y,3,4|2Y,3,4", "several columns"),
        ("Tenor,Bid,Ask,Mid|1Y,3,3.1,1|2Y,3,3.1,1", "several columns"),
        ("Swaps in bp|Tenor,Rate|1Y,3.1|2Y,3.2", "line 4.*title says bp.*--unit"),
        ("Swaps for the zero curve|Tenor,Rate|1Y,3.1|2Y,3.2", "--kind"),
        ("Tenor,Bid,Ask|1Y,3.0,3.1|2Y,0,3.2", "line 3, Bid.*missing side"),
        ("Tenor,Rate|1Y,0.3%|2Y,0.2|3Y,0.4%", "line 3.*no unit.*--unit"),
        ("Type,Tenor,Rate|Deposit,3M,3|,5Y,3.3", "line 3.*no type"),
        ("Deposits|Tenor,Rate|1M,3|The rest|6M,3.1", "line 4.*unclear"),
        ("Type,Expiry,Price|Future,2026-06-15,97", "line 2.*`Start`"),
        ("Type,Start,End,Price|Future,2026-06-01,2026-07-01,97", "three-month"),
    ],
)
def test_what_is_unclear_is_refused(text, says):
    with pytest.raises(InputError, match=says):
        built(sheet(text), **EURO)


def test_a_column_picks_its_own_block():
    sheet("Deposits,,,Swaps|Tenor,Rate,,Tenor,Rate|1M,3,,1Y,3.1|3M,3.1,,2Y,3.2")
    assert rows("t.csv", column="2", **EURO) == MIXED[:2]
    assert rows("t.csv", column="5", **EURO) == PLAIN
    with pytest.raises(InputError, match="by its number"):
        built("t.csv", column="Rate", **EURO)


def test_a_column_is_never_ignored():
    with pytest.raises(InputError, match="no one column"):
        built(sheet("Date,1Y,2Y|2026-03-02,3,3"), column="2Y")
    with pytest.raises(InputError, match="unknown row"):
        built(sheet("Tenor,1Y,2Y|Bid,3,3"), column="Ask")


def test_choices_are_reported():
    notes = " ".join(built(sheet("In percent|Tenor,Rate,Chg|1Y,3.1,1|2Y,3.2,2")).notes)
    assert "read from 'Rate'" in notes
    assert "percent, as the title says" in notes


@pytest.mark.parametrize(
    ("columns", "cells", "says"),
    [
        ("Yield", "3.9", "'Yield' holds none"),
        ("Dirty price", "101", "'Dirty price' holds none"),
        ("Bid,Ask", "3.9,3.8", "looks like a yield"),
        ("Bid,Asked,Asked yield", "99.08,99.10,4.2", "thirty-seconds"),
    ],
)
def test_bonds_need_clean_prices(columns, cells, says):
    with pytest.raises(InputError, match=says):
        built(sheet(f"Maturity,Coupon,{columns}|2029-05-15,4,{cells}"), **GOVERNMENT)


def test_a_bonds_price_comes_before_its_other_columns():
    sheet("Maturity,Coupon,Bid,Ask,Mid yield,Dirty price,Price|2029-05-15,4,99,100,4.1,100.9,99.75")
    assert rows("t.csv", **GOVERNMENT) == [("bond", "2029-05-15", 99.75)]


def test_a_cells_format_may_make_it_a_tenor():
    book = openpyxl.load_workbook(save_workbook({"s": [["Tenor", "Rate"], [6, 3.1], [2, 3.2]]}, {"A": '0"M"'}))
    book["s"]["A3"].number_format = '0" Y"'
    book.save("t.xlsx")
    assert rows("t.xlsx", **EURO) == [MONTHS[0], PLAIN[1]]


def test_a_link_takes_only_its_own_kind():
    assert rows(linked(deposits=sheet("Tenor,Rate|Deposits|1M,3|3M,3.1|Swaps|2Y,3.2"))) == MIXED[:2]
    with pytest.raises(InputError, match="Link it as `zero_rates`"):
        built(linked(swaps=sheet("Tenor,Zero rate|1Y,3|2Y,3")))


def test_the_compounding_in_a_header_counts():
    sheet("Tenor,Zero rate (annual compounding)|2Y,4")
    assert built("t.csv")["curve"].rows[0]["discount_factor"] == pytest.approx(1.04**-2)
    assert rows(linked(zero_rates="t.csv", compounding="annual"))
    with pytest.raises(InputError, match="`compounding: annual`"):
        built(linked(zero_rates="t.csv"))


def test_quotes_of_another_day_get_a_warning():
    assert "dated 2026-02-27" in built(sheet("Date,Tenor,Rate|2026-02-27,1Y,3|2026-02-27,2Y,3"), **EURO).warnings[0]
    assert not built(sheet("Tenor,Date,Rate|1Y,2027-03-04,3|2Y,2028-03-06,3"), **EURO).warnings


def fixings(text):
    market = ratecli.load_market(linked(flat="3%", fixings=sheet(text)))
    return dict(market.spec.curves[0].fixings.rates), " ".join(ratecli.bootstrap(market).warnings)


@pytest.mark.parametrize(
    "text",
    [
        "Publication date,Value date,Rate|2026-02-25,2026-02-24,3.1",
        "Date,Euribor,ESTR rate|2026-02-24,3.1,2",
        "Date,1M,3M,6M|2026-02-24,3,3.1,3.2",
        "Date,Volume-weighted rate,Number of banks|2026-02-24,3.1,4",
    ],
)
def test_fixings_are_the_indexs_own(text):
    assert fixings(text) == ({date(2026, 2, 24): 0.031}, "")


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("Date,EONIA|2026-02-24,3", "another rate"),
        ("Date,Euribor 6M|2026-02-24,3", "another rate"),
        ("Date,Rate|2026-02-23,3|2026-02-24,30|2026-02-25,3|2026-02-26,3", "line 3, Rate: 30% is far"),
        ("Date,Rate|2026-02-23,3|2026-02-24,0|2026-02-25,3|2026-02-26,3", "line 3, Rate: 0% is far"),
    ],
)
def test_doubtful_fixings_get_a_warning(text, says):
    assert says in fixings(text)[1]
