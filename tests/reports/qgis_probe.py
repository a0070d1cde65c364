"""Opens a project in the real QGIS and prints what it finds as JSON. Run by the system's Python, not by pytest.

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
        settings.setTemporalRange(
            QgsDateTimeRange(start, start.addDays(1), True, False)
        )  # as the slider sets it
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage(), settings


def ink(project, layer, day=None):
    """How many pixels a layer paints, and their mean place in the project's coordinates."""
    image, settings = render(project, [layer], day)
    image = image.convertToFormat(QImage.Format_RGB32)
    rows, columns = np.nonzero(
        np.frombuffer(image.bits().asstring(image.byteCount()), "u4").reshape(image.height(), -1)
        != 2**32 - 1
    )
    middle = (
        settings.mapToPixel().toMapCoordinatesF(
            float(columns.mean()) + 0.5, float(rows.mean()) + 0.5
        )
        if len(rows)
        else None
    )
    return len(rows), middle and [middle.x(), middle.y()]


def describe(project, layer, days):
    layer.setScaleBasedVisibility(False)
    is_vector = layer.providerType() == "postgres"
    started = time.perf_counter()
    pixels, middle = ink(project, layer.clone())  # a clone opens its source anew
    return {
        "valid": layer.isValid(),
        "crs": layer.crs().authid(),
        "seconds": round(time.perf_counter() - started, 2),
        "pixels": pixels,
        "middle": middle,
        "legend": len(
            layer.renderer().legendSymbolItems()
            if is_vector
            else layer.renderer().legendSymbologyItems()
        ),
        "by_day": [ink(project, layer, day)[0] for day in days],
    }


def main(path, *more):
    application = QgsApplication([], False)
    application.initQgis()
    project = QgsProject.instance()
    assert project.read(path), project.error()
    for picture in (name for name in more if name.endswith(".png")):
        render(project, project.layerTreeRoot().checkedLayers(), size=(1200, 700))[0].save(picture)
    days = [day for day in more if not day.endswith(".png")]
    found = {
        layer.name(): describe(project, layer, days)
        for layer in project.layerTreeRoot().layerOrder()
    }
    period = project.timeSettings().temporalRange()
    print(
        json.dumps(
            {
                "layers": found,
                "slider": [
                    each.toUTC().toString(Qt.ISODate) for each in (period.begin(), period.end())
                ],
            }
        ),
        flush=True,
    )
    os._exit(0)  # QGIS can crash while it shuts down


if __name__ == "__main__":
    main(*sys.argv[1:])
