"""What pollutants are called in a format, given that users may call their own anything."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count

from fireledger.reference import facts


@dataclass(frozen=True)
class Names:
    """`of` gives each pollutant's name. `notes` tell of those that are not the ones wanted."""

    of: dict[str, str]
    notes: list[str]


def distinct(wanted: dict[str, str], reserved: Iterable[str] = ()) -> Names:
    """The name wanted for each pollutant, with a number added if that is reserved or another's.

    Case does not set names apart, as many readers and file systems ignore it. Built-in pollutants choose first.
    """
    built_in = {row["pollutant"] for row in facts.table("pollutants")}
    taken = {name.casefold() for name in reserved}
    all_wanted = {name.casefold() for name in wanted.values()}
    names = dict(wanted)
    notes = []
    for pollutant in sorted(wanted, key=lambda each: (each not in built_in, each)):
        name = wanted[pollutant]
        if name.casefold() in taken:
            numbered = (f"{wanted[pollutant]}_{number}" for number in count(2))
            name = next(each for each in numbered if each.casefold() not in taken | all_wanted)
            notes.append(
                f"The pollutant {pollutant} is written as {name}, because {wanted[pollutant]} is taken."
            )
        taken.add(name.casefold())
        names[pollutant] = name
    return Names(names, notes)
