"""Readers of mapped burned area: rasters of burn dates, and dated perimeters."""
