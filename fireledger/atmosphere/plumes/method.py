"""The numbers by which plumes are found and measured."""

from fireledger.reference import facts


def plume_parameter(name: str) -> float:
    """One value of `data/plume_parameters.csv`, in the unit that its row gives."""
    rows = facts.table("plume_parameters")
    return next(float(row["value"]) for row in rows if row["name"] == name)
