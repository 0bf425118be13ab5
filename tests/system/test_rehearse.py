"""What a rehearsal adds to the rig and to the lab's verbs, beyond the guides' happy paths."""

import numpy as np
import pytest
import soundfile

from ducts import read_csv
from jackd import SERVER, is_running
from lab import QUICK, STAGE, band_error_db
from programs import borescan


def test_a_rehearsal_keeps_its_lab_and_stops_after_a_failure(tmp_path):
    rehearse = ("rehearse", "-o", tmp_path / "a lab", "--jack-server", SERVER)
    failed = borescan(*rehearse, stdin="borescan import phrase.wav\nfalse\necho on\n", status=1)
    assert "\non\n" not in failed.stdout and not is_running()
    assert "imported" in borescan(*rehearse, stdin="borescan show ir:1\n").stdout
    assert "--tcp" in borescan(*rehearse, "--tcp", 'a"b', status=2).stderr


@pytest.mark.slow
def test_a_mounted_instrument_sounds_as_if_the_rig_had_begun_with_it(lab):
    def heard():
        return [lab.ir(ir["id"]) for ir in lab.json("measure")["irs"]]
    (lab.folder / "a horn.csv").write_text("x_mm,radius_mm\n0,4\n600,6\n900,50\n")
    (lab.folder / "long.csv").write_text("x_mm,radius_mm\n0,30\n3000,30\n")
    lab.start("--freewheel", "--position-mm", 300, microphones=("probe", "far"))
    for words in ("celsius 25", "mount a horn.csv", "dent 500,1,30", "move 400"):
        lab.rig(words)
    for words, cause in (("mount none.csv", "none.csv"), ("mount long.csv", "rings longer"),
                         ("dent 500,9,30", "too much"), ("move 1000", "900")):
        assert cause in lab.run("rig", "--control", "rig.sock", "--send", words, status=1).stderr
    mounted = heard()
    lab.stop_instrument()
    lab.start_rig("--freewheel", "--position-mm", 400, "--celsius", 25, "--bore", "a horn.csv",
                  "--dent-mm", "500,1,30")
    lab.await_audio(freewheel=True)
    assert max(map(band_error_db, mounted, heard())) < -45


@pytest.mark.slow
def test_drift_tells_warmth_from_gain_and_from_a_wrong_place(lab):
    lab.start("--freewheel", rest=QUICK + STAGE % "")
    plan = ("scan", "a", "--instrument", "x", "--from-mm", 700, "--to-mm", 705, "--home",
            "--reference", "none")
    lab.run(*plan)
    assert "nothing was measured" in lab.run(*plan).stderr
    lab.rig("gain -1")
    found = lab.json("drift", "scan:a@700", status=3)
    assert (found["gain_db"], found["cents"]) == pytest.approx((-1, 0), abs=0.1)
    lab.rig("gain 0")
    lab.rig("celsius 19")
    found = lab.json("drift", "scan:a", "--within-cents", 4)
    assert (found["position_mm"], found["warming_k"]) == pytest.approx((705, -1), abs=0.1)
    lab.rig("move 900")
    assert "scan:a@705" in lab.run("drift", "scan:a", "--by-hand", status=2).stderr
    assert "another shape" in lab.run("drift", "scan:a@705", "--by-hand", status=3).stdout
    assert len(lab.json("list", "irs")["irs"]) == 2


def test_a_response_is_exported_as_its_name_says(idle):
    soundfile.write(idle.folder / "h.wav", np.r_[0, 0, 0.5, np.zeros(97)], 8000, "FLOAT")
    idle.run("import", "h.wav")
    idle.run("export", "ir:1", "-o", "h.csv")
    table = read_csv(idle.folder / "h.csv")
    assert table["gain_db"] == pytest.approx(-6.0206, abs=1e-3)
    assert table["frequency_hz"][-1] == 4000
    assert np.exp(1j * np.radians(table["phase_deg"])) == pytest.approx(
        np.exp(-2j * np.pi * table["frequency_hz"] * 2 / 8000), abs=1e-4)
    idle.run("export", "ir:1", "-o", "h.FRD")
    assert np.loadtxt(idle.folder / "h.FRD", comments="*").tolist() == list(map(list, table))
    idle.run("export", "ir:1", "--samples", "-o", "h.csv")
    assert tuple(read_csv(idle.folder / "h.csv")[["time_ms", "full_scale"]][2]) == (0.25, 0.5)
    for wrong in (("ir:1", "-o", "x.zma"), ("take:1", "-o", "x.frd"),
                  ("ir:1", "--samples", "-o", "x.wav")):
        idle.run("export", *wrong, status=2)
    assert not list(idle.folder.glob("x.*"))


def test_a_detached_recording_that_cannot_begin_fails(idle):
    assert "JACK" in idle.run("record", "--detach", status=1).stderr
