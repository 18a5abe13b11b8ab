"""Books of trades, and the comparison of models."""

import csv
import io
from datetime import date, timedelta

import openpyxl
import pandas as pd
import pytest

import ratecli
from tests.markets import HULL_WHITE, column, npv, priced, sample

BOOK = sample("book")["trades"]
HEADER = "id,product,tenor,rate,type,notional"


def terms_of(trade):
    return {name.replace("-", "_"): value for name, value in trade.items() if name not in ("id", "product")}


def by_id(table):
    return {row["id"]: row for row in table.rows}


def test_each_trade_is_priced_and_risked_as_it_is_alone():
    result = ratecli.price_portfolio("example:sofr", "example:book", risk=True, scenarios="example:scenarios")
    for trade in BOOK:
        alone = ratecli.price(
            trade["product"], "example:sofr", risk=True, scenarios="example:scenarios", **terms_of(trade)
        )
        for table, name in (
            ("price", "npv"),
            ("delta", "delta"),
            ("vega", "vega"),
            ("risk", "gamma"),
            ("scenarios", "pnl"),
        ):
            ours = [row[name] for row in result[table].rows if row["id"] == trade["id"]]
            assert ours == pytest.approx(column(alone[table], name), abs=1e-6)
    for table, name in (("price", "npv"), ("delta", "delta"), ("vega", "vega"), ("risk", "dv01"), ("scenarios", "pnl")):
        frame = result[table].to_frame()
        assert frame[frame.id == "total"][name].sum() == pytest.approx(frame[frame.id != "total"][name].sum())


def test_swaps_laid_out_together_are_those_priced_alone():
    market = sample("eur")
    today = date.fromisoformat(market["date"])
    market["curves"]["euribor6m"]["fixings"] = {today - timedelta(days): "2%" for days in range(1, 400)}
    trades = [
        {"tenor": "7Y"},
        {"tenor": "18M", "rate": "ATM+20bp", "spread": "15bp", "position": "short"},
        {"start": "1Y", "maturity": "5Y", "rate": "2%", "type": "receiver"},
        {"start": today - timedelta(200), "maturity": "2031-01-31", "rate": "2%", "notional": "3m"},
        {"start": "2027-02-26", "tenor": "3Y", "frequency": "semiannual"},
    ]
    rows = ratecli.price_portfolio(market, [{"product": "swap", **each} for each in trades])["price"].rows
    for trade, row in zip(trades, rows, strict=False):
        alone = priced("swap", market, **trade)
        assert {name: row[name] for name in alone if name != "id"} == {
            name: pytest.approx(value, abs=1e-6) if isinstance(value, float) else value
            for name, value in alone.items()
            if name != "id"
        }


def test_trades_share_a_calibration(monkeypatch):
    from ratecli.pricing import missing_parameters

    fits, fit = [], missing_parameters.fit
    monkeypatch.setattr(missing_parameters, "fit", lambda *given: fits.append(given[2].name) or fit(*given))
    bermudan = {"product": "swaption", "expiry": "1Y", "tenor": "4Y", "exercise": "bermudan"}
    ratecli.price_portfolio(
        "example:eur", [bermudan | {"strike": k, "notional": n} for k in ("2%", "3%") for n in range(1, 8)]
    )
    assert fits == ["swaptions", "co-terminal swaptions", "co-terminal swaptions"]


def test_a_trade_may_choose_its_own_model_or_vol():
    cap = {"product": "cap", "tenor": "3Y", "strike": "3%"}
    trades = [cap, cap | {"model": "ho-lee", "param": "sigma=0.8%"}, cap | {"vol": "70bp", "vol_type": "normal"}]
    values = column(ratecli.price_portfolio("example:eur", trades, **HULL_WHITE)["price"], "npv")
    alone = [terms_of(trades[0]) | HULL_WHITE, terms_of(trades[1]), terms_of(trades[2])]
    assert values[:3] == [npv("cap", "example:eur", **each) for each in alone]


