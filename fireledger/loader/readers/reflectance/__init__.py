"""Readers of the reflectance in which burn scars are sought: gridded tiles and swaths."""
