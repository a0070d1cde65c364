-- Fires, as analysts see them.

CREATE OR REPLACE VIEW fire.burn_scars AS
SELECT c.id, u.inventory, c.first_day, c.last_day, s.region, s.country, s.province, s.cover,
       c.area_km2, c.dry_matter_kg, c.mass_kg[array_position(u.pollutants, 'BC')] AS bc_kg,
       (SELECT jsonb_object_agg(pollutant, kg) FROM unnest(u.pollutants, c.mass_kg) AS e (pollutant, kg)) AS emissions_kg,
       c.geom, c.peak_power_mw, c.radiative_energy_mj
FROM fire_work.scars c
JOIN fire_work.units u ON u.id = c.unit_id
JOIN fire_work.strata s ON s.id = c.stratum_id
WHERE c.part_of IS NULL;
COMMENT ON VIEW fire.burn_scars IS
    'One outline per fire, with its area in km2 and emissions in kg. Place and cover are those of its largest part.';
COMMENT ON COLUMN fire.burn_scars.geom IS
    'The cells that burned at least half as much as the fire''s most burned cell, in degrees (EPSG:4326).';
COMMENT ON COLUMN fire.burn_scars.peak_power_mw IS
    'The most radiative power, in MW, that one satellite saw in the whole fire at one overpass, allowing for MODIS''s '
    'overlapping scans. Null if none of its detections has a power and a time, or the inventory reads no detections.';
COMMENT ON COLUMN fire.burn_scars.radiative_energy_mj IS
    'Radiative energy in MJ: each detection''s power times the time between its satellite''s looks, averaged over the '
    'working satellites. Cloud is not allowed for, and one fire''s figure is rough. Null if none of its detections has '
    'a power, or unless the inventory has area.detections = "model".';
