"""The terms of legs: how they are written, what they must add up to, and how a bad one is refused."""

import re
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import ratecli
from tests.markets import HULL_WHITE, TEXTBOOK, column, npv, one_curve, priced, sample, typical
from tests.test_risk import check_deltas

DESK = sample("desk")
LIFE = {"start": "2026-03-02", "maturity": "2031-03-02", "notional": "10m", "amortise_to": "4m"}
LEGS = [
    {"side": "pay", "rate": "3.9%", "frequency": "semiannual", "day_count": "30/360", "payment_lag": 0},
    {"index": "sofr", "frequency": "monthly", "lookback": 5, "spread": "25bp", "payment_lag": 0},
]
FLAT = {
    "float_index": "USD-SOFR",
    "rate": "3.9%",
    "frequency": "semiannual",
    "fixed_day_count": "30/360",
    "float_frequency": "monthly",
    "lookback": 5,
    "spread": "25bp",
    "payment_lag": 0,
}
RUNNING = {"start": "2026-02-02", "tenor": "4Y", "rate": "3%"}
KINDS = {
    "lookback": {"curve": "sofr", "lookback": 5, "frequency": "quarterly"},
    "shift": {"curve": "sofr", "lookback": 2, "observation_shift": True, "gearing": 0.7},
    "lockout": {"curve": "sofr", "lockout": 3, "exchange": "final", "float_notional": "1.2m"},
    "average": {"curve": "sofr", "averaging": "simple", "lookback": 1, "fees": "2Y:-50k"},
    "arrears": {"curve": "euribor6m", "in_arrears": True, "amortise_to": 0},
    "short resets": {"curve": "euribor6m", "float_frequency": "quarterly", "stub": "long-last"},
    "straight": {"curve": "euribor6m", "float_frequency": "2Y", "spread": "1%"},
    "flat": {"curve": "euribor6m", "float_frequency": "once", "spread": "1%", "float_compounding": "flat"},
    "zero": {"curve": "euribor6m", "fixed_frequency": "once", "fixed_compounding": "annual"},
}
kinds = pytest.mark.parametrize("terms", KINDS.values(), ids=KINDS)


def amounts(result, leg):
    return [row["amount"] for row in result["cashflows"].rows if row["leg"] == leg]


def notionals(**terms):
    rows = ratecli.price("swap", DESK, curve="sofr", start="2026-07-01", tenor="3Y", **terms)["cashflows"].rows
    return [row["notional"] for row in rows if row["leg"] == "fixed"]


def test_legs_options_and_columns_say_the_same(cli):
    nested = ratecli.price("swap", DESK, legs=LEGS, **LIFE)["price"].rows[0]
    options = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in (FLAT | LIFE).items())
    assert cli(f"price swap example:desk {options} -f json").tables["price"][0]["npv"] == nested["npv"]
    Path("book.yaml").write_text(yaml.dump({"trades": [{"product": "swap", "legs": LEGS, **LIFE}]}), encoding="utf-8")
    pd.DataFrame([{"product": "swap", **FLAT, **LIFE}]).to_csv("book.csv", index=False)
    for book in ("book.yaml", "book.csv"):
        row = ratecli.price_portfolio(DESK, book)["price"].rows[0]
        for name in ("npv", "accrued", "par_rate", "annuity"):
            assert row[name] == pytest.approx(nested[name], rel=1e-12)


@kinds
def test_deltas_meet_a_full_revaluation(terms):
    check_deltas("swap", DESK, most=5, **RUNNING, **terms)


@kinds
def test_a_scenario_meets_a_full_revaluation(terms):
    def raised(curve):
        quotes = (name for name in ("deposits", "fras", "swaps") if name in curve)
        return curve | {name: {key: float(quote) + 0.5 for key, quote in curve[name].items()} for name in quotes}

    moved = DESK | {"curves": {name: raised(curve) for name, curve in DESK["curves"].items()}}
    result = ratecli.price("swap", DESK, scenarios={"scenarios": {"up": {"curves": "50bp"}}}, **RUNNING, **terms)
    expected = npv("swap", moved, **RUNNING, **terms) - result["price"].rows[0]["npv"]
    assert column(result["scenarios"], "pnl") == pytest.approx([expected])


