"""CSV files and workbooks. The layouts of publishers are imitated with made-up figures."""

from datetime import date, datetime
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import ratecli
from ratecli import InputError
from tests.markets import column
from tests.table_files import built, quotes, save, save_workbook

CLEAN = {"6M": -0.0012, "1Y": 0.0069, "2Y": 0.0094, "10Y": 0.0189}
SEEDED = settings(
    derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


LAYOUTS = {
    "no header": "6M,-0.12\n1Y,0.69\n2Y,0.94\n10Y,1.89",
    "bare years": "Years,Rate\n0.5,-0.12\n1,0.69\n2,0.94\n10,1.89",
    "bare months": "Maturity (months);Rate in bp\n6;-12\n12;69\n24;94\n120;189",
    "a DataFrame's counter": ",tenor,rate\n0,6M,-0.0012\n1,1Y,0.0069\n2,2Y,0.0094\n3,10Y,0.0189",
    "bid and ask": "Term,Bid,Offer,Chg\n6M,-0.13,-0.11,1\n1Y,0.68,0.70,2\n2Y,0.93,0.95,0\n10Y,1.88,1.90,3\n30Y,2.0,,",
    "bid and ask in one cell": "6M,-0.13/-0.11\n1Y,0.68/0.70\n2Y,0.93 / 0.95\n10Y,1.88/1.90",
    "mid before bid and ask": "Tenor,Bid,Mid,Ask\n6M,0,-0.12,1\n1Y,0,0.69,1\n2Y,0,0.94,1\n10Y,0,1.89,2",
    "extra columns": "Ticker,Maturity,Tenor,Prev Close,Last,Date\nA,2016-07-21,6M,1,-0.12,01/15/16\n"
    "B,2017-01-23,1Y,1,0.69,01/19/16\nC,2018-01-22,2Y,1,0.94,01/19/16\nD,2026-01-21,10Y,1,1.89,01/14/16",
    "titles, units and notes": "USD swaps\nAs of,2016-01-19\n\nTenor,Rate\n,%\n"
    "3M,n/a\n6M,-0.12\n1Y,0.69\n\n2Y,0.94\n10Y,1.89\n\nSource: none",
    "declared separator": 'sep=;\n"Tenor";"Rate"\n"6M";"−0,12 %"\n1Y;0,69\n2Y;0,94\n10Y;1,89',
    "quoted decimal commas": 'Tenor,Rate\n6M,"-0,12"\n1Y,"0,69"\n2Y,"0,94"\n10Y,"1,89"',
    "spaces": "Tenor    Rate\n6 Mo    -0.12\n1 Yr     0.69\n2 Yr     0.94\n10 Yr    1.89",
    "across": "6M\t1Y\t2Y\t10Y\n-0.12\t0.69\t0.94\t1.89",
    "a row per day and tenor": "Date,Tenor,Rate\n"
    + "".join(f"2016-01-{d},{t},{r * 100 + 19 - d:.2f}\n" for d in (19, 18) for t, r in CLEAN.items()),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    assert list(quotes(save(LAYOUTS[layout])).values()) == list(CLEAN.values())


@SEEDED
@given(
    rates=st.dictionaries(st.integers(1, 40), st.integers(-90, 900), min_size=2, max_size=8),
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    tenor=st.sampled_from(["{}Y", "{}y", "{} Yr", " {} years ", "{}"]),
    decimal=st.sampled_from(".,"),
    before=st.lists(st.sampled_from(["", "Sätze der Woche", "Page 1 of 2"]), max_size=3),
    after=st.lists(st.sampled_from(["", "Source: our desk, Zürich"]), max_size=2),
    margin=st.integers(0, 2),
    extra=st.booleans(),
)
def test_any_way_of_saving_gives_the_same_quotes(
    rates, delimiter, encoding, newline, tenor, decimal, before, after, margin, extra
):
    def line(*cells):
        quoted = [f'"{cell}"' if delimiter in cell else cell for cell in cells]
        return delimiter.join([""] * margin + quoted)

    minus = "-" if encoding == "cp1252" else "−"
    rows = [
        line(tenor.format(t), f"{r / 100:.2f}".replace(".", decimal).replace("-", minus), *["firm"] * extra)
        for t, r in rates.items()
    ]
    lines = [*map(line, before), line("TENOR", "Zero rate (%)", *["Remark"] * extra), *rows, *map(line, after)]
    assert quotes(save(newline.join(lines).encode(encoding))) == {f"{t}Y": r / 10_000 for t, r in rates.items()}


@settings(SEEDED, max_examples=400)
@given(
    rows=st.lists(
        st.lists(
            st.sampled_from(
                [
                    "",
                    "1Y",
                    "5Y",
                    "6x12",
                    "H27",
                    "3.5",
                    "0.97",
                    "-1",
                    "4%",
                    "2025-01-31",
                    "1/2/25",
                    "Tenor",
                    "Rate",
                    "Bid",
                    "Ask",
                    "Date",
                    "Start",
                    "End",
                    "Type",
                    "swap",
                    "Coupon",
                    "Expiry",
                    "Vol",
                    "ATM",
                    "years:",
                    '"',
                    "n/a",
                ]
            ),
            max_size=5,
        ),
        max_size=6,
    ),
    use=st.sampled_from(["market", "swaps", "fixings", "atm", "smile", "caps"]),
)
def test_any_table_is_read_or_refused_clearly(rows, use):
    name = save("\n".join(",".join(row) for row in rows))
    flat = {"date": "2025-01-31", "curves": {"c": {"flat": "3%"}}}
    market = {
        "market": name,
        "swaps": flat | {"curves": {"c": {"swaps": name}}},
        "fixings": flat | {"curves": {"c": {"flat": "3%", "fixings": name}}},
        "atm": flat | {"swaption_vols": {"type": "normal", "atm": name}},
        "smile": flat | {"swaption_vols": {"type": "normal", "atm": {1: {1: 90}}, "smile": name}},
        "caps": flat | {"cap_vols": {"type": "normal", "quotes": name}},
    }[use]
    try:
        assert ratecli.bootstrap(market)["curve"].rows
    except InputError as error:
        assert error.remedy


def test_rows_that_are_left_out_are_reported():
    result = built(save("Tenor,Rate\n1Y,1.1\n2Y,\n3X,1.3\n5Y,1.5\nSource: none"))
    assert "line 4 ('3X')" in result.warnings[0]
    assert all(any(text in note for note in result.notes) for text in ("line 3 ('2Y')", "line 6 ('Source: none')"))


@pytest.mark.parametrize(
    ("text", "says", "settles"),
    [
        ("Tenor,USD,EUR\n1Y,3,2\n2Y,3,2", "--column USD", {"column": "eur"}),
        ("1Y,0.35\n2Y,0.48", "--unit percent", {"unit": "percent"}),
        ("1Y,0.97\n2Y,0.94", "--kind", {"kind": "discount-factors"}),
        ("Date,1Y,2Y\n01/02/2025,3,3\n01/03/2025,3,3", "--date-order", {"date_order": "day-first"}),
        ("Maturity,Zero\n2030-01-31,3\n2035-01-31,3", "--date", {"date": "2025-01-31"}),
    ],
)
def test_what_is_unclear_is_said_with_the_option_that_settles_it(text, says, settles):
    with pytest.raises(InputError, match=says):
        built(save(text))
    assert len(quotes("t.csv", **settles)) == 2


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("Tenor,Rate\n1Y,0,69\n2Y,0,94", "line 2.*decimal comma"),
        ("Tenor,Rate\n1Y,3\n2Y,three", "line 3, Rate: 'three'"),
        ("Tenor,Rate\n1Y,3\n1Y,4", "line 3.*also on line 2"),
        ('Tenor,Rate,Note\n1Y,3,"firm\n2Y,3,x\n3Y,3,x\n', "line 2.*quotation mark"),
        ("Date,1Y,2Y\n13/01/2025,3,3\n01/14/2025,3,3", "line 3.*day-first"),
        ("observation_date,SOFR\n2025-01-30,4.3\n2025-01-31,4.4", "fixings"),
    ],
)
def test_faults_are_named_with_their_line(text, says):
    with pytest.raises(InputError, match=says):
        built(save(text))


