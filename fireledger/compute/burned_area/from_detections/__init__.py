"""The ways from detections to burned area: a module for each choice of `area.detections`."""
