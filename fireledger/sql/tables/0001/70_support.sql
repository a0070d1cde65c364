-- What reports and exports read, so that the reader role can make them. Not a published interface.

CREATE VIEW fire_support.strata AS
SELECT s.*, u.year, u.tile FROM fire_work.strata s JOIN fire_work.units u ON u.id = s.unit_id;
CREATE VIEW fire_support.factors AS TABLE fire_work.stratum_factors;
CREATE VIEW fire_support.daily_totals AS TABLE fire_work.daily_totals;
CREATE VIEW fire_support.year_areas AS TABLE fire_work.year_areas;
CREATE VIEW fire_support.ledger AS TABLE fire_work.ledger;

-- What QGIS draws. `export qgis` adds plain raster tables beside these, and `compute` keeps them all current.

CREATE TABLE fire_maps.publications (
    inventory text,
    pollutant text,
    degrees float8 NOT NULL,
    years jsonb NOT NULL DEFAULT '{}',  -- a digest of what each year's layers were made from
    PRIMARY KEY (inventory, pollutant)
);

CREATE TABLE fire_maps.daily_emissions (
    id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    inventory text NOT NULL,
    pollutant text NOT NULL,
    day date NOT NULL,
    mass_kg float8 NOT NULL,
    kg_per_km2 float8 NOT NULL,
    geom geometry(Polygon, 4326) NOT NULL
);
CREATE INDEX ON fire_maps.daily_emissions (inventory, pollutant, day);
CREATE INDEX ON fire_maps.daily_emissions USING gist (geom);
COMMENT ON TABLE fire_maps.daily_emissions IS
    'Emissions by UTC day on a latitude-longitude grid, in kg and in kg per km2 of the grid cell, for maps.';
