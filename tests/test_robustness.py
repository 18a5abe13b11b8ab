"""A quick run of the random markets, and each kind of fault that they or the limits have shown."""

import tracemalloc
from datetime import date

import pytest
import yaml

import ratecli
from ratecli import limits
from ratecli.outputs.formats import tables_to_yaml
from ratecli.outputs.tables import Table
from ratecli.outputs.workbook import to_workbook
from ratecli.units import PERCENT, Quantity
from tests.markets import HULL_WHITE, TEXTBOOK, column, npv, one_curve
from tests.random_markets import trial

# A stretch that has no slow run.
SEEDS = range(2104, 2134)


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_random_commands_end_in_a_sensible_result_or_a_clear_error(tmp_path):
    trials = {seed: trial(seed, tmp_path) for seed in SEEDS}
    assert {seed: (each.line, each.faults) for seed, each in trials.items() if each.faults} == {}
    # Refusing everything would be clear too.
    assert sum(each.code == 0 for each in trials.values()) > 0.75 * len(trials)


def test_a_quote_that_the_interpolation_cannot_meet_is_the_inputs_fault():
    swaps = {"1Y": "40%", "10Y": "40%"}
    assert ratecli.bootstrap(one_curve(swaps=swaps))["curve"].rows
    with pytest.raises(ratecli.InputError, match=r"no linear-discount curve can meet the 10Y swap.*flat-forward"):
        ratecli.bootstrap(one_curve(swaps=swaps, interpolation="linear-discount"))


@pytest.mark.parametrize(("source", "target", "vol"), [("lognormal", "normal", 0.06), ("normal", "lognormal", 0.0025)])
def test_vols_convert_where_their_prices_underflow(source, target, vol):
    def ratio(quote):
        block = {"type": source, "quotes": {"6M": {"6%": quote}}}
        tables = ratecli.vols(one_curve(flat="3%", frequency="quarterly") | {"cap_vols": block}, as_=target)
        return column(tables["caplets"], "vol")[0] / quote

    # The strike is 24 deviations away at this vol, and 240 at a tenth of it.
    assert ratio(vol / 10) == pytest.approx(ratio(vol), rel=1e-4)


def test_a_curve_that_explodes_after_the_markets_pillars_gets_a_warning():
    def warned(maturity):
        param = {"r0": 0.03, "theta": 0, "sigma": 0.02}
        return " ".join(ratecli.price("zero-bond", maturity=maturity, model="merton", param=param).warnings)

    assert "bonds explode" in warned("50Y")
    assert not warned("10Y")


@pytest.mark.parametrize(
    ("product", "terms"),
    [
        ("swaption", {"expiry": "1Y", "tenor": "24Y", "exercise": "bermudan"}),
        ("cancellable-swap", {"tenor": "24Y"}),
        ("callable-bond", {"maturity": "12Y", "coupon": "3%", "first_call": "1W", "first_put": "1W"}),
    ],
)
def test_every_kind_of_right_keeps_to_the_limit_on_exercise_dates(product, terms):
    with pytest.raises(ratecli.InputError, match=f"{limits.EXERCISE_DATES:,} exercise dates"):
        ratecli.price(product, TEXTBOOK, frequency="1W", **terms, **HULL_WHITE)


@pytest.mark.parametrize("sigma", [0.1, 0.4])
def test_dothan_prices_at_its_lowest_rate(sigma):
    # A rate that stays near 0.001% leaves each of the floor's four payments all but certain.
    param = {"r0": 1e-5, "mu": -0.05, "sigma": sigma}
    value = npv("floor", tenor="1Y", start="3M", frequency="quarterly", strike="1%", model="dothan", param=param)
    assert value == pytest.approx(1e6 * (0.01 - 1e-5), abs=1)


def test_stripping_holds_no_table_of_all_caplets_by_maturity():
    quotes = {f"{months}M": {"ATM": "80bp"} for months in range(2, 152)}
    market = one_curve(flat="3%", frequency="monthly") | {"cap_vols": {"type": "normal", "quotes": quotes}}
    ratecli.price("cap", market, tenor="1Y")
    caplets = sum(range(1, 151))
    assert peak_bytes(lambda: ratecli.vols(market)) < 8 * caplets * len(quotes) / 2


def test_tables_as_yaml_are_what_the_library_writes():
    cells = [1e-7, 1e22, -0.0, 1, True, 1.0, None, "no", "1.5", "", "a: b", "é\nx", "word " * 40, date(2024, 2, 29)]
    rows = [{"on": cell, "rate": 0.03} for cell in cells]
    tables = [Table.of("a", [row | {"rate": Quantity(0.03, PERCENT)} for row in rows]), Table.of("b", [])]
    assert tables_to_yaml(tables) == yaml.safe_dump(
        {"a": rows, "b": []}, sort_keys=False, allow_unicode=True, width=110
    )


@pytest.mark.parametrize("write", [tables_to_yaml, to_workbook])
def test_a_long_table_is_written_in_little_memory(write):
    table = Table.of("paths", ({"path": n, "a": n / 7, "b": n / 9, "c": n / 11} for n in range(2_000)))
    write([Table.of("warm", table.rows[:1])])
    assert peak_bytes(lambda: write([table])) < 500 * len(table.rows)
