-- What was loaded. Every row belongs to a file, and goes when that file is removed.

CREATE TABLE fire_work.files (
    id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    key text NOT NULL UNIQUE,  -- the content and how it was read: the same bytes may stand for another date
    name text NOT NULL,
    origin text NOT NULL,
    slot text,                 -- a later file with the same origin, kind and slot replaces this one
    sha256 text NOT NULL,
    bytes bigint NOT NULL,
    kind text NOT NULL,
    product text NOT NULL,
    records bigint NOT NULL DEFAULT 0,
    revision int NOT NULL DEFAULT 0,  -- rises when another file changes which of its rows count
    synthetic boolean NOT NULL,
    demo boolean NOT NULL,     -- written by `fireledger demo`, and removed when other files arrive
    loaded_at timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE fire_work.coverage (
    file_id int NOT NULL REFERENCES fire_work.files ON DELETE CASCADE,
    tile smallint NOT NULL,
    first_day date,
    last_day date
);
CREATE INDEX ON fire_work.coverage (file_id);
CREATE INDEX ON fire_work.coverage (tile, last_day);
COMMENT ON TABLE fire_work.coverage IS
    'The tiles and days that a file can affect, within one year a row. Maps have no days: they affect every year.';

-- The large tables have no foreign keys: checking one costs more than storing the row.
CREATE TABLE fire_work.detections (
    time timestamptz NOT NULL,
    id int GENERATED ALWAYS AS IDENTITY,
    file_id int NOT NULL,
    scan_km real NOT NULL,         -- NaN where the file does not say, as in the next three
    track_km real NOT NULL,
    confidence real NOT NULL,
    power_mw real NOT NULL,
    tile smallint NOT NULL,
    platform smallint NOT NULL,    -- see fire_work.platforms
    type smallint NOT NULL,        -- NASA's code; -1 where the file does not say
    confidence_class smallint NOT NULL,  -- 0 not given, 1 low, 2 nominal, 3 high
    timed boolean NOT NULL,
    near_real_time boolean NOT NULL,
    near_edge boolean NOT NULL,    -- within reach of another tile
    superseded boolean NOT NULL DEFAULT false,  -- another file holds the same detection, or a better version of it
    replaced boolean NOT NULL DEFAULT false,    -- near real time, and the archive has since looked at its place and day
    geom geometry(Point, 4326) NOT NULL
);
CREATE INDEX ON fire_work.detections (tile, time);
CREATE INDEX ON fire_work.detections (tile, time) WHERE near_edge;
CREATE INDEX ON fire_work.detections (time) WHERE near_real_time;
CREATE INDEX ON fire_work.detections USING brin (file_id, id);
CREATE INDEX ON fire_work.detections USING gist (geom);

-- Where and when each file of archive detections looked.
CREATE TABLE fire_work.archives (
    file_id int NOT NULL REFERENCES fire_work.files ON DELETE CASCADE,
    platform smallint NOT NULL,
    first_day date NOT NULL,  -- within one month
    last_day date NOT NULL,
    box geometry(Polygon, 4326) NOT NULL,
    country_id int            -- if set, only the part of the box in this built-in country
);
CREATE INDEX ON fire_work.archives (file_id);
CREATE INDEX ON fire_work.archives (platform, last_day);

CREATE TABLE fire_work.platforms (id smallint PRIMARY KEY, sensor text NOT NULL, satellite text);
INSERT INTO fire_work.platforms VALUES
    (0, 'unknown', NULL), (1, 'MODIS', NULL), (2, 'MODIS', 'Terra'), (3, 'MODIS', 'Aqua'),
    (4, 'VIIRS', NULL), (5, 'VIIRS', 'Suomi NPP'), (6, 'VIIRS', 'NOAA-20'), (7, 'VIIRS', 'NOAA-21');

CREATE TABLE fire_work.burn_maps (
    file_id int NOT NULL REFERENCES fire_work.files ON DELETE CASCADE,
    tile smallint NOT NULL,
    first_day date NOT NULL,
    last_day date NOT NULL,
    observed bytea NOT NULL,   -- one bit for each of the tile's cells, row by row
    cells bigint[] NOT NULL,
    days date[] NOT NULL,
    parts bigint[] NOT NULL,   -- one bit for each of the cell's 8 x 8 parts
    weights real[] NOT NULL,   -- restores the area that a file on another grid has on its own
    PRIMARY KEY (file_id, tile)
);
CREATE INDEX ON fire_work.burn_maps (tile, last_day);
CALL fire_work.compress_fast('fire_work.burn_maps', 'observed', 'cells', 'days', 'parts', 'weights');
COMMENT ON TABLE fire_work.burn_maps IS 'A burned-area product on one tile: where it looked, and what burned when.';

CREATE TABLE fire_work.scenes (
    file_id int NOT NULL REFERENCES fire_work.files ON DELETE CASCADE,
    tile smallint NOT NULL,
    day date NOT NULL,
    observed bytea NOT NULL,  -- one bit a cell: the ground was seen, free of cloud and snow
    green bytea NOT NULL,     -- and it was too bright for a scar
    cells bigint[] NOT NULL,  -- the dark cells, and their reflectances times 10,000
    r086 smallint[] NOT NULL,
    r124 smallint[] NOT NULL,
    r164 smallint[] NOT NULL,
    r213 smallint[] NOT NULL,
    PRIMARY KEY (file_id, tile)
);
CREATE INDEX ON fire_work.scenes (tile, day);
CALL fire_work.compress_fast('fire_work.scenes', 'observed', 'green', 'cells', 'r086', 'r124', 'r164', 'r213');

CREATE TABLE fire_work.maps (
    file_id int PRIMARY KEY REFERENCES fire_work.files ON DELETE CASCADE,
    year int,
    crs text NOT NULL,
    transform float8[] NOT NULL,
    width int NOT NULL,
    height int NOT NULL,
    pixel_km float8 NOT NULL,
    details jsonb NOT NULL
);
COMMENT ON TABLE fire_work.maps IS 'Rasters that describe the ground, kept on their own grids and sampled at burned cells.';

CREATE TABLE fire_work.map_blocks (
    file_id int NOT NULL REFERENCES fire_work.maps ON DELETE CASCADE,
    block int NOT NULL,
    rast raster NOT NULL,
    PRIMARY KEY (file_id, block)
);
CALL fire_work.compress_fast('fire_work.map_blocks', 'rast');

CREATE TABLE fire_work.weather (
    file_id int NOT NULL REFERENCES fire_work.maps ON DELETE CASCADE,
    block int NOT NULL,
    variable text NOT NULL,  -- t_max and t_min in degrees C, rh_max and rh_min in per cent, rain in mm
    day date NOT NULL,
    rast raster NOT NULL,
    PRIMARY KEY (file_id, block, day, variable)
);
CALL fire_work.compress_fast('fire_work.weather', 'rast');

CREATE TABLE fire_work.fuel_loads (
    file_id int NOT NULL REFERENCES fire_work.files ON DELETE CASCADE,
    line int NOT NULL,
    province text NOT NULL,  -- empty for any, as zone is
    zone text NOT NULL,
    plant text,
    forest_type text,
    source text NOT NULL,
    loads jsonb NOT NULL,    -- kg of dry matter per m2 by component, and depths in cm
    PRIMARY KEY (file_id, line)
);

CREATE TABLE fire_work.species_sites (
    file_id int NOT NULL REFERENCES fire_work.files ON DELETE CASCADE,
    lon float8 NOT NULL,
    lat float8 NOT NULL,
    plant text NOT NULL,
    plots int NOT NULL
);

CREATE TABLE fire_work.factors (
    file_id int NOT NULL REFERENCES fire_work.files ON DELETE CASCADE,
    set text NOT NULL,
    vegetation text NOT NULL,
    pollutant text NOT NULL,
    g_per_kg float8 NOT NULL,
    source text NOT NULL,
    position int GENERATED ALWAYS AS IDENTITY
);

-- Every kind of named polygon. At the levels species and plots, the name is a plant's.
CREATE TABLE fire_work.regions (
    id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    file_id int REFERENCES fire_work.files ON DELETE CASCADE,  -- null for the built-in ones
    level text NOT NULL,
    name text NOT NULL,
    country text,
    region text,
    geom geometry(MultiPolygon, 4326) NOT NULL
);
CREATE INDEX ON fire_work.regions USING gist (geom);
