"""Readers of what an inventory is checked against."""
