"""Checking an inventory against the air: plumes, transport and model evaluation."""
