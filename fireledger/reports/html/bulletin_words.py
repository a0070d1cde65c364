"""The bulletin's sentences, made from the figures of bulletin.json."""

import re
from collections import defaultdict
from datetime import date, timedelta
from typing import Any

import pandas as pd

from fireledger.reference import facts
from fireledger.reports.html.observed import in_words, share_in_words, span_in_words, years_in_words
from fireledger.reports.queries import earlier_years
from fireledger.reports.queries.earlier_years import Comparison
from fireledger.reports.queries.gaps import is_whole
from fireledger.reports.queries.season import WEEK_DAYS
from fireledger.reports.queries.summary import meaning
from fireledger.support import text
from fireledger.support.figures import mass, rounded

Content = dict[str, Any]

_GAPS_NAMED = 4
_WHY_LEFT_OUT = {
    earlier_years.LACKS_DAYS: "observed on too few of these days",
    earlier_years.LACKS_GROUND: "observed on too little of this ground",
    earlier_years.IS_STALE: "out of date or not computed (run fireledger compute)",
}


def summary(bulletin: Content) -> dict[str, str]:
    """The `headline`, and sentences on the `day`, the `week`, the `season` and its `rank`."""
    return {
        "headline": _headline(bulletin),
        "day": _burning(bulletin, bulletin["last_day"], "that day"),
        "week": _burning(bulletin, bulletin["last_week"], "that week"),
        "season": _season(bulletin),
        "rank": _rank(bulletin),
    }


def place(bulletin: Content) -> str:
    """The area's name, or words for everywhere."""
    return bulletin["area"] or "the area observed"


def pieces(sentence: str) -> list[str]:
    """Split a sentence so that every second piece is a number and unit, to be kept on one line."""
    return re.split(r"([\d,.]+ (?:km²|%|[kMG]?[gt]\b))", sentence)


def short(day: date) -> str:
    """Such as "5 Jan"."""
    return f"{day.day} {day:%b}"


def span(period: Content) -> str:
    """Such as "15 to 21 August 2026"."""
    return span_in_words(period["first_day"], period["last_day"])


def pollutant(bulletin: Content) -> str:
    """Such as "black carbon"."""
    return facts.pollutant(bulletin["pollutant"])["long_name"]


def _headline(bulletin: Content) -> str:
    week = bulletin["last_week"]
    where = f" in {bulletin['area']}" if bulletin["area"] else ""
    when = f"in the week to {in_words(bulletin['day'])}"
    if week["area_km2"] is None:
        return f"Nothing was {'computed' if week['days_observed'] else 'observed'}{where} {when}"
    if not is_whole(_ground_share(week)):
        where = f" in the observed part of {bulletin['area']}" if bulletin["area"] else ""
    if 0 < week["days_observed"] < WEEK_DAYS:
        when = f"on the {_counted(week['days_observed'], 'observed day')} {when}"
    if not week["area_km2"]:
        return f"No fire was seen{where} {when}"
    return f"{rounded(week['area_km2'])} km² burned{where} {when}"


def _burning(bulletin: Content, period: Content, when: str) -> str:
    if period["area_km2"] is None:
        return _unknown(bulletin, period)
    if not period["area_km2"]:
        return f"No fire was seen.{_partly(period)}"
    new = f"{period['new_fires']:,}" if period["new_fires"] else "none"
    return (
        f"{rounded(period['area_km2'])} km² burned in {_counted(period['fires'], 'fire')} "
        f"({new} new {when}), and emitted {mass(period['mass_kg'])} of {pollutant(bulletin)}."
        f"{_partly(period)}"
    )


def _unknown(bulletin: Content, period: Content) -> str:
    if period["days_observed"]:
        return "Not computed yet, so what burned is not known."
    words = "Not observed, so what burned is not known."
    newest_day = bulletin["newest_day"]
    if newest_day and newest_day < period["first_day"]:
        words += f" The data end on {in_words(newest_day)}."
    return words


