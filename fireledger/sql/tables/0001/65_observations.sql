-- What the inventory is checked against.

CREATE TABLE fire_work.flight_samples (
    file_id int NOT NULL REFERENCES fire_work.files ON DELETE CASCADE,
    time timestamptz NOT NULL,
    lon float8 NOT NULL,
    lat float8 NOT NULL,
    altitude_m float8,
    co_ppb float8,
    co2_ppm float8,
    bc_ug_m3 float8,
    o3_ppb float8,
    particles_cm3 float8,
    age_days float8
);
CREATE INDEX ON fire_work.flight_samples (file_id);

CREATE TABLE fire_work.aeronet (
    file_id int NOT NULL REFERENCES fire_work.files ON DELETE CASCADE,
    time timestamptz NOT NULL,
    site text NOT NULL,
    lon float8 NOT NULL,
    lat float8 NOT NULL,
    aod_550 float8,
    aaod_550 float8
);
CREATE INDEX ON fire_work.aeronet (file_id);

CREATE TABLE fire_work.peer_fields (
    id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    file_id int NOT NULL REFERENCES fire_work.files ON DELETE CASCADE,
    peer text NOT NULL,
    first_day date NOT NULL,
    last_day date NOT NULL,
    cover text NOT NULL,
    quantities text[] NOT NULL,
    per_amount float8[] NOT NULL  -- kg or km2 of each quantity for one unit of a box's amount
);

CREATE TABLE fire_work.peer_boxes (
    amount float8 NOT NULL,
    field_id int NOT NULL REFERENCES fire_work.peer_fields ON DELETE CASCADE,
    lon real NOT NULL,
    lat real NOT NULL,
    country_id int NOT NULL
);
CREATE INDEX ON fire_work.peer_boxes (field_id);

CREATE VIEW fire.flight_samples AS
SELECT file_id, time, altitude_m, co_ppb, co2_ppm, bc_ug_m3, o3_ppb, particles_cm3,
       ST_Point(lon, lat, 4326)::geometry(Point, 4326) AS geom
FROM fire_work.flight_samples;
COMMENT ON VIEW fire.flight_samples IS 'Aircraft measurements, in the units that the columns'' names end in.';

CREATE VIEW fire.flight_tracks AS
SELECT f.id, f.name, min(time)::date AS first_day, ST_MakeLine(geom ORDER BY time)::geometry(LineString, 4326) AS geom
FROM fire.flight_samples s JOIN fire_work.files f ON f.id = s.file_id
GROUP BY f.id;
COMMENT ON VIEW fire.flight_tracks IS 'One line for each flight, in degrees. Its id is the file''s.';

CREATE VIEW fire.aeronet AS
SELECT DISTINCT ON (site, time) site, time, aod_550, aaod_550, ST_Point(lon, lat, 4326)::geometry(Point, 4326) AS geom
FROM fire_work.aeronet
ORDER BY site, time, aaod_550, aod_550;
COMMENT ON VIEW fire.aeronet IS 'AERONET retrievals, with optical depths moved to 550 nm. They have no unit.';

-- Where two files give one peer's quantity for the same days, the newer holds. Regions follow compute/places.py.
CREATE VIEW fire_support.peer_boxes AS
SELECT f.peer, f.first_day, f.last_day, f.cover, q.quantity, b.lon, b.lat, b.amount * q.per_amount AS amount,
       coalesce(r.name, 'No country') AS country,
       CASE WHEN r.region = 'Russia' OR (r.region IS NOT NULL AND b.lon BETWEEN -10 AND 170 AND b.lat BETWEEN 35 AND 80)
            THEN r.region ELSE 'Elsewhere' END AS region
FROM fire_work.peer_fields f
CROSS JOIN unnest(f.quantities, f.per_amount) AS q (quantity, per_amount)
JOIN fire_work.peer_boxes b ON b.field_id = f.id
LEFT JOIN fire_work.regions r ON r.id = b.country_id
WHERE NOT EXISTS (SELECT FROM fire_work.peer_fields newer
                  WHERE newer.peer = f.peer AND newer.file_id > f.file_id AND q.quantity = ANY (newer.quantities)
                    AND newer.first_day <= f.last_day AND newer.last_day >= f.first_day);

CREATE VIEW fire.comparison AS
SELECT peer AS source, date_part('year', first_day)::int AS year, region, country, cover, quantity, sum(amount) AS amount
FROM fire_support.peer_boxes GROUP BY 1, 2, 3, 4, 5, 6
UNION ALL
SELECT inventory, year, region, country, cover, pollutant, mass_kg FROM fire.emissions_annual
UNION ALL
SELECT inventory, year, region, country, cover, 'burned area', area_km2 FROM fire.burned_annual;
COMMENT ON VIEW fire.comparison IS 'Yearly totals of our inventories and of the loaded peers, in kg or km2.';
COMMENT ON COLUMN fire.comparison.source IS 'An inventory or a peer.';
COMMENT ON COLUMN fire.comparison.cover IS 'all, where a peer is not split. GFED''s savanna includes grass and shrubs.';

CALL fire_work.comment_columns(ARRAY[
    'aaod_550', 'Absorption optical depth at 550 nm.',
    'altitude_m', 'Altitude, m.',
    'amount', 'kg of a pollutant, or km2 of burned area.',
    'aod_550', 'Aerosol optical depth at 550 nm.',
    'bc_ug_m3', 'Black carbon, micrograms per m3.',
    'co2_ppm', 'Carbon dioxide, ppm.',
    'co_ppb', 'Carbon monoxide, ppb.',
    'o3_ppb', 'Ozone, ppb.',
    'particles_cm3', 'Particles per cm3.',
    'quantity', 'A pollutant, or burned area.',
    'site', 'The station''s name.'
]);
