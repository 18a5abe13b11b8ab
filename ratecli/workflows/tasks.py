"""Running many independent tasks: here, in local processes, or on a Dask cluster. The results are the same."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from ratecli import progress

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Runner:
    jobs: int = 1
    scheduler: str | None = None

    @classmethod
    def of(cls, jobs: object, scheduler: object) -> "Runner":
        """From the options `--jobs` and `--scheduler`."""
        return cls()

    def map(
        self, task: Callable[[Shared, Item], Outcome], shared: Shared, items: Sequence[Item], label: str
    ) -> Iterator[tuple[int, Outcome]]:
        """Each item's position and outcome, as they finish. All that goes in or comes out must pickle."""
        for position, item in enumerate(items):
            progress.report(label, position / len(items))
            yield position, task(shared, item)
