"""Sharing a folder with the user's files, with earlier outputs, and with other running commands."""
