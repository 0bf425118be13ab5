"""The guides, run as they are printed and held against the rig's truth."""

import json
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from scipy import signal

import ducts
from guide import Guide
from lab import free_port
from listeners import Script, rows_in, serving
from programs import SOURCE, borescan, borescan_json
from trumpets import difference_db

pytestmark = pytest.mark.slow
PYTHON = f"PYTHONPATH={shlex.quote(str(SOURCE))}/clients/python {sys.executable} "
PA_PER_FULL_SCALE = {"probe": 200, "far": 2}
CENTS_20_TO_22_C = 600 * np.log2(295.15 / 293.15)


def trumpet(x_mm, radii_mm, bell_mm, rim_mm, flare):
    """1400 mm long: points from the mouthpiece, a tube, and a Bessel bell."""
    depths_mm = np.arange(0, 1400.25, 0.5)
    apex_mm = bell_mm / ((rim_mm / radii_mm[-1]) ** (1 / flare) - 1)
    return ducts.Bore(depths_mm, np.where(depths_mm < bell_mm,
                                          rim_mm * (apex_mm / (depths_mm + apex_mm)) ** flare,
                                          np.interp(1400 - depths_mm, x_mm, radii_mm)))


BUILT_IN = trumpet([0, 3, 6, 8, 14, 87, 307], [8.3, 7.5, 4.8, 1.85, 1.85, 4.3, 5.85], 520, 61, 0.6)
WIDE = trumpet([0, 5, 10, 13, 19, 87, 307], [8.5, 7.6, 4.6, 2, 2, 4.6, 6.1], 620, 68, 0.75)


def check_the_morning(day):
    assert all("\nready at " in said for said in day.said("borescan levels"))
    for microphone in json.loads(*day.said("microphone --json"))["microphones"]:
        assert microphone["calibrated"]
        if microphone["microphone"] in PA_PER_FULL_SCALE:
            assert microphone["pa_per_full_scale"] == pytest.approx(
                PA_PER_FULL_SCALE[microphone["microphone"]], rel=1e-3)
    takes = json.loads(*day.said("takes --scan today --json"))["takes"]
    assert [take["position_mm"] for take in takes if take["verdict"] != "good"] == [315] * 4
    assert "strong distortion" not in day.said("borescan scan today")[0]
    warm, back = day.said("borescan drift")
    assert "+2.0 K" in warm and "out of tolerance" in warm
    assert "within tolerance" in back and "33 of 33 positions" in back


def check_the_results(day):
    bore = ducts.read_csv(day.folder / "bore.csv")
    bell = bore[bore["position_mm"] > 50]
    assert len(bell) > 25
    assert bell["radius_mm"] == pytest.approx(BUILT_IN.radius(bell["position_mm"]), rel=0.01)
    warmer = re.search(r"the second is (\S+) cents on average", *day.said("borescan compare"))
    assert float(warmer[1]) == pytest.approx(CENTS_20_TO_22_C, abs=0.3)


def check_the_exports(day):
    origin = json.loads((day.folder / "today" / "scan.json").read_text())["origin_samples"]
    ir = soundfile.read(day.folder / "today" / "at_0450mm.wav")[0][:, 0]
    hz, level_db, phase_deg = np.loadtxt(day.folder / "tube.frd", comments="*")[::50].T
    summed = np.exp(-2j * np.pi * np.outer(hz, np.arange(len(ir)) - origin) / 48000) @ ir
    assert 10 ** (level_db / 20) * np.exp(1j * np.radians(phase_deg)) == pytest.approx(summed, 1e-3)
    # At the rim two microphones hear one pressure, though their gains differ by 12 dB.
    probe, bell = signal.sosfilt(signal.butter(4, [300, 8000], "band", fs=48000, output="sos"),
                                 soundfile.read(day.folder / "today" / "at_0000mm.wav")[0].T)
    assert difference_db(bell, probe) < -40


def check_the_night(day):
    baseline, nudged = json.loads(*day.said("trend --json"))["checks"]
    assert baseline["passed"] and not nudged["passed"]
    assert nudged["figures"]["gain_db"] == pytest.approx(1, abs=0.1)
    assert nudged["limits"]["gain_db"] == pytest.approx(0.5, abs=0.01)
    assert nudged["limits"].keys() == nudged["figures"].keys()


def dents_in(said):
    return [int(x_mm) for x_mm in re.findall(r"dent at (\d+) ", said)]


def test_the_tutorial(tmp_path):
    guide = Guide("tutorial", tmp_path).run()
    assert dents_in(*guide.said("borescan bore")) == [pytest.approx(400, abs=8)]
    assert "49 of 49 positions" in guide.said("borescan scan")[0]
    assert {path.stem for path in guide.folder.glob("*.png")} == {"impedance", "bore", "bell"}


