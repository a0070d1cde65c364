"""What the manual shows must work."""

import re
from pathlib import Path

import pytest

from fireledger.settings import inventory
from fireledger.synthetic import formats
from tests.helpers import uniform_cover

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        block
        for page in PAGES
        for block in re.findall(f"```{language}\n(.*?)```", page.read_text(), re.S)
    ]


def test_every_query_finds_something(ledger, tmp_path):
    days = ["2019-05-01", "2020-07-15", "2021-07-15", "2021-07-16"]
    ledger.build(
        [
            formats.write_firms(tmp_path / "f.csv", [62, 62.5, 62, 67], 129.7, days),
            uniform_cover(tmp_path, 3),
        ]
    )
    assert len(blocks("sql")) >= 10
    for query in blocks("sql"):
        assert ledger.sql(query).notna().any(axis=None), query


def test_every_definition_is_valid(tmp_path):
    for definition in blocks("toml"):
        (tmp_path / "mine.toml").write_text(definition)
        assert inventory.read(tmp_path / "mine.toml").name == "mine"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert (
            not anchor
            or f"# {anchor.replace('-', ' ')}\n" in linked.read_text().lower().replace("-", " ")
        ), anchor
