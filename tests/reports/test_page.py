import html
import os
import re
import subprocess

import pandas as pd
import pytest

from fireledger.synthetic import formats
from tests.helpers import AWKWARD_NAMES, emitted_kg, needs, uniform_cover

STEP_THROUGH = """<script>
const seen = [], note = () => seen.push(element("readout").textContent + " " + canvas.toDataURL().length);
note(); element("next").click(); note(); element("next").click(); note(); element("in").click(); note();
document.title = seen.join("|");
</script>"""


def in_chromium(page, tmp_path):
    """The page's DOM after its scripts have run, and what they logged."""
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync"
    flags += " --disable-component-update --enable-logging=stderr --dump-dom" + " --no-sandbox" * (
        os.geteuid() == 0
    )
    command = [
        "chromium",
        *flags.split(),
        f"--user-data-dir={tmp_path / 'chromium'}",
        page.as_uri(),
    ]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    return done.stdout, [line for line in done.stderr.splitlines() if "CONSOLE" in line]


def test_the_report_agrees_with_sql_and_needs_no_network(built, tmp_path):
    page = built.report(tmp_path / "out").read_text()
    assert f"<b>{emitted_kg(built) / 1000:#.3g} t</b> of black carbon" in page
    assert not re.search(r"""(src|href)=["'](?!data:)""", page)
    table1, daily = (pd.read_csv(tmp_path / f"out/{name}.csv") for name in ("table1", "daily"))
    assert [table1["Total"].iloc[-1], daily["forest"].sum()] == pytest.approx(
        [emitted_kg(built) / 1000] * 2
    )
    assert page.count("<img") == len(list((tmp_path / "out").glob("*.png"))) >= 10


@needs("chromium")
def test_the_map_steps_and_zooms_and_names_stay_text(built, tmp_path):
    page = built.report(tmp_path / "out", region=AWKWARD_NAMES[0])
    page.write_text(page.read_text().replace("</body>", STEP_THROUGH))
    dom, errors = in_chromium(page, tmp_path)
    assert errors == []
    whole, first, second, zoomed = re.search("<title>(.*?)</title>", dom)[1].split("|")
    tonnes = emitted_kg(built, where="day = '2018-12-30' AND ST_X(geom) BETWEEN 125 AND 129") / 1000
    assert whole.startswith("All days") and first.startswith(f"2018-12-30: {tonnes:.3g} t BC")
    assert second.startswith("2018-12-31") and zoomed != second
    assert (
        all(html.escape(name, quote=False) in dom for name in AWKWARD_NAMES)
        and "<script>alert" not in dom
    )
    assert "'=1+1" in pd.read_csv(tmp_path / "out/your_regions.csv")["Region"].tolist()


def test_one_fire_with_no_emission_still_gets_a_report(cli, tmp_path):
    files = (
        formats.write_firms(tmp_path / "synthetic.csv", 49, 33, "2019-07-01"),
        uniform_cover(tmp_path, 12),
    )
    done = cli("build", *files, "--inventory", "fei-ne", "--out", tmp_path / "out")
    assert done.returncode == 0 and "Warning" not in done.stderr, done.stderr
    page = (tmp_path / "out/report.html").read_text()
    assert "<b>0 t</b>" in page and "SYNTHETIC" in page


def test_a_map_too_large_for_the_page_keeps_its_resolution_and_says_what_it_drops(
    built, tmp_path, monkeypatch
):
    whole = built.report(tmp_path / "whole").read_text()
    monkeypatch.setattr("fireledger.reports.html.content._MOST_DAILY_BOXES", 1)
    cut = built.report(tmp_path / "cut").read_text()
    assert "only the heaviest boxes" in cut and "only the heaviest boxes" not in whole
    kept = r'"dailyKg": "[^"]+"|"grid": \[[^]]+]'
    assert len(re.findall(kept, cut)) == 2 and re.findall(kept, cut) == re.findall(kept, whole)
