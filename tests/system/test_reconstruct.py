"""borescan bore and report from impedances, against an independent model and real instruments."""

import subprocess

import numpy as np
import pytest

from ducts import Bore, Rig, add_noise, read_csv, write_scan
from hidden import (HZ, covered_share, dented, errors_of, hide, narrow_rms_mm, random_bore,
                    with_loop)
from networks import Network, impedance
from pictures import Picture
from programs import borescan, borescan_json, public_data

PLANE = ("--waves", "plane")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def text_of(path):
    return " ".join(subprocess.check_output(["pdftotext", "-layout", path, "-"], text=True).split())


@pytest.mark.slow
def test_a_dent_is_placed_in_a_bore_of_unknown_length():
    truth = hide(random_bore(101, 0.3, length_mm=1100))
    found = borescan_json("bore", truth.write("z.csv"), *PLANE, "-o", "bore.csv", "--plot", "a.pdf")
    assert read_csv("bore.csv").dtype.names == ("x_mm", "radius_mm", "uncertainty_mm")
    assert narrow_rms_mm("bore.csv", truth.x_mm, truth.radii_mm) < 0.05
    assert covered_share("bore.csv", truth.x_mm, truth.radii_mm) > 0.9
    assert abs(found["length_mm"] - 1100) < 2 * found["length_uncertainty_mm"] < 50
    (dent,) = found["dents"]
    assert dent["x_mm"] == pytest.approx(truth.fault_x_mm, abs=8)
    assert dent["x_mm"] + dent["position_mm"] == pytest.approx(found["length_mm"], abs=0.2)
    assert dent["depth_mm"] == pytest.approx(0.3, abs=3 * dent["uncertainty_mm"])
    assert not found["leaks"] and not found["warnings"] and found["residual_percent"] < 0.3
    assert found["examined"]["from_x_mm"] < 30 and 900 < found["examined"]["to_x_mm"] < 1100
    assert Picture("a.pdf").shows(truth.x_mm[200:1900:300], truth.radii_mm[200:1900:300])
    assert borescan_json("impedance", "bore.csv")["length_mm"] == pytest.approx(found["length_mm"],
                                                                                abs=0.1)


@pytest.mark.slow
def test_the_plain_tube_between_two_slides_is_no_dent():
    bore = random_bore(105, length_mm=900)
    apart_mm = abs(bore.depths_mm - 520)
    bore.radii_mm += 0.35 * ((apart_mm > 10) & (apart_mm < 90))
    found = borescan_json("bore", hide(bore).write("z.csv"), *PLANE)
    [warning] = found["warnings"]
    assert not found["dents"] and "at 380 mm" in warning and "between two slides" in warning


@pytest.mark.slow
def test_the_throat_of_a_wide_mouthpiece_is_no_dent():
    bore = Bore(np.array([0, 150, 400, 700, 820, 869, 875, 881, 892, 900.]),
                np.array([50, 14, 6.35, 6.35, 5.2, 3.3, 3.3, 6.2, 11.3, 12.4]))
    hz = np.arange(60, 9000, 4.0)
    values = Rig().impedance(bore, 900, hz)
    np.savetxt("z.csv", np.c_[hz, values.real, values.imag], delimiter=",", comments="",
               header="frequency_hz,real,imag")
    found = borescan_json("bore", "z.csv", *PLANE)
    assert not found["dents"] and found["examined"]["from_x_mm"] >= 60


@pytest.mark.slow
def test_a_stated_uncertainty_limits_what_is_ruled_out():
    tube = 4e6 * np.tanh(0.0016 * np.sqrt(HZ) * (1 + 1j) + 2j * np.pi * HZ * 0.3 / 343)
    least_mm = []
    for percent in (0.1, 20):
        np.savetxt("z.csv", np.c_[HZ, tube.real, tube.imag, percent + 0 * HZ], delimiter=",",
                   comments="", header="frequency_hz,real,imag,uncertainty_percent")
        examined = borescan_json("bore", "z.csv", "--radiation", "open", *PLANE)["examined"]
        least_mm.append(examined["least_dent_mm"] if examined else np.inf)
    assert least_mm[1] > 1.5 * least_mm[0]


@pytest.mark.slow
def test_a_leak_is_found_behind_a_mouthpiece():
    truth = hide(random_bore(102, cup=True, length_mm=1000), leak_mm=0.5)
    found = borescan_json("bore", truth.write("z.csv"), "--start", truth.write_start("start.csv"),
                          *PLANE, "-o", "bore.csv")
    (leak,) = found["leaks"]
    assert leak["x_mm"] == pytest.approx(truth.fault_x_mm, abs=15)
    assert leak["diameter_mm"] == pytest.approx(0.5, abs=0.1) and not found["dents"]
    assert narrow_rms_mm("bore.csv", truth.x_mm, truth.radii_mm) < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("seed", [3, 4])