def test_no_total_mixes_currencies():
    market = {
        "date": "2026-06-15",
        "curves": {"usd": {"index": "USD-SOFR", "flat": "4%"}, "gbp": {"index": "GBP-SONIA", "flat": "3%"}},
    }
    trades = [{"id": name, "product": "swap", "tenor": "5Y", "rate": "2%", "curve": name} for name in ("usd", "gbp")]
    result = ratecli.price_portfolio(market, trades, risk=True)
    for table, name in (("price", "npv"), ("risk", "dv01")):
        rows = [(row["currency"], row[name]) for row in result[table].rows]
        assert rows[2:] == rows[:2]
    by_currency = [{"product": "swap", "tenor": "5Y", "rate": "2%", "currency": name} for name in ("USD", "gbp")]
    assert column(ratecli.price_portfolio(market, by_currency)["price"], "npv") == column(result["price"], "npv")
    with pytest.raises(ratecli.InputError, match="not on 'usd'"):
        ratecli.compare(market, trades, curve="usd")
    with pytest.raises(ratecli.InputError, match="in EUR, and its curve in USD"):
        ratecli.price_portfolio(market, [trades[0] | {"currency": "EUR"}])


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}\na,swap,5Y,3.5%,receiver,2000000\n",
        "Our book\n\nID;Product;Tenor;Rate (%);Type;Notional;Desk\r\na;Swap;5y;3,5;Receiver;2m;north\r\n",
        "id\tproduct\ttenor\trate\ttype\tnotional\tspread\na\tswap\t5\t350bp\treceiver\t2,000,000\t\n",
        "trades:\n- {id: a, product: swap, tenor: 5Y, rate: 0.035, type: receiver, notional: 2e6}\n",
        '[{"id": "a", "product": "swap", "tenor": "5Y", "rate": 0.035, "type": "receiver", "notional": 2000000}]',
        None,
    ],
)
def test_every_format_gives_the_same_trade(tmp_path, text):
    path = tmp_path / "book"
    if text is None:
        book = openpyxl.Workbook()
        book.active.append(HEADER.split(","))
        book.active.append(["a", "swap", "5Y", 0.035, "receiver", 2e6])
        book.save(path)
    else:
        path.write_text(text)
    wanted = npv("swap", "example:sofr", tenor="5Y", rate="3.5%", type="receiver", notional=2e6)
    assert by_id(ratecli.price_portfolio("example:sofr", path)["price"])["a"]["npv"] == pytest.approx(wanted)


def test_a_dataframe_with_empty_cells_is_a_book():
    frame = pd.DataFrame([{"product": "swap", "tenor": "5Y", "rate": 0.03}, {"product": "zero-bond", "maturity": "2Y"}])
    assert column(ratecli.price_portfolio("example:sofr", frame)["price"], "id") == ["1", "2", "total"]


def test_a_bad_trade_is_named_with_its_line_and_can_be_passed_over(cli, tmp_path):
    lines = [f"s{n},swap,{n}Y,3%,payer,1m" for n in range(1, 10)]
    lines[2], lines[6], lines[7] = "s3,swap,,3%,payer,1m", "s7,swap,7Y,3,payer,1m", "s8,swop,8Y,3%,payer,1,000"
    (tmp_path / "book.csv").write_text("\n".join([HEADER, *lines]))
    stopped = cli("price portfolio example:sofr book.csv")
    assert (stopped.code, stopped.out) == (2, "")
    assert "book.csv, line 4, trade 's3', tenor:" in stopped.err
    done = cli("price portfolio example:sofr book.csv --keep-going --risk -f csv")
    rows = {row["id"]: row for row in csv.DictReader(io.StringIO(done.out))}
    assert done.code == 1
    assert [name for name, row in rows.items() if row["status"] != "ok"] == ["s3", "s7", "s8", "total"]
    assert "line 8" in rows["s7"]["reason"]
    assert float(rows["total"]["npv"]) == pytest.approx(
        sum(float(row["npv"]) for row in rows.values() if row["status"] == "ok")
    )


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("id,product,tenor,notionl\na,swap,5Y,2m", "Did you mean 'notional'"),
        ("id,product,tenor,fixed coupon\na,swap,5Y,2%", "unknown term"),
        ("id,product,tenor,Pay/Rec\na,swap,5Y,rec", "unknown term"),
        ("id,product,tenor\na,swap,5Y\na,swap,6Y", "line 3.*also on line 2"),
        ("id,product,tenor\nTotal,swap,5Y", "kept for"),
        ("id,product,tenor,coupon\na,swap,5Y,3%", "unknown swap term 'coupon'"),
        ("id,kind\na,swap", "headed `product`"),
        ("id,product\n", "no trade"),
        ("trades: [{id: a, tenor: 5Y}]", "names no product"),
    ],
)
def test_a_bad_book_is_refused(tmp_path, text, says):
    (tmp_path / "book").write_text(text)
    with pytest.raises(ratecli.InputError, match=says):
        ratecli.price_portfolio("example:sofr", tmp_path / "book")