def test_a_brokers_sheet_with_several_kinds():
    save("Type,Tenor,Quote\nDeposit,3M,2.6\nFRA,3x6,2.4\nFuture,U25,97.8\nIRS,2Y,2.3\nIRS,5Y,2.35")
    table = built("t.csv", index="eur-euribor-3m", date="31 Jan 2025")["quotes"]
    assert column(table, "instrument") == ["deposit", "fra", "future", "swap", "swap"]
    assert column(table, "quote") == [0.026, 0.024, 97.8, 0.023, 0.0235]
    linked = {
        "date": "2025-01-31",
        "curves": {"c": {"index": "EUR-EURIBOR-3M"} | dict.fromkeys(["deposits", "fras", "futures", "swaps"], "t.csv")},
    }
    assert column(built(linked)["quotes"], "repriced") == column(table, "repriced")


def test_bonds_and_meeting_dates():
    save("Maturity,Coupon,Yield,Price\n15/11/2034,4.25,4.56,97-16\n15/05/2027,2.375,4.2,96.0")
    assert quotes("t.csv", index="USD-TREASURY", date="2025-01-31") == {"2027-05-15": 96.0, "2034-11-15": 97.5}
    save("Start,End,Rate\n19-Mar-25,07-May-25,4.29\n07-May-25,18-Jun-25,4.21")
    assert quotes("t.csv", index="USD-SOFR", date="2025-01-31") == {
        "2025-03-19/2025-05-07": 0.0429,
        "2025-05-07/2025-06-18": 0.0421,
    }


