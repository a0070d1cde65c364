"""The science, as functions of arrays, and a thin runner that feeds them from PostGIS.

Only `inputs`, `plan`, `results` and `runner` touch the database.
"""
