"""One module for each target. Each has `write`, which returns notes, and `read_back`, which returns kg by pollutant."""
