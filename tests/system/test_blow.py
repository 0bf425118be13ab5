"""blow against the equations, an instrument of known modes, and public trumpets."""

import csv
import json

import numpy as np
import pytest
import soundfile

from ducts import Rig, add_noise, random_brass, read_csv, write_scan
from lips import (attack, cents, decibels, fastest_pole, harmonics, modal_impedance, pitch,
                  read_impedance, residual, write_impedance)
from programs import borescan, borescan_json, public_data

PLANE = ("--waves", "plane")  # for figures that another solver found with those
LIPS = ("--lip-hz", 390, "--lip-kg-m2", 2, "--lip-q", 10, "--mouth-pa", 7000)
SLUR = "time_s,mouth_pa,lip_hz\n0,0,390\n0.01,7000,390\n0.5,7000,390\n0.55,7000,485\n" \
       "0.9,7000,485\n1.3,12000,485\n1.35,0,485\n1.6,0,485\n"


def blow(*arguments, **options):
    return borescan_json("blow", *arguments, **options)


def save(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def assert_agree(one, other, most_cents=3, most_db=1):
    assert abs(cents(one["f0_hz"], other["f0_hz"])) < most_cents
    assert abs(decibels(one["amplitudes_pa"][:4], other["amplitudes_pa"][:4])).max() < most_db


@pytest.fixture(scope="module")
def modes(tmp_path_factory):
    hz = np.r_[10:1500:1., 1500:20001:20.]
    return write_impedance(tmp_path_factory.mktemp("modes") / "z.csv", hz, modal_impedance(hz))


@pytest.mark.parametrize("seed", range(6))
def test_every_solution_satisfies_the_equations(modes, seed):
    draw = np.random.default_rng(seed).uniform
    musician = {"lip_hz": draw(280, 480), "lip_kg_m2": draw(0.3, 2), "mouth_pa": draw(8e3, 2e4),
                "lip_width_mm": draw(7, 14), "lip_opening_mm": draw(0, 0.6), "lip_q": draw(4, 9)}
    count = (1, 2, 4, 6, 11, 24)[seed]
    found = blow(modes, "--harmonics", count,
                 *(f"--{name.replace('_', '-')}={value}" for name, value in musician.items()))
    assert [one["f0_hz"] for one in found["solutions"] if one["played"]] == [found["f0_hz"]]
    for solution in found["solutions"]:
        assert len(solution["amplitudes_pa"]) == count and solution["residual"] < 1e-3
        assert residual(musician, solution, modal_impedance) < 1e-3
        assert residual(musician, solution | {"f0_hz": solution["f0_hz"] * 1.001},
                        modal_impedance) > 1e-3


def test_so_do_those_of_a_bore_that_rings_at_every_harmonic(tmp_path):
    pipe = save(tmp_path, "pipe.txt", "0 0.006\n1.4 0.006\n")
    borescan("impedance", pipe, "--low-hz", 250, "--high-hz", 13000, "-o", tmp_path / "z.csv")
    impedance = read_impedance(tmp_path / "z.csv")
    found = blow(pipe, "--lip-hz", 296, "--harmonics", 24)
    assert max(residual(found["musician"], one, impedance) for one in found["solutions"]) < 1e-3


def test_both_solvers_follow_an_integration_of_the_modes(modes, tmp_path):
    balanced = blow(modes, *LIPS, "--harmonics", 30)
    truth = attack(balanced["musician"], 0.45)
    f0_hz = pitch(truth[-4800:])
    steady = {"f0_hz": f0_hz, "amplitudes_pa": abs(harmonics(truth[-4800:], f0_hz, 4))}
    assert balanced["stable"] and balanced["starts"]
    assert_agree(balanced, steady, 0.5, 0.2)
    held = blow(modes, *LIPS, "--time-domain", "--trace", tmp_path / "t.csv")
    assert_agree(held, steady, 0.5, 0.2)
    run = np.loadtxt(tmp_path / "t.csv", delimiter=",", skiprows=1, usecols=1)
    onsets = [np.argmax(pressures < -7000) for pressures in (run, truth)]
    assert onsets[0] == pytest.approx(onsets[1], rel=0.1)


def test_at_a_threshold_the_steady_flow_turns_unstable(modes, tmp_path):
    found = blow(modes, *LIPS, "--thresholds", "--sweep", "lip-hz=280:520:40", "-o",
                 tmp_path / "t.csv", "--plot", tmp_path / "t.svg")
    assert len(read_csv(tmp_path / "t.csv")) >= len(found["points"]) == 7
    for point in found["points"]:
        least = min(point["thresholds"], key=lambda one: one["threshold_pa"])
        below, above = (fastest_pole(point["musician"] | {"mouth_pa": pressure_pa})
                        for pressure_pa in np.multiply((0.995, 1.005), least["threshold_pa"]))
        assert below.real < 0 < above.real
        assert abs(above.imag) / (2 * np.pi) == pytest.approx(least["f0_hz"], abs=0.2)


def test_under_the_threshold_a_weak_unstable_solution_lies_between_silence_and_the_note():
    lips = ("trumpet", "--lip-hz", 370, "--lip-kg-m2", 2)
    threshold_pa = blow(*lips, "--thresholds")["thresholds"][0]["threshold_pa"]
    found = blow(*lips, "--mouth-pa", 0.9 * threshold_pa)
    weak, strong = sorted(found["solutions"], key=lambda one: one["amplitudes_pa"][0])
    assert (weak["stable"], strong["stable"], strong["played"]) == (False, True, True)
    assert not found["starts"] and found["attack"]["outcome"] == "silent"
    held = blow(*lips, "--mouth-pa", 0.9 * threshold_pa, "--time-domain")
    assert held["start"] == "solution"
    assert_agree(held, strong)


@pytest.mark.parametrize("lip_hz, regime, waves", [(280, 3, "plane"), (390, 4, "curved"),
                                                   (600, 6, "curved")])
def test_the_solvers_agree_on_the_trumpet(lip_hz, regime, waves):
    lips = ("trumpet", *LIPS, "--lip-hz", lip_hz, "--mouth-pa", 10000, "--waves", waves)
    balanced = blow(*lips, "--harmonics", 20)
    assert balanced["regime"] == regime
    assert_agree(blow(*lips, "--time-domain"), balanced)


def test_the_papers_musicians_on_a_public_trumpet(tmp_path):
    bore = public_data("bores/Tr_co_MP")
    borescan("impedance", bore, *PLANE, "--step-hz", 0.5, "-o", tmp_path / "z.csv")
    impedance = read_impedance(tmp_path / "z.csv")
    for source in (bore, *PLANE), (tmp_path / "z.csv",):
        found = blow(*source, "--lip-hz", 400, "--lip-kg-m2", 0.5, "--mouth-pa", 16000)
        fourth = [one for one in found["solutions"] if one["regime"] == 4]
        assert [one["f0_hz"] for one in fourth] == pytest.approx([475.8, 486.7], abs=0.3)
        assert [one["amplitudes_pa"][0] for one in fourth] == pytest.approx([25200, 23000], abs=100)
        assert found["regime"] == 4
        assert max(residual(found["musician"], one, impedance) for one in found["solutions"]) < 1e-3
    second = blow(bore, *PLANE, "--musician", "vm2")
    assert second["f0_hz"] == pytest.approx(574.7, abs=0.7) and second["stable"]
    assert min(one["regime"] for one in second["solutions"]) == 5
    assert not blow(bore, "--mouth-pa", 500, status=1)["sounds"]


def test_the_search_tells_close_solutions_apart():
    """Random starts find the second; a start from a sine does not."""
    found = blow(public_data("bores/Tr_co_MP"), "--lip-hz", 260.3, "--lip-kg-m2", 0.314,
                 "--mouth-pa", 18412, *PLANE)
    assert {429, 437} <= {round(one["f0_hz"]) for one in found["solutions"]}


@pytest.mark.parametrize("regime, peak_hz", zip(range(3, 9), (231, 310, 387, 467, 549, 626)))
def test_a_measured_natural_trumpet_sounds(regime, peak_hz):
    found = blow(public_data("bores/MEAS_E0925_impedance_mean_20degC_11-03-22.txt"), "--columns",
                 "real-imag", "--radius-mm", 8.4, "--lip-hz", 0.88 * peak_hz, "--lip-kg-m2", 3,
                 "--lip-q", 10)
    assert found["regime"] == regime and 0 < cents(found["f0_hz"], peak_hz) < 80
    assert found["harmonics"] == min(6, 2999 // found["f0_hz"])


def test_lips_are_found_for_a_regime_or_a_note():
    found = blow("trumpet", "--regime", 7)
    assert found["regime"] == 7 and found["starts"]
    again = blow("trumpet", *(f"--{name.replace('_', '-')}={value}"
                              for name, value in found["musician"].items()))
    assert again["f0_hz"] == pytest.approx(found["f0_hz"], abs=0.01)
    easy = ("trumpet", "--lip-kg-m2", 2, "--lip-q", 10, "--mouth-pa", 7000)
    assert abs(cents(blow(*easy, "--note", "Bb4", "--a4-hz", 442)["f0_hz"], 468.28)) < 0.5
    assert blow("trumpet", *LIPS, "--note", "G4", status=3)["missed_cents"] < -100


def test_given_lips_change_as_little_as_plays_the_regime():
    lips = ("trumpet", *LIPS, "--regime", 4, "--lip-hz")
    assert blow(*lips, 390)["musician"]["lip_hz"] == 390
    moved = blow(*lips, 460)
    assert moved["regime"] == 4 and 390 < moved["musician"]["lip_hz"] < 460
    nearer = blow("trumpet", *LIPS, "--lip-hz", 1.01 * moved["musician"]["lip_hz"])
    assert all(one["regime"] != 4 for one in nearer["solutions"])


def test_a_low_note_gets_lips_that_are_stiff_enough(tmp_path):
    cone = save(tmp_path, "cone.txt", "0 0.004\n1.5 0.04\n")
    found = blow(cone, "--regime", 1)
    assert found["starts"] and 0 < cents(found["f0_hz"], 101) < 100
    musician = found["musician"]
    assert 16000 / (musician["lip_kg_m2"] * (2 * np.pi * musician["lip_hz"]) ** 2) < 0.02
    assert "mm open, which makes no physical" in borescan("blow", cone, "--lip-hz", 80).stderr


def test_lips_that_hold_no_note_are_explained_with_a_way_to_one():
    fading = borescan("blow", "trumpet", "--musician", "vm1", "--time-domain", "--json")
    assert "cannot hold 476.4 Hz" in fading.stderr and "stops after" in fading.stderr
    assert "--regime 4, with no --musician" in fading.stderr and "--seconds" not in fading.stderr
    assert not json.loads(fading.stdout)["settled"]
    held = blow("trumpet", "--regime", 4, "--time-domain")
    assert (held["start"], held["regime"], held["settled"]) == ("attack", 4, True)
    assert "--regime 4, with no" in borescan("blow", "trumpet", "--lip-kg-m2", 100, status=1).stderr


def test_a_held_note_is_reported_as_it_ends():
    """On its way from regime 4, this run lingers by an unstable solution at 615 Hz."""
    run = blow(public_data("bores/Tr_co_MP"), *PLANE, "--time-domain", "--seconds", 1.5)
    assert run["outcome"] == "rough" and run["f0_hz"] < 590 and not run["settled"]


def test_too_few_harmonics_for_the_note_of_an_attack_are_named():
    lips = ("--lip-hz", 440, "--lip-kg-m2", 1, "--mouth-pa", 8000)
    assert "needs more --harmonics" in borescan("blow", "trumpet", *lips, "--harmonics", 1).stderr


def test_the_picture_of_a_sweep_keeps_to_the_regime_that_was_asked_for(tmp_path):
    sweep = ("trumpet", "--musician", "vm1", "--sweep", "mouth-pa=15000:16000:1000", "--plot")
    blow(*sweep, tmp_path / "all.svg")
    blow(*sweep, tmp_path / "one.svg", "--regime", 4)
    assert (tmp_path / "one.svg").read_text() != (tmp_path / "all.svg").read_text()


def test_a_scan_and_its_unreached_part_sound_like_the_bore(tmp_path):
    bore, rig, depths = random_brass(3, length_mm=800), Rig(16000, 2048), np.arange(0, 651, 10.)
    rig.band_hz = (60, 6000)
    scan = write_scan(tmp_path / "scan", depths,
                      add_noise(rig.responses(rig.takes(bore, depths)[0]), 80, 1), rate_hz=16000)
    points = np.c_[800 - bore.depths_mm, bore.radii_mm][::-4] / 1000
    np.savetxt(tmp_path / "whole.txt", points)
    np.savetxt(tmp_path / "part.txt", points[points[:, 0] < 0.1501])
    lips = ("--lip-hz", 320, "--lip-kg-m2", 2, "--lip-q", 10, "--harmonics", 5, *PLANE)
    truth = blow(tmp_path / "whole.txt", *lips)
    depth_mm = 10 * round(bore.tube_mm / 10)
    known = ("--position-mm", depth_mm, "--radius-mm", bore.radius(depth_mm), "--high-hz", 3000)
    for option, name in ("--bore", "whole.txt"), ("--mouthpiece-bore", "part.txt"):
        found = blow(scan, *lips, *known, option, tmp_path / name)
        assert found["modelled_mm"] == pytest.approx(150)
        assert_agree(found, truth)
    np.savetxt(tmp_path / "rest.txt", points[points[:, 0] > 0.1499])
    borescan("impedance", tmp_path / "rest.txt", *PLANE, "-o", tmp_path / "rest.csv")
    for name in "rest.txt", "rest.csv":
        assert_agree(blow(tmp_path / name, *lips, "--mouthpiece-bore", tmp_path / "part.txt"),
                     truth, 0.1, 0.05)


def test_the_sound_is_the_high_passed_note_with_the_papers_ramps(tmp_path):
    found = blow("trumpet", *LIPS, "-o", tmp_path / "a.wav", "--plot", tmp_path / "a.svg")
    sound, rate_hz = soundfile.read(tmp_path / "a.wav")
    assert (len(sound), rate_hz, found["full_scale_pa"]) == (36000, 48000, 1e5)
    hz, frames = found["f0_hz"] * np.arange(1, 7), np.arange(36000)
    terms = (found["amplitudes_pa"] * np.exp(1j * np.array(found["phases_rad"]))
             * 1j * hz / (2000 + 1j * hz))
    truth = (terms @ np.exp(2j * np.pi * np.outer(hz, frames) / rate_hz)).real
    truth *= np.minimum(np.minimum(frames, frames[::-1]) / 2400, 1)
    assert abs(sound - truth / 1e5).max() < 1e-6
    assert found["centroid_hz"] == pytest.approx(np.average(hz, weights=abs(terms)), abs=0.1)


def test_pitch_and_level_are_normalised_when_asked(tmp_path):
    path = tmp_path / "a.wav"
    blow("trumpet", *LIPS, "--hear", "mouthpiece", "--pitch-hz", 480, "--level-db", -6, "--rate-hz",
         44100, "--seconds", 0.5, "-o", path)
    sound, rate_hz = soundfile.read(path)
    assert len(sound) == 22050 and pitch(sound, rate_hz) == pytest.approx(480, abs=0.1)
    assert decibels(abs(sound).max(), 1) == pytest.approx(-6, abs=0.001)
    blow("trumpet", *LIPS, "--rms-db", -20, "-o", path)
    assert np.sqrt(np.mean(soundfile.read(path)[0] ** 2)) == pytest.approx(0.1)


def test_harmonics_past_half_the_rate_draw_one_warning(tmp_path):
    done = borescan("blow", "trumpet", *LIPS, "--sweep", "harmonics=9:10", "--rate-hz", 8000, "-o",
                    tmp_path / "a.wav")
    assert done.stderr.count("from 4000 Hz up are too high") == 1


@pytest.mark.parametrize("hear, rate_hz", [("bell", 48000), ("highpass", 16000)])
def test_a_run_in_time_sounds_like_the_steady_note(tmp_path, hear, rate_hz):
    steady = blow("trumpet", *LIPS, "--hear", hear, "--harmonics", 20)
    run = blow("trumpet", *LIPS, "--hear", hear, "--time-domain", "--rate-hz", rate_hz, "-o",
               tmp_path / "a.wav")
    sound = soundfile.read(tmp_path / "a.wav")[0] * run["full_scale_pa"]
    assert len(sound) == 0.75 * rate_hz and abs(sound[-1]) < 0.01 * abs(sound).max()
    heard = harmonics(sound[rate_hz * 6 // 10:rate_hz * 7 // 10], run["f0_hz"], 6, rate_hz)
    assert abs(decibels(heard, steady["outside_amplitudes_pa"][:6])).max() < 0.3


def test_far_from_the_bell_a_low_harmonic_is_that_of_a_point_source(tmp_path):
    pipe = save(tmp_path, "pipe.txt", "0 0.005\n0.55 0.005\n")
    found = blow(pipe, *LIPS, "--hear", "bell", "--distance-m", 2)
    hz, rig = np.array([found["f0_hz"]]), Rig()
    bore = random_brass(1)
    bore.depths_mm, bore.radii_mm = np.array([0, 550.]), np.array([5, 5.])
    flow = found["amplitudes_pa"][0] / abs(rig.from_rim(bore, [550], hz)[0, 0, 0])
    truth_pa = rig.air.density * hz[0] * flow / (2 * 2)
    assert found["outside_amplitudes_pa"][0] == pytest.approx(truth_pa, rel=0.03)


def test_control_curves_attack_slur_swell_and_release(tmp_path):
    found = blow("trumpet", *LIPS, "--controls", save(tmp_path, "c.csv", SLUR), "-o",
                 tmp_path / "a.wav", "--table", tmp_path / "t.csv", "--plot", tmp_path / "a.svg")
    assert [note["regime"] for note in found["notes"]] == [4, 5]
    assert_agree(found["notes"][0], blow("trumpet", *LIPS, "--harmonics", 16))
    track = read_csv(tmp_path / "t.csv")
    soft, loud = np.interp([0.88, 1.28], track["time_s"], track["a1_pa"])
    assert 1.5 < loud / soft < 2.2
    sound = soundfile.read(tmp_path / "a.wav")[0]
    assert len(sound) == 1.6 * 48000 and abs(sound[-2400:]).max() < 1e-3 * abs(sound).max()
    spelt = "\ufeffSlur\r\n" + SLUR.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    assert blow("trumpet", *LIPS, "--controls", save(tmp_path, "d.csv", spelt))["notes"] \
        == found["notes"]


def test_a_sweep_is_its_points_in_a_table_and_a_row_of_notes(tmp_path):
    found = blow("trumpet", *LIPS, "--sweep", "mouth-pa=500:8500:4000", "-o", tmp_path / "a.wav",
                 "--table", tmp_path / "t.csv", "--plot", tmp_path / "a.svg", "--level-db", -6)
    assert [point["sounds"] for point in found["points"]] == [False, True, True]
    alone = blow("trumpet", *LIPS, "--mouth-pa", 4500)
    assert found["points"][1]["solutions"] == alone["solutions"]
    with open(tmp_path / "t.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["played"] != "0"]
    assert [row["mouth_pa"] for row in rows] == ["500", "4500", "8500"] and not rows[0]["f0_hz"]
    assert [float(rows[1][f"a{n}_pa"]) for n in range(1, 7)] == alone["amplitudes_pa"]
    notes = np.r_[soundfile.read(tmp_path / "a.wav")[0], np.zeros(12000)].reshape(3, 48000)
    assert abs(notes).max(axis=1) == pytest.approx([0, 0.501, 0.501], abs=0.001)


def test_two_sweeps_make_a_map_and_warm_air_plays_sharp(tmp_path):
    points = blow("trumpet", *LIPS, "--sweep", "celsius=15:25:10", "--sweep", "harmonics=5:6",
                  "--plot", tmp_path / "a.svg")["points"]
    assert [(one["celsius"], one["harmonics"]) for one in points] \
        == [(15, 5), (15, 6), (25, 5), (25, 6)]
    assert points[3]["f0_hz"] == pytest.approx(blow("trumpet", *LIPS, "--celsius", 25)["f0_hz"])
    assert 20 < cents(points[3]["f0_hz"], points[1]["f0_hz"]) < 32


def test_a_short_or_impossible_impedance_is_named(tmp_path):
    hz = np.arange(20, 2000.)
    short = write_impedance(tmp_path / "z.csv", hz, modal_impedance(hz))
    assert "does not reach" in borescan("blow", short, *LIPS, "--harmonics", 5, status=2).stderr
    assert "so only 4 are computed" in borescan("blow", short, *LIPS).stderr
    assert "causal" not in borescan("blow", short, *LIPS).stderr
    write_impedance(short, hz, modal_impedance(hz).conj())
    assert "causal" in borescan("blow", short, "--thresholds").stderr
    write_impedance(short, hz[600:], modal_impedance(hz[600:]))
    assert "does not reach down" in borescan("blow", short, *LIPS, status=2).stderr
    write_impedance(short, hz, -modal_impedance(hz))
    assert "no physical sense" in borescan("blow", short, *LIPS, status=1).stderr


@pytest.mark.parametrize("arguments, status, words", [
    ("--lip-kg-m2 -0.5", 2, "--lip-kg-m2: -0.5 makes no physical sense"),
    ("--lip-hz 0", 2, "no physical sense"),
    ("--mouth-pa -1", 2, "no physical sense"),
    ("--lip-width-mm 0.01", 2, "no physical sense"),
    ("--lip-q 0", 2, "no physical sense"),
    ("--mouth-pa 0", 1, "nothing sounds"),
    ("--mouth-pa 16", 1, "a --mouth-pa of several thousand"),
    ("--mouth-pa 200 --time-domain", 1, "nothing sounds"),
    ("--mouth-pa 50 --regime 4 --lip-hz 400", 1, "nothing sounds in regime 4"),
    ("--harmonics 60", 2, "does not reach"),
    ("--regime 90", 2, "no regime 90"),
    ("--note H4", 2, "--note"),
    ("--solution 40", 2, "--solution"),
    ("--sweep lip-hz=400", 2, "FROM:TO"),
    ("--sweep colour=1:2", 2, "the name is not"),
    ("--sweep lip-q=-1:2", 2, "no physical sense"),
    ("--sweep lip-hz=100:900:0.001", 2, "limit"),
    ("--sweep lip-hz=100:900:1", 2, "limit of 600 s"),
    ("--sweep mouth-pa=0:100:50", 1, "nothing sounds at any point"),
    ("--time-domain --seconds 0.02", 2, "too short"),
    ("--time-domain --pitch-hz 480", 2, "does not apply"),
    ("--controls back.csv", 1, "back.csv: line 3"),
    ("--controls slack.csv", 1, "slack.csv: line 2"),
    ("--controls other.csv", 1, "has no values")])
def test_what_cannot_be_played_is_said_and_nothing_is_lost(tmp_path, arguments, status, words):
    save(tmp_path, "back.csv", "time_s,mouth_pa\n1,0\n0.5,100\n")
    save(tmp_path, "slack.csv", "time_s,lip_hz\n0,0\n1,400\n")
    save(tmp_path, "other.csv", "time_s,remark\n0,0\n1,4\n")
    old = save(tmp_path, "a.wav", "old")
    done = borescan("blow", "trumpet", *arguments.split(), "-o", old, status=status, cwd=tmp_path)
    assert words in done.stderr and old.read_text() == "old"
