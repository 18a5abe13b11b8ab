"""Keeping a history's days on disk as they finish, so that a run that is killed loses none.

The journal beside the output is the record: a line of settings, then a line a day. A CSV output grows with it.
"""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ratecli.errors import InputError, option
from ratecli.inputs.market_days import MarketDay
from ratecli.messages import Messages
from ratecli.models.base import Model
from ratecli.outputs.files import check_not_an_input, replacing
from ratecli.outputs.formats import to_csv
from ratecli.workflows.histories.days import DayFit, history_table, parameter_columns
from ratecli.workflows.histories.resume import AFRESH, agree, digest, journal_line, read_csv, read_journal

_OUTPUT, _RESUME = option("output"), option("resume")


class Journal:
    """Used in a `with` around the run and the writing of its output. It is removed once both are done.

    `grows` says that the output is the history as CSV.
    """

    def __init__(self, output: Path, *, grows: bool, resume: bool) -> None:
        self.output, self.path = output, output.with_name(f"{output.name}.journal")
        self._grows, self._resume = grows, resume
        self._fits: list[DayFit] = []
        self._columns: list[str] = []
        self._held = ExitStack()
        self._is_ours = False

    @property
    def kept(self) -> int:
        return sum(fit.error is None for fit in self._fits)

    def __enter__(self) -> "Journal":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        with self._held, self._reporting():
            if self._is_ours and (failure is None or not self.kept):
                self.path.unlink(missing_ok=True)

    def start(
        self,
        model_type: type[Model],
        settings: Mapping[str, str],
        markets: Sequence[MarketDay],
        inputs: Iterable[Path],
        refit: Callable[[MarketDay], DayFit],
        messages: Messages,
    ) -> list[DayFit]:
        """The days that need no fitting again. Those that failed get another try."""
        read = list(inputs)
        for path in (self.output, self.path):
            check_not_an_input(path, read, _OUTPUT)
        if self.output.is_dir():
            raise InputError(f"'{self.output}' is a folder", "Name a file.", _OUTPUT)
        self._model_type, self._markets = model_type, {market.day: market for market in markets}
        with self._reporting():
            self._lock()
            if self._is_ours:
                earlier = self._from_output(refit, messages) if self._resume and self.output.exists() else []
                lines = [{"settings": settings}, *map(self._line, earlier)]
                _append(self.path, "".join(json.dumps(line) + "\n" for line in lines))
            else:
                earlier = self._from_journal(settings, messages)
            self._fits, self._is_ours = earlier, True
            self._rewrite_csv()
        if self._resume and earlier:
            messages.note(f"resumed: {len(earlier)} of the {len(markets)} days were already fitted.")
        return list(earlier)

    def add(self, fit: DayFit) -> None:
        with self._reporting():
            _append(self.path, json.dumps(self._line(fit)) + "\n")
            self._fits.append(fit)
            if self._columns and set(fit.values) <= set(self._columns):
                _append(self.output, to_csv(history_table(self._model_type, [fit], self._columns)).partition("\n")[2])
            elif fit.values:
                self._rewrite_csv()

    def _line(self, fit: DayFit) -> dict[str, object]:
        return journal_line(fit, digest(self._markets[fit.day]))

    def _lock(self) -> None:
        """Two runs must not write one file. The lock ends with the process, however that ends."""
        file = self._held.enter_context(self.path.open("ab"))
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"another run is writing '{self.output}'", "Wait for it, or write to another file.", _OUTPUT
                ) from None
        # A run killed within its first line has left nothing to keep.
        data = self.path.read_bytes()
        self._is_ours = b"\n" not in data and b'{"settings"'.startswith(data[:11])
        if self._is_ours:
            file.truncate(0)

    def _from_journal(self, settings: Mapping[str, str], messages: Messages) -> list[DayFit]:
        whole = self.path.read_bytes().rfind(b"\n") + 1
        if not whole:
            raise InputError(f"'{self.path}' is not a history's journal", AFRESH, _OUTPUT)
        if not self._resume:
            raise InputError(
                f"'{self.path}' holds a run that did not finish", f"Add --resume to continue it. {AFRESH}", _OUTPUT
            )
        latest = {fit.day: (fit, quotes) for fit, quotes in read_journal(self.path, settings)}
        self._check_days(self.path, [fit for fit, _ in latest.values()])
        fits = [fit for fit, quotes in latest.values() if quotes == digest(self._markets[fit.day])]
        if changed := len(latest) - len(fits):
            messages.note(f"the quotes of {changed} of the days have changed since, so they were fitted again.")
        os.truncate(self.path, whole)
        return fits

    def _from_output(self, refit: Callable[[MarketDay], DayFit], messages: Messages) -> list[DayFit]:
        """A CSV file does not say what made it, so its first and last days are fitted again to see."""
        if not self._grows:
            raise InputError(
                f"'{self.output}' has no journal, so its run has finished",
                "Leave out --resume to fit every day again. Only a CSV file of the history can be extended.",
                _RESUME,
            )
        fits = list({fit.day: fit for fit in read_csv(self.output)}.values())
        self._check_days(self.output, fits)
        for fit in fits[:1] + fits[1:][-1:]:
            if not agree(fit, refit(self._markets[fit.day])):
                raise InputError(
                    f"'{self.output}' is from another model, options or quotes: {fit.day} now fits otherwise",
                    f"Resume with the same ones. {AFRESH}",
                    _RESUME,
                )
        if fits:
            messages.note(f"'{self.output}' keeps no warnings, so those of its days show only in their status.")
        return fits

    def _check_days(self, path: Path, fits: Sequence[DayFit]) -> None:
        if others := [fit.day for fit in fits if fit.day not in self._markets]:
            raise InputError(
                f"'{path}' holds days that this run lacks, such as {others[0]}",
                f"Resume with the same markets, --from and --until. {AFRESH}",
                _RESUME,
            )

    def _rewrite_csv(self) -> None:
        """For new columns. Until a day succeeds there are none, and an older file stays as it is."""
        if self._grows and self.kept:
            self._columns = parameter_columns(self._model_type, self._fits)
            with replacing(self.output, _OUTPUT) as file:
                file.write(to_csv(history_table(self._model_type, self._fits, self._columns)).encode())

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"cannot write '{self.output}' and its journal: {(error.strerror or str(error)).lower()}",
                "Check that the folder exists, has room, and may be written to.",
                _OUTPUT,
            ) from None


def _append(path: Path, text: str) -> None:
    with path.open("ab") as file:
        file.write(text.encode())
        file.flush()
        os.fsync(file.fileno())
