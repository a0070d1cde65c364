"""`--verbose` says what is done and how long it took, and never a secret."""

import re

from psycopg.conninfo import conninfo_to_dict, make_conninfo

from tests.operations.nasa import KEY, ago


def test_each_stage_is_timed_and_no_password_or_key_is_shown(nasa, cli, url, tmp_path):
    password = conninfo_to_dict(url).get("password", "hunter2")  # a private cluster takes any
    verbose = ["--verbose", "--db", make_conninfo(url, password=password)]
    nasa.fires["MODIS_NRT"] = [(ago(1), 61, 120)]
    nasa.fires["MODIS_SP"] = [(ago(100), 60, 120)]
    with_key = f"{nasa.url}/api/area/csv/{KEY}/MODIS_SP/100,50,140,70/1/{ago(100)}"
    job = ["--source", "MODIS", "--bbox", "100,50,140,70", "--window-days", 1]
    runs = [
        cli(*verbose, "load", with_key),
        cli(*verbose, "update", *job, "--inventory", "fei-ne"),
        cli(*verbose, "export", "finn", "--out", tmp_path / "out"),
    ]
    for done in runs:
        assert done.returncode == 0, done.stderr
        assert password not in done.stdout + done.stderr
        assert KEY not in done.stdout + done.stderr

    log = "".join(done.stderr for done in runs)
    for stage in ("connect to database .*", "fetch MODIS", "load", "compute", "export finn"):
        assert re.search(rf"^\d\d:\d\d:\d\d {stage}: \d+\.\d\d s$", log, re.MULTILINE), stage
    assert re.search(r"/MAP_KEY/MODIS_SP/.*: loaded, 1 records stored", log)
    assert "HTTP Request" not in log  # as httpx words it


def test_the_log_is_on_standard_error_and_only_if_asked_for(cli):
    query = "SELECT 'hunter2' AS secret"
    quiet = cli("sql", query)
    verbose = cli("--verbose", "sql", query)
    assert quiet.stderr == ""
    assert verbose.stdout == quiet.stdout == "secret\nhunter2\n"
    assert "query: " in verbose.stderr and "hunter2" not in verbose.stderr
