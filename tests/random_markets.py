"""Runs random commands on random markets. Each must end in a finite, sensible result or in a clear error.

`python -m tests.random_markets FIRST COUNT` tries COUNT seeds and prints how each ends. With a
COUNT of 1 it leaves the files in the current folder, so that the command it prints can be run again.
"""

import contextlib
import json
import random
import re
import shlex
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ratecli.cli.main import run
from tests.random_commands import random_command
from tests.random_quotes import random_market

NOTIONAL = 1e6
PATIENCE_SECONDS = 30
OPTIONS = ("cap", "floor", "swaption", "bond-option", "vol-bond")
BONDS = ("zero-bond", "bond", "callable-bond", "range-accrual")
NOT_A_NUMBER = re.compile(r"(?<![a-z])(nan|inf|infinity)(?!(?!bp)[a-z])", re.IGNORECASE)


class Hang(BaseException):
    """Not an Exception, so that nothing on the way can catch it."""


@dataclass(frozen=True)
class Trial:
    line: str
    code: int | None
    messages: str
    faults: list


def _price_faults(row, trade, messages):
    product, sign = trade["product"], -1 if trade.get("position") == "short" else 1
    value, slack = sign * row["npv"], 5 * row["error"] + 1e-6 * NOTIONAL
    if row["error"] < 0:
        yield "a negative error"
    if product in OPTIONS and value < -slack:
        yield "an option is worth less than nothing"
    if product in BONDS and value <= 0:
        yield "a bond is worth nothing"
    if abs(value) > 30 * NOTIONAL and "bonds explode" not in messages:
        yield "a value of more than 30 notionals, without a warning"
    if product == "range-accrual" and "curve_rms_bp" not in row and value > 3.5 * NOTIONAL:
        yield "a note is worth more than all that it can pay"
    # The forward and the annuity are the market's, which a model with a curve of its own does not share.
    if product == "swaption" and "settlement" not in trade and row.get("annuity") and "curve_rms_bp" not in row:
        intrinsic = row["annuity"] * (row["forward"] - row["strike"]) * (1 if trade["type"] == "payer" else -1)
        if value < intrinsic - slack:
            yield "a swaption is worth less than its swap"
    if product == "callable-bond" and "calls" not in trade:
        gain = (row.get("fair_price") or row["clean_price"]) - row["straight_price"]
        if gain * (1 if "first_call" in trade else -1) > 100 * slack / NOTIONAL:
            yield "a right harms its holder"


def _table_faults(tables, trades, messages):
    def rows(name):
        return tables.get(name, [])

    if not any(tables.values()):
        yield "no result"
    if any(row["discount_factor"] <= 0 for row in rows("curve")):
        yield "a discount factor is not positive"
    if any(abs(row["error_bp"]) > 1e-4 for row in rows("quotes")):
        yield "a quote is not repriced"
    if any(row["vol"] is not None and row["vol"] < 0 for row in rows("caplets") + rows("swaptions")):
        yield "a negative vol"
    if any(row["state_price"] < 0 for row in rows("lattice")):
        yield "a negative state price"
    if any(not -1e-12 <= row[key] <= 1 + 1e-12 for row in rows("lattice") for key in row if key.startswith("p_")):
        yield "a probability outside 0 to 1"
    if any(row["deflator"] <= 0 for row in rows("summary") if "deflator" in row):
        yield "a deflator is not positive"
    if any(abs(row["error_bp"]) > 1e-3 for row in rows("caps")):
        yield "a cap is not repriced"
    if any(not row["p05"] <= row["p50"] <= row["p95"] for row in rows("summary") + rows("rates") if "p05" in row):
        yield "percentiles out of order"
    for row in rows("price"):
        if row["id"] in trades:
            yield from (f"{fault}: {row}" for fault in _price_faults(row, trades[row["id"]], messages))


def _faults(code, out, err, trades):
    if NOT_A_NUMBER.search(out + err):
        yield "a number that is not finite"
    if code == 0:
        yield from _table_faults(json.loads(out), trades, err)
    elif code not in (1, 2) or out or not re.search(r"^error: .+\.\s.+", err, re.MULTILINE | re.DOTALL):
        yield "no clear error"


@contextlib.contextmanager
def _alarm(seconds):
    def ring(*_):
        raise Hang

    # Processor time, so that a busy machine is not taken for a hang.
    before = signal.signal(signal.SIGPROF, ring)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def _run(words, folder):
    """The exit code, and what was written to standard output and to standard error."""
    streams = folder / "out.txt", folder / "err.txt"
    with (
        streams[0].open("w", encoding="utf-8") as out,
        streams[1].open("w", encoding="utf-8") as err,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        warnings.catch_warnings(action="error"),
    ):
        code = run([*words, "--format=json"])
    return code, *(path.read_text(encoding="utf-8") for path in streams)


def _disagreements(out, words, folder):
    code, other, err = _run(words, folder)
    if code:
        yield f"the default engine fails: {err}"
        return
    rows = [json.loads(text)["price"][0] for text in (out, other)]
    if abs(rows[0]["npv"] - rows[1]["npv"]) > 6 * (rows[0]["error"] + rows[1]["error"]) + 1e-4 * NOTIONAL:
        yield "engines disagree: " + ", ".join(f"{r['engine']} {r['npv']:.1f} ± {r['error']:.1f}" for r in rows)


def trial(seed, folder, patience=PATIENCE_SECONDS):
    rng = random.Random(seed)
    drawn = random_market(rng)
    command = random_command(rng, drawn)
    for name, document in ({"market.json": drawn.document} | command.files).items():
        (folder / name).write_text(json.dumps(document), encoding="utf-8")
    line = shlex.join(["ratecli", *command.words])
    try:
        with _alarm(patience):
            code, out, err = _run(command.words, folder)
            faults = list(_faults(code, out, err, command.trades))
            if code == 0 and command.second_opinion:
                faults += _disagreements(out, command.second_opinion, folder)
    except (Exception, Hang):  # noqa: BLE001
        return Trial(line, None, "", [traceback.format_exc(limit=-5)])
    return Trial(line, code, err, faults)


def main(first, count, patience=PATIENCE_SECONDS):
    ends = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, first + count):
            start = time.process_time()
            found = trial(seed, Path(folder if count > 1 else "."), patience)
            end = "fault" if found.faults else f"exit {found.code}"
            ends[end] += 1
            print(f"{seed}: {end}, {time.process_time() - start:.1f}s: {found.line}", flush=True)
            if end != "exit 0" or count == 1 or "warning" in found.messages:
                for text in ("\n".join([found.messages, *found.faults])).splitlines():
                    print(f"    {text}", flush=True)
    print(dict(ends))
    return int("fault" in ends)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
