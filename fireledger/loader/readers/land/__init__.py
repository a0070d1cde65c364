"""Readers of what describes the ground, its fuel and its emission factors."""
