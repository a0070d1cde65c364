"""Files for models and GIS programs: a module for each name in `settings.options.EXPORTS`.

`exporting.Format` says what such a module must define. Only `qgis` differs: its project holds no
emissions of its own, but shows layers of the database.
"""
