-- Totals by month, by province and by the user's own regions, as analysts see them.

CREATE OR REPLACE VIEW fire.burned_monthly AS
SELECT e.inventory, e.year, month, region, e.country, cover, area_km2, dry_matter_kg, soil_kg, o.share AS observed_share
FROM fire_work.month_areas e
LEFT JOIN fire_work.observed_shares o
  ON (o.inventory, o.year, o.period, o.country, o.name) = (e.inventory, e.year, date_part('month', month)::text, e.country, '');
COMMENT ON VIEW fire.burned_monthly IS 'Burned area in km2 and dry matter in kg by calendar month.';
COMMENT ON COLUMN fire.burned_monthly.month IS 'The month''s first day.';

CREATE OR REPLACE VIEW fire.emissions_monthly AS
SELECT e.inventory, e.year, month, region, e.country, cover, pollutant, mass_kg,
       fire_work.low_kg(mass_kg, skewed_kg, skewed_low_kg, uncertainty_pct) AS mass_low_kg,
       fire_work.high_kg(mass_kg, skewed_kg, skewed_high_kg, uncertainty_pct) AS mass_high_kg,
       o.share AS observed_share
FROM fire_work.month_masses e JOIN fire_work.inventories i ON i.name = e.inventory
LEFT JOIN fire_work.observed_shares o
  ON (o.inventory, o.year, o.period, o.country, o.name) = (e.inventory, e.year, date_part('month', month)::text, e.country, '');
COMMENT ON VIEW fire.emissions_monthly IS 'Emissions in kg by calendar month, with their range.';
COMMENT ON COLUMN fire.emissions_monthly.month IS 'The month''s first day.';

CREATE OR REPLACE VIEW fire.burned_by_province AS
SELECT e.inventory, e.year, region, e.country, province, cover, area_km2, dry_matter_kg, soil_kg, o.share AS observed_share
FROM fire_work.province_areas e
LEFT JOIN fire_work.observed_shares o
  ON (o.inventory, o.year, o.period, o.country, o.name) = (e.inventory, e.year, 'year', e.country, province);
COMMENT ON VIEW fire.burned_by_province IS
    'Burned area in km2 and dry matter in kg by year and province. Ground in no province has a null one.';

CREATE OR REPLACE VIEW fire.emissions_by_province AS
SELECT e.inventory, e.year, region, e.country, province, cover, pollutant, mass_kg,
       fire_work.low_kg(mass_kg, skewed_kg, skewed_low_kg, uncertainty_pct) AS mass_low_kg,
       fire_work.high_kg(mass_kg, skewed_kg, skewed_high_kg, uncertainty_pct) AS mass_high_kg,
       o.share AS observed_share
FROM fire_work.province_masses e JOIN fire_work.inventories i ON i.name = e.inventory
LEFT JOIN fire_work.observed_shares o
  ON (o.inventory, o.year, o.period, o.country, o.name) = (e.inventory, e.year, 'year', e.country, province);
COMMENT ON VIEW fire.emissions_by_province IS
    'Emissions in kg by year and province, with their range. Ground in no province has a null one.';

CREATE OR REPLACE VIEW fire.burned_daily_by_province AS
SELECT inventory, day, region, country, province, cover, sum(area_km2) AS area_km2, sum(dry_matter_kg) AS dry_matter_kg,
       sum(soil_kg) AS soil_kg
FROM fire_work.stratum_days
GROUP BY inventory, day, region, country, province, cover;
COMMENT ON VIEW fire.burned_daily_by_province IS
    'Burned area in km2 and dry matter in kg by UTC day and province. Ground in no province has a null one. '
    'A day without a row had no fire, or was not observed: see fire.observed_in.';

CREATE OR REPLACE VIEW fire.emissions_daily_by_province AS
SELECT inventory, day, region, country, province, cover, pollutant, sum(mass_kg) AS mass_kg,
       sum(fire_work.low_kg(mass_kg, skewed_kg, skewed_low_kg, uncertainty_pct)) AS mass_low_kg,
       sum(fire_work.high_kg(mass_kg, skewed_kg, skewed_high_kg, uncertainty_pct)) AS mass_high_kg
FROM fire_work.stratum_emissions e
JOIN fire_work.inventories i ON i.name = e.inventory
GROUP BY inventory, day, region, country, province, cover, pollutant;
COMMENT ON VIEW fire.emissions_daily_by_province IS
    'Emissions in kg by UTC day and province, with their range. Ground in no province has a null one. '
    'A day without a row had no fire, or was not observed: see fire.observed_in.';

CREATE OR REPLACE VIEW fire.named_areas AS
SELECT a.name, a.definition, a.regions, a.provinces,
       ST_Multi(coalesce(
           ST_MakeEnvelope(-180, north_of_degrees, 180, 90, 4326),
           (SELECT ST_Union(r.geom) FROM fire_work.regions r
            WHERE r.file_id IS NULL AND (r.level = 'region' AND r.name = ANY (a.regions)
                                         OR r.level = 'province' AND r.name = ANY (a.provinces)))
       ))::geometry(MultiPolygon, 4326) AS geom
FROM fire_work.named_areas a;
COMMENT ON VIEW fire.named_areas IS 'The areas that --region knows besides fire.regions, such as Siberia and the Arctic.';
COMMENT ON COLUMN fire.named_areas.definition IS 'Its extent, in a sentence.';
COMMENT ON COLUMN fire.named_areas.regions IS 'The values of the column region that make it up, if any do.';
COMMENT ON COLUMN fire.named_areas.provinces IS 'The built-in provinces that make it up, if any do.';
COMMENT ON COLUMN fire.named_areas.geom IS
    'Its outline, in degrees (EPSG:4326). Unlike regions and provinces, it misses the cells just off a simplified coast.';

CREATE OR REPLACE VIEW fire.burned_by_own_region AS
SELECT e.inventory, e.year, file_id, e.name, cover,
       sum(area_km2) AS area_km2, sum(dry_matter_kg) AS dry_matter_kg, sum(soil_kg) AS soil_kg,
       min(o.share) AS observed_share
FROM fire_work.region_areas e
LEFT JOIN fire_work.observed_shares o
  ON (o.inventory, o.year, o.period, o.country, o.name) = (e.inventory, e.year, 'year', '', file_id || ' ' || e.name)
GROUP BY e.inventory, e.year, file_id, e.name, cover;
COMMENT ON VIEW fire.burned_by_own_region IS
    'Burned area in km2 and dry matter in kg by year, of the cells whose centres lie in each loaded region or zone.';

CREATE OR REPLACE VIEW fire.emissions_by_own_region AS
SELECT e.inventory, e.year, file_id, e.name, cover, pollutant, sum(mass_kg) AS mass_kg,
       sum(fire_work.low_kg(mass_kg, skewed_kg, skewed_low_kg, uncertainty_pct)) AS mass_low_kg,
       sum(fire_work.high_kg(mass_kg, skewed_kg, skewed_high_kg, uncertainty_pct)) AS mass_high_kg,
       min(o.share) AS observed_share
FROM fire_work.region_masses e JOIN fire_work.inventories i ON i.name = e.inventory
LEFT JOIN fire_work.observed_shares o
  ON (o.inventory, o.year, o.period, o.country, o.name) = (e.inventory, e.year, 'year', '', file_id || ' ' || e.name)
GROUP BY e.inventory, e.year, file_id, e.name, cover, pollutant;
COMMENT ON VIEW fire.emissions_by_own_region IS
    'Emissions in kg by year, with their range, of the cells whose centres lie in each loaded region or zone. '
    'Regions may overlap, so their sum need not be the whole.';
