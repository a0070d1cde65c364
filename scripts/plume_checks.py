"""Print the plume tops that docs/methods.md sums up, and fit the power of a fire that nobody saw.

./run python scripts/plume_checks.py
"""

import tempfile
from pathlib import Path

from page_text import markdown
from references import DATA

import fireledger
from fireledger.db.cluster import Cluster

FILES = [
    "country-year/modis_2006_Ukraine.csv",
    "country-year/modis_2006_Portugal.csv",
    "country-year/modis_2019_Kazakhstan.csv",
    "with-reference/modis_2016_Canada.csv",
    "with-reference/modis_2019_Canada.csv",
]
TOPS = """
SELECT country || ', ' || cover AS fires, count(*) AS "Fire-days",
       percentile_cont(0.5) WITHIN GROUP (ORDER BY plume_top_m) AS "Median top, m",
       100 * avg((plume_top_m > boundary_layer_m)::int) AS "Above the boundary layer, %",
       sum(plume_top_m * dry_matter_kg) / sum(dry_matter_kg) AS "Mean top by dry matter, m",
       1e6 * sum(power_mw) / sum(dry_matter_kg) AS "kW per t"
FROM fire.plume_tops WHERE power_source = 'detections' AND dry_matter_kg > 0
GROUP BY ROLLUP (1) HAVING count(*) > 2000 ORDER BY 5"""


def main() -> None:
    with tempfile.TemporaryDirectory() as home:
        cluster = Cluster(Path(home))
        try:
            with fireledger.connect(cluster.start("plumes")) as ledger:
                ledger.build([DATA / "detections" / name for name in FILES], "standard")
                print(markdown(ledger.sql(TOPS).fillna("All").set_index("fires")))
        finally:
            cluster.stop("immediate")


if __name__ == "__main__":
    main()
