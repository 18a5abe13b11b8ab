"""A year of daily calibrations, from market files on disk."""

import tempfile
from datetime import date
from functools import cache
from pathlib import Path

from benchmarks.timing import Job
from ratecli.workflows.histories.history import history
from tests.daily_markets import write_markets

DAYS = 250


@cache
def year_of_markets():
    """The folder, which lasts as long as it is held, and its files."""
    folder = tempfile.TemporaryDirectory()
    return folder, write_markets(Path(folder.name), DAYS, date(2025, 6, 16))


def jobs():
    def describe(result, _):
        rows = result["history"].rows
        fitted = [row["rms_bp"] for row in rows if row["status"] != "failed"]
        return f"{len(fitted)} of {len(rows)} days fitted, rms up to {max(fitted):.2f}bp"

    def run():
        return history("hull-white", year_of_markets()[1], jobs=2)

    return [Job(f"{DAYS} days of Hull-White, two processes", 15, run, None, describe, year_of_markets)]
