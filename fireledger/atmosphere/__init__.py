"""Checking an inventory against the atmosphere: aircraft plumes, transport, model evaluation."""
