"""The codes under which a detection's platform, type and confidence class are stored.

Each table gives the spellings found in files, as `text.key` makes them.
"""

# The ids of fire_work.platforms. A sensor stands in where the satellite is not known.
UNKNOWN_PLATFORM = 0
MODIS = 1
TERRA = 2
AQUA = 3
VIIRS = 4
SUOMI_NPP = 5
NOAA_20 = 6
NOAA_21 = 7

SENSORS = {"modis": MODIS, "viirs": VIIRS}
SATELLITES = {
    **dict.fromkeys(("t", "terra"), TERRA),
    **dict.fromkeys(("a", "aqua"), AQUA),
    **dict.fromkeys(("n", "npp", "snpp", "suominpp", "vnp"), SUOMI_NPP),
    **dict.fromkeys(("1", "n20", "noaa20", "j1", "j01", "jpss1", "vj1"), NOAA_20),
    **dict.fromkeys(("2", "n21", "noaa21", "j2", "j02", "jpss2", "vj2"), NOAA_21),
}

# NASA's types of hot spot.
UNKNOWN_TYPE = -1
VEGETATION_FIRE = 0
VOLCANO = 1
STATIC_SOURCE = 2
OFFSHORE = 3

TYPES = {
    **dict.fromkeys(("0", "vegetationfire"), VEGETATION_FIRE),
    **dict.fromkeys(("1", "volcano"), VOLCANO),
    **dict.fromkeys(("2", "staticsource"), STATIC_SOURCE),
    **dict.fromkeys(("3", "offshore"), OFFSHORE),
}

# Classes of confidence.
UNKNOWN_CLASS = 0
LOW = 1
NOMINAL = 2
HIGH = 3

CONFIDENCE_CLASSES = {
    **dict.fromkeys(("l", "low"), LOW),
    **dict.fromkeys(("n", "nominal"), NOMINAL),
    **dict.fromkeys(("h", "high"), HIGH),
}
FIRE_MASK_CLASSES = {"7": LOW, "8": NOMINAL, "9": HIGH}
