"""An inventory and a FLEXPART run in; what reaches each receptor, or the Arctic, out."""

from pathlib import Path

from fireledger.atmosphere.transport import backward, flexpart_output, forward
from fireledger.db.connection import Connection
from fireledger.errors import about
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
            findings = forward.analyse(conn, dataset, inventory, options)
    if out:
        record = {
            "run": file.name,
            "inventory": inventory,
            "pollutant": options.pollutant,
            "notes": findings.notes,
        }
        findings.notes.extend(output.write_findings(out, "transport", findings.tables, [], record))
    return findings
