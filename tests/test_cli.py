import csv
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import ratecli
from ratecli.inputs.examples import example_paths
from ratecli.products.terms import PRODUCTS

RATECLI = f"{sys.executable} -m ratecli"
COMMANDS = [
    "",
    "models",
    "example",
    "price",
    "bootstrap",
    "vols",
    "calibrate",
    "lattice",
    "simulate",
    *(f"price {name}" for name in PRODUCTS),
]
ODD_MARKET = """
date: 2025-05-30
curves:
  "=ois": {index: USD-SOFR, conventions: {calendar: london, payment_lag: 0}, deposits: {ON: 4%}, swaps: {5Y: 3%}}
  "007": {frequency: 6M, discount: "=ois", conventions: {day_count: 30/360}, fras: {0x6: 4%}, swaps: {2Y: 4%, 9Y: 5%}}
"""
UNDATED = "curves: {a: {frequency: quarterly, deposits: {ON: 1%, 1M: 1%}, fras: {1x7: 2%}, swaps: {2.5: 2%, 9Y: 3%}}}"


def shell(line, **environment):
    return subprocess.run(line, shell=True, capture_output=True, text=True, env=os.environ | environment, check=False)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_help_page_has_examples_that_run(cli, command):
    examples = re.findall(r"^ +ratecli (.*)$", cli(f"{command} --help").out, re.MULTILINE)
    assert examples
    for example in examples:
        assert cli(example).code == 0, example


@pytest.mark.parametrize("command", ["", "calibrate vasicek", *COMMANDS[3:]])
def test_a_bare_command_shows_a_line_that_runs(cli, command):
    outcome = cli(command)
    assert (outcome.code, outcome.out) == (2, "")
    assert cli(re.search(r"^ +ratecli (.*)$", outcome.err, re.MULTILINE)[1]).code == 0


def test_version(cli):
    assert cli("--version").out == f"ratecli {ratecli.__version__}\n"


@pytest.mark.parametrize("name", example_paths())
def test_a_copy_of_a_sample_serves_as_the_sample_does(cli, name):
    assert name in cli("example").out
    copy = f"copy{example_paths()[name].suffix}"
    assert cli(f"example {name} -o {copy}").code == 0
    uses = {
        "book": "price portfolio example:sofr",
        "term-sheets": "price portfolio example:desk",
        "scenarios": "price swap example:sofr --tenor 5Y --scenarios",
    }
    command = uses.get(name, "bootstrap")
    assert cli(f"{command} {copy} -f json").tables == cli(f"{command} example:{name} -f json").tables


@pytest.mark.parametrize(
    "command",
    ["bootstrap example:eur", "calibrate vasicek example:eur --to caps", "models", "models vasicek", "example",
     "price swaption example:eur --expiry 1Y --tenor 5Y --notional 1e15"],
)  # fmt: skip
def test_tables_fit_80_columns(cli, command):
    assert max(map(len, cli(command).out.splitlines())) <= 80


def test_a_table_too_wide_goes_on_below_with_every_digit(cli):
    Path("m.yaml").write_text("curves: {" + "a-long-name-" * 4 + ": {discount_factors: {1Y: 0.9123456789, 2Y: 0.8}}}")
    out = cli("bootstrap m.yaml --table curve").out
    assert max(map(len, out.splitlines())) <= 80
    assert all(text in out for text in ("0.9123456789", "forward_rate", "(%)", "13.1407"))


@pytest.mark.parametrize("form", ["csv", "yaml"])
@pytest.mark.parametrize(
    "market", [ODD_MARKET, UNDATED, example_paths()["eur"].read_text(encoding="utf-8")], ids=["odd", "undated", "eur"]
)
def test_bootstrapped_curves_read_back_with_their_conventions(cli, market, form):
    Path("m.yaml").write_text(market, encoding="utf-8")
    assert cli(f"bootstrap m.yaml -o back.{form}").out == ""
    trade = "--expiry 13M --tenor 12Y --strike 3% --param kappa=0.03 --param sigma=1% -f json"
    before, after = (cli(f"price swaption {file} {trade}").tables["price"][0] for file in ("m.yaml", f"back.{form}"))
    # A CSV file holds the curves alone.
    kept = {key: value for key, value in before.items() if form != "csv" or not key.startswith("market_")}
    assert after == {
        key: pytest.approx(value, rel=1e-12) if isinstance(value, float) else value for key, value in kept.items()
    }


def test_a_calibrated_market_is_the_whole_file_and_any_yaml_reader_takes_it(cli):
    saved = yaml.safe_load(cli("calibrate hull-white example:sofr -f yaml").out)
    parameters = cli("calibrate hull-white example:sofr -f json").tables["parameters"]
    assert saved["model"]["parameters"] == {row["name"]: row["value"] for row in parameters}
    assert "ON" in saved["curves"]["sofr"]["deposits"]
    again = ratecli.calibrate("hull-white", saved, to="caps")["fit"]
    assert again.rows == ratecli.calibrate("hull-white", "example:sofr", to="caps")["fit"].rows