@kinds
def test_a_swap_at_its_par_rate_is_worth_only_its_fees(terms):
    par_rate = priced("swap", DESK, **RUNNING, **terms)["par_rate"]
    fees = npv("cashflows", DESK, curve="sofr", flows=terms["fees"]) if "fees" in terms else 0
    assert npv("swap", DESK, **RUNNING | {"rate": par_rate}, **terms) == pytest.approx(fees, abs=1e-5)


@kinds
def test_paths_of_a_model_with_no_vol_give_the_curves_value(terms):
    still = {"model": "hull-white", "param": {"kappa": 0.03, "sigma": 1e-9}, "paths": 64}
    assert npv("swap", DESK, **RUNNING, **terms, **still) == pytest.approx(
        npv("swap", DESK, **RUNNING, **terms), abs=0.01
    )


def test_a_book_values_each_kind_of_leg_as_it_is_valued_alone():
    trades = [RUNNING | terms | {"position": side} for terms in KINDS.values() for side in ("long", "short")]
    book = ratecli.price_portfolio(DESK, [{"product": "swap", **trade} for trade in trades], risk=True)
    for trade, row, risk in zip(trades, book["price"].rows, book["risk"].rows, strict=False):
        alone = ratecli.price("swap", DESK, risk=True, **trade)
        for name in ("npv", "accrued", "par_rate", "annuity"):
            assert row[name] == pytest.approx(alone["price"].rows[0][name], rel=1e-10)
        assert risk["dv01"] == pytest.approx(alone["risk"].rows[0]["dv01"], rel=1e-10)


@pytest.mark.parametrize("terms", [KINDS["lookback"], KINDS["shift"], KINDS["arrears"], KINDS["short resets"]])
def test_payer_less_receiver_is_the_swap_on_any_legs(terms):
    terms = terms | {"start": "2028-06-20", "tenor": "4Y", **HULL_WHITE}
    payer, receiver = (
        priced("swaption", DESK, expiry="2028-06-15", strike="3%", type=kind, **terms) for kind in ("payer", "receiver")
    )
    assert payer["npv"] - receiver["npv"] == pytest.approx(
        npv("swap", DESK, rate="3%", **terms), abs=1e-6 + 3 * (payer["error"] + receiver["error"])
    )


@pytest.mark.parametrize("model", [HULL_WHITE, {"model": "vasicek", "param": typical("vasicek")}])
def test_each_row_of_the_legs_table_is_that_leg_under_the_same_model(model):
    legs, life = [{"index": "zero", "in_arrears": True}, {"side": "pay", "rate": "3%"}], {"tenor": "9Y", **model}
    alone = [npv("swap", TEXTBOOK, legs=[leg], **life) for leg in legs]
    alone.append(npv("zero-bond", TEXTBOOK, maturity="5Y", **model))
    assert column(ratecli.price("swap", TEXTBOOK, legs=legs, fees="5Y:1m", **life)["legs"], "npv") == pytest.approx(
        alone
    )
    result = ratecli.price("cancellable-swap", TEXTBOOK, legs=legs, fees="5Y:1m", **life)
    row = result["price"].rows[0]
    assert column(result["legs"], "npv") == pytest.approx([*alone, row["option_npv"]], abs=3 * row["error"])


def test_a_callable_notes_straight_price_has_its_convexity():
    terms = {"maturity": "10Y", "legs": [{"index": "zero", "in_arrears": True}], **HULL_WHITE}
    row = priced("callable-bond", TEXTBOOK, first_call="9Y", **terms)
    assert row["straight_price"] == pytest.approx(priced("bond", TEXTBOOK, **terms)["clean_price"], abs=1e-4)
    assert row["clean_price"] < row["straight_price"]


