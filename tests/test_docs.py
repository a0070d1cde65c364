"""What the manual shows must work."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import psycopg
import pytest

import fireledger
from fireledger.settings import inventory
from fireledger.synthetic import formats
from tests.helpers import CELL_KM2, uniform_cover
from tests.released.programs import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
NEED_A_SERVICE = ("get", "fetch", "update", "serve")


def blocks(language, pages=PAGES):
    return [
        block
        for page in pages
        for block in re.findall(f"```{language}\n(.*?)```", page.read_text(), re.S)
    ]


def needs_a_service(words):
    return words[0] in NEED_A_SERVICE or "--scheduler" in words


def commands_of(page):
    """Each command of a page as words, with the lines that the page shows of its output."""
    commands = []
    for language, block in re.findall("```(sh|console)\n(.*?)```", page.read_text(), re.S):
        for line in block.splitlines():
            if language == "console" and not line.startswith("$ "):
                commands[-1][1].append(line)
            elif line.removeprefix("$ ").startswith(("fireledger ", "cdo ")):
                commands.append((shlex.split(line.removeprefix("$ ")), []))
    return [(words, shown) for words, shown in commands if not needs_a_service(words[1:])]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands_of(page)], ids=lambda page: page.name
)
def test_commands_run_and_print_what_is_shown(page, data, url, tmp_path, monkeypatch):
    """A page starts with an empty database. `...` stands for anything."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FIRELEDGER_DB", url)
    monkeypatch.setenv("COLUMNS", "110")
    for definition in blocks("toml", [page]):
        (tmp_path / "deep.toml").write_text(definition)
    for (program, *words), shown in commands_of(page):
        if program != "fireledger":
            shutil.which(program) or pytest.skip(f"{program} is not installed")
            assert float(subprocess.check_output([program, *words])) > 0
            continue
        for name in filter(re.compile(r"[\w-]+\.(csv|ict)").fullmatch, words):
            if not (tmp_path / name).exists():
                (tmp_path / name).symlink_to(next(data.rglob(name)))
        done = run(*words, on_a_terminal=True)
        assert done.returncode == 0, done
        printed = " ".join(re.sub(r"\x1b\[\d+m|─", "", done.stdout).split())
        for piece in "\n".join(shown).replace("─", "").split("..."):
            expected = " ".join(piece.split())
            assert expected in printed, done.stdout
            printed = printed[printed.index(expected) + len(expected) :]


def test_commands_that_need_a_service_are_spelt_right():
    """Other tests run their like, with a stand-in for NASA, a browser or a Dask scheduler."""
    lines = [line for block in blocks("sh") for line in block.splitlines()]
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("fireledger ")]
    commands = [words for words in commands if needs_a_service(words)]
    assert {words[0] for words in commands} >= set(NEED_A_SERVICE)
    for words in commands:
        assert run(*words, "--help").returncode == 0, words


def test_the_site_builds_with_no_broken_link_and_has_the_python_interface(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "python/index.html").read_text()
    methods = [f"Ledger.{name}" for name in vars(fireledger.Ledger) if not name.startswith("_")]
    assert [
        name for name in fireledger.__all__ + methods if f'id="fireledger.{name}"' not in page
    ] == []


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


def test_the_tutorial_runs_and_its_sums_are_the_ledgers(url, tmp_path, monkeypatch):
    days = ["2006-04-20", "2006-08-01", "2006-08-02"]
    # The second is 89 km south of Kyiv, and the third 111 km.
    formats.write_firms(tmp_path / "modis_2006_Ukraine.csv", [50.2, 49.65, 49.45], 30.52, days)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FIRELEDGER_DB", url)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    for block in re.findall("```python\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.S):
        exec(block, names)

    total_kg = names["totals"].set_index("pollutant")["mass_kg"]["BC"]
    assert float(names["whole_year"].sum()) * 1000 == pytest.approx(total_kg)
    fires = names["fires"].sort_values("first_day")
    assert fires["bc_kg"].sum() == pytest.approx(total_kg)
    assert names["near_kyiv"]["month"].tolist() == [4, 8]
    assert names["near_kyiv"]["kg"].tolist() == pytest.approx(fires["bc_kg"][:2].tolist())
    assert len(names["provinces"]) > 20
    assert (tmp_path / "black_carbon.png").exists() and (tmp_path / "provinces.xlsx").exists()


def test_every_definition_is_valid(tmp_path):
    for definition in blocks("toml", PAGES[2:]):
        (tmp_path / "mine.toml").write_text(definition)
        assert inventory.read(tmp_path / "mine.toml").name == "mine"


@pytest.mark.parametrize("page", PAGES[:2], ids=lambda page: page.name)
def test_links_from_outside_the_site_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert (
            not anchor
            or f"# {anchor.replace('-', ' ')}\n" in linked.read_text().lower().replace("-", " ")
        ), anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_modules_that_are_named_exist(page):
    examples = ("whole_cell.py", "NAME.py")
    for name in re.findall(r"`([\w/]+\.(?:py|sql)|data/\w+\.\w+)`", page.read_text()):
        folders = [ROOT / folder for folder in ("fireledger", "tests", "scripts")]
        found = (ROOT / name).exists() or any(any(folder.rglob(name)) for folder in folders)
        assert found or name.endswith(examples), name


def test_the_worked_product_and_method_run(tmp_path, url):
    """Each is added to a copy of the package, as CONTRIBUTING says."""
    page = (ROOT / "CONTRIBUTING.md").read_text()
    (product,) = re.findall("```toml\n(.*?)```", page, re.S)
    method, method_line = re.findall("```python\n(.*?)```", page, re.S)
    package = Path(shutil.copytree(ROOT / "fireledger", tmp_path / "fireledger"))
    with (package / "data/products.toml").open("a") as table:
        table.write(product)
    (package / "compute/burned_area/from_detections/whole_cell.py").write_text(method)

    def insert(module, after, text):
        path = package / module
        path.write_text(path.read_text().replace(after, after + text, 1))

    insert("settings/methods.py", "METHODS = {\n", method_line)
    (tmp_path / "list.csv").write_text("brand_lat,brand_lon,datum\n52.1,5.8,2019-07-01\n")
    (tmp_path / "mine.toml").write_text('[area]\ndetections = "whole_cell"\n')

    command = [sys.executable, "-m", "fireledger", "build", "list.csv", "--inventory", "mine.toml"]
    subprocess.run([*command, "--db", url], cwd=tmp_path, check=True)
    with psycopg.connect(url) as conn:
        areas = conn.execute("SELECT area_km2 FROM fire.burned_cells").fetchall()
    assert areas == [(pytest.approx(CELL_KM2),)]
