"""Files in, rows in PostGIS out. Readers know formats and no SQL; `store` knows SQL and no formats."""