@pytest.mark.parametrize(("price", "saved"), [(98, 2), (100, 0), (103, 0)])
def test_a_call_at_maturity_replaces_what_is_left_of_a_sinking_bond(price, saved):
    terms = {"maturity": "3Y", "coupon": "3%", "notional": "1m,600k,200k", **HULL_WHITE}
    expected = npv("bond", TEXTBOOK, **terms) - saved / 100 * npv("zero-bond", TEXTBOOK, maturity="3Y", notional="200k")
    assert npv("callable-bond", TEXTBOOK, calls=f"3Y:{price}", **terms) == pytest.approx(expected)


def test_a_bond_must_have_a_notional_throughout():
    with pytest.raises(ratecli.InputError, match="mature when it is repaid"):
        ratecli.price("callable-bond", TEXTBOOK, maturity="3Y", coupon="3%", notional="1m,1m,0", first_call="1Y")


@pytest.mark.parametrize("exercise", ["european", "bermudan"])
@pytest.mark.parametrize("how", [{}, {"paths": 64}, {"engine": "tree"}])
def test_the_right_to_nothing_is_worth_nothing(exercise, how):
    terms = {"expiry": "1Y", "tenor": "3Y", "exercise": exercise, "legs": [{"rate": 0}]}
    assert npv("swaption", TEXTBOOK, **terms, **HULL_WHITE, **how) == 0


def test_a_cancellable_swap_with_a_stub_is_calibrated_to_its_coterminals():
    terms = {"curve": "sofr", "start": "2026-06-17", "maturity": "2031-12-17", "rate": "3.6%"}
    assert npv("cancellable-swap", DESK, first_coupon="2026-12-17", **terms) == npv("cancellable-swap", DESK, **terms)


def test_a_floating_leg_that_exchanges_its_notional_is_worth_nothing():
    leg = {"index": "sofr", "exchange": "both", "payment_lag": 0, "frequency": "quarterly"}
    result = ratecli.price("swap", DESK, legs=[leg], start="1Y", tenor="1Y", amortise_to="200k")
    assert result["price"].rows[0]["npv"] == pytest.approx(0, abs=1e-7)
    assert amounts(result, "principal") == pytest.approx([-1e6, 2e5, 2e5, 2e5, 4e5])


def test_a_bond_is_its_legs_and_its_notional():
    terms, leg = {"curve": "sofr", "maturity": "2030-06-17"}, {"rate": "4%", "frequency": "semiannual"}
    flat = priced("bond", DESK, coupon="4%", frequency="semiannual", **terms)
    assert priced("bond", DESK, legs=[leg], **terms) == flat
    assert priced("floater", DESK, legs=[{"index": "sofr", "spread": "1%"}], **terms) == priced(
        "floater", DESK, spread="1%", **terms
    )


@pytest.mark.parametrize(
    "notional",
    [
        "2027-07-01:3m,2028-07-01:2m,2029-07-01:1m",
        "3m,2m,1m",
        [3e6, 2e6, 1e6],
        {date(2027, 7, 1): 3e6, date(2028, 7, 3): 2e6, date(2029, 7, 1): 1e6},
        pd.Series([3e6, 2e6, 1e6]),
        pd.DataFrame({"end": pd.to_datetime(["2027-07-01", "2028-07-01", "2029-07-01"]), "balance": [3e6, 2e6, 1e6]}),
    ],
)
def test_every_way_to_write_steps(notional):
    assert notionals(notional=notional) == [3e6, 2e6, 1e6]


