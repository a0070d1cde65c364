"""Give pollutants distinct names within a file format. Users may name their own anything."""

from collections.abc import Iterable
from dataclasses import dataclass

from fireledger.reference import facts


@dataclass(frozen=True)
class Names:
    """`of` maps each pollutant to its name. `notes` report those that had to be renamed."""

    of: dict[str, str]
    notes: list[str]


def distinct(wanted: dict[str, str], reserved: Iterable[str] = ()) -> Names:
    """Return the `wanted` name of each pollutant, numbered if it is reserved or already taken.

    Case is ignored, as it is by many readers and file systems, and built-in pollutants choose
    first. So beside CO, a user's pollutant Co becomes Co_2.
    """
    built_in = {row["pollutant"] for row in facts.table("pollutants")}
    built_in_first = sorted(wanted, key=lambda pollutant: (pollutant not in built_in, pollutant))
    all_wanted = {name.casefold() for name in wanted.values()}
    taken = {name.casefold() for name in reserved}
    names = dict(wanted)
    notes = []
    for pollutant in built_in_first:
        name = wanted[pollutant]
        if name.casefold() in taken:
            name = _numbered(name, avoid=taken | all_wanted)
            notes.append(
                f"The pollutant {pollutant} is written as {name}, "
                f"because {wanted[pollutant]} is taken."
            )
        taken.add(name.casefold())
        names[pollutant] = name
    return Names(names, notes)


def _numbered(name: str, avoid: set[str]) -> str:
    """The first of name_2, name_3 and so on that is free."""
    number = 2
    while f"{name}_{number}".casefold() in avoid:
        number += 1
    return f"{name}_{number}"
