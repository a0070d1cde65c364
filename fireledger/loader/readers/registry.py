"""The version of each reader.

Raise one whenever it would read some file differently. `status` then names the files that it read before, and loading
them again reads them anew. tests/versions fails if a reading changes and the version does not.
"""

READER_VERSIONS = {
    "detection tables": 1,
    "MODIS fires": 1,
    "burn dates": 1,
    "swaths": 1,
    "gridded reflectance": 1,
    "ground maps": 1,
    "species": 1,
    "polygons": 1,
    "fuel tables": 1,
    "factor tables": 1,
    "weather": 1,
    "flights": 1,
    "AERONET": 1,
    "peers": 1,
}
