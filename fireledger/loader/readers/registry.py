"""Every reader, in the order in which they are asked whether a file is theirs."""

from fireledger.loader.readers.active_fires import detections, modis_fire
from fireledger.loader.readers.burned_area import burn_dates, perimeters
from fireledger.loader.readers.land import (
    factor_tables,
    fuel_maps,
    fuel_tables,
    land_rasters,
    regions,
    species,
    weather,
)
from fireledger.loader.readers.observations import aeronet, flights, peers
from fireledger.loader.readers.reflectance import reflectance, swath

READERS = (
    burn_dates.READER,
    modis_fire.READER,
    swath.READER,
    aeronet.READER,
    flights.READER,
    land_rasters.READER,
    fuel_maps.READER,
    reflectance.READER,
    perimeters.READER,
    species.READER,
    regions.READER,
    detections.READER,
    fuel_tables.READER,
    factor_tables.READER,
    weather.READER,
    peers.READER,
)
READER_VERSIONS = {reader.name: reader.version for reader in READERS}
