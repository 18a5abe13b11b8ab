"""Each fault ends in exit 2 and one message with its place and a remedy."""

from pathlib import Path

import pytest

from ratecli import limits

CURVE = "curves:\n  usd:\n    "
FLAT = "curves:\n  usd: {flat: 3%}\n"
BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 12))
DEEP_BY_ALIAS = "a0: &a0 [x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 2000))

FILES = {
    "repeated key": (CURVE + "swaps:\n      5Y: 2%\n      5Y: 3%", ["line 5", "curves.usd.swaps.5Y", "line 4"]),
    "key repeated in another case": (CURVE + "swaps: {1Y: 1%}\n    Swaps: {2Y: 1%}", ["line 4", "twice"]),
    "misspelt key": (CURVE + "swpas: {1Y: 1%}", ["line 3", "Did you mean 'swaps'"]),
    "misspelt convention": (CURVE + "flat: 1%\n    conventions: {spotlag: 1, calender: x}", ["line 4", "'calendar'"]),
    "unknown index": (CURVE + "index: SOFR\n    flat: 1%", ["line 3", "USD-SOFR"]),
    "unknown calendar": (CURVE + "flat: 1%\n    conventions: {calendar: Atlantis}", ["line 4", "target"]),
    "one pillar": (CURVE + "deposits: {1Y: 1%}\n    fras: {6x12: 1%}", ["line 4", "6x12 FRA", "1Y deposit", "line 3"]),
    "too high to meet": (CURVE + "swaps:\n      10Y: 3%\n      11Y: 33%", ["line 5", "11Y", "more than 11.72%"]),
    "too low to meet": (CURVE + "deposits: {1Y: -150%}", ["1Y deposit", "less than -100%"]),
    "unclear unit": (CURVE + "swaps: {1Y: 0.35}", ["line 3", "unit: percent"]),
    "basis points without a unit": (CURVE + "swaps: {1Y: 350}", ["percent or bp"]),
    "not a number": (CURVE + "swaps: {1Y: .nan}", ["swaps.1Y", "not a number"]),
    "no value": (CURVE + "swaps:\n      1Y:", ["line 4", "missing"]),
    "decimal comma in braces": (CURVE + "swaps: {1Y: 0,69%}", ["decimal point"]),
    "no space after a colon": (CURVE + "swaps: {1Y:3%}", ["space after each colon"]),
    "date in a textbook market": (CURVE + "discount_factors: {2030-01-01: 0.9}", ["market has none"]),
    "pillar in the past": ("date: 2025-01-31\n" + CURVE + "zero_rates: {2020-01-01: 1%}", ["line 4", "after today"]),
    "negative discount factor": (CURVE + "discount_factors: {1Y: -0.9}", ["not a discount factor"]),
    "quotes beside an outright curve": (CURVE + "flat: 1%\n    swaps: {1Y: 1%}", ["`flat`", "`swaps`"]),
    "curve without a name": ("curves:\n  swaps: {1Y: 1%}", ["line 2", "name"]),
    "circle": ("curves:\n  a: {flat: 1%, discount: b}\n  b: {flat: 1%, discount: a}", ["a -> b -> a", "line 3"]),
    "unknown discount curve": ("curves:\n  ois: {flat: 1%}\n  b: {flat: 1%, discount: osi}", ["line 3", "'ois'"]),
    "two currencies": (
        "curves:\n  a: {flat: 1%, index: USD-SOFR}\n  b: {flat: 1%, index: EUR-ESTR, discount: a}", ["EUR", "USD"],
    ),
    "no vol type": (FLAT + "swaption_vols:\n  atm: {1Y: {1Y: 1%}}", ["line 3", "type: normal"]),
    "negative vol": (FLAT + "cap_vols: {type: normal, quotes: {2Y: {ATM: -1bp}}}", ["2Y.ATM", "above zero"]),
    "vol given twice": (FLAT + "swaption_vols: {type: normal, atm: {1Y: {1Y: 1%}, 12M: {1Y: 1%}}}", ["twice"]),
    "unclear vol unit": (FLAT + "swaption_vols: {type: normal, atm: {1Y: {1Y: 0.95}}}", ["unclear", "unit"]),
    "later version": ("version: 2\nnews: 1\n" + FLAT, ["line 1", "Upgrade"]),
    "negative sigma": (FLAT + "model: {name: hull-white, parameters: {sigma: -1%}}", ["line 3", "at least 0%"]),
    "tab": ("curves:\n\tusd: {flat: 1%}", ["line 2", "tabs"]),
    "open bracket": ("curves: {usd: {flat: 1%}", ["not valid YAML"]),
    "control character": (FLAT + "date: \x07", ["line 3", "control"]),
    "two documents": (FLAT + "---\n" + FLAT, ["second"]),
    "empty": ("", ["empty"]),
    "binary": ("\0\1\2" * 99, ["not a text file"]),
    "alias bomb": (BOMB, ["aliases"]),
    "alias to itself": ("a: &a [*a]", ["refers to nothing"]),
    "deep nesting": ("a: " + "[" * 100_000, ["nest"]),
    "deep nesting by aliases": (DEEP_BY_ALIAS, ["nested"]),
    "large file": ("#" * (limits.YAML_BYTES + 1), ["2 MB"]),
    "many pillars": (CURVE + "zero_rates: {" + "".join(f"{n}D: 1%, " for n in range(1, 1002)) + "}", ["1,000 pillars"]),
    "far maturity": (CURVE + "swaps: {1000Y: 1%}", ["200 years"]),
}  # fmt: skip

