"""`connect` and `Ledger`, whose methods check their arguments and delegate the work.

Each method imports what it needs, so that a quick query does not wait for pandas or GDAL.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

from fireledger.api.arguments import (
    Day,
    File,
    NamedPeriod,
    as_day,
    as_inventories,
    as_list,
    as_names,
    as_period,
    as_period_name,
    inventories_to_build,
)
from fireledger.api.text_result import TextResult, text_result_of
from fireledger.compute.pipeline import catalogue
from fireledger.db import connection, schema, sessions, user_queries
from fireledger.db.cluster import Cluster
from fireledger.db.workers import Workers
from fireledger.errors import DatabaseError, InputError
from fireledger.settings.inventory import unknown
from fireledger.settings.options import (
    EvaluationOptions,
    ExportOptions,
    LoadOptions,
    PlumeOptions,
    TransportOptions,
)
from fireledger.support.progress import Progress, silent, timed

if TYPE_CHECKING:
    import pandas as pd
    from psycopg import Cursor
    from sqlalchemy import Engine, Table

    from fireledger.api.getting import Answer
    from fireledger.operations.health import Status
    from fireledger.reports.exports.exporting import Export
    from fireledger.support.findings import Findings

Method = TypeVar("Method", bound=Callable[..., Any])


def connect(url: str | None = None, *, progress: Progress = silent) -> Ledger:
    """Open a database, creating the schema if it is empty, and return its `Ledger`.

    `url` is a PostgreSQL URL. It defaults to the environment variable `FIRELEDGER_DB`, and then to
    the private database, a local server that fireledger starts itself. Long operations call
    `progress(label, steps_done, total_steps)`.
    """
    url = connection.given_url(url)
    if url is None:
        with timed("start the private database"):
            url = Cluster().start()
    return Ledger(url, progress)


def _works(method: Method) -> Method:
    """Decorate a method that uses the database.

    Driver errors become `DatabaseError`. If the method is interrupted, the connection is closed, so
    that no lock stays held and no query keeps running.
    """

    @wraps(method)
    def guarded(ledger: Ledger, *arguments: Any, **options: Any) -> Any:
        with connection.reported(), connection.closed_if_broken_off(ledger._connected()):
            return method(ledger, *arguments, **options)

    return cast(Method, guarded)


def _writes(method: Method) -> Method:
    """Decorate a method that takes advisory locks, and so needs a server session of its own."""

    @wraps(method)
    def in_own_session(ledger: Ledger, *arguments: Any, **options: Any) -> Any:
        sessions.require_own(ledger._conn)
        return method(ledger, *arguments, **options)

    return _works(cast(Method, in_own_session))


def _reads(method: Method) -> Method:
    """Decorate a method that only reads.

    It runs in one read-only snapshot, so it sees either all of a concurrent update or none of it.
    """

    @wraps(method)
    def in_one_snapshot(ledger: Ledger, *arguments: Any, **options: Any) -> Any:
        with connection.snapshot(ledger._conn):
            catalogue.judge_by_our_methods(ledger._conn)
            return method(ledger, *arguments, **options)

    return _works(cast(Method, in_one_snapshot))


class Ledger:
    """An open inventory database. Get one from `connect`; it works in a `with` block.

    Many methods share these arguments:

    - `inventory`: an inventory's name, such as "standard". Methods that compute also accept a TOML
      definition file. Methods that read default to all computed inventories or, if they take only
      one, to "standard" (failing that, the first by name).
    - `from_day`, `to_day`: the first and last UTC day, inclusive, as a `date` or "2019-07-31". None
      leaves that end open.
    - `region`: one or more names of countries, provinces, areas such as "Siberia", or loaded
      polygons.
    - `bbox`: west, south, east and north in degrees, instead of `region`.
    - `pollutant`: defaults to the inventory's first, usually "BC".
    - `strict`: one failed file or inventory never stops the others. If true, `InputError` is raised
      afterwards; if false, failures appear only in the returned table.
    - `overwrite`: allow replacing files in the folder `out` that fireledger did not write.
    - `allow_stale`: use results that are stale (out of date or partly computed) instead of raising
      an error. The output then says so.
    - `workers`, `scheduler`: share the work among that many local processes, or on the Dask cluster
      at that address.
    - `**options`: the flags of the command of the same name, so `date_order="dmy"` for
      `--date-order dmy`.
    """

    def __init__(self, url: str, progress: Progress = silent) -> None:
        self._url = url
        self._progress = progress
        self._is_closed = False
        self._query_conn: connection.Connection | None = None
        with timed(f"connect to {connection.describe(url)}"):
            self._conn = connection.connect(url)
            try:
                with connection.reported():
                    schema.require_current(self._conn, url, progress, catalogue.announce)
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        """Close the connections. The private database keeps running."""
        self._is_closed = True
        self._conn.close()
        if self._query_conn:
            self._query_conn.close()

    def _connected(self) -> connection.Connection:
        """The connection, reopened if it was lost or was closed by an interruption."""
        if self._is_closed:
            raise DatabaseError("the connection to the database is closed")
        if self._conn.closed:
            self._conn = connection.connect(self._url)
        return self._conn

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    # Changing what the database holds

    @_writes
    def load(
        self,
        files: File | Iterable[File],
        *,
        strict: bool = True,
        workers: int | None = None,
        scheduler: str | None = None,
        dry_run: bool = False,
        **options: Any,
    ) -> pd.DataFrame:
        """Load files, folders, archives and URLs. Returns a row for each file.

        Its `status` is loaded, unchanged, skipped or failed, and `message` gives details. The
        option `kind` is the flag `--as`. `dry_run` reports how each file would be read, and stores
        nothing.
        """
        from fireledger.api import outcomes
        from fireledger.loader import loading

        pool = Workers(self._url, 1 if workers is None else workers, scheduler)
        names = as_names(files)
        how = LoadOptions(**options)
        rows = loading.load(self._conn, names, how, pool, self._progress, dry_run=dry_run)
        loaded = outcomes.as_frame(rows, loading.LoadOutcome)
        if strict:
            outcomes.raise_failed_files(loaded)
        return loaded

    @_writes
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
        """Bring inventories up to date with the loaded files. Returns a row for each.

        It counts the tile-years (one MODIS tile in one year) `computed`, `unchanged`, `removed` and
        still `stale`, and gives any `failure` and `scene_warning` (see `totals`; it is logged too).
        By default the inventories are those computed before or, the first time, "standard",
        "fei-ne" and "fei-ne-sp". `force` recomputes current results too.
        """
        from fireledger.api import computing, outcomes

        chosen = as_inventories(self._conn, inventory)
        pool = Workers(self._url, workers, scheduler)
        period = as_period(from_day, to_day)
        computed = computing.compute(self._conn, chosen, pool, self._progress, period, force)
        if strict:
            outcomes.raise_failed_inventories(computed)
        return computed

    @_works
    def inventories_to_build(self, inventory: File | Iterable[File] | None = None) -> list[File]:
        """Return the names and TOML files that `build` would compute, or raise `InputError`.

        By default: the three default inventories, and all that were computed before.
        """
        return inventories_to_build(self._conn, inventory)

    @_works
    def build(
        self,
        files: File | Iterable[File],
        inventory: File | Iterable[File] | None = None,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Run `load` (with `options`) and `compute`, and return `totals`."""
        chosen = self.inventories_to_build(inventory)  # fail early on a wrong name
        self.load(files, workers=workers, scheduler=scheduler, **options)
        computed = self.compute(chosen, workers=workers, scheduler=scheduler)
        return self.totals(computed["inventory"])

    @_writes
    def get(
        self,
        place: str,
        years: int | str | tuple[int, int],
        out: File | None = None,
        inventory: File | Iterable[File] | None = None,
        *,
        overwrite: bool = False,
        workers: int | None = None,
        strict: bool = True,
        say: Callable[[str], None] | None = None,
    ) -> Answer:
        """Download a place's detections from NASA FIRMS, build them, and write a report to `out`.

        `place` is a name as for `region`. `years` is 2021, "2019/2021" or (2019, 2021). Returns
        `Findings` with the tables `totals`, `files` and `computed`, and the attribute `report`, the
        page's path or None. `say`, such as `print`, receives each note as it arises. `strict`
        applies only to inventories.
        """
        from fireledger.api import getting, outcomes

        answer = getting.get(
            self, self._conn, self._progress, place, years, out, inventory, overwrite, workers, say
        )
        if strict:
            outcomes.raise_failed_inventories(answer["computed"])
        return answer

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
        """Fetch, load and compute what is new. Readers see the whole change at once.

        `sources` are NASA products as for `fetch`, followed within `bbox` starting at `from_day`.
        Files in the folder `drop` are loaded too. The last `window_days` are fetched again, because
        near-real-time data may change.

        Returns the tables `files` (see `load`), `computed` (see `compute`) and `changes`: each
        inventory's new, grown, merged and gone fires, and the net change in `area_km2` and in
        `mass_kg` of its first pollutant.
        """
        from fireledger.operations import job_notes

        with job_notes.noting(self._url), connection.reported():
            from fireledger.api import operating, outcomes
            from fireledger.operations import updating

            conn = self._connected()
            sessions.require_own(conn)
            with connection.closed_if_broken_off(conn), updating.attempted(conn, self._url) as run:
                job = operating.job_of(sources, bbox, drop, window_days, from_day)
                done = operating.update(conn, self._url, run, job, inventory, self._progress)
        if strict:
            outcomes.raise_failed_files(done["files"])
            outcomes.raise_failed_inventories(done["computed"])
        return done

    @_writes
    def remove(self, files: File | int | Iterable[File | int], *, yes: bool = False) -> Findings:
        """Remove loaded files from the database, by name, path or id, and recompute.

        Returns the tables `files` (their rows of `fire.files`) and `computed`. A path that may
        match every file, such as `.` or `/`, needs `yes=True`.
        """
        from fireledger.api import operating

        names = [str(file) for file in as_list(files)]
        return operating.remove(self._conn, names, yes, self._progress)

    @_writes
    def drop(self, inventory: str | Iterable[str]) -> None:
        """Delete inventories with their results. The loaded files stay."""
        from fireledger.api import computing

        computing.drop(self._conn, as_list(inventory))

    # Reading the results

    @_reads
    def inventories(self) -> pd.DataFrame:
        """Return each stored inventory's `computed_at`, `stale`, `failure` and `description`."""
        from fireledger.reports.queries import summary

        return summary.inventories(self._conn)

    @_reads
    def totals(
        self,
        inventory: str | Iterable[str] | None = None,
        *,
        from_day: Day | None = None,
        to_day: Day | None = None,
        region: str | Iterable[str] | None = None,
    ) -> pd.DataFrame:
        """Return the total emission of each inventory and pollutant, a row for each.

        - `mass_kg`, with its uncertainty range from `mass_low_kg` to `mass_high_kg`.
        - `area_km2` and `dry_matter_kg` burned, from `first_day` to `last_day`.
        - `observed_share`: the fraction of the region and period that the loaded files cover. These
          default to the files' own area, and the first to the last fire.
        - `scene_warning`: empty unless reflectance scenes found far less burned area than the
          detections or burn maps that they override.
        - `filter_warning`: empty unless weak detections had been filtered out of a file.
        """
        from fireledger.reports.queries import summary

        scope = summary.Scope.of(self._conn, as_period(from_day, to_day), as_list(region))
        return summary.totals(self._conn, as_list(inventory) or None, scope)

    @_reads
    def breakdown(
        self,
        inventory: str,
        pollutant: str,
        by: str,
        *,
        from_day: Day | None = None,
        to_day: Day | None = None,
        region: str | Iterable[str] | None = None,
    ) -> pd.DataFrame:
        """Return `area_km2` and `mass_kg` by "cover", "country" or "region", largest mass first."""
        from fireledger.reports.queries import summary

        if by not in ("cover", "country", "region"):
            raise InputError(f"a breakdown is by cover, country or region, not {by!r}")
        scope = summary.Scope.of(self._conn, as_period(from_day, to_day), as_list(region))
        return summary.breakdown(self._conn, inventory, pollutant, by, scope)

    @_reads
    def differences(
        self,
        inventory: str | Iterable[str] | None = None,
        pollutant: str | None = None,
        *,
        from_day: Day | None = None,
        to_day: Day | None = None,
        region: str | Iterable[str] | None = None,
    ) -> pd.DataFrame:
        """Explain why inventories differ: return each one's emission `ratio` to the first.

        It is `area_ratio` × `fuel_ratio` × `factor_ratio`. By default "standard" is first. Two
        inventories are compared only where both were computed; if that is not everywhere,
        `compared_on` says what was used. `by_year` gives the extreme yearly ratios, if they differ,
        and `use_for` a built-in inventory's purpose.
        """
        from fireledger.reports.queries import differences, summary

        scope = summary.Scope.of(self._conn, as_period(from_day, to_day), as_list(region))
        names = as_list(inventory) or self.inventories()["inventory"].tolist()
        amounts = summary.amounts(self._conn, names)
        known = amounts["pollutant"].tolist()
        if pollutant and pollutant not in known:
            raise InputError(unknown("pollutant", pollutant, known))
        pollutant = pollutant or next(iter(known), "")
        names = amounts["inventory"][amounts["pollutant"] == pollutant].tolist()
        return differences.from_first(self._conn, names, pollutant, scope)

    @_reads
    def compare(
        self,
        period: NamedPeriod,
        reference: NamedPeriod,
        inventory: str | None = None,
        *,
        pollutant: str | None = None,
        region: str | Iterable[str] | None = None,
        bbox: str | Sequence[float] | None = None,
        probability: float = 0.68,
    ) -> pd.DataFrame:
        """Return one row with the `ratio` of the emission in `period` to that in `reference`.

        Each is 2021, "2021-07", "2016/2019", "2021-06-01/2021-08-15" or a pair of days. The true
        ratio lies between `ratio_low` and `ratio_high` with the given `probability`. The other
        columns, such as `verdict` and `warnings`, are those of `fire.compare`. Raises `InputError`
        unless both periods were observed and computed.
        """
        from fireledger.api import outputs
        from fireledger.reports.queries import trends

        periods = as_period_name(period), as_period_name(reference)
        area = outputs.area(self._conn, region, bbox)
        return trends.ratio_between(self._conn, periods, area, inventory, pollutant, probability)

    @_works
    def to_xarray(
        self,
        inventory: str | None = None,
        grid: str | float = "0.25",
        *,
        pollutants: str | Iterable[str] | None = None,
        from_day: Day | None = None,
        to_day: Day | None = None,
        region: str | Iterable[str] | None = None,
        bbox: str | Sequence[float] | None = None,
        allow_stale: bool = False,
    ) -> Any:
        """Return a CF `xarray.Dataset` of emissions in kg per grid box and UTC day.

        It also has burned area (km²) and dry matter (kg). `grid` is the box size in degrees, such
        as 0.25 or "0.5x0.625". `pollutants` defaults to all. Values are lazy, so many years fit in
        memory. Boxes without fire are 0 where the variable `observed` is 1, and NaN elsewhere.
        """
        from fireledger.api import outputs

        area = outputs.area(self._conn, region, bbox)
        period = as_period(from_day, to_day)
        request = outputs.Request(inventory, as_list(pollutants), period, area, allow_stale)
        return outputs.to_xarray(self._conn, request, grid)

    @_reads
    def basis(
        self,
        inventory: str,
        *,
        from_day: Day | None = None,
        to_day: Day | None = None,
        region: str | Iterable[str] | None = None,
    ) -> dict[str, str]:
        """Say which inputs an inventory rests on, as shares of its burned area in words.

        For example `{"Burned area": "80 % mapped burn dates; 20 % detections alone", ...}`.
        "Observed" gives the `observed_share` of `totals` and the number of days without data. Where
        they apply, "Scenes" and "Filtered" hold the warnings of `totals`, "Warning" names satellite
        changes that the inventory does not correct for, and "Pollutants" says how to add those that
        only `factors.fallback` has.
        """
        from fireledger.reports.queries import summary

        scope = summary.Scope.of(self._conn, as_period(from_day, to_day), as_list(region))
        return summary.basis(self._conn, inventory, scope)

    @_reads
    def trends(self, inventory: str | Iterable[str] | None = None) -> pd.DataFrame:
        """Return the linear trends of yearly totals, as in the view `fire.trends`.

        `slope_per_year` is in the row's `unit`, and `p` is two-sided. Where `satellite_changes` is
        set, the slope reflects those changes as well as the fires.
        """
        from fireledger.reports.queries import trends

        return trends.trends(self._conn, as_list(inventory) or None)

    @_reads
    def fires(
        self,
        inventory: str | None = None,
        *,
        active: bool = False,
        from_day: Day | None = None,
        to_day: Day | None = None,
        region: str | Iterable[str] | None = None,
        bbox: str | Sequence[float] | None = None,
        limit: int | None = 20,
    ) -> pd.DataFrame:
        """Return the largest fires that touch a region, ranked by `area_km2` burned in the period.

        `last_day_km2` and `last_week_km2` are the growth up to `as_of`, which is `to_day` or else
        the newest day with data. `active` keeps only fires that grew in the three days up to then.
        `limit=None` returns all. The frame's `attrs["notes"]` says what was not observed.
        """
        from fireledger.api import outputs
        from fireledger.reports.queries import fire_season

        area = outputs.area(self._conn, region, bbox)
        period = as_period(from_day, to_day)
        return fire_season.largest(self._conn, inventory, period, area, active, limit)

    @_reads
    def fire(self, fire_id: str, inventory: str | None = None) -> Findings:
        """Return one fire's tables: `fire` (a summary), `emissions` (kg) and `days` (growth).

        An id from before the fire grew or merged still finds it. An unknown id raises `InputError`.
        """
        from fireledger.reports.queries import fire_season

        return fire_season.story(self._conn, inventory, str(fire_id))

    @_reads
    def explain(
        self,
        lat: float,
        lon: float,
        day: Day | None = None,
        inventory: str | Iterable[str] | None = None,
    ) -> pd.DataFrame:
        """Return each term behind the emissions of the cell at a point, with unit and source.

        `day` selects one burn. The table is empty if the cell did not burn.
        """
        from fireledger.reports.queries import explain

        return explain.explain(self._conn, lat, lon, as_day(day), as_list(inventory) or None)

    @_reads
    def nearest_burn(self, lat: float, lon: float) -> dict[str, Any] | None:
        """Return the nearest burned cell's `lat`, `lon`, `day`, `inventory` and distance in `km`.

        Returns None if there is none within 25 km in the point's MODIS tile.
        """
        from fireledger.reports.queries import explain

        return explain.nearest_burn(self._conn, lat, lon)

    @_works
    def status(self, max_age_days: float | None = None) -> Status:
        """Return what the database holds and what needs attention.

        Data older than `max_age_days` is a problem. The default is 2 once `update` has run, and no
        limit before.
        """
        from fireledger.operations import health

        with timed("status"):
            return health.status(self._conn, self._url, max_age_days)

    @_reads
    def caveats(self) -> list[str]:
        """Return warnings of synthetic data or stale results, and the two warnings of `totals`."""
        from fireledger.reports.queries import caveats

        sentences = caveats.caveats(self._conn)
        names = ", ".join(catalogue.made_otherwise(self._conn))
        if names:
            sentences.append(
                f"This installation has other methods or numbers than those that made {names}. "
                "It treats those results as stale, although your own SQL queries do not show that."
            )
        return sentences

    # Queries of your own

    def sql(self, query: str, params: Any = None, *, write: bool = False) -> pd.DataFrame:
        """Run SQL, with `params` for its `%s` placeholders, and return the rows.

        The query is read-only unless `write` is true.
        """
        from fireledger.db.frames import frame_of

        with connection.reported():
            return frame_of(self._run_query(query, params, write))

    def sql_text(self, query: str, params: Any = None, *, write: bool = False) -> TextResult:
        """Like `sql`, but return each value as the server's own text, so no digit is lost."""
        with connection.reported():
            return text_result_of(self._run_query(query, params, write))

    @_works
    def to_geopandas(self, query: str, params: Any = None) -> Any:
        """Like `sql`, but return a `GeoDataFrame`, with the first geometry column active."""
        from fireledger.db.typed_rows import TypedRows
        from fireledger.reports.exports import query_files

        return query_files.geodataframe(TypedRows.of(self._run_query(query, params, write=False)))

    @_works
    def sql_to_file(
        self, query: str, out: File, params: Any = None, *, overwrite: bool = False
    ) -> int:
        """Write a query's rows to a .csv, .xlsx, .gpkg or .parquet file, and return their number.

        An existing file is replaced only with `overwrite`.
        """
        from fireledger.db.typed_rows import TypedRows
        from fireledger.reports.exports import query_files

        query_files.check(Path(out), overwrite)
        rows = TypedRows.of(self._run_query(query, params, write=False))
        query_files.write(rows, Path(out))
        return len(rows.frame)

    def _run_query(self, query: str, params: Any, write: bool) -> Cursor[Any]:
        self._connected()
        # Users' queries have a separate connection, so that their SET commands affect nothing else.
        if self._query_conn is None or self._query_conn.closed:
            self._query_conn = connection.connect(self._url)
        # The query's text is not logged, because it may hold a password.
        with timed("query"), connection.closed_if_broken_off(self._query_conn):
            return user_queries.run(self._query_conn, query, params, write=write)

    def engine(self) -> Engine:
        """Return a SQLAlchemy engine on this database, for pandas, GeoPandas and `table`."""
        return connection.engine(self._url)

    def table(self, name: str) -> Table:
        """Return a view of the schema `fire` as a SQLAlchemy table with GeoAlchemy2 types."""
        import geoalchemy2  # noqa: F401  (importing it teaches SQLAlchemy the PostGIS types)
        from sqlalchemy import MetaData, Table, exc

        try:
            return Table(name, MetaData(schema="fire"), autoload_with=self.engine())
        except exc.NoSuchTableError:
            raise InputError(f"schema fire has no view called {name!r}") from None

    # Writing files

    @_works
    def report(
        self,
        out: File,
        inventory: str | None = None,
        *,
        pollutant: str | None = None,
        from_day: Day | None = None,
        to_day: Day | None = None,
        region: str | Iterable[str] | None = None,
        bbox: str | Sequence[float] | None = None,
        overwrite: bool = False,
        allow_stale: bool = False,
    ) -> Path:
        """Write an HTML report, with tables and figures, to `out`. Returns the page's path."""
        from fireledger.api import outputs

        period = as_period(from_day, to_day)
        area = outputs.area(self._conn, region, bbox)
        request = outputs.Request(inventory, [], period, area, allow_stale, self._progress)
        return outputs.report(self._conn, request, pollutant, out, overwrite)

    @_works
    def bulletin(
        self,
        out: File,
        inventory: str | None = None,
        *,
        pollutant: str | None = None,
        day: Day | None = None,
        region: str | Iterable[str] | None = None,
        bbox: str | Sequence[float] | None = None,
        overwrite: bool = False,
        allow_stale: bool = False,
    ) -> Path:
        """Write a bulletin on one day, its week and its season to `out`. Returns the page's path.

        `day` defaults to the newest with data. index.html and bulletin.json replace any earlier
        bulletin there.
        """
        from fireledger.api import outputs

        folder = outputs.Destination(Path(out), overwrite)
        area = outputs.area(self._conn, region, bbox)
        asked = inventory, pollutant, as_day(day), allow_stale
        return outputs.bulletin(self._conn, folder, area, *asked)

    @_works
    def export(
        self,
        kind: str,
        out: File,
        inventory: str | None = None,
        *,
        pollutants: str | Iterable[str] | None = None,
        from_day: Day | None = None,
        to_day: Day | None = None,
        region: str | Iterable[str] | None = None,
        bbox: str | Sequence[float] | None = None,
        overwrite: bool = False,
        allow_stale: bool = False,
        **options: Any,
    ) -> Export:
        """Write files for a model or a GIS to `out`, and check their totals against the database.

        `kind` is netcdf, geotiff, hemco, flexpart, finn, qgis or xlsx. `pollutants` defaults to
        all, or to the first for flexpart and qgis.
        """
        from fireledger.api import outputs

        area = outputs.area(self._conn, region, bbox)
        period = as_period(from_day, to_day)
        names = as_list(pollutants)
        request = outputs.Request(inventory, names, period, area, allow_stale, self._progress)
        settings = ExportOptions(**options)
        return outputs.export(self._conn, self._url, kind, request, settings, out, overwrite)

    # Checking against observations

    @_reads
    def validate(
        self,
        estimate: File,
        reference: File,
        *,
        from_day: Day | None = None,
        to_day: Day | None = None,
        region: str | Iterable[str] | None = None,
        cell_km: float | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Compare two burned areas on a grid of `cell_km` (default 3). Returns one row.

        Each is an inventory, an area source (reflectance, mapped or detections), a loaded product
        such as MCD64A1, or a file of perimeters or burn dates, read with the `options` of `load`.
        The row has the regression's `slope` and `r2`, and the `omission` and `commission` errors as
        fractions. These are overstated if `observed_share` is below 1, because one side then has
        burns outside the other's coverage.
        """
        from fireledger.api import validating

        return validating.validate(
            self._conn,
            os.fspath(estimate),
            os.fspath(reference),
            as_period(from_day, to_day),
            list(filter(None, as_list(region))),
            cell_km,
            LoadOptions(**options),
        )

    @_works
    def plumes(
        self, flight: File, out: File | None = None, *, overwrite: bool = False, **options: Any
    ) -> Findings:
        """Load an aircraft flight, and find the smoke plumes that it crossed.

        Returns the tables `plumes` (enhancement ratios), `factors` (emission factors, g/kg),
        `lifetimes` (days) and `fires` (possible sources). With `out`, also writes them and figures
        there.
        """
        from fireledger.api import outputs
        from fireledger.atmosphere.plumes import flight_analysis

        folder = outputs.destination(out, overwrite)
        settings = PlumeOptions(**options)
        with timed("plumes"):
            return flight_analysis.analyse(self._conn, os.fspath(flight), folder, settings)

    @_reads
    def transport(
        self,
        run: File,
        inventory: str | None = None,
        out: File | None = None,
        *,
        overwrite: bool = False,
        **options: Any,
    ) -> Findings:
        """Combine an inventory with a FLEXPART `run` in netCDF, writing any tables to `out`.

        A backward run returns `receptors` (the concentration or deposition at each, with its
        `unit`) and `sources` (the same by region and cover). A forward run returns `deposition`: kg
        in total and in the Arctic.
        """
        from fireledger.api import outputs
        from fireledger.atmosphere.transport import run_analysis

        folder = outputs.destination(out, overwrite)
        settings = TransportOptions(**options)
        with timed("transport"):
            return run_analysis.analyse(self._conn, Path(run), inventory, folder, settings)

    @_works
    def evaluate(
        self,
        models: File | Iterable[File],
        against: File | Iterable[File],
        out: File | None = None,
        *,
        overwrite: bool = False,
        **options: Any,
    ) -> Findings:
        """Score model runs against AERONET files, flights or one gridded field.

        Each model is a netCDF file or folder, optionally as "NAME=PATH". Returns the tables `skill`
        (bias, RMSE, correlation) and `pairs` (the matched values), in the observations' unit. With
        `out`, also writes `skill` and figures there.
        """
        from fireledger.api import outputs
        from fireledger.atmosphere.evaluation import scoring

        runs = as_names(models)
        observations = as_names(against)
        folder = outputs.destination(out, overwrite)
        settings = EvaluationOptions(**options)
        with timed("evaluate"):
            return scoring.evaluate(self._conn, runs, observations, folder, settings)
