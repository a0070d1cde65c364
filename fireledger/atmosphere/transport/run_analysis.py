"""`Ledger.transport`: analyse a FLEXPART run, and write the tables.

A backward run goes to `backward`. A forward run is analysed here, for deposition in the Arctic.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fireledger.atmosphere.transport import backward, flexpart_output, folding, queries
from fireledger.db.connection import Connection
from fireledger.errors import InputError, about
from fireledger.reference.facts import parameter
from fireledger.reports.folders import output
from fireledger.reports.folders.output import Destination
from fireledger.settings.options import TransportOptions
from fireledger.support.findings import Findings


def analyse(
    conn: Connection,
    file: Path,
    inventory: str | None,
    out: Destination | None,
    options: TransportOptions,
) -> Findings:
    """The tables `receptors` and `sources` of a backward run, or `deposition` of a forward one.

    With `out`, they are also written there.
    """
    with about(file), flexpart_output.open_run(file) as dataset:
        if dataset.ldirect < 0:
            findings = backward.analyse(conn, dataset, inventory, options)
        else:
            findings = _analyse_forward(conn, dataset, inventory, options)
    if out:
        record = {
            "run": file.name,
            "inventory": inventory,
            "pollutant": options.pollutant,
            "notes": findings.notes,
        }
        findings.notes.extend(output.write_findings(out, "transport", findings.tables, [], record))
    return findings


# Forward runs: the share of the emission that is deposited in the Arctic


def _analyse_forward(
    conn: Connection, dataset: Any, inventory: str | None, options: TransportOptions
) -> Findings:
    """The table `deposition`: one row with the kg emitted, deposited, and deposited in the Arctic.

    The emitted mass is the run's own, unless an inventory is named or the run does not state it.
    """
    if options.plume_rise:
        raise InputError(
            "--plume-rise is for backward runs. A forward run took its heights from its releases: "
            "fireledger export flexpart --plume-rise"
        )
    field, kg_m2 = flexpart_output.deposition_kg_m2(dataset)
    emitted_kg = None if inventory else flexpart_output.released_kg(dataset)
    if emitted_kg:
        notes = ["The emitted mass is that of the run's releases."]
    else:
        start = pd.Timestamp(field.time_origin)
        last_second = (field.times().max() - np.timedelta64(1, "s")).item()
        selection = queries.select(conn, inventory, options, start.date(), last_second.date())
        emitted_kg = queries.emitted_kg(selection)
        notes = queries.notes(selection)
        if warning := selection.observed.warning("The emitted mass has nothing for those."):
            notes.insert(0, f"WARNING: {warning}")
    if not emitted_kg:
        raise InputError("nothing was emitted during the run")

    north_of = options.arctic_lat
    if north_of is None:
        north_of = parameter("arctic_circle")
    arctic_kg = folding.deposited_kg(kg_m2, field.lon_edges, field.lat_edges, north_of)
    row = {
        "emitted_kg": emitted_kg,
        "deposited_kg": folding.deposited_kg(kg_m2, field.lon_edges, field.lat_edges),
        "north_of": north_of,
        "arctic_kg": arctic_kg,
        "arctic_share": arctic_kg / emitted_kg,
    }
    if field.lat_edges[-1] < 89 or np.ptp(field.lon_edges) < 359:
        notes.append("The grid does not cover the whole Arctic, so the share is a lower limit.")
    return Findings({"deposition": pd.DataFrame([row])}, notes)
