"""Running many independent tasks: here, in local processes, or on a Dask cluster. The results are the same."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import Any, TypeVar

from ratecli import progress
from ratecli.errors import InputError, option
from ratecli.inputs.numbers import read_whole
from ratecli.records import record
from ratecli.tasks.call import Replies, Task, attempt

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MOST_JOBS = 256


@record
class Runner:
    jobs: int = 1
    scheduler: str | None = None

    @classmethod
    def of(cls, jobs: object, scheduler: object) -> "Runner":
        """From the options `--jobs` and `--scheduler`."""
        if scheduler is None:
            return cls(1 if jobs is None else read_whole(str(jobs), option("jobs"), 1, _MOST_JOBS))
        if jobs is not None:
            raise InputError(
                "--jobs and --scheduler are both given",
                "Keep one: --jobs runs on this machine, and a cluster has its own number of workers.",
            )
        from ratecli.tasks.cluster import read_address

        return cls(scheduler=read_address(str(scheduler)))

    def map(
        self, task: Callable[[Shared, Item], Outcome], shared: Shared, items: Sequence[Item], label: str
    ) -> Iterator[tuple[int, Outcome]]:
        """Each item's position and outcome, as they finish. All that goes in or comes out must pickle.

        Of several tasks that raise, the earliest item's error reaches the caller, wherever they ran.
        """
        if not items:
            return
        finished, errors = [False] * len(items), {}
        progress.report(label, 0.0)
        with closing(self._replies(task, shared, items)) as replies:
            for count, (position, reply) in enumerate(replies, 1):
                finished[position] = True
                progress.report(label, count / len(items))
                if reply.error is None:
                    yield position, reply.outcome
                else:
                    errors[position] = reply.error
                if errors and all(finished[: min(errors)]):
                    raise errors[min(errors)]

    def _replies(self, task: Task, shared: Any, items: Sequence[Any]) -> Replies:
        if self.scheduler:
            from ratecli.tasks.cluster import on_cluster

            return on_cluster(self.scheduler, task, shared, items)
        if (count := min(self.jobs, len(items))) > 1:
            from ratecli.tasks.processes import in_processes

            return in_processes(count, task, shared, items)
        return ((position, attempt(task, shared, item)) for position, item in enumerate(items))
