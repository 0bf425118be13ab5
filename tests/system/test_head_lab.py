"""The impedance head through the rig, JACK and the daemon."""

import sqlite3

import numpy as np
import pytest

from contents import contents
from heads import read_impedance, rms
from lab import RIG, wait_until

HEAD = ("head1", "head2", "head3")
TUBES = ["--tubes-mm", "170,208,458,997", "--radius-mm", 8]
SEND = f"{RIG} rig --control rig.sock --send"
# The tubes are not quite as long as listed.
MOUNT = ["--prepare", f'{SEND} "head tube $(($1 ? $1 + 1 - $1 % 3 : 0))"']
FINGER = ["--prepare", f'{SEND} "fingers $1"']


def start(lab, *options, rate_hz=8000, microphones=HEAD):
    lab.start("--freewheel", "--with-head", *options, rate_hz=rate_hz, microphones=microphones,
              rest="")
    return lab


def calibrate(lab, *options):
    head = lab.json("head", "--name", "bench", *TUBES, *MOUNT, *options)
    lab.rig("head instrument")
    return head


def compare(lab, operand, *model):
    """The RMS error from 70 Hz to 4 kHz, and that of each of the first ten peaks in cents."""
    band = ["--low-hz", 70, "--high-hz", 4000]
    peaks = [[peak["frequency_hz"] for peak in lab.json("impedance", *each, *band)["peaks"][:10]]
             for each in ([operand, "-o", "got.csv"],
                          ["trumpet", "--waves", "plane", *model, "-o", "true.csv"])]
    _, values, uncertainties = read_impedance(lab.folder / "got.csv")
    _, real, imag = np.loadtxt(lab.folder / "true.csv", delimiter=",", skiprows=1, unpack=True)
    errors = abs(values / (real + 1j * imag) - 1)
    cents = abs(1200 * np.log2(np.divide(*peaks)))
    print(f"{operand}: {100 * rms(errors):.2f} % RMS, peaks within {cents.round(2)} cents")
    assert np.mean(errors > 2 * uncertainties) < 0.05
    return rms(errors), cents


@pytest.mark.slow
def test_the_bench_job_with_a_real_labs_flaws(lab):
    start(lab, "--typical-flaws", rate_hz=48000, microphones=("probe", "bell", *HEAD))
    head = calibrate(lab, "--microphones", ",".join(HEAD))
    lengths_mm = [load["length_mm"] for load in head["loads"]]
    assert lengths_mm == pytest.approx([0, 169, 208, 457, 997], abs=0.02)
    entrance = ["--radius-mm", lab.json("impedance", "trumpet")["radius_mm"]]
    job = lab.json("measure", "--head", "bench", "--name", "cold", "--fingers", "0,13", *FINGER,
                   *entrance)
    take = lab.json("show", f"take:{job['fingerings'][0]['take']}")
    assert take["frames"] / take["rate_hz"] < 2.6
    for fingering in "0", "13":
        error, cents = compare(lab, f"impedance:cold@{fingering}", "--fingers", fingering)
        # The open trumpet's first peak, at 81 Hz, lies in the rumble: 1 cent RMS.
        assert error < 0.01 and cents[1:].max() < 0.5
        assert cents[0] < (5 if fingering == "0" else 0.5)
    notes = lab.json("intonation", "impedance:cold")["notes"]
    assert {note["fingering"] for note in notes} == {"0", "13"}
    lab.rig("celsius 23")
    lab.run("measure", "--head", "head:bench", "--name", "warm", "--celsius", 23, *entrance)
    error, cents = compare(lab, "impedance:warm", "--fingers", "13", "--celsius", 23)
    assert error < 0.01 and cents.max() < 2


