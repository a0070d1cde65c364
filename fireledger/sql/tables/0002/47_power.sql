-- The radiative power and energy of each fire.

ALTER TABLE fire_work.scars ADD peak_power_mw float8, ADD radiative_energy_mj float8;

CREATE TABLE fire_work.scar_overpasses (
    time timestamptz NOT NULL,
    power_mw float8 NOT NULL,
    scar_id int NOT NULL REFERENCES fire_work.scars ON DELETE CASCADE,
    platform smallint NOT NULL
);
CREATE INDEX ON fire_work.scar_overpasses (scar_id);
COMMENT ON TABLE fire_work.scar_overpasses IS
    'What each overpass saw of a scar that may go on in another tile or year, from which the whole fire gets its peak.';
