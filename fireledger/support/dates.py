"""Helpers for dates: today in UTC, steps to add to numpy dates, and periods in words."""

from datetime import UTC, date, datetime

import numpy as np

from fireledger.support.text import some_of

ONE_DAY = np.timedelta64(1, "D")
ONE_MONTH = np.timedelta64(1, "M")
NO_DAY = np.datetime64("NaT", "D")


def today() -> date:
    """Today's date in UTC, the time zone of NASA's files and of the ledger."""
    return datetime.now(UTC).date()


def runs_in_words(runs: list[tuple[date, date]], most: int = 4) -> str:
    """List (first, last) days in words: "2025-04-09, 2025-05-01 to 2025-05-03 and 2 more"."""
    named = [str(first) if first == last else f"{first} to {last}" for first, last in runs]
    return some_of(named, most)
