-- Emissions of the chemical species of GEOS-Chem and MOZART. They are computed from dry matter on reading.

-- Each stratum's emission factor for each species. A species defined as a fraction of one of the inventory's pollutants
-- scales with that pollutant's factor. The others are a blend of the flaming and smouldering factors.
CREATE OR REPLACE VIEW fire_work.stratum_chemistry AS
SELECT s.id AS stratum_id, v.mechanism, v.species,
       coalesce(v.factor * f.g_per_kg,
                (1 - smouldering_share) * v.factor + smouldering_share * soil.smouldering) AS g_per_kg,
       coalesce(soil.peat * f.soil_g_per_kg,
                peat_share * soil.peat + duff_share * soil.smouldering
                + (1 - peat_share - duff_share) * soil.flaming) AS soil_g_per_kg,
       coalesce(v.factor * f.smouldering_g_per_kg, smouldering_share * soil.smouldering) AS smouldering_g_per_kg,
       coalesce(soil.peat * f.soil_smouldering_g_per_kg,
                (soil_smouldering_share - duff_share) * soil.peat + duff_share * soil.smouldering)
           AS soil_smouldering_g_per_kg
FROM fire_work.strata s
CROSS JOIN LATERAL (SELECT greatest(soil_smouldering_share - peat_share, 0)) smoulders_off_peat (duff_share)
JOIN fire_work.chemistry v USING (biome)
JOIN (SELECT mechanism, species,
             max(factor) FILTER (WHERE biome = 'flaming organic soil') AS flaming,
             max(factor) FILTER (WHERE biome = 'smouldering organic soil') AS smouldering,
             max(factor) FILTER (WHERE biome = 'peat') AS peat
      FROM fire_work.chemistry GROUP BY mechanism, species) soil USING (mechanism, species)
LEFT JOIN fire_work.stratum_factors f ON (f.stratum_id, f.pollutant) = (s.id, v.of_pollutant)
WHERE v.of_pollutant IS NULL OR f.pollutant IS NOT NULL;

CREATE OR REPLACE VIEW fire.chemistry_factors AS
SELECT mechanism, species, compounds, biome, factor,
       coalesce('kg per kg of ' || of_pollutant, 'g per kg of dry matter') AS unit, g_per_mol, source
FROM fire_work.chemistry;
COMMENT ON VIEW fire.chemistry_factors IS 'The factors of each mechanism''s species, by biome and by phase of organic soil.';
COMMENT ON COLUMN fire.chemistry_factors.factor IS 'How much is emitted, in the unit beside it.';
COMMENT ON COLUMN fire.chemistry_factors.unit IS 'The unit of the factor.';

CREATE OR REPLACE VIEW fire.cell_chemistry AS
SELECT u.inventory, u.year, u.tile, l.day, l.cell, c.mechanism, c.species, e.mass_kg, s.biome,
       fire.cell_centre(l.cell)::geometry(Point, 4326) AS geom
FROM fire_work.ledger l
JOIN fire_work.strata s ON s.id = l.stratum_id
JOIN fire_work.units u ON u.id = s.unit_id
JOIN fire_work.stratum_chemistry c USING (stratum_id),
fire_work.emitted(dry_matter_kg, soil_kg, g_per_kg, soil_g_per_kg, NULL, NULL) e;
COMMENT ON VIEW fire.cell_chemistry IS 'The ledger''s emissions of each mechanism''s species, in kg.';

CREATE OR REPLACE VIEW fire.chemistry_daily AS
SELECT inventory, day, region, country, cover, mechanism, species, sum(mass_kg) AS mass_kg
FROM fire_work.stratum_days d
JOIN fire_work.stratum_chemistry c ON c.stratum_id = d.id,
fire_work.emitted(dry_matter_kg, soil_kg, g_per_kg, soil_g_per_kg, NULL, NULL) e
GROUP BY inventory, day, region, country, cover, mechanism, species;
COMMENT ON VIEW fire.chemistry_daily IS
    'Emissions of each mechanism''s species in kg by UTC day. Choose one mechanism: both describe the same smoke.';
