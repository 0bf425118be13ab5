"""borescan leadpipes, beside what the paper's text reports."""

import csv

import numpy as np
import pytest
import soundfile

from programs import borescan, borescan_json
from workshop import LEADPIPES, cents, read_bore


def rows(path):
    with open(path, newline="") as table:
        return list(csv.DictReader(table))


def check_against_the_paper(folder, said):
    for name, radii in LEADPIPES.items():
        assert np.interp([87.001, 142, 197, 252, 306.999], *read_bore(folder / f"{name}.csv")) == (
            pytest.approx([float(radius) for radius in radii.split(",")], abs=1e-3))
    results = {row["name"]: row for row in rows(folder / "results.csv")}
    assert np.mean([float(row["f0_hz"]) for row in results.values()]) == pytest.approx(480, abs=5)
    assert [results[f"d{n}"]["mouth_pa"] for n in range(1, 8)] == [
        str(pa) for pa in range(8000, 20001, 2000)]
    assert {results[f"{name}-vm1"]["lip_hz"] for name in "ABC"} == {"400"}
    (nearest,) = {results[f"{name}-vm2"]["lip_hz"] for name in "ABC"}
    assert f"vm2: the paper's lips of 412 Hz do not play every note here; {nearest} Hz" in said

    pairs = {(row["first"], row["second"]): row for row in rows(folder / "differences.csv")}
    for (first, second), row in pairs.items():
        assert float(row["pitch_cents"]) == pytest.approx(
            cents(float(results[second]["f0_hz"]), float(results[first]["f0_hz"])), abs=0.06)
    for musician in ("vm1", "vm2"):
        for key in ("pitch_cents", "spectrum_db"):
            ab, ac, bc = (abs(float(pairs[f"{one}-{musician}", f"{other}-{musician}"][key]))
                          for one, other in ("AB", "AC", "BC"))
            assert 3 * bc < min(ab, ac)


def check_sounds(folder):
    for row in rows(folder / "sounds.csv"):
        sound, rate_hz = soundfile.read(folder / row["file"])
        assert len(sound) == 0.75 * rate_hz and abs(sound).max() == pytest.approx(0.5, abs=0.01)
        spectrum = abs(np.fft.rfft(sound * np.hanning(len(sound)), 10 * rate_hz))
        third_hz = 1200 + spectrum[12000:17000].argmax() / 10
        assert third_hz / 3 == pytest.approx(float(row["pitch_hz"]), abs=0.05)


@pytest.mark.slow
def test_the_study(tmp_path):
    folder = tmp_path / "-étude 1"
    done = borescan("leadpipes", "-o", folder.name, cwd=tmp_path, timeout=600)
    check_against_the_paper(folder, done.stdout)
    check_sounds(folder)
    # Of the paper's 66 pairs, the other half were of real sounds.
    assert borescan_json("listen", folder / "sounds.csv", "--check")["trials"] == 33


def test_other_files_are_left_alone(tmp_path):
    (tmp_path / "A.csv").write_text("mine")
    assert "not an earlier study's" in borescan("leadpipes", "-o", tmp_path, status=1).stderr
    assert "missing.csv" in borescan("leadpipes", "missing.csv", "--start-mm", 80, "-o",
                                     tmp_path / "new", status=1).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
