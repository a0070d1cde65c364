"""The fires of a selection: the largest, the fire that each cell belongs to, and their outlines."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fireledger.db.connection import Connection
from fireledger.db.frames import frame
from fireledger.reports.queries.selection import SCARS_SELECTED, Selection

_ROUNDING = 1e-6  # cells are stored in single precision
_PARTS = "SELECT id, part_of FROM fire_support.scar_parts"
_WHOLE_FIRES = """
SELECT id, fire_id, first_day, last_day,
       to_char(ST_Y(centre), 'FM990.00') || ', ' || to_char(ST_X(centre), 'FM990.00') AS centre,
       cover, area_km2 AS whole_km2, area_low_km2 AS whole_low_km2, area_high_km2 AS whole_high_km2,
       coalesce(cut_off, '') AS cut_off, is_cluster, emissions_kg, plume_top_m,
       coalesce(power_source = 'detections', false) AS power_is_seen,
       coalesce(boundary_layer_source = 'weather', false) AS has_weather
FROM unnest(%s::int[]) WITH ORDINALITY AS largest (id, rank)
JOIN fire.burn_scars s USING (id)
CROSS JOIN LATERAL fire_support.middle(geom) AS centre
LEFT JOIN LATERAL (SELECT plume_top_m, power_source, boundary_layer_source FROM fire.plume_tops
                   WHERE scar_id = s.id ORDER BY plume_top_m DESC LIMIT 1) highest ON true
ORDER BY rank"""

_SCARS_AT_A_TIME = 20_000


@dataclass(frozen=True)
class Fires:
    """The largest fires, numbered from 1 by their area in the selection. Tables use that index.

    In `table`, area_km2, place and other_places describe only what burned in the selection's period
    and area, and is_partial is true if the fire also burned outside them. These describe the whole
    fire: fire_id, first_day, last_day, centre, cover, whole_km2, whole_low_km2, whole_high_km2,
    cut_off and is_cluster. The columns plume_top_m, power_is_seen and has_weather refer to the day
    of its highest plume.
    """

    table: pd.DataFrame
    kg: pd.DataFrame  # emitted within the selection, with a column for each pollutant
    whole_kg: pd.DataFrame
    numbers: pd.Series  # each fire's number, indexed by the id of its scar or of a part of it

    @classmethod
    def largest(cls, selection: Selection, most: int) -> "Fires":
        """Read the `most` largest fires, in the selection's transaction."""
        whole_ids = whole_ids_of_parts(selection.conn)
        burns = selection.by_scar()
        burns["id"] = burns["scar_id"].map(whole_ids).fillna(burns["scar_id"]).astype(int)
        area_km2 = burns.groupby("id")["area_km2"].sum().nlargest(most)
        burns = burns[burns["id"].isin(area_km2.index)]
        masses = {name: selection.mass_kg(burns, name) for name in selection.pollutants}
        kg = pd.DataFrame(masses, burns.index).groupby(burns["id"]).sum()

        table = frame(selection.conn, _WHOLE_FIRES, [area_km2.index.tolist()])
        table.index += 1
        table = table.join(area_km2, on="id").join(places(selection, burns), on="id")
        table["is_partial"] = table["area_km2"] < table["whole_km2"] * (1 - _ROUNDING)
        ids = table.pop("id")
        emissions = [each or {} for each in table.pop("emissions_kg")]
        whole_kg = pd.DataFrame(emissions, table.index, selection.pollutants, float).fillna(0)

        of_wholes = pd.Series(table.index, ids)
        of_parts = whole_ids[whole_ids.isin(ids)].map(of_wholes)
        numbers = pd.concat([of_wholes, of_parts])
        return cls(table, kg.loc[ids].set_axis(table.index), whole_kg, numbers)

    def number_of(self, scar_ids: np.ndarray) -> np.ndarray:
        """Return the fire number for each scar id, or 0 if the scar is not one of these fires."""
        return self.numbers.reindex(scar_ids, fill_value=0).to_numpy(int)


def whole_ids_of_parts(conn: Connection) -> pd.Series:
    """Return the id of the whole fire, indexed by the id of each scar that is only part of one."""
    return frame(conn, _PARTS).set_index("id")["part_of"].astype(int)


def places(selection: Selection, burns: pd.DataFrame) -> pd.DataFrame:
    """Return, by fire id, the `place` where most of it burned, and its `other_places` as text."""
    strata = selection.strata
    names = (strata["province"].astype("string") + ", ").fillna("") + strata["country"]
    place = burns["stratum_id"].map(names).rename("place")
    area_km2 = burns.groupby(["id", place])["area_km2"].sum()
    ranked = area_km2.sort_values(ascending=False, kind="stable").reset_index("place")["place"]
    is_other = ranked.index.duplicated()
    others = ranked[is_other].groupby("id").agg("; ".join)
    return pd.DataFrame({"place": ranked[~is_other], "other_places": others}).fillna("")


# Scar outlines for export, read in batches to limit memory use.


def outlines_in_batches(
    selection: Selection, columns: list[str]
) -> Generator[list[tuple], None, None]:
    """Yield batches of rows, with a row for each scar that touches the selection.

    A row holds the outline as WKB in degrees, then `columns` of `fire.burn_scars`, then the kg of
    each selected pollutant, then its fire_id. `columns` are pasted into the SQL, so they must never
    come from user input.
    """
    params = selection.params()
    selected = ["ST_AsBinary(geom)", *columns]
    for number, pollutant in enumerate(selection.pollutants):
        params[f"pollutant_{number}"] = pollutant
        selected.append(f"(emissions_kg ->> %(pollutant_{number})s)::float8")
    query = f"SELECT {', '.join(selected)}, fire_id FROM fire.burn_scars WHERE {SCARS_SELECTED}"
    with selection.conn.cursor("scars", binary=True) as cursor:
        cursor.execute(query, params)
        while rows := cursor.fetchmany(_SCARS_AT_A_TIME):
            yield rows
