"""The shape of the package: its layers, where SQL may stand, and what it ships."""

import ast
import graphlib
import importlib.util
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import fireledger
from fireledger.reference import facts

PACKAGE = Path(fireledger.__file__).parent

BASE = {"errors", "support", "reference", "geo", "settings", "db"}
WORK = {"loader", "compute", "reports", "atmosphere", "operations", "synthetic"}
# "__init__" is the public interface, `fireledger` itself.
MAY_IMPORT = {
    "errors": set(),
    "support": {"errors"},
    "reference": {"errors", "support"},
    "geo": {"errors", "support", "reference"},
    "settings": {"errors", "support", "reference"},
    "db": {"errors", "support", "reference", "geo"},
    "synthetic": {"errors", "support", "reference", "geo"},
    "loader": BASE,
    "compute": BASE,
    "reports": BASE,
    "atmosphere": BASE | {"loader", "reports"},
    "operations": BASE | {"loader", "compute"},
    "web": BASE | {"reports"},
    "api": BASE | WORK | {"web"},
    "__init__": {"errors", "support", "reports", "operations", "api"},
    "cli": {"__init__", "settings", "support"},
    "__main__": {"cli"},
}

MAY_HOLD_SQL = re.compile(
    r"""(db|loader/store|compute/pipeline|reports/queries|reports/map_layers)/.*
      | (atmosphere|operations|web)/(.*/)?queries\.py""",
    re.VERBOSE,
)
SQL = re.compile(
    r"""\b(SELECT|WHERE|JOIN|TRUNCATE|ANALYZE)\b
      | \b(INSERT\ INTO|DELETE\ FROM|GROUP\ BY|ORDER\ BY|ON\ CONFLICT)\b
      | \b(UPDATE|CALL|COPY|TABLE|LOCK|FROM)\s+fire
      | \b(CREATE|ALTER|DROP)\s+[A-Z]{4}
      | (?i:^\s*select\b.*\bfrom\s+fire(_\w+)?\.)""",
    re.VERBOSE | re.DOTALL,
)


def modules(package, folder=""):
    """Yields each module's path within the package, and its syntax tree."""
    for path in sorted((package / folder).rglob("*.py")):
        yield path.relative_to(package), ast.parse(path.read_text("utf-8"))


def imported(path, tree):
    """The full dotted names of ours that a module imports, inside functions too."""
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            here = ".".join(["fireledger", *path.parent.parts])
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), here)
            names += [f"{module}.{alias.name}" for alias in node.names]
    return [name for name in names if is_within(name, "fireledger")]


def is_within(name, *packages):
    return any(name == package or name.startswith(f"{package}.") for package in packages)


def layer_of(name):
    first = name.removeprefix("fireledger").removeprefix(".").partition(".")[0]
    return "__init__" if first in ("", *fireledger.__all__) else first


def crossed_layers(package):
    for path, tree in modules(package):
        layer = path.parts[0].removesuffix(".py")
        if layer not in MAY_IMPORT:
            yield f"{path} is in no layer"
            continue
        for name in imported(path, tree):
            if layer_of(name) not in MAY_IMPORT[layer] | {layer}:
                yield f"{path} imports {name}"


def private_uses_by_the_cli(package):
    public = [f"fireledger.{name}" for name in fireledger.__all__]
    allowed = [
        *public,
        "fireledger.cli",
        "fireledger.settings.options",
        "fireledger.support.own_process",
    ]
    for path, tree in modules(package, "cli"):
        for name in imported(path, tree):
            if name != "fireledger" and not is_within(name, *allowed):
                yield f"{path} imports {name}"
        for node in ast.walk(tree):
            if not isinstance(node, ast.Attribute):
                continue
            name = ast.unparse(node)
            is_underscored = node.attr.startswith("_") and not node.attr.endswith("__")
            is_inner = ast.unparse(node.value) == "fireledger" and name not in public
            if is_underscored or is_inner:
                yield f"{path} uses {name}"


def database_uses_by_the_science(package):
    for path, tree in modules(package, "compute"):
        if path.parts[1] == "pipeline":
            continue
        for name in imported(path, tree):
            if is_within(name, "fireledger.compute.pipeline", "fireledger.db"):
                yield f"{path} imports {name}"


