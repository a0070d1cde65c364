"""What the stored rasters cost a build, and what a filter by place saves in the view."""

from collections.abc import Iterator

from benchmarks.loading import COUNTRY_YEARS
from benchmarks.measuring import Figure, Scratch, command, median, timed
from fireledger.db.connection import connect
from fireledger.settings.inventory import DEFAULTS

_READ_VIEW = """SELECT sum((ST_SummaryStats(rast)).sum) FROM fire.emission_rasters
                WHERE inventory = 'standard' AND pollutant = 'BC'"""
_HALF_A_DEGREE = "ST_Intersects(geom, ST_MakeEnvelope(78, 50, 78.5, 50.5, 4326))"  # a large fire


def figures(scratch: Scratch, turns: int) -> Iterator[Figure]:
    """The default build of Kazakhstan 2019, against the same inventories with no rasters."""
    if not COUNTRY_YEARS.exists():
        print("Skipped the stored rasters: they need ../shared/data")
        return
    build = "build", COUNTRY_YEARS / "modis_2019_Kazakhstan.csv"
    without_rasters = []
    for name in DEFAULTS:
        path = scratch.folder / f"bare-{name}.toml"
        path.write_text(f'extends = "{name}"\n[rasters]\npollutants = []\n')
        without_rasters.append(f"--inventory={path}")

    baselines, costs = [], []
    for _ in range(turns):  # by turns, so that a slow spell of the machine falls on both
        baselines.append(command(scratch.database("bare"), *build, *without_rasters))
        costs.append(command(scratch.database(), *build))
    work = "default build with stored rasters, against none (real)"
    yield Figure(work, median(costs).seconds, "s", median(baselines).seconds, 1.15)

    full_mb, bare_mb, empty_mb = (scratch.size_bytes(x) / 1e6 for x in ("scratch", "bare", "empty"))
    yield Figure("the database's size after it", full_mb, "MB", bare_mb, 1.25)
    yield Figure("its growth alone", full_mb - empty_mb, "MB", bare_mb - empty_mb, 1.25)

    with connect(scratch.cluster.url("scratch")) as conn:
        all_s = timed(lambda: conn.execute(_READ_VIEW), 3)
        part_s = timed(lambda: conn.execute(f"{_READ_VIEW} AND {_HALF_A_DEGREE}"), 3)
    yield Figure("half a degree of fire.emission_rasters, against all", part_s, "s", all_s, 0.1)