SWAPTION = "price swaption example:sofr --expiry 1Y --tenor 5Y"
COMMANDS = {
    "bootstrap missing.yaml": ["missing.yaml", "no such file"],
    "bootstrap .": ["directory"],
    "bootstrap example:sofa": ["Did you mean 'sofr'"],
    "bootstrap example:sofr --at 2020-01-01": ["--at", "before"],
    "bootstrap example:sofr --table nope": ["curve, quotes"],
    "bootstrap example:sofr -f xml": ["--format", "json"],
    "bootstrap example:sofr -o out.doc": ["ending"],
    "bootstrap example:sofr -o nowhere/out.csv": ["cannot write"],
    "calibrate hullwhite example:sofr": ["Did you mean 'hull-white'"],
    "calibrate hull-white example:discount-curve": ["swaption_vols"],
    "calibrate hull-white example:sofr --fix sgima=1%": ["--fix", "'sigma'"],
    "calibrate hull-white example:sofr --fix sigma": ["NAME=VALUE"],
    "calibrate hull-white example:sofr --fix sigma=1% --guess sigma=2%": ["fixed"],
    "calibrate hull-white example:sofr --bounds kappa=1:0": ["lower first"],
    "calibrate hull-white example:sofr --guess kappa=50": ["outside its bounds"],
    "calibrate hull-white example:sofr --expiries 6Y": ["--expiries", "5Y, 7Y"],
    "calibrate hull-white example:sofr --objective yield": ["--objective", "vol"],
    "calibrate hull-white example:sofr --expiries 5Y --tenors 5Y": ["more parameters", "--fix kappa="],
    "calibrate vasicek example:sofr --strikes ATM": ["--strikes", "does not apply"],
    "price swaption example:sofr --tenor 5Y": ["--expiry"],
    SWAPTION + " --strike 3": ["--strike", "3%"],
    SWAPTION + " --strike 3% --strike 4%": ["--strike", "twice"],
    SWAPTION + " --strike 1,000bp": ["1000bp or 1.000bp"],
    "price swap example:eur --start 2026-07-30 --tenor 1D": ["accrues no time"],
    "price floor example:eur --start 2026-06-16 --tenor 2Y": ["no fixing for 2026-06-12"],
    SWAPTION + " --vol 1%": ["--vol-type"],
    SWAPTION + " --vol 1% --vol-type normal --model hull-white": ["not both"],
    SWAPTION + " --vol 20% --vol-type lognormal --strike -1%": ["shift", "above 1%"],
    SWAPTION + " --notional -5": ["--position short"],
    SWAPTION + " --curve libor": ["--curve", "sofr"],
    "price swap example:sofr": ["--tenor", "--maturity"],
    "price swap example:sofr --start 5Y --maturity 2Y": ["end after it starts"],
    "price cap example:eur --tenor 6M --model hull-white": ["single period"],
    "price zero-bond --maturity 5Y --model hull-white": ["needs a market"],
    "price zero-bond --maturity 5Y --model vasicek --param r0=1%": ["kappa, theta, sigma"],
}


