"""borescan plot of the pressure along the bore, against a closed form."""

import numpy as np
import pytest

from ducts import read_csv, write_scan
from programs import borescan, borescan_json

DEPTHS_MM = [0, 20, 40, 60, 200, 220, 240]
TIME_S = np.arange(4000) / 8000
SMALL = ("--width", 500, "--height", 350, "-o", "a.svg")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ringing(folder, hz, **details):
    """Two modes; the one at `hz` has a node at 100 mm, and the other is stronger."""
    modes = [np.exp(-30 * TIME_S) * np.sin(2 * np.pi * each * TIME_S) for each in (hz, 3 * hz)]
    return write_scan(folder, DEPTHS_MM, [(mm - 100) / 1000 * modes[0] + modes[1] / 5
                                          for mm in DEPTHS_MM], rate_hz=8000, **details)


def test_each_scan_is_drawn_at_its_own_resonance(tmp_path):
    scans = ringing(tmp_path / "=a", 400), ringing(tmp_path / "b", 410)
    found = borescan_json("plot", *(scan.name for scan in scans), "--resonance-hz", 420,
                          "--values", "p.csv", *SMALL)["profiles"]
    assert [each["frequency_hz"] for each in found] == pytest.approx([400, 410], abs=0.3)
    points = found[0]["points"]
    assert [point["position_mm"] for point in points] == DEPTHS_MM
    assert [10 ** (point["level_db"] / 20) for point in points] == pytest.approx(
        abs(np.array(DEPTHS_MM) - 100) / 1000 * 8000 / 60, rel=0.02)
    assert [abs(point["phase_deg"]) for point in points] == pytest.approx(
        [180] * 4 + [0] * 3, abs=6)
    assert list(read_csv("p.csv")["level_db"][:7]) == [point["level_db"] for point in points]
    assert (tmp_path / "p.csv").read_text().splitlines()[1].startswith("'=a,")


def test_a_bore_marks_where_plane_waves_fail(tmp_path):
    scan = ringing(tmp_path / "a", 400)
    (tmp_path / "bore.csv").write_text("position_mm,radius_mm\n0,61\n240,6\n")
    for kind in ((), ("--frequency-hz", 3000)):
        borescan("plot", scan, *kind, *SMALL)
        plain = (tmp_path / "a.svg").read_text()
        found = borescan_json("plot", scan, *kind, "--bore", "bore.csv", *SMALL)
        assert found["plane_limit_hz"] == pytest.approx(1.8412 * 343.3 / (2 * np.pi * 0.061), abs=3)
        assert (tmp_path / "a.svg").read_text() != plain


def test_pascals_beside_full_scale_get_a_warning(tmp_path):
    level = {"positions_mm": DEPTHS_MM, "microphones": {"probe": {"pa_per_full_scale": 10}}}
    known = ringing(tmp_path / "a", 400, microphones=["probe"], calibrations=[level])
    other = ringing(tmp_path / "b", 400)
    assert borescan_json("plot", known, known, "--frequency-hz", 400, *SMALL)["calibrated"]
    for pair in ((known, other), (other, known)):
        assert "only some" in borescan("plot", *pair, "--frequency-hz", 400, *SMALL).stderr


@pytest.mark.parametrize("options, status, cause", [
    (("--kind", "profile"), 2, "needs one of"),
    (("--frequency-hz", 400, "--resonance-hz", 400), 2, "needs one of"),
    (("--frequency-hz", 4000), 2, "half the rate"),
    (("--resonance-hz", 700), 1, "no resonance"),
    (("--resonance-hz", 3990), 1, "no resonance"),
    (("--resonance-hz", 1), 1, "no resonance"),
    (("--values", "p.csv"), 2, "only to --kind profile"),
    (("--kind", "time", "--bore", "b.csv"), 2, "--bore")])
def test_a_profile_that_cannot_be_drawn_says_why(tmp_path, options, status, cause):
    scan = ringing(tmp_path / "a", 400)
    assert cause in borescan("plot", scan, *options, *SMALL, status=status).stderr
    assert not (tmp_path / "a.svg").exists()