@pytest.mark.parametrize(
    "table",
    [
        "date,notional\n2027-07-01,3m\n2028-07-01,2m\n2029-07-01,1m",
        'Loan 7\n\nFrom,Repayment,Balance\n2026-07-01,0,"3,000,000"\n2027-07-01,1m,2m\n2028-07-01,1m,1m',
        "start;end;nominal\n2026-07-01;2027-07-01;3000000\n2027-07-01;2028-07-01;2000000\n2028-07-01;2029-07-01;1000000",
        "Datum;Nominal\n2027-07-01;3.000.000,00\n2028-07-01;2.000.000\n2029-07-01;1 000 000,0",
        "Payment Date,Opening Balance,Closing Balance\n2027-07-01,3m,2m\n2028-07-01,2m,1m\n2029-07-01,1m,0",
        "3000000\n2000000\n1000000",
        "end,notional\n30/06/2027,3m\n03/07/2028,2m\n02/07/2029,1m",
    ],
)
def test_steps_from_a_table_beside_the_book(tmp_path, table):
    (tmp_path / "steps.csv").write_text(table, encoding="utf-8")
    (tmp_path / "book.csv").write_text("product,curve,start,tenor,notional\nswap,sofr,2026-07-01,3Y,steps.csv")
    rows = ratecli.price_portfolio(DESK, tmp_path / "book.csv")["cashflows"].rows
    assert [row["notional"] for row in rows if row["leg"] == "fixed"] == [3e6, 2e6, 1e6]


@pytest.mark.parametrize(
    ("terms", "told"),
    [
        ({"start": "2026-01-15", "notional": "1Y:5m,2Y:4m,5Y:3m"}, "count from today"),
        ({"start": "2Y", "rate": "3Y:3%,7Y:4%"}, "count from today"),
        ({"notional": "2028-06-17:2m,2031-06-17:1m,2033-06-17:500k"}, "2033-06-17 covers no period"),
        ({"start": "2026-01-15", "notional": "2026-01-15:5m,2031-01-15:3m"}, "2026-01-15 covers no period"),
        ({"notional": "1Y:5m,2Y:4m,5Y:3m"}, None),
        ({"start": "2026-01-15", "notional": "2027-01-15:5m,2031-01-15:3m"}, None),
    ],
)
def test_steps_that_may_not_be_meant_get_a_warning(terms, told):
    alone = ratecli.price("swap", DESK, curve="sofr", tenor="5Y", **terms)
    book = ratecli.price_portfolio(DESK, [{"product": "swap", "curve": "sofr", "tenor": "5Y", **terms}])
    for result in (alone, book):
        assert [told in warning for warning in result.warnings] == [True] * bool(told)


@pytest.mark.parametrize(
    ("product", "terms", "unchanged"),
    [
        ("swap", {"tenor": "5Y", "rate": "3%"}, "par_rate"),
        ("swaption", {"expiry": "1Y", "tenor": "5Y"}, "normal_vol"),
        ("swaption", {"expiry": "1Y", "tenor": "3Y", "exercise": "bermudan", **HULL_WHITE}, "strike"),
        ("cap", {"tenor": "3Y", **HULL_WHITE}, "normal_vol"),
        ("bond", {"maturity": "5Y", "coupon": "3%"}, "yield"),
        ("future", {"start": "1Y"}, "price"),
    ],
)
@pytest.mark.parametrize("position", ["long", "short"])
def test_a_fee_is_received_whatever_the_position(product, terms, unchanged, position):
    options = {"curve": "sofr", "risk": True}
    plain, with_fee = (
        ratecli.price(product, DESK, position=position, fees=f, **terms, **options) for f in (None, "4Y:70k")
    )
    fee = ratecli.price("zero-bond", DESK, maturity="4Y", notional="70k", **options)
    for table, name, within in (("price", "npv", 1e-9), ("risk", "dv01", 1e-3)):
        found = with_fee[table].rows[0][name] - plain[table].rows[0][name]
        assert found == pytest.approx(fee[table].rows[0][name], rel=within)
    assert with_fee["price"].rows[0][unchanged] == pytest.approx(plain["price"].rows[0][unchanged])
    assert amounts(with_fee, "fee") == [7e4]


@pytest.mark.parametrize(
    "table",
    [
        "date,closing balance\n2027-07-01,3m\n2028-07-01,2m\n2029-07-01,1m",
        "date,balance\n2027-07-01,2m\n2028-07-01,1m\n2029-07-01,0",
        "date,repayment,balance\n2027-07-01,1m,9m\n2028-07-01,2m,7m\n2029-07-01,3m,4m",
    ],
)
def test_closing_balances_are_not_taken_for_notionals(tmp_path, table):
    (tmp_path / "loan.csv").write_text(table, encoding="utf-8")
    with pytest.raises(ratecli.InputError, match="left after each date"):
        notionals(notional=tmp_path / "loan.csv")


