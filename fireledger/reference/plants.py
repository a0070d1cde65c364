"""Plant names, from any spelling to a genus or a genus and species."""

import re
import unicodedata
from functools import cache

from fireledger.reference import facts

_NOT_EPITHETS = {"sp", "spp", "et", "var", "hybrid", "forest", "forests", "stand", "and"}
_BETWEEN_PLANTS = re.compile(r"[,;&+(/]|-(?=[A-Z])")
_WORD = re.compile(r"[^\W\d_][\w-]*")


@cache
def normalise(text: str) -> str:
    """The first plant in a text, such as "Larix gmelinii" or "Betula"; empty if there is none.

    Mixed stands name their dominant plant first.
    """
    words = _first_plant_words(text)
    if not words:
        return ""
    accepted = _accepted_names()
    for spelling in (" ".join(words), words[-1]):  # "Scots pine"; the larch of "Dahurian larch"
        if spelling in accepted:
            return accepted[spelling]

    name = accepted.get(words[0], words[0].capitalize())
    is_species = " " in name
    if is_species or not name.isascii():
        return name
    epithets = [word for word in words[1:] if word.isascii()]
    name = " ".join([name, *epithets])
    return accepted.get(name.lower(), name)


def genus(name: str) -> str:
    """The first word of a normalised name: "Larix" for "Larix gmelinii"."""
    return name.partition(" ")[0]


@cache
def forest_type(name: str) -> str | None:
    """The IGBP class that a stand of this plant usually falls in; None for an unknown genus."""
    for row in facts.table("genera"):
        if row["genus"] == genus(name):
            igbp_code = int(row["igbp"])
            return facts.table("igbp")[igbp_code]["name"]
    return None


def _first_plant_words(text: str) -> list[str]:
    """At most two words, in lower case."""
    plain = unicodedata.normalize("NFKC", text).strip()
    first_plant = _BETWEEN_PLANTS.split(plain)[0].lower()
    words = _WORD.findall(first_plant)[:2]
    return [word for word in words if word not in _NOT_EPITHETS]


@cache
def _accepted_names() -> dict[str, str]:
    """The accepted Latin name for each common name and synonym, which are in lower case."""
    accepted = {}
    for row in facts.table("genera"):
        if row["common_name"]:
            accepted[row["common_name"].lower()] = row["genus"]
    for row in facts.table("plant_names"):
        accepted[row["name"].lower()] = row["accepted"]
    return accepted