def assert_refused(outcome, says):
    assert (outcome.code, outcome.out) == (2, "")
    assert outcome.err.startswith("error: ")
    assert outcome.err.count("error: ") == 1
    for words in says:
        assert words in outcome.err


@pytest.mark.parametrize("fault", FILES)
def test_bad_file(cli, fault):
    text, says = FILES[fault]
    Path("m.yaml").write_text(text, encoding="utf-8")
    assert_refused(cli("bootstrap m.yaml"), ["m.yaml", *says])


@pytest.mark.parametrize("command", COMMANDS)
def test_bad_command(cli, command):
    assert_refused(cli(command), COMMANDS[command])


@pytest.mark.parametrize("command", ["calibrate hull-white m.yaml", "price swaption m.yaml --expiry 1Y --tenor 5Y"])
def test_lognormal_vols_below_zero_ask_for_a_shift(cli, command):
    Path("m.yaml").write_text(
        "curves: {eur: {flat: -0.5%}}\nswaption_vols: {type: lognormal, atm: {1Y: {5Y: 40%, 9Y: 38%}}}"
    )
    assert_refused(cli(command), ["line 2", "shift", "above 0.4988%"])


def test_a_file_past_the_size_limit_is_refused(cli):
    with Path("big.yaml").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    assert_refused(cli("bootstrap big.yaml"), ["20 MB"])


def test_two_unrelated_curves_need_a_choice(cli):
    Path("m.yaml").write_text("curves: {a: {flat: 1%}, b: {flat: 2%}}")
    assert_refused(cli("price swap m.yaml --tenor 5Y"), ["--curve a"])
    assert cli("price zero-bond m.yaml --maturity 5Y --curve b -f json").tables["price"][0][
        "zero_rate"
    ] == pytest.approx(0.02)


@pytest.mark.parametrize("form", ["table", "csv", "json"])
def test_results_given_as_a_market_point_to_yaml(cli, form):
    Path("fit").write_text(cli(f"calibrate hull-white example:sofr -f {form}").out)
    assert_refused(cli("price swaption fit --expiry 1Y --tenor 5Y"), ["-f yaml"])


@pytest.mark.parametrize(
    ("market", "command", "says"),
    [
        (
            FLAT + "swaption_vols: {type: normal, atm: {1Y: {5Y: 80bp}}}",
            "price cap m.yaml --tenor 5Y",
            "--param kappa=",
        ),
        (
            "date: 2026-06-15\n" + FLAT + "swaption_vols: {type: normal, atm: {1Y: {5Y: 1%}, 2027-06-15: {5Y: 2%}}}",
            "price swaption m.yaml --expiry 1Y --tenor 5Y",
            "one day",
        ),
        (
            "date: 2026-07-30\n" + CURVE + "conventions: {day_count: 30E/360}\n    deposits: {ON: 3%}",
            "bootstrap m.yaml",
            "accrues no time",
        ),
    ],
)
def test_faults_that_show_only_in_use(cli, market, command, says):
    Path("m.yaml").write_text(market)
    assert_refused(cli(command), [says])