def _partly(period: Content) -> str:
    """Return a sentence, with a leading space, on any unobserved days or ground, or else ""."""
    if not period["days_observed"]:
        return " No file speaks for this place then, so more may have burned."
    lacks = []
    if period["days_observed"] < period["days"]:
        lacks.append(f"{period['days_observed']} of the {period['days']} days")
    if not is_whole(_ground_share(period)):
        lacks.append(f"{share_in_words(_ground_share(period))} of the ground")
    return f" The data cover {', and '.join(lacks)}." if lacks else ""


def _ground_share(period: Content) -> float:
    """Return the mean observed share of the ground, over the days that have any data."""
    return period["observed_share"] * period["days"] / (period["days_observed"] or 1)


def _season(bulletin: Content) -> str:
    season = bulletin["season"]
    if not season:
        return f"Nothing of {bulletin['day'].year} was observed up to this day."
    if season["area_km2"] is None:
        return _unknown(bulletin, season)
    if not season["area_km2"]:
        return f"No fire was seen.{_partly(season)}"
    return (
        f"{rounded(season['area_km2'])} km² burned, and emitted {mass(season['mass_kg'])} of "
        f"{pollutant(bulletin)} (range {mass(season['mass_low_kg'])} to "
        f"{mass(season['mass_high_kg'])}).{_partly(season)}"
    )


def _rank(bulletin: Content) -> str:
    compared = bulletin["comparison"]
    if not compared:
        if not bulletin["season"] or bulletin["season"]["area_km2"] is None:
            return "There is no season to rank."
        if not bulletin["is_computed"]:
            return "There is no rank, since part of this season is not computed."
        reason = "can be compared with this one" if bulletin["years_left_out"] else "was observed"
        return f"There is no rank: no earlier year {reason} here over these days."
    *earlier, own = compared["years"]
    days = span(compared).removesuffix(f" {own['year']}")
    scope = f"Over the same days ({days})" if " " in days else "Over the whole year"
    if not is_whole(compared["ground_share"]):
        whole = bulletin["area"] or "this season's ground"
        share = share_in_words(compared["ground_share"])
        scope += f", and on the {share} of {whole} that every year observed"
    if not any(year["area_km2"] for year in compared["years"]):
        return f"{scope}, no fire was seen in any of the {len(compared['years'])} years."
    by_mass = _rank_in_words(compared["years"], "rank")
    by_area = _rank_in_words(compared["years"], "area_rank")
    of_years = f"of {len(compared['years'])} years"
    ranks = f"{by_mass} {of_years} for {pollutant(bulletin)}, and {by_area} for area"
    if by_mass == by_area:
        ranks = f"{by_mass} {of_years}, for both {pollutant(bulletin)} and area"
    other = f"in {earlier[0]['year']}" if len(earlier) == 1 else "in the median earlier year"
    return (
        f"{scope}, {own['year']} is {ranks}: {mass(own['mass_kg'])}, against "
        f"{mass(compared['median_mass_kg'])} {other}."
    )


def _rank_in_words(years: list[Content], rank: str) -> str:
    """Return the rank of the last of `years` in words, such as "the 2nd highest"."""
    *others, own = (year[rank] for year in years)
    joint = "joint " if own in others else ""
    if own == 1:
        return f"the {joint}highest"
    if own >= max(others):
        return f"the {joint}lowest"
    ending = "th" if own in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(own % 10, "th")
    return f"the {joint}{own}{ending} highest"


def notes(bulletin: Content, comparison: Comparison) -> dict[str, list[str]]:
    """Sentences on what is `provisional`, what was `not_observed`, and on the `comparison`."""
    return {
        "provisional": _provisional(bulletin),
        "not_observed": _not_observed(bulletin),
        "comparison": _unlike(bulletin, comparison) + _left_out(bulletin),
    }


