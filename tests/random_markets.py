"""Runs random commands on random markets. Each must end in a finite, sensible result or in a clear error.

`python -m tests.random_markets FIRST COUNT` tries COUNT seeds and prints how each ends. With a
COUNT of 1 it leaves the files in the current folder, so that the command it prints can be run again.
"""

import contextlib
import json
import math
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

import ratecli
from ratecli.cli.main import run
from tests.random_commands import NUDGE_BP, random_command
from tests.random_quotes import random_market

NOTIONAL = 1e6
PATIENCE_SECONDS = 30
OPTIONS = ("cap", "floor", "swaption", "bond-option", "vol-bond")
BONDS = ("zero-bond", "bond", "callable-bond", "range-accrual")
LINEAR = ("zero-bond", "cashflows", "bond", "floater", "fra", "swap")
# A model adds a convexity to the forwards of a leg that has one of these.
MISTIMING = re.compile("in_arrears|averaging|lookback|lockout|fixing_lag|payment_lag|frequency")
CENT = 0.01
NOT_A_NUMBER = re.compile(r"(?<![a-z])(nan|inf|infinity)(?!(?!bp)[a-z])", re.IGNORECASE)


class Hang(BaseException):
    """Not an Exception, so that nothing on the way can catch it."""


@dataclass(frozen=True)
class Trial:
    line: str
    code: int | None
    messages: str
    faults: list


def _total(rows, column):
    return sum(row.get(column) or 0 for row in rows)


def _has_no_option(trade):
    return trade["product"] in LINEAR or "exercised" in trade


def _price_faults(row, legs, trade, messages):
    product, sign = trade["product"], -1 if trade.get("position") == "short" else 1
    fees = _total((leg for leg in legs if leg["leg"] == "fees"), "npv")
    value, slack = sign * (row["npv"] - fees), 5 * row["error"] + 1e-6 * NOTIONAL
    # The `legs` table has the fees on the market's curve, which a model with a curve of its own does not share.
    has_own_curve = row.get("curve_rms_bp") is not None
    doubt = abs(fees) * has_own_curve
    slack += doubt
    is_matured = row.get("status") == "matured"
    if is_matured and (row["npv"] or legs):
        yield "a matured trade has a value"
    if is_matured != (trade.get("_age") == "matured") and trade.get("_age") not in ("due", "exercised"):
        yield "a live trade is marked matured" if is_matured else "a matured trade is not marked"
    if row["error"] < 0:
        yield "a negative error"
    if product in OPTIONS and "exercised" not in trade and value < -slack:
        yield "an option is worth less than nothing"
    if (
        product in BONDS
        and value <= -doubt
        and not is_matured
        and not (trade.get("_age") == "due" and abs(value) < CENT)
    ):
        yield "a bond is worth nothing"
    if abs(value) > 30 * NOTIONAL and "bonds explode" not in messages:
        yield "a value of more than 30 notionals, without a warning"
    if product == "range-accrual" and not has_own_curve and value > 3.5 * NOTIONAL:
        yield "a note is worth more than all that it can pay"
    # The forward and the annuity are the market's, which a model with a curve of its own does not share.
    has_one_rate = not trade.keys() & {"settlement", "exercised", "legs", "fixed_compounding"}
    if product == "swaption" and has_one_rate and row.get("annuity") and not has_own_curve:
        intrinsic = row["annuity"] * (row["forward"] - row["strike"]) * (1 if trade["type"] == "payer" else -1)
        if value < intrinsic - slack:
            yield "a swaption is worth less than its swap"
    if product == "callable-bond" and "calls" not in trade and row.get("straight_price") is not None:
        gain = (row.get("fair_price") or row["clean_price"]) - row["straight_price"]
        if gain * (1 if "first_call" in trade else -1) > 100 * slack / NOTIONAL:
            yield "a right harms its holder"
        if not has_own_curve and row["straight_price"] + gain < min(row["straight_price"], 100) / 2:
            yield "a call at par takes half of the bond's value"


