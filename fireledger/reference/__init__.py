"""The cited tables of `data/`, and what is looked up in them: plants, units and the burn-scar tests."""
