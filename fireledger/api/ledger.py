"""An open inventory database. The command line is a thin layer over it."""

import os
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from fireledger.api import choosing, outputs
from fireledger.api.arguments import (
    Day,
    File,
    as_day,
    as_destination,
    as_folder,
    as_frame,
    as_list,
    as_names,
    as_period,
    raise_failed_inventories,
    raise_failures,
)
from fireledger.compute.pipeline import catalogue
from fireledger.db import connection, schema, user_queries
from fireledger.db.cluster import Cluster
from fireledger.db.frames import frame, frame_of
from fireledger.db.workers import Workers
from fireledger.errors import DatabaseError, InputError
from fireledger.reference.facts import parameter
from fireledger.reports.exports.exporting import Export
from fireledger.reports.folders.output import Destination
from fireledger.reports.map_layers import layers
from fireledger.reports.queries import explain, freshness, summary, trends
from fireledger.reports.queries.selection import Selection
from fireledger.settings.inventory import Inventory, unknown
from fireledger.settings.options import (
    EvaluationOptions,
    ExportOptions,
    LoadOptions,
    PlumeOptions,
    TransportOptions,
)
from fireledger.support.findings import Findings
from fireledger.support.progress import Progress, silent

if TYPE_CHECKING:
    from sqlalchemy import Engine, Table

    from fireledger.operations.health import Status


def connect(url: str | None = None, *, progress: Progress = silent) -> "Ledger":
    """Open the database at `url` or `FIRELEDGER_DB`, or else the private one, and set it up if it is empty."""
    return Ledger(connection.given_url(url) or Cluster().start(), progress)


