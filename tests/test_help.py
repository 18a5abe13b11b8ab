"""The help: panels on a terminal, and the same groups as plain text anywhere else."""

import os
import pty
import re
import subprocess
import sys
import termios
from contextlib import suppress

import pytest
import typer

from ratecli.cli.main import build_app
from ratecli.errors import InputError
from ratecli.products.terms import PRODUCTS, Term
from tests.processes import ROOT

ESCAPE = re.compile(r"\x1b\[[\d;]*[A-Za-z]")
RICH_IS_LOADED = "rich is loaded"
SCRIPT = f"""
import sys
from ratecli.cli.main import run
run()
if "rich" in sys.modules:
    print("{RICH_IS_LOADED}")
"""


def all_commands(command, line=""):
    yield line, command
    for name, each in getattr(command, "commands", {}).items():
        yield from all_commands(each, f"{line} {name}".strip())


COMMANDS = dict(all_commands(typer.main.get_command(build_app())))


def launch(line, terminal=("stdin", "stdout", "stderr"), columns=80, **variables):
    """What a command writes to a terminal that has these of its streams, and to a pipe that has the others."""
    screen, device = pty.openpty()
    termios.tcsetwinsize(device, (24, columns))
    inherited = {name: value for name, value in os.environ.items() if name not in ("NO_COLOR", "COLUMNS", "LINES")}
    environment = inherited | {"PYTHONPATH": str(ROOT), "PYTHONIOENCODING": "utf-8", "TERM": "xterm-256color"}
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-c", SCRIPT, *line.split()],
        env=environment | variables,
        **streams | dict.fromkeys(terminal, device),
    ) as process:
        os.close(device)
        shown = b""
        # Linux ends a terminal's output with an error.
        with suppress(OSError):
            while chunk := os.read(screen, 65_536):
                shown += chunk
        os.close(screen)
        piped = b"".join(filter(None, process.communicate()))
    return shown.decode().replace("\r\n", "\n"), piped.decode()


def sections(text):
    return dict(re.findall(r"^(\S.*):\n((?:  .*\n)+)", text, re.MULTILINE))


def flags(text):
    return re.findall(r"(?<![\w-])--[\w-]+", text)


@pytest.mark.parametrize("columns", [80, 120])
@pytest.mark.parametrize("line", ["", "price", "price swaption", "price swap", "estimate"])
def test_a_terminal_gets_a_panel_for_each_section(cli, line, columns):
    shown, _ = launch(f"{line} --help", columns=columns)
    assert ESCAPE.search(shown)
    assert RICH_IS_LOADED in shown
    drawn, plain = ESCAPE.sub("", shown), cli(f"{line} --help").out
    assert [*re.findall(r"^╭─ (.*?) ─", drawn, re.MULTILINE), "Examples"] == list(sections(plain))
    assert {len(row) for row in drawn.splitlines() if row.startswith(("╭", "│", "╰"))} == {columns}
    assert sorted(flags(drawn)) == sorted(flags(plain))
    assert "…" not in drawn


def test_an_example_wider_than_the_terminal_stays_on_one_line():
    shown, _ = launch("price callable-bond --help", columns=60)
    assert f"  ratecli price callable-bond {PRODUCTS['callable-bond'].example}" in ESCAPE.sub("", shown).splitlines()


def test_a_terminal_without_unicode_gets_boxes_in_ascii():
    shown, _ = launch("bootstrap --help", PYTHONIOENCODING="ascii")
    assert shown.isascii()
    assert "+- Output -" in ESCAPE.sub("", shown)


@pytest.mark.parametrize(
    "setting", [{"terminal": ("stdin", "stderr"), "FORCE_COLOR": "1"}, {"NO_COLOR": "1"}, {"TERM": "dumb"}], ids=str
)
def test_plain_help_loads_no_rich(cli, monkeypatch, setting):
    monkeypatch.setenv("COLUMNS", "80")
    shown, piped = launch("price swap --help", **setting)
    assert shown + piped == cli("price swap --help").out
    assert "\x1b" not in shown + piped


def test_the_help_for_a_bare_command_suits_standard_error():
    assert "╭─" in launch("price", terminal=("stderr",))[0]
    shown, piped = launch("price", terminal=("stdout",))
    assert shown == ""
    assert "Products" in sections(piped)


@pytest.mark.parametrize("line", ["price swap example:sofr --tenor 5Y", "price swap --tenr 5Y"])
def test_a_command_that_shows_no_help_loads_no_rich(line):
    shown, _ = launch(line)
    assert "npv" in shown or "--tenor" in shown
    assert RICH_IS_LOADED not in shown


@pytest.mark.parametrize("columns", ["50", "80"])
@pytest.mark.parametrize("line", COMMANDS)
def test_every_option_is_named_whole(cli, monkeypatch, line, columns):
    monkeypatch.setenv("COLUMNS", columns)
    text = cli(f"{line} --help").out
    declared = {flag for parameter in COMMANDS[line].params for flag in parameter.opts if flag.startswith("--")}
    assert declared | {"--help"} <= set(flags(text.partition("Examples:")[0]))
    assert not re.search(r"\w-$", text, re.MULTILINE)


