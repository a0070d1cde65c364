"""Small helpers that know nothing of fire."""
