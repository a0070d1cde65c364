-- Audits of the burned area: detections screened out, satellites found to be working, and fires overruled by scenes.

CREATE OR REPLACE VIEW fire.screened_detections AS
SELECT u.inventory, s.day, s.cell, s.reason, s.detections,
       fire.cell_centre(s.cell)::geometry(Point, 4326) AS geom
FROM fire_work.units u
JOIN fire_work.audits a USING (tile, year, area_key)
JOIN fire_work.screened s ON s.audit_id = a.id;
COMMENT ON VIEW fire.screened_detections IS
    'The detections that an inventory takes for flares, factories or volcanoes, by cell and UTC day. They burn no area.';
COMMENT ON COLUMN fire.screened_detections.reason IS 'The first test that showed it to be no vegetation fire.';
COMMENT ON COLUMN fire.screened_detections.detections IS 'How many detections.';

-- A box that spans two tiles is assessed in both from the same detections, so their rows can be merged.
CREATE OR REPLACE VIEW fire.working_satellites AS
SELECT inventory, lower(days) AS first_day, upper(days) - 1 AS last_day, sensor, name AS satellite,
       ST_MakeEnvelope(west, south, west + 1, south + 1, 4326)::geometry(Polygon, 4326) AS geom
FROM (SELECT u.inventory, s.west, s.south, p.sensor, p.name,
             unnest(range_agg(daterange(s.first_day, s.last_day, '[]'))) AS days
      FROM fire_work.units u
      JOIN fire_work.audits a USING (tile, year, area_key)
      JOIN fire_work.satellite_spells s ON s.audit_id = a.id
      JOIN fire_support.satellites p ON s.satellites >> p.id & 1 = 1
      GROUP BY u.inventory, s.west, s.south, p.sensor, p.name) spells;
COMMENT ON VIEW fire.working_satellites IS
    'The satellites that were working and are loaded, for each box of 1 degree that had a detection in that year, '
    'and each run of UTC days. The area model takes their mean. Inventories without that model have no rows.';
COMMENT ON COLUMN fire.working_satellites.sensor IS 'MODIS or VIIRS.';
COMMENT ON COLUMN fire.working_satellites.satellite IS 'Its name, or a number if its files give none.';

-- `far_less` is also true, however small the fires, if the scenes leave an inventory with no burned area at all.
CREATE OR REPLACE VIEW fire.overruled_fires AS
SELECT u.inventory, u.tile, o.first_day, o.last_day, o.detections_km2, o.mapped_km2, o.scenes_km2,
       o.far_less OR NOT EXISTS (SELECT FROM fire_work.units other JOIN fire_work.strata s ON s.unit_id = other.id
                                 WHERE other.inventory = u.inventory) AS far_less,
       ST_Expand(ST_MakeEnvelope(o.west, o.south, o.east, o.north, 4326), 0.5 / 240)::geometry(Polygon, 4326) AS geom
FROM fire_work.units u
JOIN fire_work.audits a USING (tile, year, area_key)
JOIN fire_work.overruled_fires o ON o.audit_id = a.id;
COMMENT ON VIEW fire.overruled_fires IS
    'The burned area that reflectance scenes set aside, beside the scars that they found there. '
    'A row is one fire in one month on one tile, with the box around it.';
COMMENT ON COLUMN fire.overruled_fires.detections_km2 IS 'What detections would have added without the scenes, km2.';
COMMENT ON COLUMN fire.overruled_fires.mapped_km2 IS 'What burn maps would have added without the scenes, km2.';
COMMENT ON COLUMN fire.overruled_fires.scenes_km2 IS 'The scars that scenes found at that fire, km2. They may be dated to the next month.';
COMMENT ON COLUMN fire.overruled_fires.far_less IS 'The scenes found so much less that outputs carry a warning.';
