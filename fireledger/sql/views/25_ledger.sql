-- The ledger, a row for each burned cell and day, from the arrays in which it is stored.

CREATE OR REPLACE VIEW fire_work.ledger AS
SELECT fire_work.cell_of(block, pixel) AS cell, stratum_id, day, file_id, scar_id, block, pixel,
       c.area_km2, c.dry_matter_kg, coalesce(c.soil_kg, 0) AS soil_kg, coalesce(completeness, 'NaN') AS completeness
FROM fire_work.patches,
     unnest(pixels, areas_km2, dry_matters_kg, soils_kg, completenesses)
         AS c (pixel, area_km2, dry_matter_kg, soil_kg, completeness);

CREATE OR REPLACE VIEW fire.emission_rasters AS
SELECT inventory, day, pollutant,
       (SELECT fire_work.block_raster(b.block, array_agg(pixel), array_agg(mass_kg::real))
        FROM fire_work.ledger l JOIN fire_work.stratum_factors f USING (stratum_id),
             fire_work.emitted(dry_matter_kg, soil_kg, g_per_kg, soil_g_per_kg, NULL, NULL)
        WHERE stratum_id = ANY (b.stratum_ids) AND (l.day, l.block, f.pollutant) = (b.day, b.block, b.pollutant)
          AND mass_kg > 0) AS rast,
       unit_id, fire_work.block_box(block)::geometry(Polygon, 4326) AS geom
FROM (SELECT inventory, unit_id, day, block, pollutant, array_agg(DISTINCT stratum_id) AS stratum_ids
      FROM fire_work.patches
      JOIN fire_work.strata ON id = stratum_id
      JOIN fire_work.stratum_factors USING (stratum_id),
      fire_work.emitted(dry_matter_kg, soil_kg, g_per_kg, soil_g_per_kg, NULL, NULL)
      WHERE mass_kg > 0
      GROUP BY inventory, unit_id, day, block, pollutant) b;
COMMENT ON VIEW fire.emission_rasters IS
    'Daily emissions in kg per cell, as small blocks of the MODIS grid (ESRI:53008), where something was emitted. '
    'They are made when they are read, so choose an inventory, a pollutant, and days or a place. See also fire.stored_rasters.';
COMMENT ON COLUMN fire.emission_rasters.rast IS 'kg per cell and day; zero is the no-data value.';
COMMENT ON COLUMN fire.emission_rasters.unit_id IS 'Internal: the tile and year of this row.';
COMMENT ON COLUMN fire.emission_rasters.geom IS
    'The bounding box, in degrees (EPSG:4326), of the block of 30 x 30 cells that the raster lies in. Use it for '
    'spatial filters.';
