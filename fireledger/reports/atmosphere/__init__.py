"""Figures of flights and of model evaluations."""