def test_a_repair(tmp_path):
    """With fewer takes than the page, since the demo does the whole job."""
    guide = Guide("guide-repair", tmp_path,
                  {"0,2,1,12,3,23,13,123": "0", "480": "480 --step-mm 15"}).run()
    assert dents_in(*guide.said("borescan bore")) == [pytest.approx(400, abs=8)]
    bore = ducts.read_csv(guide.folder / "bore.csv")
    tube = bore[(bore["x_mm"] > 100) & (bore["x_mm"] < 1200) & (abs(bore["x_mm"] - 400) > 20)]
    assert tube["radius_mm"] == pytest.approx(BUILT_IN.radius(1400 - tube["x_mm"]), rel=0.02)
    assert dents_in(*guide.said("borescan report")) == []
    page = subprocess.check_output(["pdftotext", guide.folder / "report.pdf", "-"], text=True)
    assert "Brass Repairs" in page and "Before the work, we found 1 dent and no leak" in page
    assert "After the work, we found no dent and no leak" in page


def test_a_woodwind(tmp_path):
    guide = Guide("guide-woodwind", tmp_path).run()
    design, made = (borescan_json("intonation", name, "--highest-resonance", 1,
                                  cwd=guide.folder)["notes"] for name in ("pipe.ow", "fitted.ow"))
    assert [note["note"] for note in design] == ["C4", "D4", "E4", "G4"]
    assert max(abs(note["cents"]) for note in design) < 10
    flat = re.search(r"second minus the first.*?^E4 +E4 +(-\d+)",
                     guide.said("borescan intonation")[1], re.S | re.M)
    assert -40 < int(flat[1]) < -33
    assert made[2]["cents"] - design[2]["cents"] == pytest.approx(int(flat[1]), abs=2)
    holes = re.findall(r"h\d at .*?: diameter ([\d.]+).*; (.*)", *guide.said("borescan bore"))
    assert [float(size_mm) for size_mm, _ in holes] == pytest.approx([6, 4.8, 6], abs=0.2)
    assert ["UNLIKE" in words for _, words in holes] == [False, True, False]


def test_a_technicians_day(tmp_path):
    day = Guide("guide-day", tmp_path).run("borescan microphone --json", "borescan trend --json",
                                           "borescan list takes --scan today --json")
    for check in (check_the_morning, check_the_results, check_the_exports, check_the_night):
        check(day)


def test_a_remote_script_compares_two_trumpets(tmp_path):
    address = f"127.0.0.1:{free_port()}"
    guide = Guide("guide-remote", tmp_path, {"127.0.0.1:5026": address, "python3 ": PYTHON}).run(
        f"BORESCAN_CA=tls/authority.pem BORESCAN_TOKEN=$(cat token) borescan status "
        f"--server tls://{address}  # exit 1")
    assert guide.said("list jobs")[0].count("workshop at 127.0.0.1") == 4
    assert "token" in guide.said("borescan status")[0]
    radii = ducts.read_csv(guide.folder / "radii.csv")
    radii = radii[radii["position_mm"] > 50]
    assert "(49, 1, 6144) in full_scale at 48000 Hz" in guide.said("two.py")[1]
    for side, bore in (("first", BUILT_IN), ("second", WIDE)):
        assert radii[f"{side}_mm"] == pytest.approx(bore.radius(radii["position_mm"]), rel=0.01)


class Comparer(Script):
    """Stands in for a listener: it calls two sounds the same if they are within -30 dB."""

    def judge(self):
        first, second = self.hear()
        return "same" if np.sum((first - second) ** 2) < 1e-3 * np.sum(first ** 2) else "different"


def error_db(sound, truth):
    """With the truth moved to where it fits best."""
    start = np.argmax(signal.correlate(sound, truth)) - len(truth) + 1
    moved = np.pad(truth, (len(sound), len(sound)))[len(sound) - start:][:len(sound)]
    return difference_db(sound, moved)


def test_the_virtual_trumpet(tmp_path, request):
    guide = Guide("guide-trumpet", tmp_path, until="borescan listening-test")
    try:
        guide.run(*(f"borescan convolve phrase.wav scan:{name}@ref hall.wav --gain-db 30 "
                    f"-o true-{name}.wav" for name in ("wide", "piccolo")))
    finally:  # the recording is made in real time
        request.node.met_xrun = "XRun" in (guide.folder / "jackd.log").read_text()

    def left(name):
        return soundfile.read(guide.folder / f"{name}.wav", always_2d=True)[0][:, 0]
    assert error_db(left("dry"), left("phrase")) < -35
    assert difference_db(left("sounds/virtual"), left("sounds/real")) < -40
    for name in ("wide", "piccolo"):
        assert error_db(left(f"sounds/other-{name}"), left(f"true-{name}")) < -40

    listen, score = (shlex.split(command)[1:] for command in guide.rest)
    with serving(guide.folder, *listen[2:], plan=listen[1]) as site:
        for name in ("script 1", "script 2"):
            Comparer(site, name).sit()
    assert {row["answered_by"] for row in rows_in(guide.folder)} == {"scripted"}
    assert "scripted" in borescan(*score, cwd=guide.folder).stdout
    kinds = borescan_json(*score, cwd=guide.folder)["kinds"]
    assert {kind["kind"]: kind["equal_percent"] for kind in kinds} == {
        "real/virtual": 100, "truly equal": 100, "truly different": 0}
