"""The two promises, against what `tests/released/record.py` wrote down from each release. Only public names are used.

A script or program written against a release keeps working, and its files open whole.
"""

import csv
import inspect
import json
import shutil
from pathlib import Path

import pytest

import ratecli
from tests.released.record import RELEASES, products_in

RECORDED = {path.parent.name: json.loads(path.read_text()) for path in sorted(RELEASES.glob("*/recorded.json"))}
# These tell how a number was found, or are prose. The columns must stay, but their cells may change.
UNPINNED = {
    *("engine", "error", "duality_gap", "gap_error", "seconds", "reason"),
    *("summary", "equation", "flaws", "engines", "products", "description"),
}
# Lists of names, which may grow.
LISTS = {"parameters"}
# Relative and absolute tolerances, by table and column, of what comes from bumps or from where exercise begins.
LOOSER = {
    **dict.fromkeys(("risk.dv01", "delta.delta", "parameter_risk.derivative"), (5e-3, 0.01)),
    **dict.fromkeys(("risk.vega", "vega.vega", "hedge.notional", "price.effective_duration"), (1e-2, 0.01)),
    **dict.fromkeys(("risk.gamma", "price.effective_convexity"), (5e-2, 0.01)),
    **dict.fromkeys(("exercises.boundary", "exercises.boundary_short_rate"), (0, 1e-4)),
    "exercises.probability": (0, 5e-3),
    "exercises.european": (1e-3, 5),
    "scenarios.pnl": (1e-3, 5),
    "price.oas_bp": (0, 0.05),
}
# A numerical engine's error reaches these columns as it is, and those in proportion.
IN_CURRENCY = {"npv", "option_npv", "lower_bound", "upper_bound"}
IN_PROPORTION = {"clean_price", "dirty_price", "fair_price", "normal_vol"}
# The grid aims for 0.05bp of the notional, which is a million or more.
GRID_AIM = 5.0


def each(section):
    pairs = [(release, key) for release, recorded in RECORDED.items() for key in recorded[section]]
    return pytest.mark.parametrize(("release", "key"), pairs)


def rows_of(table):
    columns, *rows = table
    return [{name: cell for name, cell in zip(columns, row, strict=True) if cell is not None} for row in rows]


def close_to(old, table, tolerance, error_now):
    """The numbers of a released row, each with the room that it is allowed."""
    is_numerical = old.get("error", 0.0) > 1e-6
    error = max(3 * (old["error"] + error_now), GRID_AIM) if is_numerical else 0.0
    numbers = {}
    for name, cell in old.items():
        if isinstance(cell, float) and name not in UNPINNED:
            # Amounts and errors that are zero but for rounding.
            least = (
                1e-3
                if name in IN_CURRENCY | {"amount", "present_value"}
                else 10 * tolerance
                if name.endswith("_bp")
                else 1e-12
            )
            relative, absolute = LOOSER.get(f"{table}.{name}", (tolerance, least))
            if is_numerical and name in IN_CURRENCY | IN_PROPORTION:
                absolute = error if name in IN_CURRENCY else error * abs(cell / old["npv"])
            numbers[name] = pytest.approx(cell, rel=relative, abs=absolute)
    return numbers


def check_row(old, rows, table, tolerance):
    """Its text says which row it is, so that a table may gain rows."""
    labels = {name: cell for name, cell in old.items() if not isinstance(cell, float) and name not in UNPINNED | LISTS}
    alike = [row for row in rows if labels.items() <= row.items()]
    assert alike, f"{table} has no row with {labels}"
    # Where text does not tell rows apart, as among strikes, the nearest one stands.
    row = min(alike, key=lambda row: sum(row[n] != x for n, x in close_to(old, table, tolerance, 0.0).items()))
    expected = close_to(old, table, tolerance, row.get("error") or 0.0)
    assert {name: row[name] for name in expected} == expected, f"{table}: {labels}"
    for name in LISTS & old.keys():
        assert set(old[name].split(", ")) <= set(row[name].split(", "))


@each("options")
def test_every_option_is_accepted(cli, release, key):
    options = RECORDED[release]["options"][key].split()
    # Together, but for the short aliases, which would count as a repeat.
    valued = [option for option in options if option.startswith("--") and option.endswith("=")]
    outcome = cli(key, *(f"{option}1" for option in valued), "--help")
    assert (outcome.code, outcome.err) == (0, "")
    # The parser stops at the first option that it does not know, before any flag takes effect. An option that wrongly
    # took --zzz for its value would stop it at --yyy.
    for option in (option for option in options if option not in valued):
        assert "--zzz" in cli(f"{key} {option.replace('=', ' 1')} --zzz --yyy").err, option


