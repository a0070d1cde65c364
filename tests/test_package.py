import ast
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import fireledger
from fireledger.reference import facts

PACKAGE = Path(fireledger.__file__).parent
LAYERS = {"loader", "compute", "reports"}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_layers_meet_only_in_the_database():
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0]
        used = {name.split(".")[1] for name in imported(path) if name.startswith("fireledger.")}
        if own not in ("api.py", "api", "cli", "__init__.py", "__main__.py"):
            assert not used & (LAYERS | {"api", "cli"}) - {own}, path


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "fireledger", "--help"],
        capture_output=True,
        text=True,
    )
    assert "build" in done.stdout
    assert not {"numpy", "pandas", "psycopg"} & {
        line.split("|")[-1].strip() for line in done.stderr.splitlines()
    }


def test_the_public_names_exist():
    assert all(getattr(fireledger, name) for name in fireledger.__all__)


@pytest.mark.parametrize(
    "name", [path.stem for path in facts.DATA.glob("*.csv") if path.stem != "regions"]
)
def test_every_number_has_a_source(name):
    for row in facts.table(name):
        assert row["source"] and None not in row
        assert row.get("status", "published") in (
            "published",
            "derived",
            "fitted",
            "assumption",
            "recalled",
        )


def test_the_wheel_holds_the_schema_and_the_tables(tmp_path):
    from hatchling.builders.wheel import WheelBuilder

    wheel = next(
        WheelBuilder(str(PACKAGE.parent)).build(directory=str(tmp_path), versions=["standard"])
    )
    wanted = {
        str(p.relative_to(PACKAGE.parent))
        for p in PACKAGE.rglob("*")
        if p.is_file() and p.suffix != ".pyc"
    }
    assert wanted <= set(zipfile.ZipFile(wheel).namelist())
