-- An emitted mass and its uncertainty range. The errors are treated as systematic, so they do not shrink in sums: the
-- bounds of a sum are the sums of the bounds. A range is either symmetric, in per cent, or "skewed", from the mass
-- divided by a ratio to the mass times that ratio.

CREATE OR REPLACE FUNCTION fire.low(mass_kg float8, uncertainty_pct float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN mass_kg * greatest(0, 1 - uncertainty_pct / 100);
COMMENT ON FUNCTION fire.low IS
    'A mass minus uncertainty_pct per cent, in the same unit; never negative. For a skewed range, read mass_low_kg '
    'instead.';

CREATE OR REPLACE FUNCTION fire.high(mass_kg float8, uncertainty_pct float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN mass_kg * (1 + uncertainty_pct / 100);
COMMENT ON FUNCTION fire.high IS
    'A mass plus uncertainty_pct per cent, in the same unit. For a skewed range, read mass_high_kg instead.';

-- The emission from some dry matter, given a row of stratum_factors. The query planner inlines this function.
--
-- skewed_kg is the part of mass_kg that has a skewed range, from skewed_low_kg to skewed_high_kg. Every column can be
-- summed, even over an inventory that is only partly recomputed after a change from one kind of range to the other.
CREATE OR REPLACE FUNCTION fire_work.emitted(
    dry_matter_kg float8, soil_kg float8, g_per_kg float8, soil_g_per_kg float8,
    range_ratio float8, soil_range_ratio float8)
RETURNS TABLE (mass_kg float8, soil_mass_kg float8,
               skewed_kg float8, skewed_low_kg float8, skewed_high_kg float8)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT both_kg, of_soil_kg,
           CASE WHEN range_ratio IS NULL THEN 0 ELSE both_kg END,
           coalesce(of_vegetation_kg / range_ratio + of_soil_kg / soil_range_ratio, 0),
           coalesce(of_vegetation_kg * range_ratio + of_soil_kg * soil_range_ratio, 0)
    FROM (SELECT (dry_matter_kg * g_per_kg + soil_kg * (soil_g_per_kg - g_per_kg)) / 1000 AS both_kg,
                 (dry_matter_kg - soil_kg) * g_per_kg / 1000 AS of_vegetation_kg,
                 soil_kg * soil_g_per_kg / 1000 AS of_soil_kg) pools;
END;

-- The bounds of a mass. uncertainty_pct applies to the part without a skewed range. It is applied when a view is read,
-- so changing it needs no recomputation.
CREATE OR REPLACE FUNCTION fire_work.low_kg(
    mass_kg float8, skewed_kg float8, skewed_low_kg float8, uncertainty_pct float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN skewed_low_kg + fire.low(mass_kg - skewed_kg, uncertainty_pct);

CREATE OR REPLACE FUNCTION fire_work.high_kg(
    mass_kg float8, skewed_kg float8, skewed_high_kg float8, uncertainty_pct float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN skewed_high_kg + fire.high(mass_kg - skewed_kg, uncertainty_pct);

CREATE OR REPLACE FUNCTION fire_work.half_width_pct(mass_kg float8, low_kg float8, high_kg float8)
RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN coalesce(100 * (high_kg - low_kg) / 2 / nullif(mass_kg, 0), 0);
