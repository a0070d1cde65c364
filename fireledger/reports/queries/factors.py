"""Emission factors by stratum, which turn rows of dry matter into kg."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fireledger.db import bulk
from fireledger.db.connection import Connection

_BY_PHASE = ("g_per_kg", "soil_g_per_kg", "smouldering_g_per_kg", "soil_smouldering_g_per_kg")


@dataclass(frozen=True)
class Listing:
    """A query for emission factors, with the strata and the pollutants or species to read.

    The query takes the stratum ids as `%(strata)b`, and returns stratum_id, name and columns of
    factors.
    """

    conn: Connection
    query: str
    params: dict[str, Any]
    stratum_ids: pd.Index
    names: list[str]

    def tables(self, *columns: str) -> list[pd.DataFrame]:
        """Return a table in g/kg, strata by names, for each of `columns`. Missing factors are 0."""
        factors = ", ".join(f"coalesce({column}, 0)::float8 AS {column}" for column in columns)
        query = f"""SELECT stratum_id, array_position(%(names)s::text[], name) - 1 AS name,
                           {factors}
                    FROM ({self.query}) listed WHERE name = ANY (%(names)s::text[])"""
        strata = bulk.Array(self.stratum_ids.to_numpy(np.int32))
        params = self.params | {"strata": strata, "names": self.names}
        dtype = np.dtype(
            [("stratum_id", "i4"), ("name", "i4"), *((name, "f8") for name in columns)]
        )
        rows = bulk.fetch_records(self.conn, query, params, dtype)

        g_per_kg = np.zeros((len(columns), len(self.stratum_ids), len(self.names)))
        stratum = self.stratum_ids.get_indexer(rows["stratum_id"])
        g_per_kg[:, stratum, rows["name"]] = [rows[column] for column in columns]
        return [pd.DataFrame(table, self.stratum_ids, self.names) for table in g_per_kg]


@dataclass(frozen=True)
class Factors:
    """Emission factors in g per kg of dry matter, for vegetation and for organic soil.

    Both tables have a row for each stratum, in order of id, and a column for each pollutant or
    species.
    """

    g_per_kg: pd.DataFrame
    soil_g_per_kg: pd.DataFrame

    @property
    def names(self) -> list[str]:
        """The pollutants or species."""
        return list(self.g_per_kg.columns)

    def mass_kg(self, rows: np.ndarray, name: str) -> np.ndarray:
        """Return the kg of `name` emitted by each row of stratum_id, dry_matter_kg and soil_kg."""
        positions = self.g_per_kg.index.get_indexer(rows["stratum_id"])
        g_per_kg = self.g_per_kg[name].to_numpy()[positions]
        soil_g_per_kg = self.soil_g_per_kg[name].to_numpy()[positions]
        as_vegetation_g = rows["dry_matter_kg"] * g_per_kg
        more_from_soil_g = rows["soil_kg"] * (soil_g_per_kg - g_per_kg)
        return (as_vegetation_g + more_from_soil_g) / 1000


@dataclass(frozen=True)
class FactorsByPhase(Factors):
    """Total emission factors, with the parts of them that come from smouldering and flaming."""

    smouldering: Factors

    @staticmethod
    def of(listing: Listing) -> "FactorsByPhase":
        """Read the factors from a listing that has the four `_BY_PHASE` columns."""
        g_per_kg, soil_g_per_kg, *smouldering = listing.tables(*_BY_PHASE)
        return FactorsByPhase(g_per_kg, soil_g_per_kg, Factors(*smouldering))

    @cached_property
    def flaming(self) -> Factors:
        """The total factors minus the smouldering part, clipped at 0 against rounding errors."""
        g_per_kg = self.g_per_kg - self.smouldering.g_per_kg
        soil_g_per_kg = self.soil_g_per_kg - self.smouldering.soil_g_per_kg
        return Factors(g_per_kg.clip(lower=0), soil_g_per_kg.clip(lower=0))
