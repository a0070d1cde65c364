"""Every command, flag, Python argument, TOML setting and `fire.*` column and function that d5a152f
offered still works.

surface.yaml lists them by topic. The tour uses each topic and notes what it used and saw, so a line
that is missing from its notes is either gone from the product or not tried.
"""

from pathlib import Path

import pytest
import yaml

from tests.released import tour
from tests.released.user import User

SURFACE = yaml.safe_load(Path(__file__).with_name("surface.yaml").read_text("utf-8"))


@pytest.mark.parametrize("topic", SURFACE)
def test_all_that_was_released_still_works(topic, request, input_folder, tmp_path, monkeypatch):
    visit = getattr(tour, topic)
    database = "url" if visit in tour.ON_AN_EMPTY_DATABASE else "todays_url"
    user = User(request.getfixturevalue(database), input_folder)
    monkeypatch.chdir(tmp_path)
    visit(user)
    assert [fact for fact in SURFACE[topic] if fact not in user.facts] == []
