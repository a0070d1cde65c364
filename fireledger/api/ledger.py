"""`Ledger`, an open inventory database: every public method, each handing its work on.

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
    """Open the database at `url` or `FIRELEDGER_DB`, or else the private one.

    An empty database is set up. Long work calls `progress(label, steps_done, steps_in_all)`.
    """
    url = connection.given_url(url)
    if url is None:
        with timed("start the private database"):
            url = Cluster().start()
    return Ledger(url, progress)


def _works(method: Method) -> Method:
    """For a method that uses the database. However it ends, it leaves no lock or query behind."""

    @wraps(method)
    def guarded(ledger: Ledger, *arguments: Any, **options: Any) -> Any:
        with connection.reported(), connection.closed_if_broken_off(ledger._connected()):
            return method(ledger, *arguments, **options)

    return cast(Method, guarded)


def _writes(method: Method) -> Method:
    """For one that takes locks."""

    @wraps(method)
    def in_own_session(ledger: Ledger, *arguments: Any, **options: Any) -> Any:
        sessions.require_own(ledger._conn)
        return method(ledger, *arguments, **options)

    return _works(cast(Method, in_own_session))


def _reads(method: Method) -> Method:
    """For one that only reads. It can change nothing, and sees all of an update or none of it."""

    @wraps(method)
    def in_one_snapshot(ledger: Ledger, *arguments: Any, **options: Any) -> Any:
        with connection.snapshot(ledger._conn):
            catalogue.judge_by_our_methods(ledger._conn)
            return method(ledger, *arguments, **options)

    return _works(cast(Method, in_one_snapshot))


class Ledger:
    """An open inventory database. Get one from `connect`."""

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
        """The connection, or a new one in place of one that was broken off."""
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
        """Load files, folders, archives and URLs. Returns a row on what became of each file.

        `options` are those of `fireledger load`: kind (for --as), year, date_order and so on.
        Good files are stored even if others fail. Failures then raise `InputError`, unless
        `strict` is false. With `dry_run`, the rows say how each would be read, and none is stored.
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
        """Bring inventories up to date. Returns for each the tile-years redone, and still `stale`.

        By default these are the ones computed before or, the first time, the default ones.
        The work is shared among local `workers`, or those of a Dask `scheduler`. `force` redoes
        current results too. An inventory that fails stops no other. It then raises `InputError`,
        unless `strict` is false. `scene_warning` is as in `totals`, and is logged too.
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
        """The names and TOML files that `build` would compute. A wrong one raises `InputError`.

        By default these are the default inventories and all that were computed before.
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
        """Load, compute and return `totals`."""
        chosen = self.inventories_to_build(inventory)  # first, so that a slip costs no time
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
        """Download a place's fires from FIRMS, build them, and write its report to `out`.

        `years` is 2021, "2019/2021" or (2019, 2021). Returns the tables `totals`, `files` and
        `computed`, the `report`'s page, and `notes`, which `say` (such as `print`) gets as they
        come. `strict` is as in `compute`.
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
        """Fetch, load and compute what is new. Returns `files`, `computed` and `changes`.

        The first two tables, and `strict`, are as in `load` and `compute`. The third has a row for
        each inventory: new_fires, grown_fires, merged_fires and gone_fires, and the net change in
        area_km2 and in mass_kg of its first `pollutant`.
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
        """Take out loaded files, by name, path or id, with their effects.

        Returns the tables `files`, with their rows of `fire.files`, and `computed`.
        A path such as `.` or `/`, which may stand for everything, needs `yes`.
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
        """A row for each inventory kept here: computed_at, stale, failure and description."""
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
        """Mass in kg with its range, burned km² and period, for each inventory and pollutant.

        `scene_warning` is empty, unless scenes found far less area than they set aside, and
        `filter_warning` unless a file lacks its weak detections. `observed_share` is of the place
        and period. By default those are the loaded files' ground, and the first to the last fire.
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
        """`area_km2` and `mass_kg` by "cover", "country" or "region", largest emission first."""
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
        """Each inventory's `ratio` to the first, and the three ratios that it is the product of.

        They are `area_ratio`, `fuel_ratio` and `factor_ratio`. By default the first inventory is
        `standard`, and the pollutant its first. `use_for` says what a built-in inventory is for.
        Two are compared only where both were computed. If that leaves anything out, `compared_on`
        says what is left. `by_year` gives the lowest and highest yearly ratio, if they differ.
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
        """One row: the `ratio` of a period's emission to another's, `ratio_low` and `ratio_high`.

        A period is 2021, "2021-07", "2016/2019", "2021-06-01/2021-08-15" or a pair of days. The
        other columns are those of `fire.compare`, with its `verdict` and `warnings`. Periods that
        were not both observed and computed raise `InputError`.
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
        """A CF `xarray.Dataset` of kg in each box and UTC day, with burned area and dry matter.

        The arguments are those of `export`. Its values are lazy, so many years fit in memory.
        Without fire they are 0 where its variable `observed` is 1, and NaN elsewhere.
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
        """For each term, in words, the share of the burned area that each kind of input supplied.

        For example {"Burned area": "80 % mapped burn dates; 20 % detections alone", ...}.
        "Warning" names the satellites, if they change and the inventory does not allow for that.
        "Observed" gives the `observed_share` of `totals`, and counts the days that lack data.
        "Scenes" and "Filtered" are its `scene_warning` and `filter_warning`, if there are any.
        "Pollutants" says how to get any that only `factors.fallback` has.
        """
        from fireledger.reports.queries import summary

        scope = summary.Scope.of(self._conn, as_period(from_day, to_day), as_list(region))
        return summary.basis(self._conn, inventory, scope)

    @_reads
    def trends(self, inventory: str | Iterable[str] | None = None) -> pd.DataFrame:
        """The view `fire.trends`, with each slope's two-sided `p`.

        Where `satellite_changes` is given, the slope shows those changes as well as the fires.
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
        """The largest fires that reach into an area, by the `area_km2` burned in a period.

        `last_day_km2` and `last_week_km2` end on `as_of`, which is `to_day` or else the newest day
        with data. `active` keeps those that grew in its last three days. A `limit` of None gives
        all. `attrs["notes"]` says what was not observed.
        """
        from fireledger.api import outputs
        from fireledger.reports.queries import fire_season

        area = outputs.area(self._conn, region, bbox)
        period = as_period(from_day, to_day)
        return fire_season.largest(self._conn, inventory, period, area, active, limit)

    @_reads
    def fire(self, fire_id: str, inventory: str | None = None) -> Findings:
        """One fire's story: the tables `fire`, `emissions` and `days`, and notes on them.

        An earlier id leads to today's fire. One that leads nowhere raises `InputError`.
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
        """A row for each factor behind one cell's emissions, with its value, unit and source.

        It is empty if the cell did not burn.
        """
        from fireledger.reports.queries import explain

        return explain.explain(self._conn, lat, lon, as_day(day), as_list(inventory) or None)

    @_reads
    def nearest_burn(self, lat: float, lon: float) -> dict[str, Any] | None:
        """The `lat`, `lon`, `day` and distance in `km` of the nearest burned cell.

        It is sought within 25 km, in the point's MODIS tile. None if there is none.
        """
        from fireledger.reports.queries import explain

        return explain.nearest_burn(self._conn, lat, lon)

    @_works
    def status(self, max_age_days: float | None = None) -> Status:
        """Coverage, gaps, failures and staleness."""
        from fireledger.operations import health

        with timed("status"):
            return health.status(self._conn, self._url, max_age_days)

    @_reads
    def caveats(self) -> list[str]:
        """Warnings of synthetic data, stale results, overruling scenes and filtered detections."""
        from fireledger.reports.queries import caveats

        sentences = caveats.caveats(self._conn)
        names = ", ".join(catalogue.made_otherwise(self._conn))
        if names:
            sentences.append(
                f"This installation has other methods or numbers than those that made {names}. "
                "It alone takes them for stale, so SQL does not show that."
            )
        return sentences

    # Queries of your own

    def sql(self, query: str, params: Any = None, *, write: bool = False) -> pd.DataFrame:
        """Run a query, with values for its %s placeholders, and return its rows.

        It may change nothing unless `write` is true.
        """
        from fireledger.db.frames import frame_of

        with connection.reported():
            return frame_of(self._run_query(query, params, write))

    def sql_text(self, query: str, params: Any = None, *, write: bool = False) -> TextResult:
        """As `sql`, but each value stays the text that the server sent, so no digit is lost."""
        with connection.reported():
            return text_result_of(self._run_query(query, params, write))

    @_works
    def to_geopandas(self, query: str, params: Any = None) -> Any:
        """As `sql`, but a `GeoDataFrame` with its CRS. The first column of shapes is active."""
        from fireledger.db.typed_rows import TypedRows
        from fireledger.reports.exports import query_files

        return query_files.geodataframe(TypedRows.of(self._run_query(query, params, write=False)))

    @_works
    def sql_to_file(
        self, query: str, out: File, params: Any = None, *, overwrite: bool = False
    ) -> int:
        """Write a query's rows to a .csv, .xlsx, .gpkg or .parquet file. Returns how many."""
        from fireledger.db.typed_rows import TypedRows
        from fireledger.reports.exports import query_files

        query_files.check(Path(out), overwrite)
        rows = TypedRows.of(self._run_query(query, params, write=False))
        query_files.write(rows, Path(out))
        return len(rows.frame)

    def _run_query(self, query: str, params: Any, write: bool) -> Cursor[Any]:
        self._connected()
        # A connection of their own keeps what queries set from reaching other work.
        if self._query_conn is None or self._query_conn.closed:
            self._query_conn = connection.connect(self._url)
        # Its text is not logged, because it may hold a password.
        with timed("query"), connection.closed_if_broken_off(self._query_conn):
            return user_queries.run(self._query_conn, query, params, write=write)

    def engine(self) -> Engine:
        """A SQLAlchemy engine on this database, for pandas, GeoPandas and `table`."""
        return connection.engine(self._url)

    def table(self, name: str) -> Table:
        """A view of schema `fire` as a SQLAlchemy table, with GeoAlchemy2's PostGIS types."""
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
        """Write the HTML report, its tables and figures to the folder `out`. Returns the page."""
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
        """Write index.html and bulletin.json on a day, its week and its season. Returns the page.

        By default the day is the newest with data. It replaces the folder's earlier bulletin.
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
        """Write netcdf, geotiff, hemco, flexpart, finn or qgis files to the folder `out`.

        Returns the files, their totals in kg, and notes. `options` are the command's flags.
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
        """Compare two burned areas on 3 km cells: one row with slope, r2, omission and commission.

        Each is an inventory, an area source (reflectance, mapped, detections), a loaded product
        such as MCD64A1, or a file of perimeters or burn dates, which `options` describe as for
        `load`. Omission and commission are fractions of 1. They are too high if `observed_share` is
        under 1, because one side then has burns where or when the other's files did not look.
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
        """Store a flight, and return its plumes, factors, lifetimes and fires.

        `options` are the command's flags.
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
        """What reaches a backward FLEXPART run's receptors, or where a forward run deposits.

        `options` are the command's flags.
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
        """The skill of model runs, and the pairs of values that it rests on.

        `options` are the command's flags.
        """
        from fireledger.api import outputs
        from fireledger.atmosphere.evaluation import scoring

        runs = as_names(models)
        observations = as_names(against)
        folder = outputs.destination(out, overwrite)
        settings = EvaluationOptions(**options)
        with timed("evaluate"):
            return scoring.evaluate(self._conn, runs, observations, folder, settings)
