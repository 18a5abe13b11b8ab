"""`history`: each day as `calibrate` would fit it, bad days, and runs that are killed."""

import json
import subprocess
from datetime import date
from pathlib import Path

import numpy as np
import pytest

import ratecli
from ratecli.inputs.tables import sheets
from ratecli.workflows.histories import history as workflow
from ratecli.workflows.histories.history import history
from tests.daily_markets import write_markets
from tests.markets import column, fitted, sample
from tests.processes import python, wait_until

FIX = {"sigma": "1%", "kappa": 0.2}
QUICK = "history vasicek example:history --fix sigma=1% --fix kappa=0.2"
WEEK = f"{QUICK} --until 2025-06-20"
TABLE = "Date,1Y,2Y,5Y,10Y\n2025-01-06,3.1,3.2,3.4,3.5\n2025-01-07,3.2,3.3,3.4,3.6\n2025-01-08,3.0,3.2,3.3,3.5\n"


def written(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


@pytest.fixture
def interrupted(cli, monkeypatch):
    """Runs a command line that is stopped by Ctrl-C at its fourth day."""

    def run(line):
        fit_day, calls = workflow.fit_day, iter(range(3, -1, -1))

        def stopping(*arguments):
            if not next(calls):
                raise KeyboardInterrupt
            return fit_day(*arguments)

        with monkeypatch.context() as patch:
            patch.setattr(workflow, "fit_day", stopping)
            assert cli(line).code == 130

    return run


def test_files_are_sorted_and_fitted_as_calibrate_fits_them(tmp_path):
    paths = write_markets(tmp_path, 3)
    table = history("hull-white", paths[::-1])["history"]
    assert table.columns == ("date", "kappa", "sigma", "rms_bp", "status", "reason")
    assert column(table, "date") == [date(2026, 3, day) for day in (2, 3, 4)]
    for row, path in zip(table.rows, paths, strict=True):
        alone = ratecli.calibrate("hull-white", path)
        expected = {**fitted(alone), "rms_bp": alone["summary"].rows[0]["rms_bp"]}
        assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-7)


def test_a_table_is_read_once_and_each_day_as_date_would_pick_it(monkeypatch):
    reads, read = [], sheets.read_delimited
    monkeypatch.setattr(sheets, "read_delimited", lambda *given: reads.append(1) or read(*given))
    rows = history("vasicek", "example:history", fix=FIX, from_="2025-07-01", until=date(2025, 7, 3))["history"].rows
    assert (len(reads), [row["date"].day for row in rows]) == (1, [1, 2, 3])
    alone = ratecli.calibrate("vasicek", ratecli.load_market("example:history", date="2025-07-02"), fix=FIX)
    assert rows[1]["theta"] == pytest.approx(fitted(alone)["theta"], rel=1e-9)


def test_every_layout_of_the_same_quotes_gives_the_same_history(tmp_path):
    header, *rows = [line.split(",") for line in TABLE.split()]
    by_day = {row[0]: [f"{tenor},{rate}" for tenor, rate in zip(header[1:], row[1:], strict=True)] for row in rows}
    long = "Date,Tenor,Rate\n" + "".join(f"{day},{line}\n" for day, lines in by_day.items() for line in lines)
    turned = "\n".join(map(",".join, zip(["Tenor", *header[1:]], *rows, strict=True)))
    layouts = [
        written(tmp_path, "long.csv", long),
        written(tmp_path, "turned.csv", turned),
        [written(tmp_path, f"usd-{day}.csv", "\n".join(["Tenor,Rate", *lines])) for day, lines in by_day.items()],
    ]
    expected = history("vasicek", written(tmp_path, "wide.csv", TABLE), fix=FIX)["history"].rows
    assert [history("vasicek", each, fix=FIX)["history"].rows for each in layouts] == [expected] * 3


def test_maturities_as_dates_need_the_day_in_the_name(tmp_path):
    text = "Maturity,Rate\n2026-01-06,3.1%\n2028-01-06,3.3%\n2035-01-08,3.5%\n"
    paths = [written(tmp_path, name, text) for name in ("usd_20250106.csv", "usd.csv")]
    named, unnamed = history("vasicek", paths, fix=FIX)["history"].rows
    assert (named["date"], named["rms_bp"] < 10) == (date(2025, 1, 6), True)
    assert "put the day in the file's name" in unnamed["reason"]


