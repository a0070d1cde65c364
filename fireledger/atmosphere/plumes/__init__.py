"""From a flight to its plumes, emission factors and lifetimes, after Paris et al. 2009."""
