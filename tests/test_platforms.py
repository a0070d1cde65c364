"""Machines that lack what Linux on x86-64 has. They are imitated here, not run."""

import os
import subprocess
import sys
import tomllib
from datetime import date
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from fireledger import InputError
from fireledger.db import connection
from fireledger.operations import queries
from fireledger.support import extras
from fireledger.synthetic import formats
from tests.helpers import burn_tile

AS_ON_WINDOWS = """
import os, signal, sys
import platformdirs  # it sees Linux, and so needs Linux's functions
for module in ("fcntl", "pwd", "grp", "resource", "termios", "pyhdf"):
    sys.modules[module] = None
for name in ("fork", "getuid", "geteuid", "getgid", "chown", "killpg", "setsid"):
    delattr(os, name)
for name in ("SIGKILL", "SIGHUP", "SIGPIPE", "SIGALRM"):
    delattr(signal, name)
"""
TOUR = """
import importlib, pkgutil, sys
import fireledger

for module in pkgutil.walk_packages(fireledger.__path__, "fireledger."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
try:
    fireledger.connect()
except fireledger.DatabaseError as error:
    print(error)
assert not fireledger.Database.stop_private()
with fireledger.connect(sys.argv[1]) as ledger:
    ledger.update(drop="drop", inventory="fei-ne")
    print(ledger.export("qgis", "out", inventory="fei-ne").files[0].name)
    print(f"{ledger.totals('fei-ne')['area_km2'][0]:.1f} km2")
    print(ledger.load(sys.argv[2], strict=False)["message"][0])
"""


def requirements(**machine):
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    listed = map(Requirement, project["dependencies"])
    wanted = [each for each in listed if not each.marker or each.marker.evaluate(machine)]
    return {each.name: each.specifier for each in wanted}


def test_without_unix_or_pyhdf_only_their_parts_are_missing(new_database, tmp_path):
    (tmp_path / "drop").mkdir()
    formats.write_firms(tmp_path / "drop/пожар.csv", 62, 130, "2019-07-01")
    tile = burn_tile(tmp_path, date(2019, 7, 1))
    command = [sys.executable, "-c", AS_ON_WINDOWS + TOUR, new_database(empty=True), tile]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    refusal, *results, of_hdf4 = done.stdout.splitlines()
    assert "set FIRELEDGER_DB" in refusal
    assert results == ["fei-ne.qgs", "1.0 km2"]
    assert "pip install pyhdf" in of_hdf4


def test_files_are_found_by_paths_with_backslashes(ledger, url, tmp_path, monkeypatch):
    (file_id,) = ledger.load(formats.write_firms(tmp_path / "f.csv", 62, 130, "2019-07-01")).file_id
    with connection.connect(url) as conn, monkeypatch.context() as patch:
        conn.execute("UPDATE fire_work.files SET origin = %s", [r"C:\fires\all.zip/f.csv"])
        patch.setattr(os, "sep", "\\")
        in_folder = queries.files_at_or_under(conn, ["C:\\fires\\"], or_id="")
        in_other_folder = queries.files_at_or_under(conn, [r"C:\fire"], or_id="")
        in_archive = queries.files_called(conn, "all.zip")
    assert (in_folder, in_other_folder, in_archive) == ([file_id], [], [file_id])


@pytest.mark.parametrize(
    ("system", "processor", "python", "versions"),
    [
        ("linux", "x86_64", "3.11", ["0.11.6", "0.11.7"]),
        ("win32", "AMD64", "3.14", ["0.11.6", "0.11.7"]),
        ("darwin", "arm64", "3.13", ["0.11.6"]),
        ("darwin", "arm64", "3.14", []),
        ("darwin", "x86_64", "3.11", []),
        ("linux", "aarch64", "3.11", []),
    ],
)
def test_pyhdf_is_required_only_where_it_has_a_wheel(system, processor, python, versions):
    wanted = requirements(sys_platform=system, platform_machine=processor, python_version=python)
    allowed = wanted["pyhdf"].filter(["0.11.6", "0.11.7"]) if "pyhdf" in wanted else []
    assert list(allowed) == versions


def test_a_missing_pyhdf_is_explained(monkeypatch):
    assert extras.hdf4().SDC.READ
    monkeypatch.setitem(sys.modules, "pyhdf.SD", None)
    with pytest.raises(InputError, match="pip install pyhdf"):
        extras.hdf4()


def test_a_typer_that_cannot_read_literal_options_is_not_allowed():
    assert list(requirements()["typer"].filter(["0.18.0", "0.19.0"])) == ["0.19.0"]
