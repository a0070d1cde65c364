"""Reports, exports and map layers made from stored results. Nothing here computes an emission."""
