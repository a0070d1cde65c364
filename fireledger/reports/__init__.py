"""Results as people and other programs want them. Nothing here computes an emission."""
