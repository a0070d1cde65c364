"""From a flight to its plumes, emission factors and lifetimes, after Paris et al. 2009.

The science is in `enhancements`, `plume_factors` and `decay`. `flight_tables` and `flight_figures`
present the results. `flight_analysis` loads the flight and runs these steps.
"""
