"""Model runs scored against observations, after Huang et al. 2023.

`runs` reads them, `pairing` sets them beside the observations, `skill` measures the match and
`skill_figures` draws it. `scoring` joins these steps.
"""
