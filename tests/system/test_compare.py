"""Two bores, impedances or scans side by side, with flaws whose places are known."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest

from ducts import Air, Bore, Rig, add_noise, random_brass, read_csv, write_scan
from hidden import dented, hide, random_bore, rough_drawing, with_loop, write_bore, write_impedance
from pictures import Picture
from programs import borescan, borescan_json, public_data

LEAK = 1e8
PLANE = ("--waves", "plane")


def only_change(*arguments):
    [change] = borescan_json("compare", *arguments)["changes"]
    return change


@pytest.mark.parametrize("name", ["trumpet", "flute"])
def test_a_built_in_bore_is_the_same_in_every_verb(tmp_path, name):
    borescan("reshape", name, "-o", "written.csv", cwd=tmp_path)
    built_in, read = (borescan_json("impedance", bore, "--position-mm", 300, cwd=tmp_path)["peaks"]
                      for bore in (name, "written.csv"))
    assert built_in[1]["frequency_hz"] == pytest.approx(read[1]["frequency_hz"], abs=0.02)
    result = borescan_json("compare", name, "written.csv", "--within-cents", 0.05, cwd=tmp_path)
    assert result["first"]["length_mm"] == {"trumpet": 1400, "flute": 640}[name]
    assert result["changes"] == []


def test_a_file_or_a_folder_comes_before_a_built_in_bore(tmp_path):
    (tmp_path / "flute").write_text("0 0.01\n0.5 0.01\n")
    assert borescan_json("impedance", "flute", cwd=tmp_path)["length_mm"] == 500
    (tmp_path / "trumpet").mkdir()
    refusal = borescan("impedance", "trumpet", cwd=tmp_path, status=2).stderr
    assert "trumpet is read as a scan" in refusal


def test_a_longer_tube_is_flatter_by_its_length(tmp_path):
    short, long = tmp_path / "short.txt", tmp_path / "long.txt"
    short.write_text("0 0.02\n1 0.02\n")
    long.write_text("0 0.0202\n1.1225 0.0202\n")
    ideal = (short, long, "--radiation", "open")
    result = borescan_json("compare", *ideal, "-o", tmp_path / "peaks.csv",
                           "--radii", tmp_path / "radii.csv", "--plot", tmp_path / "both.pdf")
    peaks, radii = read_csv(tmp_path / "peaks.csv"), read_csv(tmp_path / "radii.csv")
    assert list(peaks["peak"]) == list(range(1, 30))
    assert peaks["cents"] == pytest.approx(-200, abs=1)
    # A peak is Zc / (loss per metre times length), and that loss goes as sqrt(f) / r.
    assert result["mean_db"] == pytest.approx(-20 * np.log10(1.01 * np.sqrt(1.1225)), abs=0.05)
    assert len(radii) == 1000 and radii["difference_mm"] == pytest.approx(0.2)
    assert result["changes"] == []
    picture = Picture(tmp_path / "both.pdf")
    assert picture.shows(peaks["first_hz"], -200, panel=1) and picture.shows(500, 0.2, panel=3)
    assert borescan_json("compare", *ideal, "--within-cents", 202, "--within-mm", 0.21)["passed"]
    borescan("compare", *ideal, "--within-cents", 198, status=3)
    borescan("compare", *ideal, "--within-mm", 0.19, status=3)


def test_a_legend_shows_what_two_long_paths_differ_in(tmp_path):
    paths = [tmp_path / ("a very long folder " * 3) / name / ("measured again " * 4 + ".txt")
             for name in ("monday", "friday")]
    for path in paths:
        path.parent.mkdir(parents=True)
        path.write_text("0 0.01\n0.3 0.01\n")
    borescan("compare", *paths, "--high-hz", 600, "--plot", tmp_path / "both.pdf")
    text = subprocess.check_output(["pdftotext", tmp_path / "both.pdf", "-"], text=True)
    assert "…monday…" in text and "…friday…" in text


def test_bores_are_laid_together_at_either_end(tmp_path):
    plain, bent = tmp_path / "plain.csv", tmp_path / "dented.csv"
    plain.write_text("x_mm,r_mm\n0,5\n800,5\n")
    bent.write_text("x_mm,r_mm\n0,5\n290,5\n300,4.5\n310,5\n900,5\n")
    assert only_change(plain, bent) == pytest.approx(
        {"kind": "dent", "position_mm": 600, "x_mm": 200, "radius_mm": -0.475, "length_mm": 11})
    assert only_change(plain, bent, "--align", "mouthpiece")["position_mm"] == 500
    assert only_change(bent, plain)["kind"] == "bulge"


@pytest.mark.slow
def test_impedances_show_a_dent_or_a_leak_and_not_the_weather(tmp_path):
    sound, bent = random_brass(1, 0, 900), random_brass(1, 0.3, 900)
    guide = ("--bore", write_bore(tmp_path / "bore.csv", sound))
    before, after = write_impedance(tmp_path / "before.csv", sound), tmp_path / "after.csv"

    dent = only_change(before, write_impedance(after, bent, 21), *guide)
    areas_mm2 = np.pi * (bent.radii_mm ** 2 - sound.radii_mm ** 2)
    assert dent["kind"] == "dent" and dent["position_mm"] == pytest.approx(sound.dent_mm, abs=3)
    assert dent["volume_mm3"] == pytest.approx(areas_mm2.sum() * 0.5, rel=0.1)
    assert dent["x_mm"] + dent["position_mm"] == pytest.approx(900, abs=0.1)
    blind = borescan_json("compare", before, after)
    assert blind["changes"] is None and blind["examined"] is None
    assert blind["verdict"] == "unexplained" and "--bore" in blind["warnings"][0]

    write_impedance(after, replace(sound, leak=(sound.dent_mm, LEAK)), 21)
    leak = only_change(before, after, *guide, "--plot", tmp_path / "leak.png")
    assert leak["kind"] == "leak" and leak["position_mm"] == pytest.approx(sound.dent_mm, abs=3)
    assert leak["leak_pa_s_m3"] == pytest.approx(LEAK, rel=0.1)
    assert only_change(after, before, *guide)["kind"] == "sealed"

    warmer = borescan_json("compare", before, write_impedance(after, sound, 22, 1.03), *guide)
    assert warmer["changes"] == [] and warmer["verdict"] == "alike" and not warmer["warnings"]
    assert warmer["examined"]["to_mm"] == 900 and warmer["examined"]["least_dent_mm"] < 0.3
    least = hide(replace(sound), warmer["examined"]["least_leak_mm"]).write(tmp_path / "least.csv")
    assert only_change(hide(sound).write(tmp_path / "fine.csv", 1), least, *guide)["kind"] == "leak"
    assert warmer["examined"]["least_leak_mm"] < 0.5
    assert warmer["mean_cents"] == pytest.approx(600 * np.log2(295.15 / 293.15), abs=0.5)
    assert borescan_json("compare", guide[1], before)["changes"] == []


@pytest.mark.parametrize("celsius", [12, 24])
def test_other_air_is_no_leak_even_without_noise(tmp_path, celsius):
    for name, degrees in (("a.csv", 20), ("b.csv", celsius)):
        borescan("impedance", "trumpet", *PLANE, "--celsius", degrees, "-o", tmp_path / name)
    said = borescan("compare", "a.csv", "b.csv", "--bore", "trumpet", *PLANE, cwd=tmp_path).stdout
    assert "No dent or leak was found" in said
    assert f"{abs(600 * np.log2((273.15 + celsius) / 293.15)):.0f} cents" in said


def test_a_joint_that_is_pulled_out_is_no_dent(tmp_path):
    pipe = Bore(np.array([0, 60, 110, 640.0]), np.array([28, 12, 7.3, 7.3]))
    found = borescan_json("compare", write_impedance(tmp_path / "a.csv", pipe),
                          write_impedance(tmp_path / "b.csv", with_loop(pipe, 500, 6), seed=1),
                          "--bore", write_bore(tmp_path / "pipe.csv", pipe), *PLANE)
    assert found["changes"] == [] and found["examined"] is None
    assert "about 6 mm longer" in found["warnings"][0]


@pytest.mark.slow
def test_a_rough_drawing_hides_no_dent_and_two_dents_are_not_called_none(tmp_path):
    sound = random_bore(7, length_mm=1000)
    before, one = write_impedance(tmp_path / "before.csv", sound), dented(sound, 420, 0.6)
    rough = borescan_json("compare", before, write_impedance(tmp_path / "one.csv", one, 25),
                          "--bore", write_bore(tmp_path / "rough.csv", rough_drawing(sound)),
                          "--waves", "plane")
    [dent], [warning] = rough["changes"], rough["warnings"]
    assert dent["position_mm"] == pytest.approx(420, abs=6) and "does not match" in warning
    assert rough["unexplained_percent"] < rough["difference_percent"] / 4
    two = borescan("compare", write_bore(tmp_path / "true.csv", sound),
                   write_impedance(tmp_path / "two.csv", dented(one, 700, 0.5)), "--waves", "plane")
    assert "the two differ" in two.stderr and "was found" not in two.stdout


def test_a_peak_that_only_one_has_is_out_of_tolerance(tmp_path):
    hz = np.arange(50, 700.0)
    for name, peaks_hz in ("a", [100, 200, 400, 600]), ("b", [100, 200, 400, 500, 600]):
        values = sum(1e7 / (1 + 1j * (hz - peak_hz) / 2) for peak_hz in peaks_hz)
        np.savetxt(tmp_path / name, np.c_[hz, values.real, values.imag], delimiter=",",
                   header="frequency_hz,real,imag", comments="")
    result = borescan_json("compare", tmp_path / "a", tmp_path / "b", "--within-cents", 5, status=3)
    assert abs(result["largest_cents"]) < 5 and "1 peak is in only one" in result["warnings"][0]


def test_a_normalised_impedance_needs_a_radius(tmp_path):
    bore = random_brass(0, 0, 500)
    plane = Air().density * Air().speed / (np.pi * (bore.radii_mm[-1] / 1000) ** 2)
    plain = write_impedance(tmp_path / "plain.csv", bore)
    ratio = write_impedance(tmp_path / "ratio.csv", bore, 20, 1 / plane, "f,Re Z/Zc,Im Z/Zc")
    assert "--radius-mm" in borescan("compare", plain, ratio, status=2).stderr
    for operands in ((plain, ratio, "--radius-mm", bore.radii_mm[-1]),
                     (ratio, write_bore(tmp_path / "bore.csv", bore))):
        result = borescan_json("compare", *operands, "--high-hz", 600)
        assert result["mean_db"] == pytest.approx(0, abs=0.2)


def scan_of(folder, bore, celsius, to_mm, seed=0):
    rig, positions_mm = Rig(rate_hz=16000, taps=2048, air=Air(celsius)), np.arange(0, to_mm, 5.0)
    responses = rig.responses(rig.field(bore, positions_mm)[0])
    return write_scan(folder, positions_mm, add_noise(responses, 60, celsius + seed), rate_hz=16000)


@pytest.mark.slow
def test_scans_show_a_dent_or_a_leak(tmp_path):
    sound = random_brass(2, length_mm=700)

    def scan(name, bore, celsius):
        return scan_of(tmp_path / name, bore, celsius, 700)

    known = ("--position-mm", sound.tube_mm, "--radius-mm", sound.radius(sound.tube_mm), *PLANE)
    before, bent = scan("before", sound, 20), scan("dented", random_brass(2, 0.3, 700), 22)
    result = borescan_json("compare", before, bent, *known, "--plot", tmp_path / "scans.png")
    assert result["air_cents"] == pytest.approx(5.9, abs=0.5)
    against_file = only_change(write_bore(tmp_path / "bore.csv", sound), bent, *known[:2], *PLANE)
    for dent in (*result["changes"], against_file):
        assert dent["kind"] == "dent" and dent["radius_mm"] == pytest.approx(-0.3, abs=0.06)
        assert dent["position_mm"] == pytest.approx(sound.dent_mm, abs=2)
    assert len(result["changes"]) == 1
    leak = only_change(before, scan("leaky", replace(sound, leak=(412, LEAK)), 21), *known)
    assert leak["kind"] == "leak" and leak["position_mm"] == pytest.approx(412, abs=5)


def test_a_flaw_within_the_stated_uncertainty_is_not_announced(tmp_path):
    """The error of a scan's radii can look exactly like a tiny leak."""
    sound = random_bore(7, length_mm=600)
    guide = ("--bore", write_bore(tmp_path / "bore.csv", sound))
    write_impedance(tmp_path / "sound.csv", sound)
    write_impedance(tmp_path / "leaky.csv", replace(sound, leak=(400, 5e8)), seed=1)
    files = tmp_path / "sound.csv", tmp_path / "leaky.csv"
    assert only_change(*files, *guide)["kind"] == "leak"
    for path in files:
        header, *rows = path.read_text().split()
        path.write_text(f"{header},uncertainty_percent\n" + "".join(f"{row},3\n" for row in rows))
    assert borescan_json("compare", *files, *guide)["changes"] == []


