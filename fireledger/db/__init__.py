"""Reaching PostGIS and moving arrays in and out of it."""
