-- What became of a unit's detections. Inventories with the same burned area share one audit.

CREATE TABLE fire_work.audits (
    id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    tile smallint NOT NULL,
    year smallint NOT NULL,
    area_key text NOT NULL,
    UNIQUE (tile, year, area_key)
);

CREATE TABLE fire_work.screened (
    audit_id int NOT NULL REFERENCES fire_work.audits ON DELETE CASCADE,
    day date NOT NULL,
    cell bigint NOT NULL,
    detections int NOT NULL,
    reason text NOT NULL
);
CREATE INDEX ON fire_work.screened (audit_id);

CREATE TABLE fire_work.satellite_spells (
    audit_id int NOT NULL REFERENCES fire_work.audits ON DELETE CASCADE,
    first_day date NOT NULL,
    last_day date NOT NULL,
    west smallint NOT NULL,       -- of a box of 1°
    south smallint NOT NULL,
    satellites smallint NOT NULL  -- a bit for each id of fire_work.platforms
);
CREATE INDEX ON fire_work.satellite_spells (audit_id);
