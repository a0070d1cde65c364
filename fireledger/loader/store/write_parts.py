"""Which function writes each kind of part that readers find."""

from concurrent.futures import Future, ThreadPoolExecutor
from functools import singledispatch

from fireledger.db.connection import Connection
from fireledger.loader import contents
from fireledger.loader.store import write_fires, write_land, write_observations
from fireledger.loader.store.write_fires import TiledDetections


def store_all(found: contents.Contents, conn: Connection, file_id: int) -> int:
    """Store a file's parts in the caller's transaction, and return their number of records."""
    if found.kind != "detections":
        return sum(store(part, conn, file_id) for part in found.parts)
    # The server stores one part while the next is parsed. Other kinds of part read their file while
    # they are stored, so they cannot overlap.
    counts: list[Future[int]] = []
    with ThreadPoolExecutor(1) as writer:
        try:
            for part in found.parts:
                ready = TiledDetections.of(part) if isinstance(part, contents.Detections) else part
                if counts:
                    counts[-1].result()
                counts.append(writer.submit(store, ready, conn, file_id))
            return sum(count.result() for count in counts)
        except KeyboardInterrupt:
            conn.cancel_safe()  # the writer may be waiting for a lock
            raise


@singledispatch
def store(part: contents.Part | TiledDetections, conn: Connection, file_id: int) -> int:
    """Store one part of a file in the caller's transaction, and return its number of records."""
    raise TypeError(part)


store.register(TiledDetections, write_fires.detections)
store.register(contents.ArchiveCoverage, write_fires.archive_coverage)
store.register(contents.BurnMap, write_fires.burn_map)
store.register(contents.Perimeters, write_fires.perimeters)
store.register(contents.Scene, write_fires.scene)

store.register(contents.Map, write_land.ground_map)
store.register(contents.Weather, write_land.weather)
store.register(contents.Regions, write_land.regions)
store.register(contents.SpeciesSites, write_land.species_sites)
store.register(contents.FuelLoads, write_land.fuel_loads)
store.register(contents.EmissionFactors, write_land.emission_factors)

store.register(contents.Samples, write_observations.samples)
store.register(contents.PeerField, write_observations.peer_field)
