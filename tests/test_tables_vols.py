"""Tables of vols that could be misread: each gives the right value, or is refused."""

import pytest

import ratecli
from ratecli import InputError
from tests.test_tables import _in_empty_folder, save  # noqa: F401


def inline(table, text, **link):
    """The table as the market file then holds it."""
    link = {"file": save(text.replace("|", "\n")), **link}
    name = "cap_vols" if table == "quotes" else "swaption_vols"
    block = {"type": "normal"} | ({"atm": {"1Y": {"5Y": 60}}} if table == "smile" else {}) | {table: link}
    return ratecli.load_market({"curves": {"c": {"flat": "3%"}}, name: block}).document.plain()[name][table]


@pytest.mark.parametrize(
    "text",
    [
        "Swap tenor,6M|5Y,61",
        ",Option expiry|Tenor,6M|5Y,61",
        "Expiry (months),5Y|6,61",
        "Expiry (months) \\ Tenor (years),5|6,61",
        "Expiry (months),Tenor (years),Vol|6,5,61",
        "Expiry,Tenor,Rate,Normal vol|6M,5Y,3,61",
        "Expiry,Tenor,Price,Implied vol|6M,5Y,120,61",
        "Expiry,Tenor,Bid vol,Ask vol,Mid|6M,5Y,60,63,61",
        "Expiry,Maturity,Tenor,Vol|6M,66M,5Y,61",
        "Expiry,Tenor,Strike,Vol|6M,5Y,ATM,61|6M,2Y,ATM+50bp,65",
        "Expiry,Tenor,ATM strike,Vol|6M,5Y,3%,61",
        "Forwards in %|Expiry,5Y|6M,61",
    ],
)
def test_swaption_vols_at_the_money(text):
    assert inline("atm", text) == {"6M": {"5Y": "61"}}


def test_a_header_may_give_the_unit():
    assert inline("atm", "Expiry,2Y (bp),5Y (bp)|1Y,8,9") == {"1Y": {"2Y": "8bp", "5Y": "9bp"}}


@pytest.mark.parametrize(
    "text",
    [
        "Expiry,Tenor,-50,ATM,50|1Y,5Y,59,60,63",
        "Expiry,Tenor,Offset,Vol|1Y,5Y,-50,59|1Y,5Y,0,60|1Y,5Y,50,63",
        "Expiry,Tenor,Strike,Vol|1Y,5Y,-50bp,59|1Y,5Y,50bp,63",
    ],
)
def test_smiles(text):
    assert inline("smile", text) == {"-50bp": {"1Y": {"5Y": "59"}}, "50bp": {"1Y": {"5Y": "63"}}}


@pytest.mark.parametrize(
    ("text", "strikes"),
    [
        ("Maturity,Vol|2Y,60", ["ATM"]),
        ("Maturity,ATM Vol,3%|2Y,60,61", ["ATM", "3%"]),
        ("Maturity,ATM,-0.5%,0%,0.5%|2Y,60,61,62,63", ["ATM", "-0.5%", "0%", "0.5%"]),
        ("Strike (%),0.125,0.25|2Y,60,61", ["0.125%", "0.25%"]),
        ("Maturity,-50,ATM,50|2Y,60,61,62", ["ATM-50bp", "ATM", "ATM+50bp"]),
        ("Maturity,-1%,ATM,+1%|2Y,60,61,62", ["ATM-1%", "ATM", "ATM+1%"]),
    ],
)
def test_cap_strikes(text, strikes):
    assert inline("quotes", text) == {"2Y": {strike: str(60 + n) for n, strike in enumerate(strikes)}}


@pytest.mark.parametrize(
    ("table", "text", "says"),
    [
        ("atm", "Swap tenor,1Y,5Y|2Y,60,61", "down or across"),
        ("atm", "Expiry (months),1,6|2Y,60,61", "down or across"),
        ("atm", "Expiry,2Y,,Expiry,5Y|1Y,60,,3Y,61", "second table starts in column 4"),
        ("atm", "Expiry,2Y|1Y,60|Expiry,5Y|3Y,61", "line 3: a second table"),
        ("atm", "Vols in bp/day|Expiry,2Y|1Y,4", "per day"),
        ("atm", "Expiry,Tenor,Premium|1Y,2Y,60", "column: Premium"),
        ("atm", "Expiry,Tenor,Strike,Vol|1Y,2Y,4%,60", "line 2.*at the money"),
        ("smile", "Expiry,Tenor,Strike,Vol|1Y,5Y,2%,59|1Y,5Y,4%,63", "looks like a strike"),
        ("quotes", "Strike,1,2|3,60,61", "down or across"),
        ("quotes", "Maturity,-1%,ATM,1%|2Y,60,61,62", "rates or offsets"),
        ("quotes", "Maturity,ATM,Vol,4%|2Y,3.1,60,61", "`ATM strike`"),
    ],
)
def test_what_is_unclear_is_refused(table, text, says):
    with pytest.raises(InputError, match=says):
        inline(table, text)


def test_a_matrix_has_no_column_to_pick():
    with pytest.raises(InputError, match="Leave out `column`"):
        inline("atm", "Expiry,2Y,5Y|1Y,60,61", column="2Y")