def test_a_bad_cell_or_quote_is_a_row_and_changes_no_other(tmp_path):
    good = history("vasicek", written(tmp_path, "a.csv", TABLE), fix=FIX)["history"].rows
    more = "2025-01-09,3.1,oops,3.3,3.5\n2025-01-10,3.1,3.2,99,3.5\n"
    result = history("vasicek", written(tmp_path, "b.csv", TABLE + more), fix=FIX)
    rows = result["history"].rows
    assert rows[:3] == good
    assert [(row["status"], row["r0"]) for row in rows[3:]] == [("failed", None)] * 2
    assert "line 5, 2Y: 'oops' is not a number" in rows[3]["reason"]
    assert result.warnings[-1].startswith("2 of 5 days failed")


def test_unreadable_files_keep_their_rows(cli, tmp_path):
    paths = write_markets(tmp_path, 3)
    paths[1].write_text(paths[1].read_text() + "\n[")
    written(tmp_path, "undated.yaml", "curves: {c: {flat: 3%}}")
    rows = cli("history hull-white -f json gone.yaml undated.yaml", *map(str, paths)).tables["history"]
    assert [row["date"] for row in rows] == ["2026-03-02", "2026-03-03", "2026-03-04", None, None]
    assert [row["status"] == "failed" for row in rows] == [False, True, False, True, True]
    assert "cannot read 'gone.yaml'" in rows[3]["reason"] and "has no date" in rows[4]["reason"]


def test_days_with_other_steps_share_one_table():
    first, second = sample("sofr"), sample("sofr") | {"date": "2026-06-16"}
    del first["swaption_vols"]["atm"]["2Y"]
    options = {"piecewise": "sigma", "fix": {"kappa": 0.03}, "expiries": "1Y:3Y", "tenors": "5Y"}
    table = history("hull-white", [first, ratecli.load_market(second)], **options)["history"]
    assert table.columns[1:5] == ("kappa", "sigma[1Y]", "sigma[2Y]", "sigma[3Y]")
    assert [value is None for value in column(table, "sigma[2Y]")] == [True, False]


def test_stability_and_warnings_in_brief():
    result = history("vasicek", "example:history", fix=FIX, bounds={"theta": "0:3%"}, until="2025-06-23")
    days, r0 = result["history"], result["stability"].rows[0]
    values = np.array(column(days, "r0"))
    largest = np.abs(np.diff(values)).argmax()
    expected = values.mean(), values.std(ddof=1), values.min(), values.max(), np.diff(values)[largest]
    assert [r0[name] for name in ("mean", "std_dev", "min", "max", "largest_move")] == pytest.approx(expected)
    assert r0["move_date"] == days.rows[largest + 1]["date"]
    assert {(row["status"], row["reason"]) for row in days.rows} == {("at-bound", "on a bound: theta")}
    assert [text[:14] for text in result.warnings if "poorly" in text] == ["on 6 of 6 days"]


def test_the_plot_has_what_moves_against_dates(cli):
    assert cli(f"{WEEK} --plot h.svg").code == 0
    picture = Path("h.svg").read_text()
    assert [word in picture for word in ("theta (%)", "rms error", "2025-Jun", "kappa")] == [True, True, True, False]


@pytest.mark.parametrize(
    ("line", "code", "says"),
    [
        ("hull-white example:sofr example:sofr", 2, "is also the date of example:sofr"),
        ("hull-white example:sofr --unit bp", 2, "no market is one"),
        ("hull-white t.csv", 2, "has none"),
        ("vasicek t.csv --fix sigmaa=1%", 2, "Did you mean 'sigma'"),
        ("vasicek t.csv --bounds kappa=2:1", 2, "error: --bounds: the lower bound"),
        ("vasicek t.csv --unit furlongs", 2, "error: --unit"),
        ("vasicek t.csv --max-iterations 1", 1, "none of the 3 days could be fitted"),
        ("vasicek t.csv --from 2030-01-01", 2, "no market is dated within"),
        ("vasicek t.csv --from 2025-02-01 --until 2025-01-01", 2, "Swap them"),
        ("vasicek t.csv --table fit", 2, "unknown table"),
        ("vasicek low.csv", 2, "as percent on 2025-01-06 and as decimal on 2025-01-09"),
        ("vasicek", 2, "no market is given"),
    ],
)
def test_errors_leave_an_older_output_alone(cli, tmp_path, line, code, says):
    written(tmp_path, "t.csv", TABLE)
    written(tmp_path, "low.csv", TABLE + "2025-01-09,0.1,0.12,0.15,0.2\n")
    older = written(tmp_path, "out.csv", "older")
    outcome = cli(f"history {line} -o out.csv")
    assert (outcome.code, says in outcome.err) == (code, True), outcome.err
    assert (older.read_text(), list(tmp_path.glob("*.journal"))) == ("older", [])


