import pytest

from bondwork.skills.masonry import verify


@pytest.mark.parametrize(("errors", "along"), [([-2.7, -2.7, 0, 0, 0], 0.0), ([4.0] * 5, 4.0)])
def test_stray_scans_are_told_from_a_block_that_has_moved(rig, monkeypatch, errors, along):
    cell, scans, weighed = rig("masonry", scene="block_gripped"), iter(errors), []
    zero, weigh = cell.truth.drawn_config.value_at(("calibration", "profiler")), verify.weigh_offset

    async def scan(profiler, size):
        return zero + next(scans), size.length

    monkeypatch.setattr(verify, "scan_block", scan)
    monkeypatch.setattr(verify, "weigh_offset", lambda *a: weighed.append(weigh(*a)) or weighed[0])

    assert cell.run("VerifyGrip").status == "success"
    assert weighed == [pytest.approx(along, abs=1.0)]
