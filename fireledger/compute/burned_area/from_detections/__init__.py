"""The ways from detections to burned area: a module for each choice of `area.detections`.

Each has `burned_area(tile_year, scars)`, which returns sorted BURNED records, the scars included.
"""
