"""Faults that JACK does not report, which a scan must find by comparing its points."""

import json
import re
import signal

import numpy as np
import pytest

from lab import STAGE, band_error_db, wait_until
from test_scan import PLAN, assert_on_one_clock, by_hand

# The rig makes a change 0.1 s into the sound, while an MLS settles. The take itself is then sound.
MLS = 'measure = { method = "mls"; order = 13; averages = 1; taps = 4096; };'
STAGED = MLS + STAGE % ""
FLAWS = ("--freewheel", "--typical-flaws", "--room-s", 0)


def scan(lab, name, keys="from_mm=600 to_mm=625 reference=none"):
    return lab.line.finish(lab.line.ok(f"scan name={name} instrument=t home=true {keys}")["job"])


def takes(lab, name):
    return lab.line.ok(f"list what=takes scan={name}")["takes"]


def assert_true_to(lab, name, truth):
    """Every point, and every take of a point that is called good, is the clean one."""
    points = lab.line.ok(f"list what=points scan={name}")["points"]
    assert {point["take"] for point in points} == {
        take["id"] for take in takes(lab, name)
        if take["verdict"] == "good" and take["purpose"] != "timing"}
    for point in points:
        assert band_error_db(lab.ir(point["irs"][0]["id"]), truth[point["position_mm"]]) < -30
    return sorted(point["position_mm"] for point in points if not point["reference"])


def restore(lab):
    lab.line.finish(lab.line.ok("stage action=move position_mm=590")["job"])
    for words in ("latency 128", "gain 0", "invert off"):
        lab.rig(words)


@pytest.mark.slow
def test_a_silent_change_never_reaches_the_points(lab):
    lab.start(*FLAWS, rest=STAGED)
    assert scan(lab, "clean")["result"]["rejected"] == 0
    assert [take["purpose"] for take in takes(lab, "clean")] == ["point"] * 6
    truth = lab.points("clean")
    for index, fault in enumerate(["latency 129 at 605", "latency 127 at 625",
                                   "latency 192 at 615"]):
        restore(lab)
        lab.rig(fault)
        assert scan(lab, f"late{index}")["state"] == "done"
        assert assert_true_to(lab, f"late{index}", truth) == list(truth)

    for index, (fault, named, last_mm) in enumerate([
            ("invert probe at 610", "polarity", 605), ("gain 0.4 at 605", "+0.4 dB", 600),
            ("gain -6 at 620", "-6.0 dB", 615)]):
        restore(lab)
        lab.rig(fault)
        assert named in scan(lab, f"stop{index}")["error"]["message"]
        assert assert_true_to(lab, f"stop{index}", truth)[-1] == last_mm
    assert "-6.0 dB" in scan(lab, "stop2")["error"]["message"]
    restore(lab)
    assert scan(lab, "stop2")["state"] == "done"
    assert assert_true_to(lab, "stop2", truth) == list(truth)

    withdrawn = next(take for take in takes(lab, "stop1") if take["position_mm"] == 605)
    assert withdrawn["verdict"] == "stray"
    assert "refused by its scan" in lab.run("reprocess", f"take:{withdrawn['id']}", status=1).stderr
    lab.run("pack", "scan:stop1", "-o", "stop1.scan")
    lab.run("unpack", "stop1.scan", "--name", "again")


@pytest.mark.slow
def test_points_too_far_apart_and_the_reference_are_confirmed_by_going_back(lab):
    lab.start(*FLAWS, rest=STAGED)
    coarse = "from_mm=100 to_mm=700 step_mm=200 reference=none"
    assert scan(lab, "clean", coarse)["result"]["rejected"] == 0
    assert lab.rig("position")["position_mm"] == pytest.approx(700, abs=0.01)
    truth = lab.points("clean")
    lab.rig("latency 129 at 500")
    done = scan(lab, "slipped", coarse)
    assert (done["state"], done["result"]["rejected"]) == ("done", 2)
    assert assert_true_to(lab, "slipped", truth) == [100, 300, 500, 700]

    arrivals = []
    for name, latency in (("far", 129), ("later", 133)):
        lab.rig(f"latency {latency} at -1000")
        assert scan(lab, name, "from_mm=600 to_mm=610 reference=stage")["state"] == "done"
        arrivals.append(np.argmax(lab.points(name)[None]))
        assert lab.rig("position")["position_mm"] == pytest.approx(-1000, abs=0.01)
    assert arrivals[0] == arrivals[1]
    assert [take["verdict"] == "good" for take in takes(lab, "later")
            if take["purpose"] == "reference"] == [False, True]


