"""Reporting the progress of long operations, and logging how long each stage takes."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[str, int, int], None]
"""Called with a label, the number of steps done and the total number of steps."""

log = logging.getLogger("fireledger")


def silent(label: str, done: int, total: int) -> None:
    """The default `Progress` callback, which reports nothing."""


# Timing


@contextmanager
def timed(stage: str) -> Iterator[None]:
    """Log `stage` and its duration if the block succeeds. Keep secrets out of `stage`."""
    start_s = time.perf_counter()
    yield
    log.info("%s: %.2f s", stage, time.perf_counter() - start_s)
