"""How long work tells its caller where it is."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[str, int, int], None]
"""Called with a label, the steps done and the steps in all."""

log = logging.getLogger("fireledger")


def silent(label: str, done: int, total: int) -> None:
    """Report nothing."""


# Logging how long each stage of the work takes.


@contextmanager
def timed(stage: str) -> Iterator[None]:
    """Log `stage` with its duration once it has succeeded. It must hold no password or key."""
    start_s = time.perf_counter()
    yield
    log.info("%s: %.2f s", stage, time.perf_counter() - start_s)
