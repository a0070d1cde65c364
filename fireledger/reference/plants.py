"""Plant names, from any spelling to a genus or a genus and species."""

import re
import unicodedata
from functools import cache

from fireledger.reference import facts

_NOT_EPITHETS = {"sp", "spp", "et", "var", "hybrid", "forest", "forests", "stand", "and"}


@cache
def _accepted() -> dict[str, str]:
    common = {
        row["common_name"].lower(): row["genus"]
        for row in facts.table("genera")
        if row["common_name"]
    }
    return common | {row["name"].lower(): row["accepted"] for row in facts.table("plant_names")}


@cache
def normalise(text: str) -> str:
    """The first plant in a text, such as "Larix gmelinii" or "Betula". Mixed stands name their dominant plant first."""
    first = re.split(r"[,;&+(/]|-(?=[A-Z])", unicodedata.normalize("NFKC", text).strip())[0].lower()
    words = [word for word in re.findall(r"[^\W\d_][\w-]*", first)[:2] if word not in _NOT_EPITHETS]
    if not words:
        return ""
    for common in (" ".join(words), words[-1]):  # "Scots pine", then the larch of "Dahurian larch"
        if common in _accepted():
            return _accepted()[common]
    if (
        " " in (genus_name := _accepted().get(words[0], words[0].capitalize()))
        or not genus_name.isascii()
    ):
        return genus_name
    name = " ".join([genus_name, *filter(str.isascii, words[1:])])
    return _accepted().get(name.lower(), name)


def genus(name: str) -> str:
    return name.partition(" ")[0]


@cache
def forest_type(name: str) -> str | None:
    """The IGBP class that a stand of this plant usually falls in, if the genus is known."""
    code = next(
        (int(row["igbp"]) for row in facts.table("genera") if row["genus"] == genus(name)), None
    )
    return None if code is None else facts.table("igbp")[code]["name"]
