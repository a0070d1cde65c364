"""Areas that no border gives, such as Siberia, and the other names by which places go."""

import difflib
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

from fireledger.reference import facts, fire_files
from fireledger.support import text

_KIND_OF_PROVINCE = re.compile(r"\s+(oblast|krai|kray|province|region|aimag)\W*$", re.I)


@dataclass(frozen=True)
class NamedArea:
    """A row of `data/areas.csv`: some regions, some built-in provinces, or a cap of the globe."""

    name: str
    regions: list[str]
    provinces: list[str]
    north_of_degrees: float | None
    definition: str


def areas() -> dict[str, NamedArea]:
    """The named areas, by name."""
    return {
        row["name"]: NamedArea(
            row["name"],
            _listed(row["regions"]),
            _listed(row["provinces"]),
            float(row["north_of_degrees"]) if row["north_of_degrees"] else None,
            row["definition"],
        )
        for row in facts.table("areas")
    }


def spelt_alike(given: str, known: Collection[str]) -> list[str]:
    """The known names that differ from the given one only in case, accents and punctuation."""
    wanted = _key(given)
    return sorted(name for name in known if wanted and _key(name) == wanted)


def meant_by(given: str, known: Collection[str]) -> list[str]:
    """Return the known names that are spelt alike or, failing that, have `given` as an alias."""
    others = _other_names(known)
    return spelt_alike(given, known) or sorted({others[n] for n in spelt_alike(given, others)})


def without_kind(given: str) -> str:
    """Drop the administrative word from a name: "Irkutsk Oblast" becomes Irkutsk."""
    return _KIND_OF_PROVINCE.sub("", given)


def suggestions(given: str, known: Collection[str]) -> list[str]:
    """Up to three names that are close to a wrong one, the closest first."""
    by_key = {_key(name): name for name in [*_other_names(known), *sorted(known)]}
    return [by_key[key] for key in difflib.get_close_matches(_key(given), by_key)]


def _other_names(known: Collection[str]) -> dict[str, str]:
    """Map each alias to its known name. FIRMS's spellings of countries are among the aliases."""
    groups = [[row["name"], *_listed(row["other_names"])] for row in facts.table("place_names")]
    for row in facts.table("firms_countries"):
        groups.append(fire_files.country_spellings(row["firms_name"]))
    by_key = {_key(name): name for name in known}
    others: dict[str, str] = {}
    for group in groups:
        if names := [by_key[key] for key in map(_key, group) if key in by_key]:
            others |= {spelling.replace("_", " "): names[0] for spelling in group}
    return others


def _key(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name)
    return text.key("".join(letter for letter in letters if not unicodedata.combining(letter)))


def _listed(names: str) -> list[str]:
    return names.split(";") if names else []
