"""The MODIS grid, latitude-longitude grids, and where other rasters lie."""