@pytest.mark.slow
def test_a_jam_stops_the_motor_within_three_steps(lab):
    lab.start(*FLAWS, rest=STAGED)
    plan = "from_mm=600 to_mm=640 reference=none"
    scan(lab, "clean", plan)
    truth = lab.points("clean")
    for jam_mm, last_mm in ((615, 615), (614.5, 610), (602, 600), (638.5, 635)):
        lab.line.finish(lab.line.ok("stage action=move position_mm=590")["job"])
        lab.rig(f"jam {jam_mm}")
        ended = scan(lab, f"at{jam_mm}", plan)
        assert ended["state"] == "failed" and "jammed" in ended["error"]["message"]
        assert assert_true_to(lab, f"at{jam_mm}", truth)[-1] == last_mm
        assert "jammed" in lab.line.ok("status")["stage"]["problem"]
        assert max(take["position_mm"] for take in takes(lab, f"at{jam_mm}")) <= jam_mm + 10
        for count_mm in re.findall(r"count of (\S+) mm", ended["error"]["message"]):
            assert float(count_mm) <= jam_mm + 15
        lab.rig("jam off")
        lab.run("stage", "home")


@pytest.mark.slow
def test_a_scan_that_ends_before_its_last_check_makes_it_when_resumed(lab):
    def put(position_mm, count_mm=None):
        """As homing does, this hides the steps that the motor lost."""
        lab.rig(f"move {position_mm}")
        lab.run("stage", "set", "--position-mm", count_mm or position_mm)

    def interrupt(name, jam, clipped_mm, plan="to_mm=615 reference=none"):
        put(600)
        lab.rig(f"jam {jam}")
        lab.rig(f"gain 80 at {clipped_mm}")
        ended = scan(lab, name, f"from_mm=600 {plan} retries=0")
        assert "clipping" in ended["error"]["message"]
        lab.rig("gain 0")
        put(600)

    lab.start(*FLAWS, "--no-homing", rest=STAGED)
    interrupt("s", "off", -1000, "to_mm=615 reference=stage")
    truth = lab.points("s")
    put(615, count_mm=-1000)
    assert "jammed" in scan(lab, "s", "")["error"]["message"]
    assert list(lab.points("s")) == [600, 605, 610, 615]

    interrupt("freed", 613.5, 613)
    interrupt("retaken", 613.5, 613)
    lab.rig("gain 0 at 613.5")  # so that the second take there is the one that clips
    interrupt("longer", 613.5, 613.5, "to_mm=620 reference=none")
    lab.rig("jam off")
    for name, keys in (("freed", ""), ("retaken", "retake_from_mm=605"), ("longer", "")):
        ended = scan(lab, name, keys)
        assert (ended["state"], ended["result"]["rejected"]) == ("done", 1)
        points = lab.points(name)
        assert all(band_error_db(points[mm], truth[mm]) < -30 for mm in truth)

    interrupt("midway", "off", 610)
    lab.rig("jam 605")
    assert "jammed" in scan(lab, "midway", "")["error"]["message"]
    assert list(lab.points("midway")) == [600]

    interrupt("stuck", 613.5, 613)
    lab.stop_daemon(signal.SIGKILL)
    lab.start_daemon()
    lab.await_audio()
    put(600)
    assert "jammed" in scan(lab, "stuck", "")["error"]["message"]
    assert list(lab.points("stuck")) == [600, 605, 610]


@pytest.mark.slow
def test_by_hand_a_slip_sends_the_person_back(lab):
    lab.start(*FLAWS, rest=MLS)
    lab.rig("latency 129 at 610")
    assert by_hand(lab, 600, 605, 610, 600, 605, 610, 615, arguments=PLAN)["state"] == "done"
    assert list(lab.points("s")) == [600, 605, 610, 615]
    assert_on_one_clock(lab.points("s"))