def test_a_leak_in_the_flare_is_placed_there(seed):
    bore = random_bore(seed, length_mm=1300)
    bore.dent_mm = 260
    truth = hide(bore, 0.7)
    found = borescan_json("bore", truth.write("z.csv"), *PLANE, "--rim-radius-mm", bore.radius(0))
    [leak] = found["leaks"]
    assert leak["x_mm"] == pytest.approx(truth.fault_x_mm, abs=15) and not found["warnings"]
    assert leak["diameter_mm"] == pytest.approx(0.7, abs=2 * leak["uncertainty_mm"])


@pytest.mark.slow
def test_a_long_smooth_dent_is_a_dent_and_not_two_steps():
    truth = hide(dented(random_bore(5, length_mm=1100), 600, 1, length_mm=75))
    [dent] = borescan_json("bore", truth.write("z.csv"), *PLANE)["dents"]
    assert dent["x_mm"] == pytest.approx(500, abs=5)
    assert dent["depth_mm"] == pytest.approx(1, abs=2 * dent["uncertainty_mm"])


@pytest.mark.slow
def test_a_scan_of_the_bell_completes_a_sound_bore(tmp_path):
    bore, rig, depths = random_bore(103, length_mm=900), Rig(16000, 2048), np.arange(0, 251, 5.0)
    rig.band_hz = (60, 6000)
    scan = write_scan(tmp_path / "scan", depths,
                      add_noise(rig.responses(rig.takes(bore, depths)[0]), 70, 1), rate_hz=16000)
    truth = hide(bore)
    found = borescan_json("bore", truth.write("z.csv"), "--scan", scan, "--rim-radius-mm",
                          bore.radius(0), "--entrance-radius-mm", truth.radii_mm[0], *PLANE,
                          "-o", "bore.csv")
    assert not found["dents"] and not found["leaks"]
    assert found["length_mm"] == pytest.approx(900, abs=2)
    # The bell is compared by depth, where a slip of 1 mm would be 4 % of the radius.
    radii, errors, _ = errors_of("bore.csv", truth.x_mm + np.interp(
        truth.x_mm, [300, 600], [0, found["length_mm"] - 900]), truth.radii_mm)
    assert abs(errors / radii).max() < 0.02


@pytest.mark.slow
def test_the_report_places_a_dent_in_its_valve_loop(tmp_path):
    bore = random_bore(104, 0.5, cup=True, length_mm=1300)
    (tmp_path / "set").mkdir()
    depth_mm = bore.dent_mm + (120 if bore.dent_mm < 700 else -120)
    for seed, (name, column) in enumerate({"0": bore, "1": with_loop(bore, depth_mm, 160, 0.6),
                                           "2": with_loop(bore, depth_mm, 80)}.items()):
        hide(column).write(f"set/{name}.csv", seed)
    found = borescan_json("report", "set", "--start", hide(bore).write_start("start.csv"), *PLANE,
                          "--shop", "Horn & <Hammer> 100%s", "-o", "report.pdf")
    main, looped = found["dents"]
    assert (main["valve"], main["fingering"], looped["valve"]) == (None, "0", "1")
    assert main["x_mm"] == pytest.approx(bore.length_mm - bore.dent_mm, abs=8)
    assert looped["x_mm"] == pytest.approx(bore.length_mm - depth_mm + 80, abs=8)
    assert [loop["added_mm"] for loop in found["loops"]] == pytest.approx([160, 80], abs=4)
    text, examined = text_of("report.pdf"), found["examined"]
    note = found["intonation"]["notes"][3]
    for words in ("Horn & <Hammer> 100%s", "2 dents and no leak", "in the loop of valve 1",
                  f"to {examined['to_x_mm']:.0f} mm from the mouthpiece", "did not examine",
                  "examined too: 1, 2", "Tuning", note["note"],
                  f"brassiness potential is {found['brassiness']['potential']:.2f}"):
        assert words in text


@pytest.mark.slow
def test_the_measured_besson_trumpet_agrees_with_its_tomography():
    x_mm, radii_mm = 1000 * np.loadtxt(public_data("bores/tomo_molding_combined_0925.txt"),
                                       comments=["#", "!"]).T
    np.savetxt("start.txt", np.c_[x_mm, radii_mm][x_mm <= 80] / 1000)
    found = borescan_json(
        "bore", public_data("bores/MEAS_E0925_impedance_mean_20degC_11-03-22.txt"), "--columns",
        "real-imag", "--scale", "normalised", "--start", "start.txt", "--rim-radius-mm",
        radii_mm[-1], "--length-mm", x_mm[-1], "-o", "bore.csv")
    assert narrow_rms_mm("bore.csv", x_mm, radii_mm, 80) < 0.17
    assert covered_share("bore.csv", x_mm, radii_mm, 80) > 0.85
    assert not found["leaks"] and found["residual_percent"] < 2


