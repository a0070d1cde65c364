"""The container files and the manual's schedules, as far as they run without Docker or systemd."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
import yaml

from fireledger.synthetic import formats
from tests.helpers import area_km2, needs, wait_for

ROOT = Path(__file__).parents[2]
DOCKER = ROOT / "docker"
ENTRYPOINT = DOCKER / "entrypoint.sh"
MANUAL = (ROOT / "docs/deployment.md").read_text()
PROGRAMS = Path(sys.executable).parent


def run(*command, **how):
    return subprocess.run(command, capture_output=True, text=True, timeout=60, **how)


def environment(programs, **variables):
    return os.environ | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"} | variables


def stand_in(folder, script):
    (folder / "fireledger").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "fireledger").chmod(0o755)


@contextmanager
def scheduled(log, programs, **variables):
    """Runs the loop, and at the end requires that SIGTERM stops it at once."""
    with log.open("w") as file:
        loop = subprocess.Popen(
            ENTRYPOINT,
            env=environment(programs, **variables),
            stdout=file,
            stderr=file,
            start_new_session=True,
        )
    try:
        yield
        loop.terminate()
        assert loop.wait(5) == 0
        with pytest.raises(ProcessLookupError):  # nothing that it started is left
            os.killpg(loop.pid, 0)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(loop.pid, signal.SIGKILL)
        loop.wait()


def test_the_loop_carries_on_after_a_failure_and_loads_new_files(ledger, url, tmp_path):
    drop = tmp_path / "drop"
    log = tmp_path / "log"
    drop.mkdir()
    (drop / "broken.csv").write_text("latitude,longitude,acq_date\nnorth,east,never\n")
    fire = formats.write_firms(tmp_path / "fire.csv", 62, 130, "2019-07-15")
    options = f"--drop {drop} --inventory fei-ne"
    with scheduled(
        log,
        PROGRAMS,
        FIRELEDGER_DB=url,
        FIRELEDGER_UPDATE_ARGS=options,
        FIRELEDGER_EVERY_SECONDS="1",
    ):
        wait_for(lambda: "The update failed" in log.read_text())
        assert "exit code 1." in log.read_text() and "broken.csv" in log.read_text()
        fire.rename(drop / fire.name)
        wait_for(lambda: area_km2(ledger))
    assert area_km2(ledger) == pytest.approx(1, rel=0.005)  # one pixel of 1 km²


@pytest.mark.parametrize("work", ["exec sleep 600", "exit 0"], ids=["in a run", "in a pause"])
def test_sigterm_leaves_nothing_running(tmp_path, work):
    stand_in(tmp_path, f'echo "$@"; {work}')
    log = tmp_path / "log"
    with scheduled(
        log, tmp_path, FIRELEDGER_UPDATE_ARGS="--drop *", FIRELEDGER_EVERY_SECONDS="600"
    ):
        wait_for(log.read_text)
        time.sleep(0.3)
        assert log.read_text() == "update --drop *\n"


def test_arguments_run_one_command_and_keep_its_exit_code(tmp_path):
    stand_in(tmp_path, 'printf "%s|" "$@"; exit 3')
    done = run(ENTRYPOINT, "sql", "SELECT * FROM t", env=environment(tmp_path))
    assert (done.returncode, done.stdout) == (3, "sql|SELECT * FROM t|")


@pytest.mark.parametrize("pause", ["0", "-5", "6h", "1.5"])
def test_a_bad_pause_is_refused(tmp_path, pause):
    stand_in(tmp_path, "echo ran")
    done = run(ENTRYPOINT, env=environment(tmp_path, FIRELEDGER_EVERY_SECONDS=pause))
    assert (done.returncode, done.stdout) == (2, "")
    assert "FIRELEDGER_EVERY_SECONDS" in done.stderr


def test_compose_has_no_default_password_no_open_port_and_no_root():
    text = (DOCKER / "compose.yaml").read_text()
    services = yaml.safe_load(text)["services"]
    db = services["db"]
    loader = services["loader"]
    example = dict(re.findall(r"^(\w+)=(.*)", (DOCKER / "env.example").read_text(), re.M))
    assert set(example) == set(re.findall(r"\$\{(\w+)", text))
    assert example["POSTGRES_PASSWORD"] == "''"
    assert db["environment"]["POSTGRES_PASSWORD"].startswith("${POSTGRES_PASSWORD:?")
    passed_on = loader["environment"]
    assert [name for name in passed_on if "POSTGRES_PASSWORD" in passed_on[name]] == ["PGPASSWORD"]
    for name in ("EARTHDATA_USERNAME", "EARTHDATA_PASSWORD", "EARTHDATA_TOKEN"):
        assert passed_on[name] == f"${{{name}:-}}"
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert len(ports) == 2 and all(port.startswith("127.0.0.1:") for port in ports)
    assert services["web"]["command"].startswith("serve ")
    assert db["user"] == "postgres"
    assert db["platform"] == loader["platform"] == "linux/amd64"  # ARM lacks the image, and pyhdf
    assert int(re.findall(r"^USER (.*)", (DOCKER / "Dockerfile").read_text(), re.M)[-1]) > 0


@pytest.mark.parametrize(
    "command",
    [
        pytest.param(command, marks=needs(command[0]), id=command[0])
        for command in (
            ["shellcheck", "entrypoint.sh"],
            ["hadolint", "Dockerfile"],
            ["check-jsonschema", "--builtin-schema", "vendor.compose-spec", "compose.yaml"],
        )
    ],
)
def test_linters_find_nothing(command):
    done = run(*command, cwd=DOCKER)
    assert done.returncode == 0, done.stdout + done.stderr


@needs("systemd-analyze")
def test_systemd_accepts_the_units(tmp_path):
    units = dict(re.findall(r"```ini\n# /etc/systemd/system/(\S+)\n(.*?)```", MANUAL, re.S))
    assert len(units) == 3
    for name, text in units.items():
        (tmp_path / name).write_text(text.replace("/opt/fireledger/bin", str(PROGRAMS)))
    done = run("systemd-analyze", "verify", *(tmp_path / name for name in units))
    assert done.returncode == 0, done.stderr
    assert "fireledger" not in done.stderr  # a misspelt key only warns


def test_the_crontab_line_passes_the_keys_and_keeps_a_log(tmp_path):
    stand_in(tmp_path, 'echo "$1 $FIRMS_MAP_KEY" >&2')
    keys = re.search(r"```ini\n(FIRELEDGER_HOME.*?)```", MANUAL, re.S)[1]
    (tmp_path / "fireledger.env").write_text(keys.replace("/var/lib/fireledger", str(tmp_path)))
    command = re.search(r"```crontab\n(?:\S+ ){5}(.*)", MANUAL)[1]
    assert "%" not in command  # cron reads it as a line break
    run("/bin/sh", "-c", re.sub("/etc|/opt/fireledger/bin", str(tmp_path), command), env={})
    assert (tmp_path / "update.log").read_text() == "update your key\n"