@each("commands")
def test_a_command_gives_the_released_columns_and_numbers(cli, monkeypatch, release, key):
    monkeypatch.chdir(RELEASES / release)
    recorded, tables = RECORDED[release]["commands"][key], cli(f"{key} -f json").tables
    # The first table is the one that CSV holds.
    assert next(iter(tables)) == next(iter(recorded["tables"]))
    for name, table in recorded["tables"].items():
        assert [column for column in tables[name][0] if column in table[0]] == table[0], name
        for old in rows_of(table):
            check_row(old, tables[name], name, recorded["tolerance"])


@pytest.mark.parametrize("release", RECORDED)
def test_every_file_is_opened_and_every_product_priced(release):
    words = [command.split() for command in RECORDED[release]["commands"]]
    files = {path.name for path in (RELEASES / release).iterdir()} - {"recorded.json", "fits.csv"}
    assert files <= {word for command in words for word in command}
    products = {name for name in RECORDED[release]["options"] if name.startswith("price ")}
    assert products <= {" ".join(command[:2]) for command in words}


@pytest.mark.parametrize("release", RECORDED)
def test_a_saved_history_is_resumed(cli, release):
    def read():
        return list(csv.DictReader(Path("fits.csv").read_text().splitlines()))

    for name in ("fits.csv", "history.csv"):
        shutil.copyfile(RELEASES / release / name, name)
    saved = read()
    assert cli("history vasicek history.csv --fix sigma=1% --until 2025-06-20 -o fits.csv --resume").code == 0
    *kept, added = read()
    assert [{name: row[name] for name in saved[0]} for row in kept] == saved
    assert added["date"] == "2025-06-20"


@each("python")
def test_a_public_name_takes_the_released_arguments(release, key):
    recorded, public = RECORDED[release]["python"][key], getattr(ratecli, key)
    assert key in ratecli.__all__
    if "bases" in recorded:
        assert set(recorded["bases"]) <= {base.__name__ for base in public.__mro__}
        return
    signature, positional = inspect.signature(public), recorded["positional"]
    assert list(signature.bind(*positional).arguments) == positional
    # By name, since `**terms` would bind anything.
    assert {*positional, *recorded["keywords"]} <= set(signature.parameters)
    assert list(signature.bind(**dict.fromkeys(recorded["required"])).arguments) == recorded["required"]


@pytest.mark.parametrize("release", RECORDED)
def test_price_takes_every_term_as_a_keyword(release):
    market = ratecli.load_market(RELEASES / release / "eur.yaml")
    book = RECORDED[release]["commands"]["price portfolio eur.yaml products.yaml"]
    released = {row["id"]: row for row in rows_of(book["tables"]["price"])}
    for name, trade in products_in(RELEASES / release).items():
        (row,) = ratecli.price(trade.pop("product"), market, **trade)["price"].rows
        assert row["npv"] == close_to(released[name], "price", book["tolerance"], row["error"])["npv"], name


def test_the_options_of_a_table_are_keywords():
    folder = RELEASES / "8a4da65"
    table = {"kind": "zero_rates", "unit": "percent", "compounding": "continuous", "date_order": "day-first"}
    par = {"kind": "swaps", "index": "USD-SOFR", "frequency": "annual"}
    for options in (table, par):
        market = ratecli.load_market(folder / "history.csv", date="2025-06-17", **options)
        assert str(ratecli.bootstrap(market)["curve"].rows[0]["valuation_date"]) == "2025-06-17"
        fits = ratecli.history("vasicek", folder / "history.csv", until="2025-06-17", fix={"sigma": 0.01}, **options)
        assert len(fits["history"].rows) == 2
        estimated = ratecli.estimate("hjm", folder / "history.csv", from_="2026-06-01", **options)
        assert estimated["summary"].rows[0]["observations"] == 11
    assert ratecli.estimate("merton", folder / "history.csv", column="3M")["summary"].rows[0]["observations"] == 259
    assert ratecli.bootstrap(ratecli.load_market(folder / "curves.xlsx", sheet="curve"))["curve"].rows


def test_results_and_errors_have_their_released_attributes():
    folder = RELEASES / "8a4da65"
    trades = [{"product": "swap", "tenor": "5Y"}, {"product": "swap", "tenor": "never"}]
    with pytest.warns(ratecli.RatecliWarning):
        result = ratecli.price_portfolio(folder / "sofr.yaml", trades, keep_going=True)
    assert (result.failures, list(result)) == (1, ["price"])
    assert result.warnings
    assert all(isinstance(text, str) for text in [*result.notes, *result.warnings])
    table = result["price"]
    assert list(table.to_frame().columns) == list(table.columns) == list(table.rows[0])
    with pytest.raises(ratecli.InputError) as caught:
        ratecli.price_portfolio(folder / "sofr.yaml", trades)
    assert all(
        str(part) in str(caught.value) for part in (caught.value.problem, caught.value.remedy, caught.value.place)
    )
