"""Running tasks in this process, in local worker processes or on a Dask cluster.

Each worker has its own connection to the database.
"""

import multiprocessing
import os
import threading
import uuid
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, TypeVar

from fireledger.db.connection import Connection, connect, reported
from fireledger.errors import FireledgerError, InputError
from fireledger.support import own_process
from fireledger.support.progress import Progress
from fireledger.support.release import program

Task = TypeVar("Task")
Result = TypeVar("Result")
Start = Callable[[Connection], Callable[[Task], Result]]
"""Given a connection, returns the function that runs a task, which may cache data between tasks."""

_this_thread = threading.local()


@dataclass(frozen=True)
class Workers:
    """Where tasks run: in this thread, in `count` processes, or on the Dask cluster at `scheduler`.

    With `count=None` there are two threads, so that one computes while the other waits for the
    database. A long job started from the command line gets two processes instead, which can both
    compute at once.
    """

    url: str = field(default="", repr=False)
    count: int | None = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None and self.count < 1:
            raise InputError(f"--workers must be at least 1, not {self.count}")
        if (self.count or 1) > 1 and self.scheduler:
            raise InputError("give --workers or --scheduler, not both")

    def run(
        self,
        conn: Connection,
        start: Start[Task, Result],
        tasks: Sequence[Task],
        label: str,
        progress: Progress,
        together: int = 1,
        is_long: bool = False,
    ) -> list[Result]:
        """Run the tasks and return their results in order. A task may run twice if its worker dies.

        A worker takes `together` consecutive tasks at a time. `is_long` means that the job is worth
        the second or so that a new process needs to start.
        """
        results: list[Result] = []
        with self._results(conn, start, tasks, together, is_long) as arriving:
            progress(label, 0, len(tasks))
            for result in arriving:
                results.append(result)
                progress(label, len(results), len(tasks))
        return results

    @contextmanager
    def _results(
        self,
        conn: Connection,
        start: Start[Task, Result],
        tasks: Sequence[Task],
        together: int,
        is_long: bool,
    ) -> Iterator[Iterator[Result]]:
        count = min(self.count or 2, len(tasks))
        if not tasks or (count == 1 and not self.scheduler):
            yield map(start(conn), tasks)
            return
        batches = [tasks[first : first + together] for first in range(0, len(tasks), together)]
        with self._executor(count, is_long) as executor:
            yield chain.from_iterable(executor.map(_Job(self.url, start, program()), batches))

    def _executor(self, count: int, is_long: bool) -> AbstractContextManager[futures.Executor]:
        if self.scheduler:
            return _dask(self.scheduler)
        if self.count is None and not (is_long and own_process.is_claimed()):
            return _threads(count)
        return _processes(count)


@dataclass(frozen=True)
class _Job:
    """The callable sent to a worker with each batch. Its first call in a thread connects."""

    url: str = field(repr=False)  # Dask logs a failed task's function
    start: Start[Any, Any]
    program: str
    id: uuid.UUID = field(default_factory=uuid.uuid4)

    def __call__(self, batch: Sequence[Any]) -> list[Any]:
        if self.program != program():
            raise FireledgerError(
                "a worker has another version of fireledger. Install the same one on all"
            )
        with reported():
            worker = getattr(_this_thread, "worker", None)
            if worker is None or worker.job_id != self.id:
                worker = _Worker(self)
                _this_thread.worker = worker
            return [worker.do_task(task) for task in batch]


class _Worker:
    """One thread's connection and task function. It closes when the thread ends or changes job."""

    def __init__(self, job: _Job) -> None:
        conn = connect(job.url)
        self.job_id = job.id
        self.do_task = job.start(conn)
        weakref.finalize(self, conn.close)


@contextmanager
def _threads(count: int) -> Iterator[futures.Executor]:
    executor = futures.ThreadPoolExecutor(count)
    try:
        yield executor
    finally:
        executor.shutdown(cancel_futures=True)


@contextmanager
def _processes(count: int) -> Iterator[futures.Executor]:
    context = multiprocessing.get_context("spawn")
    executor = futures.ProcessPoolExecutor(count, context, initializer=_set_up_process)
    try:
        yield executor
    except futures.BrokenExecutor:
        raise FireledgerError(
            "a worker died. Finished work is kept, so run the command again. "
            'A Python script that uses workers needs the guard: if __name__ == "__main__"'
        ) from None
    finally:
        executor.shutdown(cancel_futures=True)


def _set_up_process() -> None:
    own_process.claim()
    _end_with_parent()


def _end_with_parent() -> None:
    """Make this process exit when its parent does, even if that is killed."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        if parent:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _dask(address: str) -> Iterator[futures.Executor]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install it with: pip install 'dask[distributed]'"
        ) from None
    try:
        client = Client(address, set_as_default=False, timeout=15)
    except (OSError, ValueError):
        raise InputError(f"no Dask scheduler answers at {address}") from None
    with client:
        try:
            yield client.get_executor(pure=False)
        except (KilledWorker, futures.CancelledError):
            raise FireledgerError(
                "the cluster lost a task. Finished work is kept, so run the command again"
            ) from None
