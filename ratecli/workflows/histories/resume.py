"""What an earlier run left behind, read back: its journal, or failing that its CSV file."""

import csv
import hashlib
import json
import math
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from ratecli.errors import InputError, Place, option
from ratecli.inputs.market_days import MarketDay
from ratecli.messages import Message
from ratecli.workflows.histories.days import LAST_COLUMNS, DayFit

AFRESH = "To start afresh, remove it, or write to another file."


def digest(market: MarketDay) -> str:
    """Tells whether a day's quotes have changed since they were fitted."""
    content = str(market.content) if isinstance(market.content, InputError) else market.content.plain()
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]


def journal_line(fit: DayFit, quotes: str) -> dict[str, object]:
    return {
        "date": fit.day and str(fit.day),
        "status": fit.status,
        "reason": fit.reason,
        "values": dict(fit.values),
        "rms_bp": fit.rms_bp,
        "messages": [[message.level, message.text] for message in fit.messages],
        "quotes": quotes,
    }


def read_journal(path: Path, settings: Mapping[str, str]) -> list[tuple[DayFit, str]]:
    """The days that were fitted, each with the digest of its quotes."""
    found: list[tuple[DayFit, str]] = []
    for number, text in enumerate(_whole_lines(path), 1):
        try:
            line = json.loads(text)
            if number == 1:
                _check_settings(path, dict(line["settings"]), settings)
            elif line["status"] != "failed":
                messages = tuple(Message(*each) for each in line["messages"])
                found.append((_fit(line, line["values"], messages), line["quotes"]))
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError("this is not a line of a history's journal", AFRESH, Place(str(path), number)) from None
    return found


def _check_settings(path: Path, earlier: Mapping[str, str], settings: Mapping[str, str]) -> None:
    for name in {**earlier, **settings}:
        if earlier.get(name) != settings.get(name):
            then, now = (f"{name} {each[name]}" if name in each else f"no {name}" for each in (earlier, settings))
            raise InputError(
                f"'{path}' is from a run with {then}, and this one has {now}",
                f"Resume with the same model and options. {AFRESH}",
                option("resume"),
            )


def read_csv(path: Path) -> list[DayFit]:
    """The days that were fitted."""
    lines = _whole_lines(path)
    if not lines and b"date,".startswith(path.read_bytes()[:5]):
        return []
    header = next(csv.reader(lines[:1]), [])
    if header[:1] != ["date"] or tuple(header[-len(LAST_COLUMNS) :]) != LAST_COLUMNS:
        raise InputError(f"'{path}' is not a table that `history` wrote", AFRESH, option("resume"))
    found = []
    for number, text in enumerate(lines[1:], 2):
        try:
            row = dict(zip(header, next(csv.reader([text])), strict=True))
            if row["status"] != "failed":
                found.append(_fit(row, {name: row[name] for name in header[1 : -len(LAST_COLUMNS)] if row[name]}, ()))
        except (ValueError, csv.Error):
            raise InputError(
                "this is not a row of a history",
                "Remove the line, and its day is fitted again.",
                Place(str(path), number),
            ) from None
    return found


def agree(one: DayFit, other: DayFit) -> bool:
    """Apart from the last digits, which may differ between machines."""
    ours, theirs = ({**fit.values, "rms_bp": fit.rms_bp or 0.0} for fit in (one, other))
    return ours.keys() == theirs.keys() and all(
        math.isclose(ours[name], theirs[name], rel_tol=1e-6, abs_tol=1e-9) for name in ours
    )


def _fit(row: Mapping[str, Any], cells: Mapping[str, Any], messages: tuple[Message, ...]) -> DayFit:
    values, rms_bp = {name: float(cell) for name, cell in cells.items()}, float(row["rms_bp"])
    if not all(map(math.isfinite, [rms_bp, *values.values()])):
        raise ValueError("not finite")
    return DayFit(date.fromisoformat(row["date"]), row["status"], row["reason"] or None, values, rms_bp, messages)


def _whole_lines(path: Path) -> list[str]:
    """A last line without its end was torn by the kill."""
    return path.read_bytes().decode(errors="replace").split("\n")[:-1]
