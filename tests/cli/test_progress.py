"""Work that takes more than a few seconds shows that it is under way."""

import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest

import fireledger
from fireledger.synthetic import formats


def on_a_terminal(url, *arguments):
    """What a command writes to a terminal on its standard error, and its standard output."""
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "fireledger", "--db", url, *map(str, arguments)]
    how = {"stdout": subprocess.PIPE, "stderr": terminal, "env": os.environ | {"TERM": "xterm"}}
    shown = b""
    with subprocess.Popen(command, **how) as process:
        os.close(terminal)
        with suppress(OSError):  # Linux's way to say that the other end is closed
            while piece := os.read(screen, 4096):
                shown += piece
        os.close(screen)
        return shown.decode(), process.stdout.read().decode()


def test_a_slow_query_gets_a_bar_that_stays_out_of_its_answer(url):
    shown, answer = on_a_terminal(url, "sql", "SELECT 42 AS answer FROM pg_sleep(3)")
    assert "Working" in shown and "0:00:02" in shown
    assert answer.split() == ["answer", "42"]


def test_a_log_gets_no_bar(cli):
    assert cli("sql", "SELECT 42 AS answer FROM pg_sleep(2.5)").stderr == ""


@pytest.mark.parametrize("output", ["report", "geotiff"])
def test_reports_and_exports_count_their_months(url, tmp_path, output):
    steps = []
    days = ["2019-05-01", "2019-07-31"]
    with fireledger.connect(url, progress=lambda *step: steps.append(step)) as ledger:
        ledger.build(formats.write_firms(tmp_path / "f.csv", [62, 63], 125, days), "fei-ne")
        steps.clear()
        if output == "report":
            ledger.report(tmp_path / "out")
        else:
            ledger.export(output, tmp_path / "out")
    assert steps[:3] == [("Reading months", month, 3) for month in (1, 2, 3)]
