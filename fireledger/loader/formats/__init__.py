"""Containers, whatever they hold: archives, tables, vectors, GeoTIFF, HDF4 and netCDF."""
