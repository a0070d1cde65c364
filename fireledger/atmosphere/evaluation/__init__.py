"""Scoring model runs against observations, after Huang et al. 2023.

`runs` reads the runs, `pairing` matches them with the observations, `skill` computes the scores and
`skill_figures` plots them. `scoring` runs these steps in order.
"""
