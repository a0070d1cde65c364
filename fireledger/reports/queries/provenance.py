"""The provenance record of an output, built from what was recorded with the stored results."""

from datetime import UTC, datetime
from typing import Any

from fireledger.db.connection import dicts
from fireledger.reports.queries import freshness
from fireledger.reports.queries.input_files import InputFiles
from fireledger.reports.queries.selection import Selection
from fireledger.support import text
from fireledger.support.release import program

# The keys of a record whose values are warnings, or None. Each output adds `gap_warning` itself,
# because what a gap means depends on the format.
WARNINGS = ("scene_warning", "filter_warning", "guess_warning", "gap_warning")
_DAYS_AS_TEXT = {"first_day": str, "last_day": str}

_INVENTORY = """
SELECT description, synthetic, definition FROM fire.inventories
WHERE inventory = %s"""

# Results that were computed with a range in per cent keep it until they are computed again.
_UNCERTAINTY = """
SELECT uncertainty_pct,
       CASE WHEN NOT EXISTS (SELECT FROM fire_support.factors
                             WHERE stratum_id = ANY (%s::int[]) AND range_ratio IS NULL)
            THEN range_probability END AS range_probability
FROM fire_support.uncertainties WHERE inventory = %s"""

_INPUT_FILES = """
SELECT name, kind, product, sha256 FROM fire_support.known_files
WHERE id = ANY (%s::int[])
ORDER BY kind, name"""

_GUESSED = "SELECT name, kind FROM fire.files WHERE guessed AND id = ANY (%s::int[]) ORDER BY name"
_GUESSES_NAMED = 3

_UNITS = """
SELECT * FROM fire.provenance
WHERE inventory = %s AND last_day >= %s AND first_day <= %s
ORDER BY computed_at"""


def provenance(
    selection: Selection, pollutant: str | None = None, files: InputFiles | None = None
) -> dict[str, Any]:
    """Return the provenance record of an output, ready for JSON.

    `stale` is None, or says what is out of date. For a skewed range, `uncertainty_pct` is the
    half-width for `pollutant`, by default the first. `gaps` lists the runs of days on which the
    area was not completely observed. Pass `files` if `input_files` has been called already.
    """
    (inventory,) = dicts(selection.conn, _INVENTORY, [selection.inventory])
    current_definition = inventory["definition"]
    units = _units(selection)
    files = files or InputFiles.of(selection, units)
    marks = stamp({"synthetic": inventory["synthetic"], "stale": selection.staleness})
    title = f"{marks} Wildfire emissions, inventory {selection.inventory}"
    return {
        "title": title.strip(),
        "program": program(),
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
        "inventory": selection.inventory,
        "description": inventory["description"],
        "synthetic": inventory["synthetic"],
        **_uncertainty(selection, pollutant or selection.pollutants[0]),
        "stale": selection.staleness,
        "scene_warning": selection.scene_warning,
        "filter_warning": selection.filter_warning,
        "guess_warning": _guess_warning(selection, files.own),
        "first_day": str(selection.first_day),
        "last_day": str(selection.last_day),
        "asked": selection.asked,
        "days": "UTC",
        "observed_share": selection.observed.share,
        "gaps": selection.observed.gaps.astype(_DAYS_AS_TEXT).to_dict("records"),
        "area": selection.area and selection.area.name,
        "totals_kg": selection.totals_in_sql(),
        "totals_low_kg": selection.ranges_in_sql["mass_low_kg"].to_dict(),
        "totals_high_kg": selection.ranges_in_sql["mass_high_kg"].to_dict(),
        "definition": _as_computed((units or [inventory])[-1]["definition"], current_definition),
        "computed_by": _computed_by(units, current_definition),
        "inputs": dicts(selection.conn, _INPUT_FILES, [files.own]),
        "context_inputs": dicts(selection.conn, _INPUT_FILES, [files.context]),
    }


def _guess_warning(selection: Selection, ids: list[int]) -> str | None:
    files = [f"{name} as {kind}" for name, kind in selection.conn.execute(_GUESSED, [ids])]
    if not files:
        return None
    return (
        f"These figures rest on files whose content was guessed: "
        f"{text.some_of(files, _GUESSES_NAMED)}. Loading a file with --as confirms it."
    )


def stamp(record: dict[str, Any]) -> str:
    """SYNTHETIC, STALE, both or nothing: the mark on every title, figure and table of an output."""
    return " ".join(word.upper() for word in ("synthetic", "stale") if record[word])


def warnings(record: dict[str, Any]) -> list[str]:
    """What a reader must be told before any figure of an output."""
    notes = []
    if record["synthetic"]:
        notes.append("SYNTHETIC: made from generated data.")
    if record["stale"]:
        notes.append(f"STALE: {record['stale']}.")
    return notes + [f"WARNING: {record[key]}" for key in WARNINGS if record.get(key)]


def input_files(selection: Selection) -> InputFiles:
    """Return the input files that matter to the selection's area and period."""
    return InputFiles.of(selection, _units(selection))


def file_ids(selection: Selection) -> list[int]:
    """The ids, in order, of all the files that were read for the selection's tiles and years."""
    ids: set[int] = set()
    for unit in _units(selection):
        ids.update(unit["file_ids"])
    return sorted(ids)


def _uncertainty(selection: Selection, pollutant: str) -> dict[str, Any]:
    """`uncertainty_pct`, and `range_probability`, which is None unless the range is skewed."""
    params = [selection.daily["stratum_id"].unique().tolist(), selection.inventory]
    (uncertainty,) = dicts(selection.conn, _UNCERTAINTY, params)
    if uncertainty["range_probability"]:
        total = selection.ranges_in_sql.loc[pollutant]
        half_width_kg = (total["mass_high_kg"] - total["mass_low_kg"]) / 2
        uncertainty["uncertainty_pct"] = float(100 * half_width_kg / (total["mass_kg"] or 1))
    return uncertainty


def _units(selection: Selection) -> list[dict[str, Any]]:
    """The tiles and years behind a selection, oldest computation first."""
    params = [selection.inventory, selection.first_day, selection.last_day]
    units = dicts(selection.conn, _UNITS, params)
    within = selection.area.shape if selection.area else None
    tiles = {unit["tile"] for unit in units}
    selected_tiles = {tile for tile in tiles if freshness.touches(tile, within)}
    return [unit for unit in units if unit["tile"] in selected_tiles]


def _as_computed(definition: dict[str, Any], current: dict[str, Any]) -> dict[str, Any]:
    """Return a unit's definition, with the current settings that affect no stored result."""
    per_cents = {key: pct for key, pct in current["uncertainty"].items() if key.endswith("_pct")}
    uncertainty = definition["uncertainty"] | per_cents
    others = {key: current[key] for key in ("description", "rasters") if key in current}
    return definition | others | {"uncertainty": uncertainty}


def _computed_by(units: list[dict[str, Any]], current: dict[str, Any]) -> list[dict[str, Any]]:
    """Return each distinct combination of release, methods and definition among the units.

    Results that are up to date all have the same methods.
    """
    computations: list[dict[str, Any]] = []
    for unit in units:
        computation = {
            "program": unit["program"],
            "methods": unit["methods"],
            "definition": _as_computed(unit["definition"], current),
        }
        if computation not in computations:
            computations.append(computation)
    return computations
