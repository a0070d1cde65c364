"""Logging how long each stage of the work takes."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger("fireledger")


@contextmanager
def timed(stage: str) -> Iterator[None]:
    """Log `stage` with its duration once it has succeeded. It must hold no password or key."""
    start_s = time.perf_counter()
    yield
    log.info("%s: %.2f s", stage, time.perf_counter() - start_s)
