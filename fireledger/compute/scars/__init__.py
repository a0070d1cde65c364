"""Burned cells grouped into fires, with their outlines."""