def test_the_treasurys_layout():
    save(
        'Date,"1 Mo","1.5 Month","6 Mo","2 Yr","10 Yr"\n'
        "08/05/2020,0.08,,0.12,0.11,0.55\n08/04/2020,0.09,0.09,0.11,0.11,0.52\n"
    )
    assert quotes("t.csv", index="USD-TREASURY") == {"1M": 0.0008, "6M": 0.0012, "2Y": 0.0011, "10Y": 0.0055}
    assert quotes("t.csv", index="USD-TREASURY", date="2020-08-04")["1.5M"] == 0.0009
    with pytest.raises(InputError, match="nearest day with quotes: 2020-08-05"):
        built("t.csv", index="USD-TREASURY", date="2020-08-08")


def test_the_bank_of_englands_layout():
    def sheet(title):
        head = [
            [None, title],
            ["Maturity"],
            ["months:", 1, 6.000000000000002, 12],
            ["years:", 0.08333333, 0.49999998, 0.99999996],
        ]
        return [*head, ["#VALUE!"], [datetime(2020, 5, 7), None, 0.05, 0.02], [datetime(2020, 5, 8)]]

    sheets = {
        "info": [["About these data"]],
        "1. fwds": sheet("UK instantaneous nominal forward curve"),
        "3. spot": sheet("UK nominal spot curve, short end"),
    }
    result = built(save_workbook(sheets))
    assert column(result["curve"], "date") == [date(2020, 11, 7), date(2021, 5, 7)]
    assert column(result["curve"], "zero_rate") == pytest.approx([0.0005, 0.0002])
    with pytest.raises(InputError, match="instantaneous"):
        built("t.xlsx", sheet="fwds")
    with pytest.raises(InputError, match=r'--sheet "4\. spot"'):
        built(save_workbook(sheets | {"4. spot": sheets["3. spot"]}))


def fixings(link):
    market = {"date": "2021-02-05", "curves": {"c": {"index": "USD-SOFR", "flat": "0.05%", "fixings": link}}}
    return dict(ratecli.load_market(market).spec.curves[0].fixings.rates)


