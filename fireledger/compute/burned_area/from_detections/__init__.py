"""Methods that turn detections into burned area: one module for each `area.detections` setting.

Each has `burned_area(tile_year, scars)`, which returns sorted BURNED records, scars included.
"""
