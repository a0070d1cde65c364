"""Writing what readers found. This is the only part of `loader` with SQL."""