def test_freds_and_the_new_york_feds_layouts():
    expected = {date(2021, 2, 1): 0.0006, date(2021, 2, 3): 0.0007}
    assert (
        fixings(
            save("observation_date,SOFR\n2021-02-01,0.06\n2021-02-02,.\n2021-02-03,0.07\n2021-02-04,\n2021-03-01,0.02")
        )
        == expected
    )
    header = [
        "Effective Date",
        "Rate Type",
        "Rate (%)",
        "1st Percentile (%)",
        "Volume ($Billions)",
        "Target Rate From (%)",
    ]
    rows = [
        ["02/03/2021", "SOFR", 0.07, 0.01, 900],
        ["02/03/2021", "EFFR", 0.08, 0.05, 70, 0],
        ["02/01/2021", "SOFR", 0.06, 0.02, 950],
    ]
    assert fixings(save_workbook({"Results": [header, *rows]})) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Normal vols (bp)\nExpiry \\ Tenor;2Y;10 yr\n1y;8,5;9\n5Y;;7",
        "Tenor \\ Expiry,1Y,5Y\n2Y,8.5bp,\n10Y,9bp,7bp",
        "Expiry,Tenor,Vol (bp)\n5Y,10Y,7\n1Y,2Y,8.5\n1Y,10Y,9",
    ],
)
def test_swaption_vols(text):
    market = {"curves": {"c": {"flat": "3%"}}, "swaption_vols": {"type": "normal", "atm": save(text)}}
    vols = {(row["expiry"], row["tenor"]): row["vol"] for row in ratecli.vols(market)["swaptions"].rows}
    assert vols == {("1Y", "2Y"): 0.00085, ("1Y", "10Y"): 0.0009, ("5Y", "10Y"): 0.0007}


def test_linked_tables_are_relative_to_their_market_and_are_saved_inline(cli):
    Path("desk").mkdir()
    save("Tenor;Rate\n1Y;3,1\n10Y;3,5", "desk/swaps.csv")
    save("Expiry,Tenor,Offset (bp),Vol\n1Y,5Y,-50,95\n1Y,5Y,50,99", "desk/smile.csv")
    sheets = {
        "atm": [[None, "5Y", "9Y"], ["1Y", 96, 94]],
        "caps": [["Maturity", "ATM rate", "ATM", "2%", "4%"], ["5Y", 3.3, 90, 92, 95]],
    }
    save_workbook(sheets, name="desk/vols.xlsx")
    text = "curves: {c: {swaps: swaps.csv}}\ncap_vols: {type: normal, quotes: {file: vols.xlsx, sheet: caps}}\n"
    save(text + "swaption_vols: {type: normal, atm: {file: vols.xlsx, sheet: atm}, smile: smile.csv}", "desk/m.yaml")
    before = cli("vols desk/m.yaml -f json").tables
    assert [len(before[name]) for name in ("caps", "swaptions", "smile")] == [3, 2, 3]
    assert cli("bootstrap desk/m.yaml -o desk/swaps.csv").code == 2
    cli("calibrate hull-white desk/m.yaml -o saved.yaml")
    assert "desk" not in Path("saved.yaml").read_text()
    assert cli("vols saved.yaml -f json").tables == before


def test_table_options_are_refused_for_a_market_file(cli):
    assert "--index" in cli("bootstrap example:sofr --index USD-SOFR").err


def test_a_trades_frequency_serves_a_table_only_where_it_has_no_index(cli):
    save("1Y,3%\n5Y,4%")
    assert cli("price swap t.csv --tenor 5Y --frequency quarterly -f json").tables["price"][0][
        "par_rate"
    ] == pytest.approx(0.04)
    annual = cli("price swap t.csv --index USD-TREASURY --tenor 5Y --frequency annual -f json").tables["price"][0]
    assert annual["par_rate"] == pytest.approx(0.0404, abs=3e-5)