def _provisional(bulletin: Content) -> list[str]:
    sentences = []
    day, newest_day = bulletin["day"], bulletin["newest_day"]
    if bulletin["near_real_time_from"]:
        sentences.append(
            f"From {in_words(bulletin['near_real_time_from'])} on there are near-real-time "
            "detections. NASA's archive will replace them, and the figures will change."
        )
    if newest_day and bulletin["last_week"]["first_day"] <= newest_day <= day:
        sentences.append(
            f"{in_words(newest_day)} is the newest day with data, and may be incomplete."
        )
    if newest_day and abs(newest_day - day).days < WEEK_DAYS and bulletin["last_week"]["area_km2"]:
        sentences.append(
            "The last days' areas may still grow, as later detections fill the gaps between these."
        )
    return sentences


def _not_observed(bulletin: Content) -> list[str]:
    sentences = []
    first_day = bulletin["season"] and bulletin["season"]["first_day"]
    if first_day and first_day > date(first_day.year, 1, 1):
        before = span_in_words(date(first_day.year, 1, 1), first_day - timedelta(1))
        sentences.append(f"The season is counted from {in_words(first_day)}: {before} has no data.")
    gaps = [gap for gap in bulletin["gaps"] if gap["last_day"] >= str(first_day or "")]
    blank = [
        span_in_words(date.fromisoformat(gap["first_day"]), date.fromisoformat(gap["last_day"]))
        for gap in reversed(gaps)
        if not gap["observed_share"]
    ]
    if blank:
        sentences.append(f"No data: {text.some_of(blank, _GAPS_NAMED)}.")
    shares = pd.Series([day["observed_share"] for day in bulletin["daily"]])
    partial = shares[(shares > 0) & ~is_whole(shares)]
    if len(partial):
        sentences.append(
            f"On {_counted(len(partial), 'day')} only part of {place(bulletin)} was observed, "
            f"on average {share_in_words(partial.mean())}."
        )
    return sentences


def _unlike(bulletin: Content, comparison: Comparison) -> list[str]:
    """Return sentences on differences between the compared years' inputs that may bias the rank."""
    compared = bulletin["comparison"]
    if not compared:
        return []
    sentences = []
    if not is_whole(compared["observed_share"]):
        share = share_in_words(compared["observed_share"])
        sentences.append(f"This season's files cover {share} of it, so the rank may be too low.")
    satellites = {year["year"]: ", ".join(year["satellites"]) for year in compared["years"]}
    if differing := _by_years(satellites):
        sentences.append(f"The years rest on different satellites: {differing}.")
    shares = comparison.source_shares()
    if (shares.max() - shares.min()).max() >= facts.number("observed", "source_shift_share"):
        sources = {year: meaning("area_source", own.idxmax()) for year, own in shares.iterrows()}
        mostly = f": mostly {_by_years(sources)}" if _by_years(sources) else ""
        sentences.append(f"The years differ in their sources of burned area{mostly}.")

    warned: dict[str, list[int]] = defaultdict(list)
    for year in comparison.all_years:
        selection = comparison.selection_of(year)
        if selection.filter_warning:
            warned["filtered files"].append(year)
        if selection.scene_warning:
            warned["scenes that found far less than they overrule"].append(year)
    for cause, years in warned.items():
        sentences.append(
            f"The figures for {years_in_words(pd.Index(years))} are low, as they rest on {cause}."
        )
    return sentences


def _left_out(bulletin: Content) -> list[str]:
    sentences = []
    for reason, words in _WHY_LEFT_OUT.items():
        years = sorted(year for year, why in bulletin["years_left_out"].items() if why == reason)
        if years:
            sentences.append(f"Left out, as {words}: {years_in_words(pd.Index(years))}.")
    return sentences


def _by_years(words_by_year: dict[int, str]) -> str:
    """Group years by their text, as in "Terra (2001); Aqua, Terra (2003 to 2016)".

    The result is empty if all the years that have a text have the same one.
    """
    years_of = defaultdict(list)
    for year, words in words_by_year.items():
        if words:
            years_of[words].append(year)
    named = [f"{words} ({years_in_words(pd.Index(years))})" for words, years in years_of.items()]
    return "; ".join(named) if len(named) > 1 else ""


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
