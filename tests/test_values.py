from datetime import date

import pytest

import ratecli
from ratecli import InputError
from ratecli.errors import NOWHERE
from ratecli.inputs.choices import read_strike
from ratecli.inputs.numbers import read_amount, read_rate
from ratecli.inputs.times import read_date, read_tenor
from tests.markets import TEXTBOOK, column, one_curve, priced


@pytest.mark.parametrize(
    "text", ["-4.78%", "-478bp", "-0.0478", "−4,78 %", "-478 BPS", "-4.78e-2", "-.0478", "(4.78%)"]
)
def test_rate_spellings_give_the_nearest_float(text):
    assert read_rate(text, NOWHERE) == -0.0478


@pytest.mark.parametrize("text", ["3", "nan", ".inf", "1e999", "3%%", "three", "1_0%", "0x6", "1.2.3", "2000%", ""])
def test_bad_rates_are_refused(text):
    with pytest.raises(InputError):
        read_rate(text, NOWHERE)


@pytest.mark.parametrize(
    ("text", "label", "years"),
    [
        ("on", "ON", 1 / 365), ("O/N", "ON", 1 / 365), ("1w", "1W", 7 / 365), ("18M", "18M", 1.5),
        ("10 Yr", "10Y", 10), ("1 Mo", "1M", 1 / 12), ("1.5 Month", "1.5M", 0.125), ("2.5", "2.5Y", 2.5),
        ("5-year", "5Y", 5), ("1y6m", "1Y6M", 1.5),
    ],
)  # fmt: skip
def test_tenor_spellings(text, label, years):
    tenor = read_tenor(text, NOWHERE)
    assert (str(tenor), tenor.years) == (label, pytest.approx(years))


@pytest.mark.parametrize("text", ["5X", "-1Y", "0Y", "1Y1Y", "1.5D", "201Y", "Y"])
def test_bad_tenors_are_refused(text):
    with pytest.raises(InputError):
        read_tenor(text, NOWHERE)


@pytest.mark.parametrize(
    "text",
    ["2025-01-31", "2025/1/31", "20250131", "31/01/2025", "1/31/2025", "31.01.25", "31-Jan-25", "Jan 31, 2025",
     "Friday, 31st January 2025", "31JAN2025", "2025-01-31T00:00:00Z", "2025-01-31 16:30"],
)  # fmt: skip
def test_date_spellings(text):
    assert read_date(text, NOWHERE) == date(2025, 1, 31)


def test_a_date_is_refused_where_day_and_month_could_be_swapped():
    assert read_date("02/02/2025", NOWHERE) == date(2025, 2, 2)
    with pytest.raises(InputError, match="2025-02-03 or 2025-03-02"):
        read_date("02/03/2025", NOWHERE)


@pytest.mark.parametrize(
    ("text", "strike"), [("atm", 0.03), ("ATM + 50bp", 0.035), ("ATM−1%", 0.02), ("-0.5%", -0.005)]
)
def test_strikes(text, strike):
    assert read_strike(text, NOWHERE).given(0.03) == pytest.approx(strike)


@pytest.mark.parametrize("text", ["2500000", "2,500,000", "2_500_000", "2.5e6", "2.5m", "2500k", "2 500 000.00"])
def test_amounts(text):
    assert read_amount(text, NOWHERE) == 2.5e6


@pytest.mark.parametrize(
    ("rates", "unit", "expected", "noted"),
    [
        ([0.02, 0.25], None, [0.02, 0.25], False),
        ([0.2, 1], None, [0.002, 0.01], True),
        ([-1.5, 0.3], None, [-0.015, 0.003], True),
        ([0.35, 0.48], "percent", [0.0035, 0.0048], False),
        ([35, "1%"], "bp", [0.0035, 0.01], False),
    ],
)
def test_the_largest_bare_number_decides_the_unit(rates, unit, expected, noted):
    result = ratecli.bootstrap(one_curve(zero_rates=dict(enumerate(rates, 1)), **({"unit": unit} if unit else {})))
    assert column(result["quotes"], "quote") == expected
    assert any("read as percent" in note for note in result.notes) == noted


@pytest.mark.parametrize(
    ("kind", "vol", "expected"),
    [("normal", 95, 0.0095), ("normal", 0.0095, 0.0095), ("lognormal", 30, 0.3), ("lognormal", 1.8, 1.8)],
)
def test_bare_vols(kind, vol, expected):
    market = TEXTBOOK | {"swaption_vols": {"type": kind, "atm": {1: {1: vol}}}}
    assert priced("swaption", market, expiry=1, tenor=1)[f"{kind}_vol"] == expected


@pytest.mark.parametrize(
    ("market", "says"),
    [
        (one_curve(deposits={"6M": 0.2}, swaps={"5Y": 6.5}), "the deposits as decimal and the swaps as percent"),
        (one_curve(swaps={"1Y": "0.1%", "2Y": 0.2}), "read as 20%"),
        (TEXTBOOK | {"swaption_vols": {"type": "normal", "atm": {1: {1: "40%"}}}}, "very high for a normal vol"),
        (TEXTBOOK | {"model": {"name": "hull-white", "parameters": {"sigma": 0.5}}}, "sigma is 50%"),
        (one_curve(discount_factors={"1Y": 3.1, "2Y": 3.4}), "zero rate of -113.1%"),
    ],
)
def test_a_reading_that_is_legal_but_unlikely_gets_a_warning(market, says):
    assert any(says in warning for warning in ratecli.bootstrap(market).warnings)