def test_ladders_are_written_as_their_rows(cli, tmp_path):
    (tmp_path / "book.csv").write_text(f'{HEADER}\n"a, ""b""",swap,2Y,3%,payer,1m\n')
    rows = list(ratecli.price_portfolio("example:sofr", tmp_path / "book.csv", risk=True)["delta"].rows)
    assert cli("price portfolio example:sofr book.csv --risk -f json").tables["delta"] == rows
    written = csv.DictReader(io.StringIO(cli("price portfolio example:sofr book.csv --risk --table delta -f csv").out))
    assert [row | {"delta": float(row["delta"])} for row in written] == rows


def test_results_do_not_depend_on_the_processes():
    trades = [{"product": "swaption", "expiry": "1Y", "tenor": n, "exercise": "bermudan"} for n in range(2, 12)]
    one, two = (
        ratecli.price_portfolio("example:eur", trades, risk=True, param={"kappa": 0.03}, jobs=n) for n in (1, 2)
    )
    assert all(list(one[name].rows) == list(two[name].rows) for name in one)


def test_compare_ranks_the_fits_and_prices_under_each():
    trades = [{"id": "b", "product": "swaption", "expiry": "1Y", "tenor": "4Y", "exercise": "bermudan"}]
    options = {"expiries": "1Y,5Y", "tenors": "1Y,5Y,10Y"}
    result = ratecli.compare("example:eur", trades, models="ho-lee,hull-white,ball-torous", to="swaptions", **options)
    assert column(result["models"], "model") == ["hull-white", "ho-lee", "ball-torous"]
    assert column(result["models"], "rank") == [1, 2, None]
    for fit, row in zip(result["models"].rows, result["prices"].rows, strict=False):
        alone = ratecli.calibrate(fit["model"], "example:eur", **options)
        assert fit["rms_bp"] == alone["summary"].rows[0]["rms_bp"]
        assert row["npv"] == npv("swaption", alone, **terms_of(trades[0]))
    values = column(result["prices"], "npv")
    assert result["spread"].rows[0]["spread"] == max(values) - min(values)


def test_compare_holds_a_parameter_in_the_models_that_have_it():
    result = ratecli.compare("example:discount-curve", models="merton,vasicek", fix={"sigma": "1%", "kappa": 0.2})
    assert column(result["models"], "fitted") == [2, 2]
    with pytest.raises(ratecli.InputError, match="none of these models"):
        ratecli.compare("example:discount-curve", fix={"shift": "1%"})


def test_no_row_or_cell_is_passed_over_in_silence(tmp_path):
    (tmp_path / "book.csv").write_text(
        "id,product,tenor,rate,notional,strategy\n# a remark\n#1,swap,5Y,3%,5m\nb,swap,5Y"
    )
    result = ratecli.price_portfolio("example:sofr", tmp_path / "book.csv")
    assert column(result["price"], "id") == ["#1", "b", "total"]
    assert all(
        any(word in text for text in result.warnings) for word in ("no comment", "no notional", "no rate", "strategy")
    )


def test_a_trades_parameters_join_those_of_the_command():
    trade = {"product": "cap", "tenor": "3Y", "param": "sigma = 1%"}
    row = ratecli.price_portfolio("example:eur", [trade], param=["kappa=0.03", "sigma=2%"])["price"].rows[0]
    assert row["npv"] == npv("cap", "example:eur", tenor="3Y", **HULL_WHITE)


def test_a_scenario_that_fails_takes_only_its_own_cell():
    trades = [
        {"product": "cap", "tenor": "3Y", "vol": "30%", "vol_type": "lognormal"},
        {"product": "swap", "tenor": "2Y"},
    ]
    scenarios = {"scenarios": {"up": {"curves": "+1%"}, "down": {"curves": "-4%"}}}
    result = ratecli.price_portfolio("example:eur", trades, scenarios=scenarios, keep_going=True)
    assert [pnl is None for pnl in column(result["scenarios"], "pnl")] == [False, True, False, False, False, True]
    assert (result.failures, column(result["price"], "status")) == (1, ["ok"] * 3)
