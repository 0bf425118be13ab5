"""The grid of notes, from models and from measurements, and the advice on the slides."""

import re

import numpy as np
import pytest

import networks
from networks import Network
from pictures import Picture
from programs import borescan, borescan_json

NAMES = "C C# D Eb E F F# G Ab A Bb B".split()


def key_of(note):
    return NAMES.index(note[:-1].replace("Db", "C#").replace("Gb", "F#")) + 12 * (int(note[-1]) + 1)


def usual(result):
    return {note["note"]: note for note in result["notes"] if note["usual"]}


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """The built-in trumpet's fingerings, as a folder of impedances."""
    folder = tmp_path_factory.mktemp("measured")
    borescan("impedance", "trumpet", "--fingers", "all", "--high-hz", 1500, "-o", folder)
    return folder


def write_peaks(path, peaks_hz, step_hz=1.0):
    hz, peaks_hz = np.arange(40, 660, step_hz), np.array(peaks_hz)[:, None]
    values = np.sum(4e7 / (1 + 30j * (hz / peaks_hz - peaks_hz / hz)), axis=0)
    np.savetxt(path, np.c_[hz, values.real, values.imag], delimiter=",", comments="",
               header="frequency_hz,real,imag")
    return path


def test_one_flat_partial_does_not_decide_the_key_and_a_doubt_is_said(tmp_path):
    partials = np.array([0.7, 2 * 2 ** (-200 / 1200), 3, 4, 5, 6, 7, 8])
    for cents, doubts in ((-32, 0), (-44, 1)):
        path = write_peaks(tmp_path / "z.csv", 73.416 * 2 ** (cents / 1200) * partials)
        result = borescan_json("intonation", path)
        assert usual(result)["D4"]["cents"] == pytest.approx(cents, abs=4)
        assert sum("between two keys" in each for each in result.get("warnings", [])) == doubts


def test_resonances_that_coarse_steps_hide_are_said_to_be_missing(tmp_path):
    path = write_peaks(tmp_path / "z.csv", 29.1 * np.arange(2, 20), 10)
    assert "measure in finer steps" in borescan("impedance", path).stderr


def test_a_leak_does_not_turn_a_brass_series_into_odd_harmonics(tmp_path):
    """The peaks of a leaking horn lie unevenly, so their median step is 7 % short."""
    path = write_peaks(tmp_path / "z.csv", [94, 156, 218.5, 297, 371.5, 437.5, 502, 574])
    peaks = borescan_json("impedance", path)["peaks"]
    assert [peak["harmonic"] for peak in peaks] == list(range(1, 9))


def test_a_trumpet_has_the_textbook_fingerings_however_far_out_a_note_is(measured, tmp_path):
    textbook = {"F#3": "123", "G3": "13", "Ab3": "23", "A3": "12", "C4": "0", "C#4": "123",
                "D4": "13", "F4": "1", "G4": "0", "A4": "12", "B4": "2", "C#5": "12", "D5": "1",
                "E5": "0", "Ab5": "23", "Bb5": "1", "C6": "0"}
    modelled = borescan_json("intonation", "trumpet", "--written", "--plot", tmp_path / "a.pdf")
    for result in modelled, borescan_json("intonation", measured, "--transposition", 2):
        notes = usual(result)
        assert len(notes) == 31
        assert {name: notes[name]["fingering"] for name in textbook} == textbook
        assert notes["G3"]["cents"] < -50
        for note in result["notes"]:
            assert note["cents"] == pytest.approx(1200 * np.log2(note["frequency_hz"] / 440) -
                                                  100 * (key_of(note["note"]) - 71), abs=0.06)
            twin = next(other for other in modelled["notes"]
                        if (other["note"], other["fingering"]) == (note["note"], note["fingering"]))
            assert note["cents"] == pytest.approx(twin["cents"], abs=0.25)
    picture = Picture(tmp_path / "a.pdf")
    assert picture.shows(440 * 2**(-8 / 12), notes["Eb4"]["cents"])
    assert "Bb3" == next(note["note"] for note in borescan_json("intonation", measured)["notes"])
    assert "--transposition" in borescan("intonation", measured, "--written", status=2).stderr


@pytest.mark.slow
def test_following_the_advice_gives_what_it_foretold(tmp_path):
    spoilt, mended = tmp_path / "spoilt.ow", tmp_path / "mended.ow"

    def lengthen(path, label, mm):
        path.write_text(re.sub(rf"^({label} +valve +\S+ +)(\S+)",
                               lambda row: row[1] + str(float(row[2]) + mm), path.read_text(),
                               flags=re.M))

    borescan("reshape", "trumpet", "-o", spoilt)
    lengthen(spoilt, "valve1", -24)
    sound, found = (borescan_json("intonation", name) for name in ("trumpet", spoilt))
    pulls = [{slide["slide"]: slide["pull_mm"] for slide in result["slides"]
              if not slide["fingering"]} for result in (sound, found)]
    assert pulls[1]["valve1"] - pulls[0]["valve1"] == pytest.approx(12, abs=1)
    borescan("reshape", spoilt, "--pull-mm", pulls[1].pop("main"), "-o", mended)
    for label, mm in pulls[1].items():
        lengthen(mended, label, 2 * mm)
    both = borescan_json("intonation", spoilt, mended)
    assert both["before"]["notes"] == found["notes"]
    for before, after in zip(found["notes"], both["notes"]):
        assert after["change_cents"] == pytest.approx(after["cents"] - before["cents"], abs=0.2)
        if after["fingering"] not in ("13", "123") and after["resonance"] > 2:
            assert after["cents"] == pytest.approx(before["tuned_cents"], abs=6)
    assert any(slide["fingering"] == "123" and slide["pull_mm"] > 5 for slide in both["slides"])


