from pathlib import Path

import numpy as np
import pytest

import ratecli
from tests.markets import column


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("bootstrap example:eur", ["euribor6m forward", "estr quotes", "rate (%)"]),
        ("bootstrap example:discount-curve --interpolation cubic", ["pillars", "cubic"]),
        ("vols example:sofr", ["Caplet vols", "SABR", "normal vol (bp)"]),
        ("vols example:eur --as lognormal --shift 1%", ["lognormal vol (%)"]),
        ("calibrate hull-white example:sofr", ["Model less market (bp)", "expiry"]),
        ("calibrate hull-white example:sofr --to caps", ["strike"]),
        ("calibrate hull-white example:sofr --to smile", ["strike less forward"]),
        ("calibrate hull-white example:sofr --coterminal 10Y", ["error (bp)"]),
        ("calibrate vasicek example:discount-curve", ["zero rate (%)"]),
    ],
)
def test_a_picture_has_its_labels_and_the_tables_are_still_printed(cli, command, words):
    assert cli(f"{command} --plot p.svg").out == cli(command).out != ""
    assert [word for word in words if word not in Path("p.svg").read_text(encoding="utf-8")] == []


@pytest.mark.parametrize(("ending", "signature"), [("png", b"\x89PNG"), ("PDF", b"%PDF")])
def test_formats_and_names_that_look_like_formulas(cli, ending, signature):
    Path("m.yaml").write_text(r"curves: {'$\frac{_$ 円': {flat: 3%}}", encoding="utf-8")
    assert cli(f"bootstrap m.yaml --plot p.{ending}").code == 0
    assert Path(f"p.{ending}").read_bytes().startswith(signature)


def test_an_unknown_picture_format_is_refused_before_any_work(cli):
    outcome = cli("bootstrap example:sofr --plot p.bmp")
    assert (outcome.code, outcome.out) == (2, "")


def test_the_heat_map_holds_the_fit_tables_errors():
    result = ratecli.calibrate("hull-white", "example:eur")
    heat = result.chart().panels[1]
    errors = dict(zip(column(result["fit"], "instrument"), column(result["fit"], "error_bp"), strict=True))
    assert {f"{row}x{col}": value for (row, col), value in heat.values.items()} == errors
    assert np.array_equal(heat.rows[:4], ["1M", "3M", "6M", "1Y"])
