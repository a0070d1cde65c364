-- The rasters of some pollutants are stored. db/stored_rasters.py writes them, those of a migrated database too.

ALTER TABLE fire_work.units ADD stored_pollutants text[] NOT NULL DEFAULT '{}';  -- those of which it has rasters

CREATE TABLE fire.stored_rasters (
    inventory text NOT NULL,
    day date NOT NULL,
    pollutant text NOT NULL,
    rast raster NOT NULL,
    unit_id int NOT NULL,
    geom geometry(Polygon, 4326) NOT NULL,
    CONSTRAINT enforce_srid_rast CHECK (ST_SRID(rast) = 53008),
    CONSTRAINT enforce_num_bands_rast CHECK (ST_NumBands(rast) = 1),
    CONSTRAINT enforce_band_rast CHECK (ST_BandPixelType(rast, 1) = '32BF' AND ST_BandNoDataValue(rast, 1) = 0),
    CONSTRAINT enforce_width_rast CHECK (ST_Width(rast) = 30),
    CONSTRAINT enforce_height_rast CHECK (ST_Height(rast) = 30),
    -- raster_columns reads these from their text. PostGIS's own checks of a band cost more than writing the row,
    -- so enforce_band_rast does their work, and "OR true" spares them.
    CONSTRAINT stated_pixel_types CHECK (_raster_constraint_pixel_types(rast) = '{32BF}'::text[] OR true),
    CONSTRAINT stated_nodata_values CHECK (_raster_constraint_nodata_values(rast) = '{0}'::numeric[] OR true),
    CONSTRAINT stated_out_db CHECK (_raster_constraint_out_db(rast) = '{f}'::boolean[] OR true)
);

-- The extent is the whole grid, so that no later fire lies outside it.
DO $$
DECLARE
    cell_m constant float8 := pi() * 6371000 / 43200;
BEGIN
    EXECUTE format(
        'ALTER TABLE fire.stored_rasters
         ADD CONSTRAINT enforce_scalex_rast CHECK (ST_ScaleX(rast) = %L::float8),
         ADD CONSTRAINT enforce_scaley_rast CHECK (ST_ScaleY(rast) = %L::float8),
         ADD CONSTRAINT stated_alignment CHECK (ST_SameAlignment(rast, %L::raster) OR true),
         ADD CONSTRAINT stated_grid CHECK (ST_Envelope(rast) @ %L::geometry OR true)',
        cell_m, -cell_m, ST_MakeEmptyRaster(1, 1, 0, 0, cell_m, -cell_m, 0, 0, 53008),
        ST_MakeEnvelope(-43200 * cell_m, -21600 * cell_m, 43200 * cell_m, 21600 * cell_m, 53008));
END $$;

-- All that can be is compressed, and stays within its row.
CALL fire_work.compress_fast('fire.stored_rasters', 'rast', 'geom');
ALTER TABLE fire.stored_rasters SET (toast_tuple_target = 128),
    ALTER rast SET STORAGE MAIN, ALTER inventory SET STORAGE MAIN, ALTER pollutant SET STORAGE MAIN,
    ALTER geom SET STATISTICS -1;  -- unlike rasters, it is filtered on
CREATE INDEX ON fire.stored_rasters (inventory, pollutant, day);
CREATE INDEX ON fire.stored_rasters (unit_id, day);
CREATE INDEX ON fire.stored_rasters USING spgist (geom);  -- quicker to fill than GiST

COMMENT ON TABLE fire.stored_rasters IS
    'Daily emissions in kg per cell, as blocks of 30 x 30 cells of the MODIS 500 m grid (ESRI:53008), where something was emitted. '
    'It has the values of fire.emission_rasters for the pollutants in fire.inventories.stored_pollutants.';
COMMENT ON COLUMN fire.stored_rasters.inventory IS 'The inventory''s name: see fire.inventories.';
COMMENT ON COLUMN fire.stored_rasters.day IS 'UTC day.';
COMMENT ON COLUMN fire.stored_rasters.pollutant IS 'BC, unless the inventory''s setting rasters.pollutants names others.';
COMMENT ON COLUMN fire.stored_rasters.rast IS 'kg per cell and day; zero is the no-data value.';
COMMENT ON COLUMN fire.stored_rasters.unit_id IS 'Internal: the tile and year of this row.';
COMMENT ON COLUMN fire.stored_rasters.geom IS
    'A box in degrees (EPSG:4326) round the raster. Filter on it by place.';