@pytest.mark.slow
def test_a_change_on_the_fixed_microphone_alone_is_warned_of(lab):
    lab.start(*FLAWS, rest=STAGED, microphones=("probe", "bell"))
    lab.rig("invert bell at 615")
    scan(lab, "s", "from_mm=600 to_mm=620 reference=none microphones=probe,bell")
    warning, = (each for each in lab.json("show", "scan:s")["warnings"] if "level changed" in each)
    assert warning.startswith("at 615 mm: bell:") and "polarity" in warning
    assert scan(lab, "s", "retake_from_mm=615")["state"] == "done"
    warning, = (each for each in lab.json("show", "scan:s")["warnings"] if "level changed" in each)
    assert warning.startswith("at 615 mm: bell:")


def test_a_retake_that_mends_nothing_keeps_its_warning(lab):
    lab.start("--freewheel", rest=MLS)
    by_hand(lab, 600, 600, 610, 615, arguments=PLAN)
    for place_mm, warned in ((600, True), (605, False)):
        ended = by_hand(lab, place_mm, arguments=["retake_from_mm=605"])
        assert ended["state"] == "done"
        assert any("has not moved" in each for each in ended["result"]["warnings"]) == warned


@pytest.mark.slow
def test_reprocessing_passes_off_no_take_that_was_refused(lab):
    lab.start("--freewheel", "--position-mm", 600, "--crosstalk-db", -55, "--fault", "mute on")
    by_hand(lab, 600, arguments=[*PLAN, "retries=0"])
    lab.run("levels", status=3)
    refused = lab.line.ok("list what=takes")["takes"]
    assert {take["purpose"] for take in refused} == {"point", "trial"}
    for take in refused:
        assert "only crosstalk" in lab.run("reprocess", f"take:{take['id']}", status=1).stderr

    lab.rig("mute off")
    lab.line.ok("scan name=short instrument=t from_mm=600 to_mm=600 gate_ms=100 retries=0")
    job = wait_until(lambda: (lab.line.ok("status")["job"] or {}).get("awaiting"))["job"]
    lab.line.ok(f"proceed job={job} prompt=1")
    assert lab.line.finish(job)["state"] == "failed"
    take, = takes(lab, "short")
    for _ in range(2):
        again = lab.json("reprocess", f"take:{take['id']}", "--gate-ms", 0)
        assert any("never checked" in each for each in again["warnings"])


def test_a_scan_carries_the_warnings_of_its_takes(lab):
    lab.start("--freewheel")
    by_hand(lab, 600, 600, 600, 615, arguments=PLAN)
    warning, = lab.json("show", "scan:s")["warnings"]
    assert warning.startswith("at 2 positions from 605 to 610 mm: probe:")
    assert "has not moved" in warning and warning in lab.run("show", "scan:s").stdout
    lab.run("reprocess", "scan:s", "--gate-ms", 1)
    assert warning in lab.run("export", "scan:s", "-o", "folder").stderr
    details = json.loads((lab.folder / "folder/scan.json").read_text())
    assert details["warnings"] == [warning]
    assert [take["position_mm"] for take in details["takes"] if take["warnings"]] == [605, 610]

    details["takes"] = [take for take in details["takes"] if take["warnings"]]
    details["takes"][0].update(usable_low_hz=250, usable_high_hz=9000)
    details["takes"][1].update(usable_low_hz=100, usable_high_hz=8000)
    details["takes"].append(dict(position_mm=615, warnings=["one: <b>", "two"]))
    (lab.folder / "folder/scan.json").write_text(json.dumps(details))
    copy = lab.json("import", "folder", "--name", "copy")
    assert (copy["usable_low_hz"], copy["usable_high_hz"]) == (250, 8000)
    assert [scan["warnings"] for scan in lab.json("list", "scans")["scans"]] == [
        [warning], [warning, "at 615 mm: one: <b>", "at 615 mm: two"]]
    assert "has not moved" in lab.run("list", "points", "--scan", "copy").stdout

    details["takes"][0].update(usable_low_hz=None, usable_high_hz=None)
    (lab.folder / "folder/scan.json").write_text(json.dumps(details))
    assert lab.json("import", "folder", "--name", "noisy")["usable_low_hz"] is None
    again = lab.json("export", "scan:noisy", "-o", "again")["takes"]
    assert [take.get("usable_low_hz", "unknown") for take in again] == [None, 100, "unknown"]