@pytest.mark.parametrize("terms", [{"frequency": "once"}, {"fixed_frequency": "2Y"}, {"first_rate": "2.5%"}])
def test_a_swaption_that_no_quote_is_for_goes_to_a_model(terms):
    assert priced("swaption", DESK, curve="euribor6m", expiry="2Y", tenor="4Y", **terms)["model"] == "hull-white"


def test_a_cap_from_spot_keeps_a_first_rate_that_is_not_set_today():
    terms = {"curve": "euribor6m", "tenor": "2Y", "strike": "2%", "vol": "70bp", "vol_type": "normal"}
    assert len(amounts(ratecli.price("cap", DESK, in_arrears=True, **terms), "caplet")) == 4
    first = amounts(ratecli.price("cap", DESK, first_rate="5%", **terms), "caplet")[0]
    assert first == pytest.approx(1e6 * 0.03 * 183 / 360)


def test_a_side_that_was_forgotten_or_misplaced_is_named():
    result = ratecli.price("swap", DESK, tenor="5Y", legs=[{"rate": "3%"}, {"index": "sofr"}])
    assert "`side: pay`" in result.warnings[0]
    with pytest.raises(ratecli.InputError, match="position: short"):
        ratecli.price("bond", DESK, curve="sofr", maturity="5Y", legs=[{"side": "pay", "rate": "4%"}])


def test_an_unknown_curve_is_refused_beside_a_legs_own_index():
    with pytest.raises(ratecli.InputError, match="unknown curve"):
        ratecli.price("swap", DESK, curve="sfor", float_index="sofr", tenor="5Y")


def test_an_amount_with_a_decimal_comma_is_no_list():
    assert notionals(notional="2 500 000,5") == [2_500_000.5] * 3


def test_a_list_of_cash_flows_on_a_flat_curve():
    times, flows, annual = np.array([0.5, 2, 7]), np.array([-300, 150, 900]), np.expm1(0.04)
    values = flows * np.exp(-0.04 * times)
    row = priced("cashflows", one_curve(flat="4%"), flows="6M:-300,2Y:150,7Y:900")
    assert (row["npv"], row["yield"]) == pytest.approx((values.sum(), annual))
    assert row["duration"] == pytest.approx(values @ times / (1 + annual) / values.sum())
    assert row["convexity"] == pytest.approx(values @ (times * (times + 1)) / (1 + annual) ** 2 / values.sum())


def test_a_listed_cash_flow_stays_on_its_holiday(tmp_path):
    (tmp_path / "flows.csv").write_text("date,amount\n2026-12-25,(1500)\n2027-01-02,2000\n", encoding="utf-8")
    rows = ratecli.price("cashflows", DESK, curve="sofr", flows=tmp_path / "flows.csv")["cashflows"].rows
    assert [(row["date"], row["amount"]) for row in rows] == [(date(2026, 12, 25), -1500), (date(2027, 1, 2), 2000)]


def test_a_market_amends_its_calendar_and_its_saved_curve_remembers(cli):
    amended = {"holidays": ["2027-06-17"], "business_days": ["2028-06-17"], "payment_lag": 0}
    market = {"date": "2026-06-15", **one_curve(index="USD-SOFR", flat="3%", conventions=amended)}
    Path("market.yaml").write_text(yaml.dump(market), encoding="utf-8")
    assert cli("bootstrap market.yaml -o saved.csv").code == cli("bootstrap market.yaml -o saved.yaml").code == 0
    for source in ("market.yaml", "saved.csv", "saved.yaml"):
        dates = set(column(ratecli.price("swap", source, tenor="2Y")["cashflows"], "date"))
        assert dates == {date(2027, 6, 18), date(2028, 6, 17)}, source