class Ledger:
    """An open inventory database. Get one from `connect`."""

    def __init__(self, url: str, progress: Progress = silent) -> None:
        self._url, self._progress = url, progress
        self._conn = connection.connect(url)
        self._query_conn: connection.Connection | None = None
        try:
            with connection.reported():
                schema.require_current(self._conn, url)
                catalogue.announce(self._conn)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._conn.close()
        if self._query_conn:
            self._query_conn.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @connection.reported()
    def load(
        self,
        files: File | Iterable[File],
        *,
        strict: bool = True,
        workers: int | None = None,
        scheduler: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Load files, folders, archives and URLs, and return what became of each.

        `options` are those of `fireledger load`: kind (for --as), year, date_order and so on. Good files are
        stored even if others fail. Failures then raise `InputError`, unless `strict` is false.
        """
        from fireledger.loader import loading

        pool = Workers(self._url, 1 if workers is None else workers, scheduler)
        outcomes = as_frame(
            loading.load(self._conn, as_names(files), LoadOptions(**options), pool, self._progress),
            loading.LoadOutcome,
        )
        if strict:
            raise_failures(outcomes)
        return outcomes

    @connection.reported()
    def compute(
        self,
        inventory: File | Iterable[File] | None = None,
        *,
        from_day: Day | None = None,
        to_day: Day | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        force: bool = False,
        strict: bool = True,
    ) -> pd.DataFrame:
        """Bring inventories up to date, and return how much of each was redone, and is still `stale`.

        By default these are the ones computed before or, the first time, the default ones.
        The work is shared among local `workers`, or those of a Dask `scheduler`. `force` redoes current results too.
        An inventory that fails stops no other. It then raises `InputError`, unless `strict` is false.
        """
        chosen = choosing.inventories(self._conn, inventory)
        pool = Workers(self._url, workers, scheduler)
        computed = self._compute(chosen, pool, as_period(from_day, to_day), force)
        if strict:
            raise_failed_inventories(computed)
        return computed

    @connection.reported()
    def inventories(self) -> pd.DataFrame:
        """The inventories that are kept here: when each was computed, whether it is `stale`, and any `failure`."""
        return summary.inventories(self._conn)

    @connection.reported()
    def drop(self, inventory: str | Iterable[str]) -> None:
        """Delete inventories with their results. The loaded files stay."""
        names, known = as_list(inventory), catalogue.definitions(self._conn)
        for name in set(names) - known.keys():
            raise InputError(unknown("computed inventory", name, known))
        catalogue.drop(self._conn, names)
        for name in names:
            layers.forget(self._conn, name)

    @connection.reported()
    def build(
        self,
        files: File | Iterable[File],
        inventory: File | Iterable[File] | None = None,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Load, compute and return `totals`."""
        chosen = choosing.to_build(self._conn, inventory)
        self.load(files, workers=workers, scheduler=scheduler, **options)
        return self.totals(self.compute(chosen, workers=workers, scheduler=scheduler)["inventory"])

    @connection.reported()
    def update(
        self,
        sources: str | Iterable[str] | None = None,
        *,
        bbox: str | Sequence[float] | None = None,
        drop: File | None = None,
        window_days: int = 7,
        from_day: Day | None = None,
        inventory: File | Iterable[File] | None = None,
        strict: bool = True,
    ) -> Findings:
        """Fetch, load and compute what is new. Returns `files` and `computed`. `strict` is as in `load`."""
        from fireledger.loader import loading
        from fireledger.loader.fetch.downloads import boxes, product_row
        from fireledger.operations import updating

        names = list(dict.fromkeys(product_row(name)["name"] for name in as_list(sources)))
        job = updating.Job(names, boxes(bbox), as_folder(drop), window_days, as_day(from_day))
        choosing.inventories(self._conn, inventory)  # a slip in a name is met before any download
        outcomes, computed = updating.update(
            self._conn,
            self._url,
            job,
            lambda: self.compute(inventory, workers=1, strict=False),
            self._progress,
        )
        files = as_frame(outcomes, loading.LoadOutcome)
        if strict:
            raise_failures(files)
            raise_failed_inventories(computed)
        return Findings({"files": files, "computed": computed}, [])

    @connection.reported()
    def remove(self, files: File | int | Iterable[File | int], *, yes: bool = False) -> Findings:
        """Take out loaded files, by name, path or id, with their effects. Returns `files` and `computed`.

        A path such as `.` or `/`, which may stand for everything, needs `yes`.
        """
        from fireledger.loader.store.files import remove
        from fireledger.operations import updating

        with updating.all_at_once(self._conn):
            ids = updating.files_named(self._conn, list(map(str, as_list(files))), yes)
            removed = frame(
                self._conn, "SELECT * FROM fire.files WHERE id = ANY (%s::int[]) ORDER BY id", [ids]
            )
            remove(self._conn, ids)
            computed = self._compute(list(catalogue.definitions(self._conn)), Workers())
        return Findings({"files": removed, "computed": computed}, [])

    @connection.reported()
    def totals(self, inventory: str | Iterable[str] | None = None) -> pd.DataFrame:
        """Mass in kg with its range, burned km² and the period, for each inventory and pollutant."""
        return summary.totals(self._conn, as_list(inventory) or None)

    @connection.reported()
    def trends(self, inventory: str | Iterable[str] | None = None) -> pd.DataFrame:
        """The view `fire.trends`, with each slope's two-sided `p`."""
        return trends.trends(self._conn, as_list(inventory) or None)

    @connection.reported()
    def validate(
        self,
        estimate: File,
        reference: File,
        *,
        from_day: Day | None = None,
        to_day: Day | None = None,
        region: str | None = None,
        cell_km: float | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Compare two burned areas on 3 km cells: one row with slope, r2, omission and commission.

        Each is an inventory, a source (reflectance, mapped, detections), a loaded product such as MCD64A1, or a
        file of perimeters or burn dates, which `options` describe as for `load`.
        """
        from fireledger.api import validating

        if cell_km is not None and not cell_km >= 0.5:
            raise InputError(f"the cells must be at least 0.5 km wide, not {cell_km}")
        names, size_km = (
            (os.fspath(estimate), os.fspath(reference)),
            cell_km or parameter("validation_cell_km"),
        )
        found = validating.validate(
            self._conn, names, as_period(from_day, to_day), region, size_km, LoadOptions(**options)
        )
        stale = bool(set(names) & set(freshness.stale_inventories(self._conn)))
        return pd.DataFrame([found | {"cell_km": size_km, "stale": stale}])

    @connection.reported()
    def report(
        self,
        out: File,
        inventory: str | None = None,
        *,
        pollutant: str | None = None,
        from_day: Day | None = None,
        to_day: Day | None = None,
        region: str | None = None,
        bbox: str | Sequence[float] | None = None,
        overwrite: bool = False,
        allow_stale: bool = False,
    ) -> Path:
        """Write the HTML report, with its tables and figures, to the folder `out`. Returns the page's path."""
        from fireledger.reports.html import page

        period, area = as_period(from_day, to_day), outputs.area(self._conn, region, bbox)
        with connection.snapshot(self._conn):
            selection = Selection.of(self._conn, inventory, [], period, area, allow_stale)
            return page.write(
                selection,
                selection.checked(pollutant) if pollutant else selection.pollutants[0],
                Destination(Path(out), overwrite),
            )

    @connection.reported()
    def export(
        self,
        kind: str,
        out: File,
        inventory: str | None = None,
        *,
        pollutants: str | Iterable[str] | None = None,
        from_day: Day | None = None,
        to_day: Day | None = None,
        region: str | None = None,
        bbox: str | Sequence[float] | None = None,
        overwrite: bool = False,
        allow_stale: bool = False,
        **options: Any,
    ) -> Export:
        """Write geotiff, hemco, flexpart, finn or qgis files to the folder `out`. `options` are the command's flags."""
        area = outputs.area(self._conn, region, bbox)
        choice = inventory, as_list(pollutants), as_period(from_day, to_day), area, allow_stale
        return outputs.export(
            self._conn,
            self._url,
            kind,
            Destination(Path(out), overwrite),
            choice,
            ExportOptions(**options),
        )

    @connection.reported()
    def plumes(
        self, flight: File, out: File | None = None, *, overwrite: bool = False, **options: Any
    ) -> Findings:
        """Store a flight, and return its plumes, factors, lifetimes and fires. `options` are the command's flags."""
        from fireledger.atmosphere.plumes import flight_analysis

        return flight_analysis.analyse(
            self._conn, os.fspath(flight), as_destination(out, overwrite), PlumeOptions(**options)
        )

    @connection.reported()
    def transport(
        self,
        run: File,
        inventory: str | None = None,
        out: File | None = None,
        *,
        overwrite: bool = False,
        **options: Any,
    ) -> Findings:
        """For a backward FLEXPART run, its receptors and their sources; for a forward one, its deposition."""
        from fireledger.atmosphere.transport import run_analysis

        with connection.snapshot(self._conn):
            return run_analysis.analyse(
                self._conn,
                Path(run),
                inventory,
                as_destination(out, overwrite),
                TransportOptions(**options),
            )

    @connection.reported()
    def evaluate(
        self,
        models: File | Iterable[File],
        against: File | Iterable[File],
        out: File | None = None,
        *,
        overwrite: bool = False,
        **options: Any,
    ) -> Findings:
        """The skill of model runs, and the pairs that it rests on."""
        from fireledger.atmosphere.evaluation import scoring

        return scoring.evaluate(
            self._conn,
            as_names(models),
            as_names(against),
            as_destination(out, overwrite),
            EvaluationOptions(**options),
        )

    def sql(self, query: str, params: Any = None, *, write: bool = False) -> pd.DataFrame:
        """Run a query, with values for its %s placeholders. It may change nothing unless `write` is true."""
        if self._conn.closed:
            raise DatabaseError("the connection to the database is closed")
        with connection.reported():
            # A connection of their own keeps what queries set from reaching other work.
            self._query_conn = self._query_conn or connection.connect(self._url)
            return frame_of(user_queries.run(self._query_conn, query, params, write=write))

    @connection.reported()
    def explain(
        self,
        lat: float,
        lon: float,
        day: Day | None = None,
        inventory: str | Iterable[str] | None = None,
    ) -> pd.DataFrame:
        """Each factor behind one cell's emissions, with its unit and source. Empty if the cell did not burn."""
        return explain.explain(self._conn, lat, lon, as_day(day), as_list(inventory) or None)

    @connection.reported()
    def status(self, max_age_days: float | None = None) -> "Status":
        """Coverage, gaps, failures and staleness."""
        from fireledger.operations import health

        with connection.snapshot(self._conn):
            return health.status(self._conn, self._url, max_age_days)

    def engine(self) -> "Engine":
        """A SQLAlchemy engine on this database, for pandas, GeoPandas and `table`."""
        return connection.engine(self._url)

    def table(self, name: str) -> "Table":
        """A view of schema `fire` as a SQLAlchemy table, with GeoAlchemy2's geometry and raster types."""
        import geoalchemy2  # noqa: F401  (importing it teaches SQLAlchemy the PostGIS types)
        from sqlalchemy import MetaData, Table, exc

        try:
            return Table(name, MetaData(schema="fire"), autoload_with=self.engine())
        except exc.NoSuchTableError:
            raise InputError(f"schema fire has no view called {name!r}") from None

    def _compute(
        self,
        chosen: Sequence[Inventory | str],
        workers: Workers,
        period: tuple[date, date] = (date.min, date.max),
        force: bool = False,
    ) -> pd.DataFrame:
        from fireledger.compute.pipeline import computation

        outcomes = computation.Computation(self._conn, workers, self._progress, period, force).run(
            chosen
        )
        outputs.refresh_maps(self._conn)
        return as_frame(outcomes, computation.ComputeOutcome)