def test_live_resonances_follow_a_slide_and_store_nothing(lab):
    start(lab)
    calibrate(lab, "--seconds", 0.3)
    lab.run("measure", "--head", "bench", "--name", "twins", "--fingers", "0", "--instrument", "B♭",
            "--chart", "trumpet", "--family", "flute")
    assert "minima" in lab.run("intonation", "impedance:twins").stdout
    written = lab.json("intonation", "impedance:twins", "--written", "--family", "brass")
    assert written["notes"][0]["note"] == "C4"
    twin = lab.json("measure", "--head", "bench", "--name", "twins", "--fingers", "2")
    assert "'2' sounds the same as '0'" in twin["fingerings"][0]["warnings"][-1]
    assert lab.line.ok("list what=impedances")["impedances"][0]["instrument"] == "B♭"
    assert "holds impedances of the instrument 'B♭'" in lab.run(
        "measure", "--head", "bench", "--name", "twins", "--instrument", "horn", status=1).stderr
    lab.rig("tube 600,16")
    stored = contents(lab.line)
    job = lab.line.ok("resonances head=bench patience_s=60")["job"]

    def reading_after(*commands):
        def newest():
            return lab.line.ok(f"wait job={job} timeout_s=0").get("reading", {"number": 0})
        for command in commands:
            lab.rig(command)
        first = newest()["number"] + 4  # one is analysed, one recorded, and one hears their tail
        return wait_until(lambda: (reading := newest())["number"] >= first and reading)

    for pull_mm in 0, 40, 10:
        # A quarter-wave tube, with its end correction, and with Kirchhoff's slowing by the walls.
        ideal_hz = np.arange(1, 12, 2) * 343.37 / (4e-3 * (600 + 2 * pull_mm + 0.613 * 8))
        true_hz = ideal_hz * (1 - 1.62e-3 / 8e-3 / np.sqrt(ideal_hz))
        found = reading_after(f"slide {pull_mm}")["resonances"][:6]
        assert [peak["frequency_hz"] for peak in found] == pytest.approx(true_hz, rel=1e-3)
        cents = (1200 * np.log2(found[2]["frequency_hz"] / 440) + 50) % 100 - 50
        assert found[2]["cents"] == pytest.approx(cents, abs=0.1)
    for commands, verdict in (["mount trumpet", "head leak 1"], "leak"), (["gain 30"], "clipping"):
        reading = reading_after(*commands)
        assert reading["verdict"] == verdict and "resonances" not in reading

    unwatched = lab.line.ok("resonances head=bench patience_s=0.1")["job"]
    assert lab.line.finish(job)["result"]["ended_because"] == "another job needed the rig"
    wait_until(lambda: not (status := lab.line.ok("status"))["job"] and not status["queued"])
    assert lab.line.finish(unwatched)["result"]["ended_because"] == "nobody was watching"
    job = lab.line.ok("resonances head=bench patience_s=60")["job"]
    reading_after()
    assert lab.line.ok("stop")["cancelled"] == [job]
    assert lab.line.finish(job)["state"] == "cancelled"
    assert contents(lab.line) == stored


def answer(lab, client, expected, *commands, key=""):
    """Does what a person would on reading that line."""
    for line in client.stderr:
        if expected in line:
            break
    else:
        pytest.fail(f"never asked: {expected}")
    for command in commands:
        lab.rig(command)
    if key is not None:
        client.stdin.write(key + "\n")
        client.stdin.flush()


@pytest.mark.slow
def test_a_person_is_led_through_tubes_and_fingerings_and_told_of_leaks(lab):
    start(lab)
    client = lab.background("head", "--name", "bench", *TUBES, "-o", "bench.head", stdin=-1)
    answer(lab, client, "Put the cap on the head", "head cap")
    answer(lab, client, "Put the tube of 170 mm", "head tube 170", "head leak 0.5")
    for length in 208, 458, 997:
        answer(lab, client, f"Put the tube of {length} mm", f"head tube {length}", "head leak off")
    answer(lab, client, "the tube of 170 mm (take 2): its seal leaks", key=None)
    answer(lab, client, "Put the tube of 170 mm", "head tube 170")
    assert "usable from" in client.communicate()[0] and client.returncode == 0
    assert [load["take"] for load in lab.json("show", "head:bench")["loads"]] == [1, 6, 3, 4, 5]

    (lab.folder / "chart.txt").write_text("label 0 2 1\nv1 o o x\nv2 o x o\n")
    client = lab.background("measure", "--head", "bench", "--name", "horn", "--chart", "chart.txt",
                            stdin=-1)
    answer(lab, client, "Hold fingering 0", "head instrument", "head leak 0.6")
    answer(lab, client, "fingering 0: the seal leaks", key=None)
    answer(lab, client, "Hold fingering 0", "head leak off")
    answer(lab, client, "Hold fingering 2", key="s")
    answer(lab, client, "Hold fingering 1", "fingers 1")
    client.communicate()
    assert client.returncode == 0
    rows = lab.json("list", "impedances", "--all")["impedances"]
    assert [(row["fingering"], row["verdict"], row["superseded"]) for row in rows] == [
        ("0", "leak", True), ("0", "good", False), ("1", "good", False)]
    assert "the seal leaks" in lab.run("impedance", "impedance:1", status=1).stderr
    assert "has 2 fingerings" in lab.run("impedance", "impedance:horn", status=2).stderr

    # The file, the stored head and the stored impedance all give the same.
    ir = lab.json("show", f"take:{rows[2]['take']}")["irs"][1]["id"]
    lab.run("impedance", f"ir:{ir}", "--head", "bench.head", "-o", "a.csv")
    lab.run("impedance", f"take:{rows[2]['take']}", "--head", "head:bench", "-o", "b.csv")
    lab.run("export", "impedance:horn", "-o", "horn")
    assert sorted(path.name for path in (lab.folder / "horn").iterdir()) == ["0.csv", "1.csv"]
    a, b, c = (read_impedance(lab.folder / name)[1] for name in ("a.csv", "b.csv", "horn/1.csv"))
    assert np.array_equal(a, b) and np.allclose(a, c, rtol=1e-6)
    assert np.allclose(lab.line.samples("impedance=3")[::3], a.real, rtol=1e-6)