def _sum_faults(row, legs, flows, trade, vol):
    if abs(_total(legs, "npv") - row["npv"]) > CENT:
        yield "the legs do not add up to npv"
    if row.get("clean_npv") is not None:
        if abs(row["clean_npv"] + row["accrued"] - row["npv"]) > CENT:
            yield "clean_npv and accrued do not add up to npv"
        if abs(_total(legs, "accrued") - row["accrued"]) > CENT:
            yield "the legs do not add up to accrued"
    if any(flow["time"] < 0 and flow["present_value"] is not None for flow in flows):
        yield "a past payment has a present value"
    if row.get("curve_rms_bp") is not None:
        return
    gap = row["npv"] - _total(flows, "present_value")
    slack = CENT
    if row["model"] != "curve":
        horizon = max((flow["time"] for flow in flows), default=0)
        convexity = 2 * (vol * horizon) ** 2 if MISTIMING.search(str(trade)) else 0
        slack = 6 * row["error"] + (1e-4 + convexity) * NOTIONAL
    if _has_no_option(trade) and abs(gap) > slack:
        yield f"the cash flows miss npv by {gap:.2f}"
    # The cash flows are those of the swap as it runs to its end, or as it would be entered first.
    is_physical = trade["product"] in ("swaption", "cancellable-swap") and "settlement" not in trade
    if is_physical and (-gap if trade.get("position") == "short" else gap) < -slack:
        yield f"a right leaves its holder {abs(gap):.2f} worse off than the cash flows"


def _risk_faults(row, risk, deltas, scenarios, trade):
    """The two nudges differ in size by as much as the value bends, which is allowed for."""
    up, down = (next(each["pnl"] for each in scenarios if each["scenario"] == f"nudge-{way}") for way in ("up", "down"))
    slope, size = (up - down) / (2 * NUDGE_BP), sum(abs(each["delta"]) for each in deltas)
    share = 0.1 if row["engine"] in ("tree", "monte-carlo") else 0.002 if _has_no_option(trade) else 0.03
    if abs(slope - risk["dv01"]) > abs(up + down) / NUDGE_BP + share * (size + 1e-5 * NOTIONAL):
        yield f"dv01 is {risk['dv01']:.3f}, and a small shift gives {slope:.3f}"


def _trade_faults(tables, name, trade, messages, vol):
    def rows(table):
        return [row for row in tables.get(table, []) if row["id"] == name]

    (row,) = rows("price")
    faults = [
        *_price_faults(row, rows("legs"), trade, messages),
        *_sum_faults(row, rows("legs"), rows("cashflows"), trade, vol),
    ]
    for risk in rows("risk") if "doubt the deltas" not in messages else ():
        faults += _risk_faults(row, risk, rows("delta"), rows("scenarios"), trade)
    return [f"{fault}: {row}" for fault in faults]


def _table_faults(tables, trades, messages, vol):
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
    for name, trade in trades.items():
        yield from _trade_faults(tables, name, trade, messages, vol)
    for table, column in (("price", "npv"), ("risk", "dv01")):
        whole = _total((row for row in rows(table) if row["id"] in trades), column)
        for kind in ("total", "subtotal"):
            sums = [row for row in rows(table) if row["id"] == kind]
            if trades and sums and abs(_total(sums, column) - whole) > CENT:
                yield f"the {kind} of {column} is not that of the trades"


def _faults(code, out, err, trades, vol):
    if NOT_A_NUMBER.search(out + err):
        yield "a number that is not finite"
    if code == 0:
        yield from _table_faults(json.loads(out), trades, err, vol)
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


def _differences_alone(out, command, folder):
    in_book = {row["id"]: row for row in json.loads(out)["price"]}
    for name, trade in command.trades.items():
        terms = {key: value for key, value in trade.items() if key not in ("product", "_age")}
        with warnings.catch_warnings(action="ignore", category=ratecli.RatecliWarning):
            (alone,) = ratecli.price(trade["product"], folder / "market.json", **terms, **command.alone)["price"].rows
        for key, value in alone.items():
            other = in_book[name].get(key)
            if isinstance(value, float) and other is not None:
                is_same = math.isclose(value, other, rel_tol=1e-8, abs_tol=1e-6)
            else:
                is_same = key == "id" or str(value) == str(other)
            if not is_same:
                yield f"{name} has {key} {other} in the book, and {value} alone"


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
            faults = list(_faults(code, out, err, command.trades, drawn.vol))
            if code == 0 and command.second_opinion:
                faults += _disagreements(out, command.second_opinion, folder)
            if code == 0 and command.alone is not None:
                faults += _differences_alone(out, command, folder)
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
