"""What files mean: a module for each product, listed in `registry`."""
