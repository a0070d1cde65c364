import stat

import pytest
from psycopg.conninfo import conninfo_to_dict

from fireledger import DatabaseError
from fireledger.db import connection
from fireledger.db.cluster import Cluster


def test_a_home_that_is_private_long_and_oddly_named(tmp_path):
    home = tmp_path / ("it's a long name, ünïcode $HOME " * 4)
    home.mkdir(mode=0o700)
    cluster = Cluster(home)
    try:
        with connection.connect(cluster.start()) as conn:
            conn.execute("CREATE TABLE kept AS SELECT 7")
            assert connection.scalar(conn, "SHOW listen_addresses") == ""
        assert stat.S_IMODE((tmp_path / conninfo_to_dict(cluster.url())["host"]).stat().st_mode) == 0o700
        assert stat.S_IMODE(home.stat().st_mode) == 0o700
        assert cluster.stop() and not cluster.stop()
        with connection.connect(cluster.start()) as conn:
            assert connection.scalar(conn, "TABLE kept") == 7
    finally:
        cluster.stop("immediate")


def test_without_postgresql_the_message_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setenv("FIRELEDGER_PG_BIN", str(tmp_path))
    with pytest.raises(DatabaseError, match=r"(?s)apt-get install postgresql.*brew install.*conda install"):
        Cluster(tmp_path / "home").start()
