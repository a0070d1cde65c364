"""Readers of what saw a fire: detections, burn dates and reflectance."""