def test_a_misnamed_or_damaged_measurement_is_named(measured, tmp_path):
    for name, source in ("0", "0"), ("2", "2"), ("1", "1"), ("12", "13"):
        (tmp_path / f"Z_{name}.csv").write_bytes((measured / f"{source}.csv").read_bytes())
    (tmp_path / "Z_3.csv").write_text("frequency_hz,real,imag\n100,1,?\n")
    warnings = borescan("intonation", tmp_path).stderr
    assert "the fingering '12' should sound 3 semitones below" in warnings
    assert "Z_3.csv: line 2" in warnings
    assert borescan("intonation", tmp_path, "--tolerance-cents", 5, status=3)


def test_a_fingering_that_gives_no_note_is_not_in_tune(measured, tmp_path):
    (tmp_path / "0.csv").write_bytes((measured / "0.csv").read_bytes())
    options = ("--family", "brass", "--tolerance-cents", 200)
    alone = borescan_json("intonation", tmp_path, *options)
    assert alone["passed"] and alone["judged_notes"] >= 4
    (tmp_path / "2.csv").write_text(
        "frequency_hz,real,imag\n" + "".join(f"{hz},1e6,0\n" for hz in range(100, 200)))
    both = borescan_json("intonation", tmp_path, *options, status=3)
    assert both["missed_notes"] == 0 and "'2' has too few resonances" in both["warnings"][0]


def test_a_measured_flute_plays_at_its_minima(tmp_path):
    pipe = Network(8, 560, [("a", 470, 6, 3)], [], {"D4": {"a": 1}, "E4": {}, "D5": {"a": 1}})
    hz = np.arange(100, 2000, 0.5)
    lowest_hz = {}
    for name in pipe.chart:
        z = networks.impedance(pipe, name, hz)
        np.savetxt(tmp_path / f"{name}.csv", np.c_[hz, z.real, z.imag], delimiter=",",
                   header="frequency_hz,real,imag", comments="")
        near = abs(np.log2(hz / 440) * 12 - (key_of(name) - 69)) < 3
        lowest_hz[name] = hz[near][np.argmin(abs(z[near]))]
    notes = usual(borescan_json("intonation", tmp_path, "--family", "flute"))
    assert {name: note["frequency_hz"] for name, note in notes.items()} == pytest.approx(
        lowest_hz, abs=0.3)
    assert notes["D5"]["resonance"] == 2
    assert "lips" in borescan("intonation", tmp_path, "--family", "flute", "--played",
                              status=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize("name, lowest, count, cents", [
    ("trombone", "E2", 33, 20), ("horn", "F#2", 38, 15), ("clarinet", "E3", 33, 15),
    ("keyed-flute", "C4", 26, 10)])
def test_the_installed_instruments_have_every_semitone_in_tune(name, lowest, count, cents):
    result = borescan_json("intonation", name, "--written")
    keys = sorted(key_of(note) for note in usual(result))
    assert keys[0] == key_of(lowest) and len(keys) >= count
    assert abs(result["mean_cents"]) < 10 and result["spread_cents"] < cents
    if result["family"] != "brass":
        assert all(key_of(note["fingering"]) == key_of(note["note"])
                   for note in usual(result).values())


def test_a_measured_trombone_is_known_by_its_positions(tmp_path):
    borescan("impedance", "trombone", "--fingers", "all", "--high-hz", 900, "-o", tmp_path)
    result = borescan_json("intonation", tmp_path)
    assert [usual(result)[name]["fingering"] for name in ("Bb2", "E2", "F3", "C3")] == list("1716")
    assert [slide["slide"] for slide in result["slides"]][:2] == ["main", "position2"]
    (tmp_path / "7.csv").write_text((tmp_path / "3.csv").read_text())
    misnamed = borescan("intonation", tmp_path)
    assert "'7' should sound 6 semitones below the shortest, but sounds 2.0" in misnamed.stderr
    assert "position 6" in misnamed.stdout.lower() and "position 7" not in misnamed.stdout.lower()


@pytest.mark.slow
def test_lips_play_a_little_above_each_resonance_and_follow_a_valve(tmp_path):
    (tmp_path / "chart.txt").write_text("label 0 1\nvalve1 o x\nvalve2 o o\nvalve3 o o\n")
    arguments = ("intonation", "trumpet", "--chart", tmp_path / "chart.txt",
                 "--highest-resonance", 4)
    peaks, played = (borescan_json(*arguments, *more)["notes"] for more in ((), ("--played",)))
    above = np.reshape([one["cents"] - other["cents"] for one, other in zip(played, peaks)], (2, 3))
    assert np.all((above > 0) & (above < 110)) and np.all(abs(above[0] - above[1]) < 25)