def misplaced_sql(package):
    for path, tree in modules(package):
        if MAY_HOLD_SQL.fullmatch(path.as_posix()):
            continue
        docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in ast.walk(tree):
            if is_sql_text(node) and node not in docstrings:
                yield f"{path}:{node.lineno} holds SQL"
            if is_execute_call(node):
                yield f"{path}:{node.lineno} executes SQL"


def is_sql_text(node):
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return is_text and SQL.search(node.value)


def is_execute_call(node):
    is_method_call = isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute)
    return is_method_call and node.func.attr in ("execute", "executemany")


def test_each_layer_imports_only_what_the_table_allows():
    assert list(crossed_layers(PACKAGE)) == []


def test_the_table_allows_no_cycle():
    from_the_base_up = graphlib.TopologicalSorter(MAY_IMPORT).static_order()  # raises on a cycle
    assert set(from_the_base_up) == set(MAY_IMPORT)


def test_the_command_line_uses_only_the_public_interface():
    assert list(private_uses_by_the_cli(PACKAGE)) == []


def test_the_science_knows_nothing_of_the_database():
    assert list(database_uses_by_the_science(PACKAGE)) == []


def test_sql_stands_only_in_its_own_modules():
    assert list(misplaced_sql(PACKAGE)) == []


@pytest.mark.parametrize(
    ("check", "path", "code"),
    [
        (crossed_layers, "loader/a.py", "from fireledger.compute.land import cover"),
        (crossed_layers, "reports/a.py", "def f():\n    import fireledger.loader.loading"),
        (crossed_layers, "compute/fuel/a.py", "from ...reports import html"),
        (crossed_layers, "db/a.py", "from fireledger import connect"),
        (crossed_layers, "helpers.py", ""),
        (private_uses_by_the_cli, "cli/a.py", "from fireledger.api.ledger import Ledger"),
        (private_uses_by_the_cli, "cli/a.py", "from fireledger.settings import inventory"),
        (private_uses_by_the_cli, "cli/a.py", "import fireledger\nfireledger.db"),
        (private_uses_by_the_cli, "cli/a.py", "print(ledger._conn)"),
        (database_uses_by_the_science, "compute/fuel/a.py", "from fireledger.db import bulk"),
        (database_uses_by_the_science, "compute/a.py", "from fireledger.compute import pipeline"),
        (misplaced_sql, "api/a.py", "query = f'SELECT {column} FROM t'"),
        (misplaced_sql, "cli/a.py", "ledger.sql('select * from fire.files')"),
        (misplaced_sql, "loader/a.py", "run('CALL fire_work.summarise()')"),
        (misplaced_sql, "loader/queries.py", "query = 'DROP TABLE t'"),
        (misplaced_sql, "operations/a.py", "conn.execute(query)"),
        (misplaced_sql, "reports/html/a.py", "conn.cursor().executemany(query, rows)"),
    ],
)
def test_a_planted_breach_is_found(tmp_path, check, path, code):
    module = tmp_path / path
    module.parent.mkdir(parents=True, exist_ok=True)
    module.write_text(code)
    (breach,) = check(tmp_path)
    assert breach.startswith(path)


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "fireledger", "--help"]
    done = subprocess.run(command, capture_output=True, text=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "build" in done.stdout
    assert not loaded & {"numpy", "pandas", "psycopg"}


def test_the_public_names_exist():
    assert all(getattr(fireledger, name) for name in fireledger.__all__)


@pytest.mark.parametrize(
    "name", [path.stem for path in facts.DATA.glob("*.csv") if path.stem != "regions"]
)
def test_every_number_has_a_source(name):
    statuses = ("published", "derived", "fitted", "assumption", "recalled")
    for row in facts.table(name):
        assert row["source"] and None not in row
        assert row.get("status", "published") in statuses


def test_the_wheel_holds_the_schema_and_the_tables(tmp_path):
    from hatchling.builders.wheel import WheelBuilder

    builder = WheelBuilder(str(PACKAGE.parent))
    wheel = next(builder.build(directory=str(tmp_path), versions=["standard"]))
    files = [path for path in PACKAGE.rglob("*") if path.is_file() and path.suffix != ".pyc"]
    wanted = {str(path.relative_to(PACKAGE.parent)) for path in files}
    assert wanted <= set(zipfile.ZipFile(wheel).namelist())
