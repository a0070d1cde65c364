"""SYNTHETIC files that reach every reader and every method."""

from datetime import date, datetime

import numpy as np
import shapely

from fireledger.loader.readers.reflectance import reflectance
from fireledger.synthetic import formats, swaths
from tests.helpers import H23V02, burn_tile, centre_of, write_geojson, write_geotiff, write_netcdf

VIIRS = {"satellite": "N20", "instrument": "VIIRS", "confidence": "n", "scan": 0.45, "track": 0.4}
# Taiga, a tile's corner, tundra, steppe, cropland, Crimea, Portugal's woodland, and 180°.
PLACES = [
    (62, 125),
    (60, 120),
    (69, 150),
    (48, 66),
    (50.3, 29.7),
    (45.3, 34.2),
    (40.1, -8),
    (66.5, 179.98),
]
TEXTS = {
    "loads.csv": "province,cwd,shrub,lower_layers,litter,duff,unit\nSakha,10,2,3,8,30,t/ha\n",
    "plots.csv": "species,lat,lon\nLarix gmelinii,62,125\nPinus sibirica,60,120\n",
    "lab.csv": "vegetation,BC,CO\nforest,0.4,110\nany,0.6,70\n",
    "flight.csv": "time,latitude,longitude,altitude_km,co_ppm\n2019-07-11T03:00,62,125,1.5,0.25\n",
    "aeronet.all": (
        "AERONET_Site,Date(dd:mm:yyyy),Time(hh:mm:ss),AOD_Extinction-Total[440nm],AOD_Extinction-Total[675nm],"
        "Absorption_AOD[440nm],Absorption_AOD[675nm],Latitude(Degrees),Longitude(Degrees)\n"
        "Made_up,11:07:2019,03:00:00,0.5,0.3,0.05,0.02,62,129\n"
    ),
}


def write(folder):
    """Returns each file with the options that it needs."""
    for name, content in TEXTS.items():
        (folder / name).write_text(content)
    plain = [
        *(folder / name for name in TEXTS),
        *_detections(folder),
        *_modis_products(folder),
        *_grids(folder),
    ]
    zones = write_geojson(
        folder / "zones.geojson", (shapely.box(100, 61, 140, 70), {"name": "north"})
    )
    plain.append(
        write_geojson(
            folder / "effis.geojson",
            (shapely.box(-7.6, 39.9, -7.5, 40), {"FIREDATE": "2019-07-05"}),
        )
    )
    biomass = write_geotiff(folder / "biomass.tif", np.int16([[30, 50]]), 65, 49, 1)
    trees = write_geotiff(folder / "tree_cover.tif", np.uint8([[35, 200]]), -9, 41, 1)
    soil = write_geotiff(folder / "organic_layer.tif", np.int16([[40, 0]]), 124, 63, 1)
    peat = write_geotiff(folder / "peat.tif", np.int16([[500, 0]]), 149, 70, 1)
    return [
        *((path, {}) for path in plain),
        (zones, {"kind": "zones"}),
        (biomass, {"kind": "biomass", "units": "t C/ha", "root_share": "ipcc"}),
        (trees, {}),
        (soil, {"kind": "soil-carbon", "units": "t C/ha"}),
        (peat, {"kind": "peat", "units": "hg C/m2"}),
    ]


def _detections(folder):
    random = np.random.RandomState(1)  # its stream is frozen for good
    for name, count, columns in (("modis.csv", 60, {}), ("viirs.csv", 120, VIIRS)):
        lat, lon = np.repeat(PLACES, count, axis=0).T
        spread = random.choice([0.012, 0.3], len(lat))  # one large fire among small ones
        lat = lat + random.normal(0, spread)
        lon = (lon + random.normal(0, 2 * spread) + 180) % 360 - 180
        start = random.choice(
            np.array(["2018-12-29", "2019-04-10", "2019-07-08", "2019-10-20"], "M8[D]"), len(lat)
        )
        days = start + random.randint(0, 6, len(lat)).astype("m8[D]")
        varied = {
            "scan": random.uniform(1, 3, len(lat)).round(1),
            "satellite": random.choice(["T", "A"], len(lat)),
        }
        yield formats.write_firms(folder / name, lat, lon, days, **varied | columns)
    days = np.arange("2019-01-03", "2019-12-31", 9, dtype="M8[D]")
    yield formats.write_firms(folder / "flare.csv", [61] * len(days), 75, days)
    lat, lon = centre_of(H23V02, np.array([1000, 505, 530]), np.array([1002, 505, 530]))
    yield formats.write_firms(
        folder / "by_scars.csv", lat, lon, ["2019-08-09", "2019-07-09", "2019-07-09"]
    )


def _modis_products(folder):
    yield burn_tile(folder, date(2019, 7, 1), (np.s_[500:520, 500:510], 190), (np.s_[2300:], -1))
    yield write_geotiff(
        folder / "burn_2019-07.tif", np.int16([[0, 200], [201, -1]]), -7.5, 40.5, 0.02
    )
    yield formats.write_land_cover(
        folder, H23V02, 2018, np.indices((2400, 2400)).sum(axis=0) // 7 % 13 + 1
    )
    per_cent = np.full((4800, 4800), 253, np.uint8)
    per_cent[900:1100, 900:1100] = np.arange(200) % 81  # under the mapped scar
    yield formats.write_tree_cover(folder, H23V02, 2018, per_cent)
    mask = np.full((1, 1200, 1200), 5, np.uint8)
    mask[0, 600:602, 300:303] = 9
    yield formats.write_tile(
        folder, "MOD14A1", H23V02, date(2019, 6, 4), {"FireMask": (mask, {})}, Dates="2019-06-04"
    )
    layers = {}
    for name, green, dark in zip(
        reflectance.SURFACE_LAYERS, *map(swaths.SPECTRA.get, ("forest", "scar")), strict=True
    ):
        band = np.full((2400, 2400), green * 10_000, np.int16)
        band[990:1020, 990:1020] = dark * 10_000
        layers[name] = band, {"scale_factor": 10_000.0}
    yield formats.write_tile(folder, "MOD09GA", H23V02, date(2019, 8, 10), layers)
    start = datetime(2019, 4, 14, 3)
    yield from swaths.write(
        folder, start, (125, 62), lambda lon, lat: (abs(lon - 125) < 0.05) * 1, scans=2
    )


def _grids(folder):
    axes = {"time": (np.arange(60), "days since 2019-06-01"), "lat": ([61, 63], "degrees_north")}
    axes["lon"] = [124, 126], "degrees_east"
    weather = {"tasmax": (300, "K"), "tasmin": (12, "degC"), "hurs": (45, "%"), "pr": (1, "mm")}
    yield write_netcdf(folder / "weather.nc", axes, weather)
    yield write_netcdf(folder / "peer.nc", axes, {"BC": (1e-12, "kg m-2 s-1")})
