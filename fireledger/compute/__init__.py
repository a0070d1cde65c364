"""The science, as functions of arrays, and a thin runner that feeds them from PostGIS.

Only `inputs`, `ground_inputs`, `plan` and `results` hold SQL. `mapping`, `terms` and `runner` do the feeding.
"""
