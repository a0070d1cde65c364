"""Opens a project in the real QGIS and prints what it finds as JSON.

It is run by the system's Python, not by pytest:

    python3 qgis_probe.py PROJECT [PICTURE.png] [DAY ...]

The picture is the opening view. A DAY may be a span of the slider, such as 2019-07-01+31.

    python3 qgis_probe.py --serve PROJECT

prints the names of the layers, and then draws what each line of its input asks for: see `draw`.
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
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QDateTime, QSize, Qt
from qgis.PyQt.QtGui import QColor, QImage

WHITE = 0xFFFFFFFF


def read(path):
    project = QgsProject.instance()
    assert project.read(path), project.error()
    return project


def say(found):
    print(json.dumps(found), flush=True)


def render(project, layers, day=None, size=(600, 360), extent=None):
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(project.crs())
    settings.setTransformContext(project.transformContext())
    settings.setOutputSize(QSize(*size))
    settings.setOutputDpi(96)
    settings.setExtent(extent or project.viewSettings().defaultViewExtent())
    settings.setBackgroundColor(QColor("white"))
    if day:
        first, _, days = day.partition("+")
        begin = QDateTime.fromString(f"{first}T00:00:00Z", Qt.ISODate)
        settings.setIsTemporal(True)
        step = QgsDateTimeRange(begin, begin.addDays(int(days or 1)), True, False)
        settings.setTemporalRange(step)  # as the slider sets it
    variables = QgsExpressionContext()  # as the map canvas sets them
    variables.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(variables)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage(), settings


def painted(image):
    """Which pixels are not white."""
    image = image.convertToFormat(QImage.Format_RGB32)
    colours = np.frombuffer(image.bits().asstring(image.byteCount()), "u4")
    return colours.reshape(image.height(), -1) != WHITE


def ink(project, layer, day=None):
    """How many pixels a layer paints, and their mean place in the project's coordinates."""
    image, settings = render(project, [layer], day)
    rows, columns = np.nonzero(painted(image))
    if not len(rows):
        return 0, None
    column = float(columns.mean()) + 0.5
    row = float(rows.mean()) + 0.5
    middle = settings.mapToPixel().toMapCoordinatesF(column, row)
    return len(rows), [middle.x(), middle.y()]


def legend(layer):
    if layer.providerType() == "postgres":
        return [item.label() for item in layer.renderer().legendSymbolItems()]
    return [label for label, _ in layer.renderer().legendSymbologyItems()]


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


def growth(project):
    """By each fire's label, the km² of the rows that its form lists under it."""
    (relation,) = project.relationManager().relations().values()
    fires = relation.referencedLayer()
    label = fires.labeling().settings().fieldName
    return {
        fire[label]: [day["area_km2"] for day in relation.getRelatedFeatures(fire)]
        for fire in fires.getFeatures()
    }


def draw(project, size, layers=None, day=None, extent=None, picture=None):
    """Draws the layers of those names, or else the checked ones, and counts the pixels painted."""
    chosen = project.layerTreeRoot().checkedLayers()
    if layers:
        chosen = [project.mapLayersByName(name)[0] for name in layers]
    image, _ = render(project, chosen, day, size, extent and QgsRectangle(*extent))
    if picture:
        image.save(picture)
    return int(painted(image).sum())


def serve(path):
    messages = QgsApplication.messageLog().messageReceived  # the server's notices among them
    messages.connect(lambda message, *_: print(message, file=sys.stderr, flush=True))
    project = read(path)
    say([layer.name() for layer in project.layerTreeRoot().layerOrder()])
    for line in sys.stdin:
        say(draw(project, **json.loads(line)))
        QgsApplication.processEvents()


def main(path, *more):
    project = read(path)
    tree = project.layerTreeRoot()
    pictures = [name for name in more if name.endswith(".png")]
    days = [day for day in more if day not in pictures]
    for picture in pictures:
        draw(project, (1200, 700), picture=picture)
    layers = {layer.name(): describe(project, layer, days) for layer in tree.layerOrder()}
    period = project.timeSettings().temporalRange()
    slider = [end.toUTC().toString(Qt.ISODate) for end in (period.begin(), period.end())]
    say({"layers": layers, "slider": slider, "growth": growth(project)})


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    if sys.argv[1] == "--serve":
        serve(sys.argv[2])
    else:
        main(*sys.argv[1:])
    os._exit(0)  # QGIS can crash while it shuts down