@pytest.mark.parametrize(
    ("options", "says"),
    [("-o t.csv", "is an input"), ("--resume", "no file to continue"), ("-o no/out.csv", "cannot write")],
)
def test_outputs_that_will_not_do(cli, tmp_path, options, says):
    table = written(tmp_path, "t.csv", TABLE)
    outcome = cli(f"history vasicek t.csv {options}")
    assert (outcome.code, says in outcome.err, table.read_text()) == (2, True, TABLE)


def test_a_killed_run_resumes_to_the_same_bytes(cli, tmp_path):
    line = f"{QUICK} --until 2025-07-18"
    output, journal = tmp_path / "out.csv", tmp_path / "out.csv.journal"
    with python("-m", "ratecli", *line.split(), "-j", 2, "-o", output, stderr=subprocess.DEVNULL):
        wait_until(lambda: output.exists() and output.read_text().count("\n") > 3)
    for file in (output, journal):
        file.write_bytes(file.read_bytes()[:-9])
    kept = journal.read_text().count("\n") - 1
    assert f"resumed: {kept} of the 25 days" in cli(f"{line} -o out.csv --resume").err
    assert output.read_text() == cli(f"{line} -f csv").out
    assert not journal.exists()


@pytest.mark.parametrize("ending", ["csv", "json", "yaml", "txt"])
def test_every_format_resumes(cli, interrupted, ending):
    whole = cli(f"{WEEK} -o whole.{ending}")
    interrupted(f"{WEEK} -o out.{ending}")
    resumed = cli(f"{WEEK} -o out.{ending} --resume")
    assert Path(f"out.{ending}").read_bytes() == Path(f"whole.{ending}").read_bytes()
    assert "resumed: 3 of the 5 days" in resumed.err
    assert set(whole.err.splitlines()) < set(resumed.err.splitlines())


@pytest.mark.parametrize(
    ("line", "says"),
    [
        (WEEK, "did not finish. Add --resume"),
        (f"{WEEK} --objective yield --resume", "with no --objective, and this one has --objective yield"),
        (f"{WEEK.replace('vasicek', 'cir')} --resume", "with the model vasicek, and this one has the model cir"),
        (f"{WEEK} --from 2025-06-18 --resume", "holds days that this run lacks"),
    ],
)
def test_a_partial_run_is_not_destroyed(cli, interrupted, tmp_path, line, says):
    interrupted(f"{WEEK} -o out.csv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    outcome = cli(f"{line} -o out.csv")
    assert (outcome.code, says in outcome.err) == (2, True), outcome.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_day_whose_quotes_have_changed_is_fitted_again(cli, interrupted, tmp_path):
    line, text = "history vasicek t.csv --fix sigma=1% --fix kappa=0.2", TABLE + "2025-01-09,3.1,3.2,3.3,3.5\n"
    written(tmp_path, "t.csv", text)
    interrupted(f"{line} -o out.json")
    written(tmp_path, "t.csv", text.replace("3.6", "3.7"))
    assert "the quotes of 1 of the days have changed" in cli(f"{line} -o out.json --resume").err
    assert json.loads(Path("out.json").read_text()) == cli(f"{line} -f json").tables


def test_a_csv_file_alone_is_checked_and_extended(cli):
    cli(f"{QUICK} --until 2025-06-18 -o out.csv")
    Path("out.csv").write_bytes(torn := Path("out.csv").read_bytes()[:-30])
    assert "another model, options or quotes" in cli(f"{WEEK} --objective yield -o out.csv --resume").err
    assert Path("out.csv").read_bytes() == torn
    assert "resumed: 2 of the 5 days" in cli(f"{WEEK} -o out.csv --resume").err
    assert Path("out.csv").read_text() == cli(f"{WEEK} -f csv").out
    Path("out.csv").write_text("a,b\n1,2\n")
    assert "not a table that `history` wrote" in cli(f"{WEEK} -o out.csv --resume").err


def test_two_runs_cannot_write_one_file(cli):
    fcntl = pytest.importorskip("fcntl")
    with Path("out.csv.journal").open("w") as journal:
        fcntl.flock(journal, fcntl.LOCK_EX)
        assert "another run is writing" in cli(f"{WEEK} -o out.csv --resume").err