@pytest.mark.parametrize(
    ("line", "titles"),
    [
        ("bootstrap", ["The curves", "Output", "Reading a table"]),
        ("calibrate", ["The fit", "The quotes to fit", "Output", "Reading a table"]),
        ("estimate", ["Options", "Output", "Reading a table"]),
        ("price portfolio", ["The book", "The model", "Risk", "Running in parallel", "Output", "Reading a table"]),
    ],
)
def test_a_commands_own_options_come_first(cli, line, titles):
    assert list(sections(cli(f"{line} --help").out)) == ["Arguments", *titles, "Examples"]


def test_price_keeps_its_place_among_the_commands(cli):
    listed = re.findall(r"^  (\w+)", sections(cli("--help").out)["Commands"], re.MULTILINE)
    assert listed[:4] == ["bootstrap", "vols", "calibrate", "price"]


def test_a_panel_that_seldom_applies_points_to_its_description(cli):
    swap, swaption, bootstrap = (
        sections(cli(f"{line} --help").out) for line in ("price swap", "price swaption", "bootstrap")
    )
    assert "--model --param" in swap["The model"]
    assert "ratecli price swaption --help" in swap["The model"]
    assert "--model NAME" in swaption["The model"]
    assert "--sheet --column" in swap["Reading a table"]
    assert "ratecli bootstrap --help" in swap["Reading a table"]
    assert "--sheet NAME" in bootstrap["Reading a table"]


@pytest.fixture
def products(monkeypatch):
    """Two products with a term in each group; for the second, the floating rate seldom applies."""

    class Loan:
        """A loan."""

        product, example, more_examples = "loan", "--rate 3%", ("--rate 4% --lag 2",)
        seldom, has_options = (), False

        @staticmethod
        def declared():
            return [
                Term(name=name, kind=kind, help=f"Its {name}.", required=False, group=group)
                for name, kind, group in [
                    ("fixed_lag", "lag", "one-leg"),
                    ("in_reverse", "flag", "floating"),
                    ("lag", "lag", "conventions"),
                    ("frequency", "leg_frequency", "conventions"),
                    ("rate", "rates", "trade"),
                    ("legs", "legs", "hidden"),
                ]
            ]

    class Deposit(Loan):
        """A deposit."""

        product, seldom = "deposit", ("floating",)

    for terms in Loan, Deposit:
        monkeypatch.setitem(PRODUCTS, terms.product, terms)


@pytest.fixture
def keywords(monkeypatch):
    """The keywords that reach a pricing workflow, which goes no further."""
    seen = {}

    def workflow(*arguments, **given):
        seen.clear()
        seen.update(given)
        raise InputError("stopped", "")

    monkeypatch.setattr("ratecli.workflows.pricing.price.price", workflow)
    monkeypatch.setattr("ratecli.workflows.pricing.portfolio.price_portfolio", workflow)
    return seen


def test_a_products_terms_go_in_the_panels_of_their_groups(cli, products):
    found = sections(cli("price loan --help").out)
    listed = {title: re.findall(r"^  (--[\w-]+)\s", text, re.MULTILINE) for title, text in found.items()}
    assert [(title, names[0]) for title, names in listed.items() if names] == [
        ("The trade", "--rate"),
        ("Its dates and conventions", "--lag"),
        ("Its floating rate", "--in-reverse"),
        ("For one leg only", "--fixed-lag"),
        ("The model", "--model"),
        ("Risk", "--risk"),
        ("Output", "--table"),
        ("Reading a table", "--index"),
    ]
    assert "--lag DAYS" in found["Its dates and conventions"]
    assert "Its fixed_lag." not in found["For one leg only"]
    assert "--frequency" not in found["Reading a table"]
    assert found["Examples"] == "  ratecli price loan --rate 3%\n  ratecli price loan --rate 4% --lag 2\n"


def test_a_seldom_group_points_to_a_product_that_describes_it(cli, products):
    found = sections(cli("price deposit --help").out)
    assert found["Its floating rate"] == "  --in-reverse\n  See `ratecli price loan --help`.\n"


def test_a_hidden_term_is_no_option(cli, products):
    assert "--legs" not in cli("price loan --help").out
    assert "No such option" in cli("price loan --legs 2").err


def test_a_switch_is_true_or_none(cli, products, keywords):
    cli("price loan --in-reverse --frequency monthly")
    assert (keywords["in_reverse"], keywords["frequency"], keywords["lag"]) == (True, "monthly", None)
    cli("price loan")
    assert keywords["in_reverse"] is None


def test_since_and_by_are_passed_on(cli, keywords):
    for line, given in [
        ("swap example:sofr", {}),
        ("swap example:sofr --since 2025-01-31", {"since": "2025-01-31"}),
        ("portfolio example:sofr example:book", {}),
        ("portfolio example:sofr example:book --by _desk --since 2025-01-31", {"since": "2025-01-31", "by": "_desk"}),
    ]:
        assert "stopped" in cli(f"price {line}").err
        assert {name: keywords[name] for name in ("since", "by") if keywords.get(name)} == given
    assert "No such option" in cli("price swap example:sofr --by _desk").err


@pytest.mark.parametrize(("typed", "offered"), [("--posit", "--position"), ("--position s", "short")])
def test_a_term_completes(typed, offered):
    words = f"ratecli price swap {typed}"
    variables = {"_RATECLI_COMPLETE": "complete_bash", "COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
    assert launch("", terminal=(), **variables)[1].split() == [offered]
