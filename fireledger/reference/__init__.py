"""What is looked up: the cited tables of `data/`, plant names, units and the burn-scar tests."""
