-- The errors are systematic, so the relative range is the same for a cell and a continent, and bounds add up.
CREATE OR REPLACE FUNCTION fire.low(mass_kg float8, uncertainty_pct float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN mass_kg * greatest(0, 1 - uncertainty_pct / 100);
COMMENT ON FUNCTION fire.low IS 'The lower end of a mass''s uncertainty range, in its unit; never negative.';

CREATE OR REPLACE FUNCTION fire.high(mass_kg float8, uncertainty_pct float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN mass_kg * (1 + uncertainty_pct / 100);
COMMENT ON FUNCTION fire.high IS 'The upper end of a mass''s uncertainty range, in its unit.';
