import tomllib

import pytest

from bondwork.devices.masonry.layout import Calibration
from bondwork.missions.authoring import library
from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.executive.executive import Executive


def test_calibrating_finds_what_is_shipped_and_keeps_an_earlier_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "calibration.toml").write_text("earlier")
    mission = load_mission(library.FOLDER / "masonry" / "calibrate.xml")

    outcome = Executive(mission, seed=6).run()

    assert (outcome.status, outcome.truth["violations"]) == ("success", [])
    assert (tmp_path / "calibration.toml").read_text() == "earlier"
    written = (tmp_path / "calibration-2.toml").read_text()
    shipped = dict(mission.config.section(Calibration))
    # One run also takes in that run's gantry error, which is up to 0.5 mm at each of two places.
    assert tomllib.loads(written)["calibration"] == pytest.approx(shipped, abs=1.0)
    assert "2.50 Hz" in written
