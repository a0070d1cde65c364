"""In CI a skipped test is a failure, unless it needs Docker."""

import re
from pathlib import Path

import pytest

pytest_plugins = ["pytester"]

TESTS = """
import pytest

@pytest.fixture
def absent():
    pytest.skip("no such thing")

@pytest.mark.skip(reason="not today")
def test_mark(): pass

@pytest.mark.skipif(True, reason="not here")
def test_condition(): pass

@pytest.mark.parametrize("case", [])
def test_no_cases(case): pass

def test_fixture(absent): pass

def test_body(): pytest.skip("half way")

def test_import(): pytest.importorskip("no_such_module")

def test_real_files(data): pass

@pytest.mark.docker
def test_docker(absent): pass

@pytest.mark.xfail
def test_known_fault(): assert False

def test_sound(): pass
"""
SKIPS = {"mark", "condition", "no_cases", "fixture", "body", "import", "real_files", "module"}


@pytest.fixture
def failures(pytester, monkeypatch):
    """Runs the tests above under our conftest.py, without the real files. Returns what fails."""
    pytester.makeconftest(Path(__file__).with_name("conftest.py").read_text())
    pytester.makepyfile(test_all=TESTS)
    pytester.makepyfile(test_module="import pytest; pytest.importorskip('no_such_module')")
    monkeypatch.delenv("CI", raising=False)
    monkeypatch.delenv("FIRELEDGER_TESTS_WITHOUT_DATA", raising=False)

    def run(*flags, **variables):
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        usual = ["--strict-markers", "--continue-on-collection-errors"]
        done = pytester.runpytest_subprocess(*usual, *flags)
        failed = set(re.findall(r"^(?:FAILED|ERROR) (?:\S+::)?test_(\w+)", done.stdout.str(), re.M))
        outcomes = done.parseoutcomes()
        assert (outcomes["passed"], outcomes["xfailed"]) == (1, 1)
        assert (done.ret != 0) == bool(failed)
        assert ("is a failure: no such thing" in done.stdout.str()) == bool(failed)
        return failed

    return run


def test_elsewhere_a_skip_is_no_failure(failures):
    assert failures() == set()


@pytest.mark.parametrize("flags", [[], ["-n", "1"]], ids=["alone", "xdist"])
def test_in_ci_every_skip_fails_but_dockers(failures, flags):
    assert failures(*flags, CI="true") == SKIPS


def test_public_ci_may_lack_the_real_files_and_nothing_else(failures):
    assert failures(CI="true", FIRELEDGER_TESTS_WITHOUT_DATA="1") == SKIPS - {"real_files"}
