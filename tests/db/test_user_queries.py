import psycopg
import pytest
from psycopg import sql

import fireledger
from fireledger.db import user_queries
from fireledger.synthetic import formats
from tests.helpers import one

DELETE = "DELETE FROM kept"
UNLOCK = "set_config('transaction_read_only', NULL, true)"
CHANGES = [
    DELETE,
    *(
        f"SELECT 1; {way_out}; {DELETE}; COMMIT"
        for way_out in (
            "COMMIT",
            "ROLLBACK",
            "/* ; */ end",
            "ABORT",
            "COMMIT AND CHAIN",
            "ROLLBACK AND CHAIN",
            "COMMIT; BEGIN READ WRITE",
            "COMMIT; SET TRANSACTION READ WRITE",
            "SET SESSION CHARACTERISTICS AS TRANSACTION READ WRITE; COMMIT",
            "RESET transaction_read_only",
            "SET transaction_read_only TO DEFAULT",
            f"SELECT {UNLOCK}",
            "SAVEPOINT a; RESET transaction_read_only; SAVEPOINT b; ROLLBACK TO b",
        )
    ),
    f"SET TRANSACTION READ WRITE; {DELETE}",
    f"BEGIN READ WRITE; {DELETE}",
    f"COMMIT; DO $$ BEGIN COMMIT; {DELETE}; END $$",
    f"DO $$ BEGIN RESET transaction_read_only; {DELETE}; END $$",
    "COMMIT; CALL commit_and_delete()",
    "SELECT unlock_and_delete()",
    "SELECT unlock_and_delete(); COMMIT",
    "COMMIT; SELECT nextval('counter')",
    "RESET transaction_read_only; SELECT setval('counter', 9)",
    f"SELECT {UNLOCK}, setval('counter', 9)",
    "DO $$ BEGIN RESET transaction_read_only; PERFORM nextval('counter'); END $$",
    "SELECT lo_create(0)",
    "CLUSTER kept USING kept_n",
    "COMMIT; VACUUM FULL kept",
    "COMMIT; CREATE TABLE other ()",
    "PREPARE TRANSACTION 'left behind'",
]
STATE = """
    SELECT (SELECT sum(n) FROM kept), (SELECT last_value FROM counter),
           pg_relation_filenode('kept'), (SELECT count(*) FROM pg_largeobject_metadata),
           to_regclass('other')"""


@pytest.fixture
def unchanged(url):
    """Says whether a few things that a query could change are as they were."""
    with psycopg.connect(url, autocommit=True) as conn:
        conn.execute(
            f"""CREATE TABLE kept AS SELECT 7 AS n; CREATE INDEX kept_n ON kept (n);
                CREATE SEQUENCE counter; SELECT nextval('counter');
                CREATE PROCEDURE commit_and_delete() LANGUAGE plpgsql
                    AS $$ BEGIN COMMIT; {DELETE}; END $$;
                CREATE FUNCTION unlock_and_delete() RETURNS void LANGUAGE plpgsql
                    AS $$ BEGIN PERFORM {UNLOCK}; {DELETE}; END $$"""
        )
        before = conn.execute(STATE).fetchone()
        yield lambda: conn.execute(STATE).fetchone() == before


def test_no_script_changes_anything_unasked(ledger, unchanged):
    refusal = r"read.only|transaction|cannot be reset"
    for script in CHANGES:
        with pytest.raises(fireledger.DatabaseError, match=refusal):
            ledger.sql(script)
        assert unchanged(), script
        assert one(ledger, "TABLE kept") == 7
    for ending in ("", "; COMMIT"):
        ledger.sql(f"DECLARE later CURSOR WITH HOLD FOR SELECT unlock_and_delete(){ending}")
        assert unchanged()
    ledger.sql(f"SELECT 1; COMMIT; {DELETE}", write=True)
    assert not unchanged()