@pytest.mark.slow
def test_a_scan_of_the_bell_says_what_it_covered_and_that_more_has_changed(tmp_path):
    sound = random_brass(5, length_mm=900)
    known = ("--known-position-mm", 295, "--radius-mm", sound.radius(295), *PLANE)
    before = scan_of(tmp_path / "before", sound, 20, 301, 1)
    same, changed = (
        borescan_json("compare", before, scan_of(tmp_path / "after", bore, 20, 301), *known,
                      "--look-from-mm", 300, "--high-hz", 2500, "--within-cents", 2, status=status)
        for bore, status in ((sound, 0), (dented(sound, 600, 1.2), 3)))
    assert same["verdict"] == "alike" and not same["warnings"] and same["examined"]["to_mm"] == 300
    assert changed["verdict"] == "unexplained" and changed["changes"] == []
    assert abs(changed["largest_cents"]) < 2 and "further in than 300 mm" in changed["warnings"][0]

    assert borescan_json("compare", before, before, *known, "--look-from-mm", 0)["look_mm"] == 0

    result = borescan_json("report", before, *known, "--family", "flute", "-o", tmp_path / "a.pdf")
    text = " ".join(subprocess.check_output(["pdftotext", tmp_path / "a.pdf", "-"], text=True)
                    .split())
    assert 250 < result["examined"]["to_mm"] < 300
    for words in (f"to {result['examined']['to_mm']:.0f} mm inside the rim, and nowhere else",
                  "not the notes of the instrument", "the minima, where a flute plays"):
        assert words in text


@pytest.mark.parametrize("name", ["SIMU_tomo_molding_20degC",
                                  "MEAS_E0925_impedance_mean_20degC_11-03-22"])
@pytest.mark.slow
def test_a_models_own_errors_are_no_flaw(name):
    result = borescan_json("compare", public_data("bores/tomo_molding_combined_0925.txt"),
                           public_data(f"bores/{name}.txt"), "--columns", "real-imag")
    assert result["changes"] == [] and abs(result["mean_db"]) < 0.3
