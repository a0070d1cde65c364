"""Model runs scored against observations, after Huang et al. 2023."""
