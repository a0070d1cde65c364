"""How the report words and draws what was observed, and what was not."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from fireledger.reports.figures import style
from fireledger.reports.html.content import Subject
from fireledger.reports.queries.coverage import by_year
from fireledger.support.arrays import run_starts
from fireledger.support.figures import percent

NOT_OBSERVED = "not observed"
HATCHED: dict[str, Any] = {
    "facecolor": style.GAP,
    "edgecolor": "#b4b4b4",
    "hatch": "///",
    "linewidth": 0,
}
PALE = "#f1f1f1"


def in_words(day: date) -> str:
    """A day such as "5 January 2006"."""
    return f"{day.day} {day:%B %Y}"


def span_in_words(first: date, last: date) -> str:
    """Such as "1 to 16 April 2022", or "2001 to 2016" for whole years."""
    if (first.month, first.day, last.month, last.day) == (1, 1, 12, 31):
        return str(first.year) if first.year == last.year else f"{first.year} to {last.year}"
    if first == last:
        return in_words(last)
    if first.year != last.year:
        return f"{in_words(first)} to {in_words(last)}"
    month = "" if first.month == last.month else f" {first:%B}"
    return f"{first.day}{month} to {in_words(last)}"


def years_in_words(years: pd.Index) -> str:
    """Such as "2001 to 2016, 2019"."""
    unbroken = np.split(years.to_numpy(), np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join(
        f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in unbroken
    )


def runs(states: pd.Series) -> pd.DataFrame:
    """A row for each run of days in one state: first_day, last_day and state."""
    starts = run_starts(states.to_numpy())
    ends = np.append(starts[1:], len(states)) - 1
    days = {"first_day": states.index[starts], "last_day": states.index[ends]}
    return pd.DataFrame({**days, "state": states.to_numpy()[starts]})


def days_with_data(subject: Subject, most_runs: int = 12) -> str:
    """List in words the runs of days with any data. More than `most_runs` are only counted."""
    is_covered = subject.burns.coverage.is_covered
    covered = runs(is_covered).query("state")
    spans = [span_in_words(run.first_day, run.last_day) for run in covered.itertuples()]
    if len(spans) > most_runs:
        years = years_in_words(is_covered.index[is_covered].year.unique())
        return f"{is_covered.sum():,} days in {len(spans)} runs, in {years}"
    *earlier, last = spans or ["no observed day"]
    return f"{', '.join(earlier)} and {last}" if earlier else last


def extent(subject: Subject) -> str:
    """Return a sentence on the share of the report's area and period that was observed."""
    share = subject.burns.coverage.share
    area = subject.selection.area
    place = area.name if area else "the ground that the files cover"
    period = f"from {in_words(share.index[0])} to {in_words(share.index[-1])}"
    if share.min() == 1:
        return f"All of {place} was observed on every day {period}."
    covered = share[share > 0]
    days = f"{len(covered):,} of the {len(share):,} days {period}"
    if covered.min() < 1:
        days += f", on average for {share_in_words(covered.mean())} of {place}"
    return (
        f"Of this place and period, {share_in_words(share.mean())} was observed: "
        f"there is data on {days}."
    )


def share_in_words(share: float) -> str:
    """Format a share in per cent, writing ">99 %" instead of rounding up to "100 %"."""
    return ">99 %" if 0.995 <= share < 1 else percent(share)


def year_labels(subject: Subject) -> dict[int, str]:
    """Each year of the report, with its share if it was only partly observed."""
    shares = by_year(subject.burns.coverage.share)
    return {
        year: f"{year} ({share_in_words(share)})" if 0 < share < 1 else str(year)
        for year, share in shares.items()
    }


def years_caption(subject: Subject) -> str:
    """Return a caption that explains the shares in `year_labels`, or "" if there are none."""
    shares = by_year(subject.burns.coverage.share)
    if shares.between(0, 1, inclusive="neither").any():
        return "Per cent in brackets is how much of a year was observed, if not all."
    return ""
