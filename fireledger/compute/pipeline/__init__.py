"""Planning, reading and writing. This is the only part of `compute` with SQL."""
