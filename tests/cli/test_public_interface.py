"""What the command line needs of the public interface, called from Python."""

import pytest

import fireledger
from fireledger import InputError
from fireledger.synthetic import formats


def test_a_query_as_text_keeps_the_servers_spelling(ledger):
    result = ledger.sql_text("SELECT 1.50 AS n, NULL AS nothing, %s::text AS word", ["é"])
    assert result.columns == ["n", "nothing", "word"]
    assert result.numeric == [0]
    assert result.row_count == 1
    assert list(result.rows) == [["1.50", "", "é"]]
    no_table = ledger.sql_text("SET work_mem = '5MB'")
    assert no_table.columns is None and no_table.status == "SET"


def test_the_parts_of_the_summary(ledger, tmp_path):
    ledger.build(formats.write_firms(tmp_path / "f.csv", 50, 70, "2019-07-01"), "fei-ne")
    assert ledger.breakdown("fei-ne", "BC", "country")["country"].tolist() == ["Kazakhstan"]
    assert ledger.basis("fei-ne")["Burned area"] == "100 % detections alone"
    assert ledger.caveats() == []
    with pytest.raises(InputError, match="by cover, country or region, not 'day'"):
        ledger.breakdown("fei-ne", "BC", "day")
    ledger.load(formats.write_firms(tmp_path / "g.csv", 51, 70, "2019-07-02"))
    (caveat,) = ledger.caveats()
    assert caveat.startswith("STALE: some results of fei-ne")


def test_a_servers_url_comes_without_its_password_and_with_no_other_role():
    database = fireledger.Database("postgresql://me:hunter2@127.0.0.1:1/fires")
    assert "fires" in database.url() and "hunter2" not in database.url()
    with pytest.raises(InputError, match="grant fireledger_reader"):
        database.url("reader")
    with pytest.raises(InputError, match="owner, loader or reader, not 'admin'"):
        database.url("admin")
