"""Burned cells grouped into fires, with their outlines and what they radiated."""
