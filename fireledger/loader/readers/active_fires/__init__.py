"""Readers of active-fire detections: tables, and the HDF and netCDF products of MODIS and VIIRS."""
