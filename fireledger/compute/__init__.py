"""From loaded observations to stored emissions. Start at `equation.py`: E = A × FL × α × EF.

    burned_area/   A: which cells burned, on which day, and how much of each
    land/          where those cells lie and what grew there
    fuel/          FL × α: the fuel load, and the share of it that burns
    factors/       EF: grams of a pollutant for each kilogram of dry matter
    scars/         burned cells grouped into fires, with their outlines
    pipeline/      plans the work, reads its inputs and writes its results

The science is functions of arrays. Only `pipeline/` holds SQL.
"""