def test_csv_and_json_carry_the_same_full_precision(cli):
    rows = list(csv.DictReader(io.StringIO(cli("bootstrap example:sofr --table quotes -f csv").out)))
    expected = cli("bootstrap example:sofr -f json").tables["quotes"]
    assert [float(row["repriced"]) for row in rows] == [row["repriced"] for row in expected]


def test_names_stay_text(cli):
    Path("m.yaml").write_text('curves: {"=1+1": {flat: 1%}, "[red]x\\e[2J": {flat: 1%}}')
    assert "\n'=1+1," in cli("bootstrap m.yaml -f csv").out
    assert "[red]x\\x1b[2J" in cli("bootstrap m.yaml").out
    assert "[red]x\\x1b[2J" in cli("price swap m.yaml --tenor 1Y").err


def test_output_never_replaces_an_input(cli):
    Path("m.yaml").write_text(UNDATED)
    Path("link.yaml").symlink_to("m.yaml")
    assert cli("bootstrap m.yaml -o ./m.yaml").code == cli("bootstrap m.yaml -o link.yaml").code == 2
    assert shell(f"{RATECLI} bootstrap - -o m.yaml < m.yaml").returncode == 2
    assert cli("example sofr -o m.yaml").code == 2
    assert Path("m.yaml").read_text() == UNDATED


def test_a_failed_write_leaves_the_old_file(cli, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    Path("out.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    assert "no space" in cli("bootstrap example:sofr -o out.csv").err
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("out.csv", "old")]


def test_both_pipelines(cli):
    price = "price swaption - --expiry 1Y --tenor 9Y -f json"
    piped = shell(f"{RATECLI} calibrate hull-white example:eur -f yaml | {RATECLI} {price}")
    assert piped.stdout == cli(price.replace(" - ", " example:eur --model hull-white ")).out
    piped = shell(f"{RATECLI} bootstrap example:eur -f csv | {RATECLI} calibrate vasicek - --table summary")
    assert piped.stdout == cli("calibrate vasicek example:eur --to curve --table summary").out


def test_quiet_on_a_closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [*RATECLI.split(), "bootstrap", "example:eur"], stdout=writer, stderr=subprocess.PIPE, check=False
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_shell_completion():
    done = shell(RATECLI, _RATECLI_COMPLETE="complete_bash", COMP_WORDS="ratecli calibrate hu", COMP_CWORD="2")
    assert done.stdout.split() == ["hull-white"]


@pytest.mark.parametrize(
    ("command", "absent"),
    [
        ("--help", {"numpy"}),
        ("price swaption --help", {"numpy"}),
        ("bootstrap example:eur", {"scipy", "pandas"}),
        ("price swaption example:eur --expiry 1Y --tenor 5Y --param kappa=0.1 --param sigma=1%", {"scipy", "pandas"}),
        (
            "price swaption example:sofr --expiry 1Y --tenor 5Y --strike 4% --exercise bermudan --risk",
            {"scipy.optimize"},
        ),
        ("calibrate hull-white example:sofr", {"scipy.optimize", "pandas"}),
        ("calibrate g2pp example:sofr", {"scipy.optimize", "pandas"}),
        ("price vol-bond example:eur --tenor 2Y --model bdt --param sigma=0.2 --paths 64", {"scipy.optimize"}),
        ("simulate --model dothan --param r0=3% --param mu=0 --param sigma=0.2 --paths 64", {"scipy.optimize"}),
    ],
)
def test_a_command_loads_only_what_it_needs(command, absent):
    done = shell(f"{sys.executable} -X importtime -m ratecli {command}")
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "typer" in loaded
    assert not loaded & absent


@pytest.mark.parametrize(
    ("command", "says"),
    [
        ("calibrate hull-white example:sofr --param kappa=0.03", "Use --fix"),
        ("price swap example:sofr --tenor 5Y --strike=3%", "Use --rate"),
        ("simulate hull-white example:sofr", "Write --model hull-white"),
        ("calibrate example:sofr --model hull-white", "calibrate MODEL"),
        ("price portfolio example:book example:sofr", "MARKET first"),
        ("price swap example:sofr --tenor 5Y --table hedge", "with --risk"),
        ("example book -o book.csv", "end -o in .yaml"),
        ("bootstrap example:sofr -f xlsx", "-o FILE.xlsx"),
    ],
)
def test_a_slip_between_commands_is_pointed_across(cli, command, says):
    done = cli(command)
    assert done.code == 2
    assert says in done.err