def test_a_legs_joint_calendar_keeps_the_markets_amendments():
    market = {"date": "2026-06-15", **one_curve(index="EUR-ESTR", flat="3%", conventions={"holidays": ["2027-06-17"]})}
    for calendar, day in (("target+london", 18), ("london", 17)):
        result = ratecli.price("swap", market, tenor="1Y", calendar=calendar, payment_lag=0)
        assert set(column(result["cashflows"], "date")) == {date(2027, 6, day)}


@pytest.mark.parametrize("terms", [{"accrual": "unadjusted"}, {"business_day": "following"}, {"business_day": "none"}])
def test_a_swap_from_a_months_last_business_day_has_no_stub_to_that_months_end(terms):
    result = ratecli.price("swap", DESK, curve="sofr", start="2027-01-29", tenor="1Y", frequency="semiannual", **terms)
    assert len(amounts(result, "fixed")) == 2


def test_business_days_have_no_effect_without_a_date():
    result = ratecli.price("swap", TEXTBOOK, tenor="3Y", rate="3%", payment_lag=2)
    assert result["price"].rows[0]["npv"] == npv("swap", TEXTBOOK, tenor="3Y", rate="3%")
    assert "payment_lag" in result.warnings[0].replace("-", "_")


BOOK = """trades:
  - {id: good, product: swap, curve: sofr, tenor: 2Y}
  - id: loan
    product: swap
    start: %s
    maturity: 2031-07-01
    legs:
      - {side: pay, rate: 3%%}
      - {%s}
"""


@pytest.mark.parametrize(
    ("start", "leg", "told"),
    [
        ("2026-07-01", "index: sofr, first_coupon: 2032-01-01", "first_coupon: .*2031-07-01"),
        ("2026-07-01", "index: sofr, last_regular: 2026-01-01", "last_regular: .*2026-07-01"),
        ("2026-07-01", "index: sofr, spread: [1bp, 2bp]", "spread: the list has 2 values, and the leg has 5 periods"),
        ("2026-07-01", "index: euribor6m, lookback: 5", "lookback: .*term index.*fixing_lag"),
        ("2026-07-01", "index: sofr, in_arrears: true, first_rate: 1%", "first_rate: .*overnight"),
        ("2026-07-01", "index: sofr, observation_shift: true", "observation_shift: there is no lookback"),
        ("2026-07-01", "index: sfor", "index: .*Did you mean 'sofr'"),
        ("2026-07-01", "index: sofr, lookbak: 2", "Did you mean 'lookback'"),
        ("2026-07-01", "index: sofr, rate: 1%", "both `rate` and `index`"),
        ("2026-07-01", "index: sofr, roll: 32", "roll: .*1 to 31"),
        ("2025-11-03", "index: sofr", "2025-11-03.*`?fixings"),
    ],
)
def test_a_bad_leg_is_named_with_its_trade_line_and_remedy(cli, start, leg, told):
    Path("book.yaml").write_text(BOOK % (start, leg), encoding="utf-8")
    done = cli("price portfolio example:desk book.yaml")
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert re.match(rf"error: book\.yaml, line 9, trade 'loan', leg 2\b.*{told}", done.err), done.err
    rows = ratecli.price_portfolio(DESK, "book.yaml", keep_going=True)["price"].rows
    assert [row["status"] for row in rows] == ["ok", "failed", "partial"]


@pytest.mark.parametrize(
    "heading",
    [
        "floor",
        "Fixed Leg DCF",
        "pay_lag",
        "look back days",
        "Rate Cutoff",
        "margin",
        "NotionalAmount",
        "PayReceive",
        "Long/Short",
        "DayCountFraction",
        "index",
    ],
)
def test_a_column_that_is_an_economic_term_is_never_passed_over(tmp_path, heading):
    (tmp_path / "book.csv").write_text(f"product,tenor,{heading}\nswap,5Y,2\n", encoding="utf-8")
    with pytest.raises(ratecli.InputError, match="unknown term"):
        ratecli.price_portfolio("example:sofr", tmp_path / "book.csv")