@pytest.mark.slow
def test_the_holes_of_a_real_tube_are_fitted_from_a_rough_table(tmp_path):
    folder = public_data("holes")
    (tmp_path / "rough.txt").write_text(
        "label x r l\nhole1 .095 .0012 .0015\nhole2 .135 .0015 .0015\n"
        "hole3 .175 .0015 .0015\nhole4 .245 .0015 .0015\n")
    found = borescan_json(
        "bore", *sorted(folder.glob("Impedance_Measure1_*")), "--columns", "real-imag", "--scale",
        "normalised", "--holes", "rough.txt", "--chart", *folder.glob("fingering_chart*"),
        "--entrance-radius-mm", 2, "--length-mm", 287.5, "--openwind", "fitted.ow")
    assert [hole["x_mm"] for hole in found["holes"]] == pytest.approx([100, 130, 180, 240], abs=0.8)
    assert [hole["radius_mm"] for hole in found["holes"]] == pytest.approx([1.5, 1.75, 1.75, 1.25],
                                                                           abs=0.1)
    assert ["nearer to the far end" in hole["differs"] for hole in found["holes"]] == [1, 0, 1, 0]
    assert not found["dents"] and not found["leaks"]
    assert borescan_json("impedance", "fitted.ow", "--fingers", "xoxx")["fingering"] == "xoxx"


@pytest.mark.slow
def test_a_pad_that_is_a_little_open_is_a_leak_and_no_bend(tmp_path):
    holes = [("a", 200, 3, 4), ("b", 250, 3.5, 4), ("c", 300, 3, 4)]
    chart = {name: dict.fromkeys(name, 1) for name in ("abc", "ab", "a", "x")}
    pipe = Network(8, 380, holes, chart=chart)
    _, *tables = pipe.write(tmp_path)
    hz, random = np.arange(80, 3500, 4.0), np.random.default_rng(1)
    for name, closed in pipe.chart.items():
        closed["b"] = 0.98 * closed.get("b", 0)
        noise = [0.002, 0.002j] @ random.normal(size=(2, len(hz)))
        values = impedance(pipe, name, hz) * (1 + noise)
        np.savetxt(f"{name}.csv", np.c_[hz, values.real, values.imag], delimiter=",", comments="",
                   header="frequency_hz,real,imag")
    found = borescan_json("bore", *(f"{name}.csv" for name in pipe.chart), *tables, *PLANE,
                          "--length-mm", 380, "--rim-radius-mm", 8, "--openwind", "fitted.ow",
                          "--plot", "pipe.pdf")
    assert [leak["hole"] for leak in found["leaks"]] == ["b"]
    assert [hole["differs"] for hole in found["holes"]] == [None] * 3
    assert "fitted.ow describes the instrument without its leak" in found["warnings"]
    picture = Picture("pipe.pdf")
    labels = [(start + end) / 2 for word, start, end, *_ in picture.words if word == "c"]
    assert labels == pytest.approx([picture.scales(0)[0](300)] * 2, abs=4)
    assert picture.text.count("leak at") == 2


def test_what_is_no_bore_is_refused_and_replaces_nothing(tmp_path):
    def write(name, values, step=1):
        np.savetxt(name, np.c_[HZ, values.real, values.imag][::step], delimiter=",", comments="",
                   header="frequency_hz,real,imag")
        return name

    tube = 4e6 * np.tanh(0.004 * np.sqrt(HZ) * 0.3 + 2j * np.pi * HZ * 0.3 / 343)
    (tmp_path / "bore.csv").write_text("kept")
    for arguments, words, status in (
            ([write("flat.csv", 4e6 + 0 * tube)], "three resonances", 1),
            ([write("sparse.csv", tube, 70)], "too far apart", 1),
            ([write("active.csv", -tube)], "real part is negative", 1),
            ([write("tube.csv", tube), "--length-mm", 200, "--high-hz", 2000, *PLANE],
             "check --length-mm", 1),
            ([write("small.csv", tube / 4e6)], "--entrance-radius-mm", 2),
            (["tube.csv", "flat.csv"], "which valves were down", 2),
            (["tube.csv", "--start", "trumpet"], "--start is 1400 mm long", 2),
            (["trumpet"], "holds a bore", 1)):
        assert words in borescan("bore", *arguments, "-o", "bore.csv", status=status).stderr
    assert (tmp_path / "bore.csv").read_text() == "kept"
