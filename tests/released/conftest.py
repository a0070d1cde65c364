"""Two databases of the same files: one by the released commit's code, and one by today's.

These tests use only the public interface, so that they outlast any change behind it.
"""

import itertools
import os
from contextlib import chdir, contextmanager

import psycopg
import pytest
from psycopg.conninfo import make_conninfo

from tests.released import inputs, programs

_numbers = itertools.count()


@pytest.fixture(scope="session")
def input_folder(tmp_path_factory):
    """Holds `inputs.FILES` and `mine.toml`. All tests share them, so change only copies."""
    return inputs.write(tmp_path_factory.mktemp("inputs"))


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    return programs.Released(tmp_path_factory.mktemp("released"))


@pytest.fixture
def released_cli(released):
    """Runs the released command line: `released_cli("status", db=url)`."""
    return released.cli


@pytest.fixture(scope="session")
def released_template(server, released, input_folder, tmp_path_factory):
    """The name of the database that the released code wrote."""
    with _writing(server, "by_released", tmp_path_factory.mktemp("by_released")) as url:
        released.run_all(inputs.commands(input_folder), db=url)
    return "by_released"


@pytest.fixture(scope="session")
def todays_template(server, template, input_folder, tmp_path_factory):
    """The name of the database that today's code wrote."""
    with _writing(server, "by_today", tmp_path_factory.mktemp("by_today"), template) as url:
        for words in inputs.commands(input_folder):
            programs.succeed(*words, "--db", url)
    return "by_today"


@pytest.fixture
def released_url(server, released_template):
    """A copy of the released code's database, not yet migrated."""
    with _copy(server, released_template) as url:
        yield url


@pytest.fixture
def todays_url(server, todays_template):
    """A copy of today's database."""
    with _copy(server, todays_template) as url:
        yield url


@contextmanager
def _writing(server, name, folder, template="template0"):
    """A new database. A session's fixtures run before `own_environment`, so this does the same."""
    url = _create(server, name, template)
    with pytest.MonkeyPatch.context() as patch:
        for variable in [each for each in os.environ if each.startswith(("FIRMS_", "EARTHDATA_"))]:
            patch.delenv(variable)
        patch.setenv("FIRELEDGER_HOME", str(folder / "home"))
        with inputs.nasa_with_one_fire(), chdir(folder):
            yield url


@contextmanager
def _copy(server, template):
    name = f"{template}_{next(_numbers)}"
    yield _create(server, name, template)
    with psycopg.connect(server, autocommit=True) as conn:
        conn.execute(f"DROP DATABASE {name} WITH (FORCE)")


def _create(server, name, template):
    with psycopg.connect(server, autocommit=True) as conn:
        conn.execute(f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY file_copy")
    return make_conninfo(server, dbname=name)
