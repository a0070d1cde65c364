import html
import os
import re
import subprocess

import pandas as pd
import pytest

from fireledger.synthetic import formats
from tests.helpers import AWKWARD_NAMES, emitted_kg, needs, uniform_cover

STEP_THROUGH = """<script>
const seen = [];
const note = () => seen.push(element("readout").textContent + " " + canvas.toDataURL().length);
note();
for (const button of ["next", "next", "in"]) {
  element(button).click();
  note();
}
document.title = seen.join("|");
</script>"""
CHROMIUM_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-sync",
    "--disable-component-update",
    "--enable-logging=stderr",
    "--dump-dom",
]


def in_chromium(page, tmp_path):
    """The page's DOM after its scripts have run, and what they logged."""
    flags = [*CHROMIUM_FLAGS, f"--user-data-dir={tmp_path / 'chromium'}"]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = ["chromium", *flags, page.as_uri()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    return done.stdout, [line for line in done.stderr.splitlines() if "CONSOLE" in line]


def test_the_report_agrees_with_sql_and_needs_no_network(built, tmp_path):
    page = built.report(tmp_path / "out").read_text()
    tonnes = emitted_kg(built) / 1000
    assert f"<b>{tonnes:#.3g} t</b> of black carbon" in page
    assert not re.search(r"""(src|href)=["'](?!data:)""", page)
    table1 = pd.read_csv(tmp_path / "out/table1.csv")
    assert table1["Total"].iloc[-1] == pytest.approx(tonnes)
    daily = pd.read_csv(tmp_path / "out/daily.csv")
    assert daily["forest"].sum() == pytest.approx(tonnes)
    assert page.count("<img") == len(list((tmp_path / "out").glob("*.png"))) >= 10


@needs("chromium")
def test_the_map_steps_and_zooms_and_names_stay_text(built, tmp_path):
    page = built.report(tmp_path / "out", region=AWKWARD_NAMES[0])
    page.write_text(page.read_text().replace("</body>", STEP_THROUGH))
    dom, errors = in_chromium(page, tmp_path)
    assert errors == []
    whole, first, second, zoomed = re.search("<title>(.*?)</title>", dom)[1].split("|")
    tonnes = emitted_kg(built, where="day = '2018-12-30' AND ST_X(geom) BETWEEN 125 AND 129") / 1000
    assert whole.startswith("All days")
    assert first.startswith(f"2018-12-30: {tonnes:.3g} t BC")
    assert second.startswith("2018-12-31")
    assert zoomed != second
    for name in AWKWARD_NAMES:
        assert html.escape(name, quote=False) in dom
    assert "<script>alert" not in dom
    assert "'=1+1" in pd.read_csv(tmp_path / "out/your_regions.csv")["Region"].tolist()


def test_one_fire_with_no_emission_still_gets_a_report(cli, tmp_path):
    detections = formats.write_firms(tmp_path / "synthetic.csv", 49, 33, "2019-07-01")
    cropland = uniform_cover(tmp_path, 12)
    done = cli("build", detections, cropland, "--inventory", "fei-ne", "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
    page = (tmp_path / "out/report.html").read_text()
    assert "<b>0 t</b>" in page
    assert "SYNTHETIC" in page


def test_a_map_too_large_for_the_page_keeps_its_resolution_and_says_what_it_drops(
    built, tmp_path, monkeypatch
):
    whole = built.report(tmp_path / "whole").read_text()
    monkeypatch.setattr("fireledger.reports.html.interactive_map._MOST_DAILY_BOXES", 1)
    cut = built.report(tmp_path / "cut").read_text()
    assert "only the heaviest boxes" in cut
    assert "only the heaviest boxes" not in whole
    kept = r'"dailyKg": "[^"]+"|"grid": \[[^]]+]'
    assert len(re.findall(kept, cut)) == 2
    assert re.findall(kept, cut) == re.findall(kept, whole)
