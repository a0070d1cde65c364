"""Layers in the database that QGIS opens quickly, and the SQL by which a project reads them."""
