"""Layers that QGIS opens quickly, and a project that shows them."""
