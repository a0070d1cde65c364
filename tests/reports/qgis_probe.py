"""Opens a project in the real QGIS and prints what it finds as JSON.

It is run by the system's Python, not by pytest:

    python3 qgis_probe.py PROJECT [PICTURE.png] [DAY ...]
"""

import json
import os
import sys
import time

import numpy as np

os.environ["QT_QPA_PLATFORM"] = "offscreen"
from qgis.core import (
    QgsApplication,
    QgsDateTimeRange,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
)
from qgis.PyQt.QtCore import QDateTime, QSize, Qt
from qgis.PyQt.QtGui import QColor, QImage

WHITE = 0xFFFFFFFF


def render(project, layers, day=None, size=(600, 360)):
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(project.crs())
    settings.setOutputSize(QSize(*size))
    settings.setExtent(project.viewSettings().defaultViewExtent())
    settings.setBackgroundColor(QColor("white"))
    if day:
        start = QDateTime.fromString(f"{day}T00:00:00Z", Qt.ISODate)
        settings.setIsTemporal(True)
        one_day = QgsDateTimeRange(start, start.addDays(1), True, False)  # as the slider sets it
        settings.setTemporalRange(one_day)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage(), settings


def ink(project, layer, day=None):
    """How many pixels a layer paints, and their mean place in the project's coordinates."""
    image, settings = render(project, [layer], day)
    image = image.convertToFormat(QImage.Format_RGB32)
    colours = np.frombuffer(image.bits().asstring(image.byteCount()), "u4")
    rows, columns = np.nonzero(colours.reshape(image.height(), -1) != WHITE)
    if not len(rows):
        return 0, None
    column = float(columns.mean()) + 0.5
    row = float(rows.mean()) + 0.5
    middle = settings.mapToPixel().toMapCoordinatesF(column, row)
    return len(rows), [middle.x(), middle.y()]


def legend(layer):
    if layer.providerType() == "postgres":
        return layer.renderer().legendSymbolItems()
    return layer.renderer().legendSymbologyItems()


def describe(project, layer, days):
    layer.setScaleBasedVisibility(False)
    started = time.perf_counter()
    pixels, middle = ink(project, layer.clone())  # a clone connects anew
    return {
        "valid": layer.isValid(),
        "crs": layer.crs().authid(),
        "seconds": round(time.perf_counter() - started, 2),
        "pixels": pixels,
        "middle": middle,
        "legend": len(legend(layer)),
        "by_day": [ink(project, layer, day)[0] for day in days],
    }


def main(path, *more):
    application = QgsApplication([], False)
    application.initQgis()
    project = QgsProject.instance()
    assert project.read(path), project.error()
    tree = project.layerTreeRoot()
    pictures = [name for name in more if name.endswith(".png")]
    days = [day for day in more if day not in pictures]
    for picture in pictures:
        image, _ = render(project, tree.checkedLayers(), size=(1200, 700))
        image.save(picture)
    layers = {layer.name(): describe(project, layer, days) for layer in tree.layerOrder()}
    period = project.timeSettings().temporalRange()
    slider = [end.toUTC().toString(Qt.ISODate) for end in (period.begin(), period.end())]
    print(json.dumps({"layers": layers, "slider": slider}), flush=True)
    os._exit(0)  # QGIS can crash while it shuts down


if __name__ == "__main__":
    main(*sys.argv[1:])
