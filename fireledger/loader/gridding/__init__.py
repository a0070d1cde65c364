"""From the pixels of other grids and of swaths to our cells."""
