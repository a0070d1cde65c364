"""Running today's program, and that of a release."""

import gc
import io
import json
import os
import subprocess
import sys
import tarfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import pytest

import fireledger.cli
from tests.released.releases import RELEASES

_EACH_COMMAND = """
import json, sys, fireledger.cli
for words in json.loads(sys.argv[1]):
    sys.argv = ["fireledger", *words]
    try:
        fireledger.cli.main()
    except SystemExit as end:
        if end.code:
            sys.exit(f"{words} ended with {end.code}")
"""


def run(*arguments, stdin="", on_a_terminal=False):
    """Runs the command line in this process, to spare the imports. Returns a CompletedProcess."""
    words = ["fireledger", *map(str, arguments)]
    out = io.TextIOWrapper(io.BytesIO(), "utf-8")
    err = io.TextIOWrapper(io.BytesIO(), "utf-8")
    out.isatty = lambda: on_a_terminal
    thresholds = gc.get_threshold()
    code = 0
    try:
        streams = mock.patch.multiple(sys, argv=words, stdin=io.StringIO(stdin))
        with streams, redirect_stdout(out), redirect_stderr(err):
            fireledger.cli.main()
    except SystemExit as end:
        code = end.code or 0
    finally:  # the program tunes the collector for a process that is about to end
        gc.set_threshold(*thresholds)
        gc.unfreeze()
    out.seek(0)
    err.seek(0)
    return subprocess.CompletedProcess(words, code, out.read(), err.read())


def succeed(*arguments):
    """Runs the command line in this process, requires success and returns what it printed."""
    done = run(*arguments)
    assert done.returncode == 0, done
    return done.stdout


class Released:
    """A release's own code, unpacked into a folder and run in other processes."""

    def __init__(self, version, folder):
        commit = RELEASES[version].commit
        command = ["git", "archive", commit, "fireledger"]
        try:
            done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True)
        except FileNotFoundError:
            pytest.skip("git is not installed")
        if done.returncode:
            pytest.skip(f"commit {commit[:7]} is not in this clone: {done.stderr.decode().strip()}")
        with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)  # from Python 3.11.4
            archive.extractall(folder)
        # Without metadata of its own, it would sign its work with the installed version.
        metadata = folder / f"fireledger-{version}.dist-info/METADATA"
        metadata.parent.mkdir()
        metadata.write_text(f"Name: fireledger\nVersion: {version}\n")
        self.folder = folder
        found = self.python("-c", "import fireledger; print(fireledger.__file__)")
        assert Path(found.stdout.strip()).is_relative_to(folder), found

    def python(self, *arguments, db=None, **how):
        """Runs Python with the released package. With no `db` it uses the private database."""
        variables = os.environ | {"PYTHONPATH": str(self.folder), "FIRELEDGER_DB": db or ""}
        command = [sys.executable, "-P", *map(str, arguments)]  # -P: skip the current folder
        return subprocess.run(command, env=variables, capture_output=True, text=True, **how)

    def cli(self, *arguments, db=None, **how):
        return self.python("-m", "fireledger", *arguments, db=db, **how)

    def run_all(self, commands, db=None, **how):
        """Runs several command lines in one process, and requires that each succeeds."""
        done = self.python("-c", _EACH_COMMAND, json.dumps(commands, default=str), db=db, **how)
        assert done.returncode == 0, done.stdout + done.stderr
