"""Connecting to PostGIS, managing its schema, and moving arrays in and out of it."""
