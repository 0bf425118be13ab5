"""borescan design: known leadpipes found again, and results checked by another model."""

from pathlib import Path

import numpy as np
import pytest

from pictures import Picture
from programs import borescan, borescan_json
from workshop import LEADPIPES, cents, column, read_bore, resonances_hz

CHOSEN = [1, 2, 3, 4, 5, 7]


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def listed(values):
    return ",".join(f"{value:.4f}" for value in values)


def make(radii, *edits):
    """Gives the usual resonances of the trumpet with that leadpipe, which it writes."""
    notes = borescan_json("reshape", "trumpet", "--radii-mm", radii, *edits, "-o",
                          "known.csv")["notes"]
    return column(notes, "after_hz")[CHOSEN]


def test_a_known_leadpipe_is_recovered_from_a_wrong_start():
    near_hz = make(LEADPIPES["B"])
    found = borescan_json("design", "trumpet", "--radii-mm", LEADPIPES["A"], "--move-mm", 1.5,
                          "--like", "known.csv", "-o", "found.csv", "--tolerance-cents", 1)
    assert found["before"]["largest_cents"] > 50
    assert abs(cents(resonances_hz("found.csv", near_hz),
                     resonances_hz("known.csv", near_hz))).max() < 0.1
    assert found["radii_mm"] == pytest.approx([4.64, 5.45, 5.5, 6, 5.825], abs=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_any_leadpipe_is_recovered_from_any_start(seed):
    known, start = (np.r_[row, 5.85] for row in np.random.default_rng(seed).uniform(4, 6.5, (2, 4)))
    found = borescan_json("design", "trumpet", "--radii-mm", listed(start), "--least-mm", 4,
                          "--most-mm", 6.5, "--targets-hz", listed(make(listed(known))))
    assert found["before"]["largest_cents"] > 10 and found["after"]["largest_cents"] < 0.2


def test_a_measured_impedance_that_starts_above_the_first_peak():
    make(LEADPIPES["C"])
    borescan("impedance", "known.csv", "--low-hz", 150, "--high-hz", 1000, "-o", "z.csv")
    found = borescan_json("design", "trumpet", "--like", "z.csv")
    assert found["before"]["largest_cents"] > 5 and found["after"]["largest_cents"] < 0.3
    assert "no peak near resonance 10" in borescan("design", "trumpet", "--like", "z.csv",
                                                   "--resonances", "4,10", status=1).stderr


def test_equal_temperament_is_a_true_minimum_within_the_bounds():
    found = borescan_json("design", "trumpet", "--starts", 1, "-o", "best.csv", "--plot", "d.pdf",
                          "--waves", "plane")
    keys_hz = 440 * 2 ** (np.array([-11, -4, 1, 5, 8, 13]) / 12)
    assert column(found["notes"], "target_hz") == pytest.approx(keys_hz, abs=1e-3)
    assert list(column(found["notes"], "note")) == "Bb3 F4 Bb4 D5 F5 Bb5".split()
    misses = cents(resonances_hz("best.csv", column(found["notes"], "after_hz")), keys_hz)
    assert column(found["notes"], "after_cents") == pytest.approx(misses - misses.mean(), abs=0.5)
    assert found["after"]["rms_cents"] < found["before"]["rms_cents"] - 1

    least, most = column(found["radii"], "least_mm"), column(found["radii"], "most_mm")
    assert most - least == pytest.approx([1, 1, 1, 1, 0])
    best = np.array(found["radii_mm"])
    assert np.all((least <= best) & (best <= most))
    for step in np.r_[np.eye(5)[:4], -np.eye(5)[:4]] * 0.1:
        other = cents(make(listed(np.clip(best + step, least, most))), keys_hz)
        assert other.std() > found["after"]["rms_cents"] - 0.02
    picture = Picture("d.pdf")
    assert picture.shows(87 + 55 * np.arange(5), best)
    assert picture.shows(column(found["notes"], "after_hz"), misses - misses.mean(), panel=2)


def test_valves_a_fixed_pitch_held_radii_and_a_mandrel():
    found = borescan_json("design", "trumpet", "--valves", "0,12", "--resonances", "3,4,8",
                          "--a4-hz", 435, "--move-mm", "0,0.6,0.6,0.6,0", "--widening", "--starts",
                          1, "--tolerance-cents", 0.5, "-o", "best.csv", status=3)
    radii, notes = found["radii_mm"], found["notes"]
    assert radii[0] == 4.3 and radii[-1] == 5.85 and radii == sorted(radii)
    assert list(column(notes, "note")) == "F4 Bb4 Bb5 D4 G4 G5".split()
    assert column(notes, "after_cents") == pytest.approx(
        cents(column(notes, "after_hz"), 435 * 2 ** (np.array([-4, 1, 13, -7, -2, 10]) / 12)),
        abs=0.02)
    assert found["after"]["rms_cents"] < found["before"]["rms_cents"]
    pressed = borescan_json("reshape", "trumpet", "--radii-mm", listed(radii), "--valves", 12)
    assert abs(cents(column(pressed["notes"], "after_hz")[[2, 3, 7]],
                     column(notes, "after_hz")[3:])).max() < 0.2


def blown_hz(bore, notes):
    """The solution nearest to each note, as blow finds it with those lips and no other help."""
    pitches = []
    for note in notes:
        found = borescan_json("blow", bore, "--lip-hz", note["lip_hz"], "--lip-kg-m2",
                              note["lip_kg_m2"], "--mouth-pa", 16000)
        pitches.append(min(column(found["solutions"], "f0_hz"),
                           key=lambda hz: abs(hz - note["after_hz"])))
    return np.array(pitches)


def test_played_notes_come_closer_to_equal_temperament():
    found = borescan_json("design", "trumpet", "--played", "--resonances", "3,4,6,8", "--starts", 1,
                          "-o", "best.csv")
    notes = found["notes"]
    assert abs(cents(blown_hz("best.csv", notes), column(notes, "after_hz"))).max() < 0.1
    assert found["after"]["rms_cents"] < found["before"]["rms_cents"] - 1
    assert found["after"]["offset_cents"] > 0 and all(column(notes, "stable"))


def test_the_usual_lips_for_a_very_low_note_stay_within_their_limits():
    Path("long.txt").write_text("0 0.006\n4 0.006\n")
    found = borescan_json("design", "long.txt", "--start-mm", 0, "--played", "--resonances", "2,3",
                          "--starts", 1, "--lengths-mm", "200,200", "--waves", "plane")
    assert found["notes"][0]["lip_kg_m2"] == 100


def test_a_best_section_on_which_a_note_is_all_but_lost_outlives_rounding():
    along = 1 - np.linspace(1, 0, 16) ** 2
    bell = np.c_[2.2 + 1.6 * along, 0.15 * (0.035 / (1.035 - along)) ** 0.95]
    np.savetxt("horn.txt", np.r_[[[0, 0.0087], [0.03, 0.002], [0.07, 0.0037], [0.55, 0.006]], bell])
    found = borescan_json("design", "horn.txt", "--start-mm", 70, "--played", "--resonances",
                          "4,10,12", "--starts", 1, "--waves", "plane")
    assert found["after"]["rms_cents"] < found["before"]["rms_cents"] - 5


def test_the_played_notes_of_a_known_leadpipe_are_recovered():
    make(LEADPIPES["B"])
    lips = [dict(lip_hz=hz, lip_kg_m2=mass, after_hz=1.25 * hz)
            for hz, mass in ((285, 6), (380, 3), (475, 2))]
    truth_hz = blown_hz("known.csv", lips)
    found = borescan_json("design", "trumpet", "--played", "--resonances", "3,4,5", "--lip-hz",
                          "285,380,475", "--lip-kg-m2", "6,3,2", "--targets-hz", listed(truth_hz),
                          "--move-mm", 1, "-o", "found.csv")
    assert found["before"]["largest_cents"] > 10
    assert abs(cents(blown_hz("found.csv", lips), truth_hz)).max() < 0.2


@pytest.mark.parametrize("section", ["--start-mm 0 --end-mm 87 --lengths-mm 8,70",
                                     "--start-mm 1200 --lengths-mm 100,100"])
def test_a_section_at_either_end(section):
    found = borescan_json("design", "trumpet", *section.split(), "--starts", 1, "-o", "best.csv")
    peaks = column(borescan_json("impedance", "best.csv")["peaks"], "frequency_hz")[CHOSEN]
    assert abs(cents(column(found["notes"], "after_hz"), peaks)).max() < 0.3
    assert set(found["radii_mm"]) <= set(read_bore("best.csv")[1])


@pytest.mark.parametrize("arguments, status, message", [
    ("--move-mm 0", 2, "no radius may move"),
    ("--move-mm 1,1 --radii-mm 4,5,6", 2, "or 3 for the radii"),
    ("--move-mm 0,5", 2, "or 5 for the radii"),
    ("--least-mm 6 --most-mm 5", 2, "radius 1 would have to be at least 6 and at most 5"),
    ("--radii-mm 6,4,4 --widening", 2, "--widening: radius"),
    ("--resonances 2.5,3", 2, "not a whole number"),
    ("--resonances 4", 2, "give --a4-hz"),
    ("--resonances 2,24", 1, "has no resonance 24"),
    ("--targets-hz 230,350", 2, "2 frequencies for 6 notes"),
    ("--like flute --a4-hz 440", 2, "only one of"),
    ("--mouth-pa 9000", 2, "needs --played"),
    ("--played --lip-hz 200", 2, "1 frequencies for 6 notes"),
    ("--played --lip-kg-m2 -1", 2, "physical sense"),
    ("--played --mouth-pa 500", 1, "do not play regime 2 at 500 Pa"),
    ("--valves 0,1 --valves-at-mm 200", 2, "within the section"),
])
def test_a_wrong_request_is_named(arguments, status, message):
    assert message in borescan("design", "trumpet", *arguments.split(), "-o", "new.csv",
                               status=status).stderr
    assert not Path("new.csv").exists()