def test_heads_and_impedances_are_kept_like_everything_else(lab):
    start(lab, microphones=HEAD[:2])
    calibrate(lab, "--seconds", 0.3)
    lab.run("measure", "--head", "bench", "--name", "B♭ '7C'", "--fingers", "0,1", *FINGER)
    operand = "impedance:B♭ '7C'"
    lab.run("export", f"{operand}@1", "-o", "before.csv")
    lab.run("pack", operand, "-o", "set.db")
    lab.run("pack", "head:bench", "-o", "head.db")
    assert "delete that first" in lab.run("delete", "head:bench", "--yes", status=1).stderr
    assert "depends on it" in lab.run("delete", "take:1", "--yes", status=1).stderr
    assert "already" in lab.run("unpack", "head.db", status=1).stderr

    # The head that travels with a set never takes the place of this lab's own.
    assert lab.json("unpack", "set.db", "--name", "copy")["unpacked"] == "impedances"
    assert lab.json("show", "head:bench")["id"] == 1
    assert lab.json("prune", "impedance:copy", "--yes")["pruned"] == 2
    lab.run("measure", "--head", "bench", "--name", "again", "--take", 7)
    gone = lab.json("delete", operand, "--yes")
    assert (gone["impedances"], gone["takes"], gone["heads"]) == (2, 1, 0)
    for name in "impedance:copy@1", "impedance:again":
        lab.run("export", name, "-o", "after.csv")
        assert (lab.folder / "after.csv").read_text() == (lab.folder / "before.csv").read_text()
    assert lab.json("check")["problems"] == []
    assert lab.json("delete", "impedance:copy", "--yes")["heads"] == 1
    lab.run("delete", "impedance:again", "--yes")
    lab.run("delete", "head:bench", "--yes")
    assert contents(lab.line) == {}
    lab.run("backup", "-o", "empty.db")
    with sqlite3.connect(lab.folder / "empty.db") as database:
        assert database.execute("SELECT count(*) FROM sounds").fetchone() == (0,)
    lab.run("unpack", "head.db")
    assert lab.json("measure", "--head", "bench", "--name", "x")["fingerings"][0]["head"] == "bench"

    for request, code in [("impedance head=none name=x", "not_found"),
                          ("impedance head=bench name=12", "usage"),
                          ("calibrate_head name=a@b takes=1 lengths_mm=0 radii_mm=8", "usage"),
                          ("calibrate_head name=a takes=1,2 lengths_mm=0 radii_mm=8", "usage"),
                          ("calibrate_head name=a takes=1 lengths_mm=9 radii_mm=0", "range")]:
        assert lab.line.err(request)[0] == code


@pytest.mark.slow
@pytest.mark.parametrize("microphones", [HEAD, HEAD[:2]])
def test_the_check_watches_a_capped_head(lab, microphones):
    start(lab, microphones=microphones)
    calibrate(lab)
    assert "misreads its cap" in lab.json("calibrate", "--baseline", "--head", "bench",
                                          status=3)["cause"]
    lab.rig("head cap")
    lab.run("calibrate", "--baseline", "--head", "bench")
    lab.rig("celsius 17")
    assert lab.json("calibrate")["figures"]["head_error_percent"] < 0.2
    lab.rig("head leak 0.3")
    assert "head:bench misreads its cap" in lab.json("calibrate", status=3)["cause"]
