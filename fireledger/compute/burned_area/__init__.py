"""A in E = A × FL × α × EF: which ground burned on which day, counted once. Start at `combine`."""