def test_the_server_refuses_a_script_that_was_split_wrongly(ledger, unchanged, monkeypatch):
    def unsplit(script):
        return [user_queries._Statement(script, ["select"])]

    monkeypatch.setattr(user_queries, "_statements", unsplit)
    with pytest.raises(fireledger.DatabaseError, match="multiple commands"):
        ledger.sql(f"SELECT 1; COMMIT; {DELETE}")
    assert unchanged()


def test_the_command_needs_write_too(cli, unchanged):
    script = f"SELECT 1; COMMIT; {DELETE}"
    done = cli("sql", "-", input=script)
    assert done.returncode == 1 and "read-only" in done.stderr and unchanged()
    done = cli("sql", "SET work_mem = '5MB'; SELECT 1.50 AS n, ';%' AS text;")
    assert done.stdout == "n,text\n1.50,;%\n"
    assert "DELETE 1" in cli("sql", "--write", script).stderr and not unchanged()


def test_harmless_scripts_give_their_last_statements_rows(ledger):
    for script, expected in {
        "SET work_mem = '5MB'; SHOW work_mem": "5MB",
        "SET LOCAL work_mem = '6MB'; SHOW work_mem;;  -- done; really": "6MB",
        "BEGIN; SELECT 1; COMMIT; SELECT 2": 2,
        "BEGIN ISOLATION LEVEL REPEATABLE READ; SHOW transaction_isolation": "repeatable read",
        "SELECT 'a;''b' AS \"c;\"\"d\"": "a;'b",
        r"SELECT 'a\'; SELECT E'b\';''c'": "b';'c",
        r"SELECT name'a\'; SELECT ';'": ";",
        "SELECT $$;$$ || $é$ $$; $é$": "; $$; ",
        "SELECT 1 AS a$b$; SELECT 2 AS c$b$": 2,
        "SELECT /* ; /* ' */ ; */ 3 -- ; '\n + 1; /* the end */": 4,
        "SELECT 1; SELECT 5 % 3 || '%s'": "2%s",
        "DECLARE c CURSOR FOR VALUES (8), (9); MOVE c; FETCH c": 9,
        "PREPARE p AS SELECT $1::int; DO $$ BEGIN PERFORM 1; END $$; EXECUTE p(6)": 6,
        "SELECT current_setting('transaction_read_only')": "on",
    }.items():
        assert one(ledger, script) == expected, script
    for script in ("", " ; -- nothing", "BEGIN; SELECT 1; COMMIT"):
        assert ledger.sql(script).empty
    assert one(ledger, "SELECT %s::text || '%%';", "; COMMIT") == "; COMMIT%"
    assert one(ledger, sql.SQL("SELECT {}").format("a;b")) == one(ledger, b"SELECT 'a;b'") == "a;b"
    assert ledger.sql("SELECT 1.5 AS n")["n"].dtype == float
    for unclosed in ("SELECT 1; /* SELECT 2", "SELECT 1; SELECT 'a; b"):
        with pytest.raises(fireledger.DatabaseError, match="unterminated"):
            ledger.sql(unclosed)


def test_a_stream_is_refused_and_the_next_query_works(ledger):
    for write in (False, True):
        with pytest.raises(fireledger.DatabaseError, match="redirect a SELECT"):
            ledger.sql("COPY (SELECT 1) TO STDOUT", write=write)
        assert one(ledger, "SELECT 2") == 2


def test_settings_reach_later_queries_but_not_loading_or_computing(ledger, tmp_path):
    ledger.sql("SET search_path = fire; SET timezone = 'Asia/Tokyo'; SET ROLE fireledger_reader")
    ledger.sql("SET default_transaction_read_only = on", write=True)
    ledger.build(formats.write_firms(tmp_path / "f.csv", 62, 129, "2019-07-10"), "fei-ne")
    assert str(one(ledger, "SELECT day FROM burned_daily")) == "2019-07-10"
