"""The numbers by which satellites are told apart in the detections."""

from fireledger.reference import facts


def sign(name: str) -> float:
    """One value of `data/satellite_signs.csv`, in the unit that its row gives."""
    rows = facts.table("satellite_signs")
    return next(float(row["value"]) for row in rows if row["name"] == name)
