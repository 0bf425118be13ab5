"""Scans of a bell in its true field, and the fall back to plane waves."""

import numpy as np
import pytest
import soundfile

from bell_scans import BellRig, bell_bore, judge_bell
from ducts import Air, Bore, Rig, add_noise, random_brass, read_csv, write_scan
from programs import borescan, borescan_json, public_data
from verdicts import rms

pytestmark = pytest.mark.slow


def assert_true_shape(verdict, celsius):
    result = verdict.result
    assert result["waves"] == "curved" and result["warnings"] == [] and result["holes"] == []
    assert abs(result["celsius"] - celsius) < min(0.3, 3 * result["celsius_uncertainty"])
    assert rms(verdict.sigmas) < 1.5 and abs(verdict.sigmas).max() < 3
    assert abs(verdict.errors[verdict.x < 1350]).max() < 0.02


@pytest.mark.parametrize("to_mm, noise_db", [(480, 60), (1395, 300)])
def test_a_trumpet_solved_by_finite_elements(tmp_path, to_mm, noise_db):
    folder, depths = public_data("bell"), np.arange(0, to_mm + 1, 5)
    table = read_csv(folder / "bore.csv")
    responses = np.array([soundfile.read(folder / "scan" / f"{depth}.wav")[0] for depth in depths])
    write_scan(tmp_path, depths, add_noise(responses, noise_db, 1, True), rate_hz=24000)
    verdict = judge_bell(tmp_path, Bore(1400 - table["x_mm"][::-1], table["radius_mm"][::-1]))
    assert_true_shape(verdict, 20)
    assert verdict.result["dents"] == []


def test_a_dented_bell_solved_by_modes(tmp_path):
    bore, depths = bell_bore(3, (170, 0.8, 30)), np.arange(0, 450, 5.0)
    rig = BellRig(rate_hz=14000, taps=2048, air=Air(18), delay_s=0.01, solutions=30)
    write_scan(tmp_path, depths, add_noise(rig.responses(rig.takes(bore, depths)[0]), 70, 3),
               rate_hz=rig.rate_hz)
    verdict = judge_bell(tmp_path, bore)
    assert_true_shape(verdict, 18)
    [dent] = verdict.result["dents"]
    assert dent["position_mm"] == pytest.approx(170, abs=2)
    assert dent["depth_mm"] == pytest.approx(0.8, abs=2 * dent["uncertainty_mm"])

    rim, sound = ("--rim-radius-mm", bore.radius(0)), bell_bore(3)
    np.savetxt(tmp_path / "sound.txt",
               np.c_[sound.length_mm - sound.depths_mm, sound.radii_mm][::-1],
               header="! unit = mm", comments="")
    [change] = borescan_json("compare", tmp_path / "sound.txt", tmp_path, *rim,
                             "--high-hz", 1500)["changes"]
    assert change["kind"] == "dent" and change["position_mm"] == pytest.approx(170, abs=2)

    # The power that passes the flare is known from the plane waves further in.
    borescan("intensity", tmp_path, *rim, "--map", "-o", tmp_path / "map.csv")
    table = read_csv(tmp_path / "map.csv")
    band = table[table["band_hz"] == 1000]
    pressure, flow = rig.field(bore, [20, 400])
    truth = (pressure * flow.conj()).real[:, abs(np.log2(rig.hz / 1000)) < 1 / 6].mean(axis=1) / 2
    assert band["power_w"][[4, 80]] == pytest.approx(truth, rel=0.03)


def test_plane_waves_are_used_with_a_warning_where_the_curved_field_cannot_be(tmp_path):
    bore, depths, rig = random_brass(7, 0, 600), np.arange(0, 300, 5.0), Rig(16000, 1024)
    responses = add_noise(rig.responses(rig.takes(bore, depths)[0]), 60, 1)
    known = ("--position-mm", 250, "--radius-mm", bore.radius(250), "-o", tmp_path / "out.csv")
    for first, cause in ((0, "do not explain"), (10, "does not start at the rim")):
        write_scan(tmp_path, depths[first:], responses[first:], rate_hz=rig.rate_hz)
        result, table = borescan_json("bore", tmp_path, *known), read_csv(tmp_path / "out.csv")
        [warning] = result["warnings"]
        assert result["waves"] == "plane" and cause in warning
        assert borescan_json("bore", tmp_path, *known, "--waves", "plane")["warnings"] == []
        assert np.array_equal(table, read_csv(tmp_path / "out.csv"))
    refusal = borescan("bore", tmp_path, "--rim-radius-mm", 60, status=2).stderr
    assert "starts 50 mm inside the rim" in refusal
    assert "--waves" in borescan("bore", tmp_path, *known, "--waves", "flat", status=2).stderr


def test_noise_that_hides_the_shape_of_the_waves_is_named(tmp_path):
    bore, depths, rig = random_brass(1, 0, 400), np.arange(0, 200, 5.0), Rig(8000, 512)
    write_scan(tmp_path, depths, add_noise(rig.responses(rig.field(bore, depths)[0]), 30, 1),
               rate_hz=rig.rate_hz)
    result = borescan_json("bore", tmp_path, "--rim-radius-mm", bore.radius(0))
    assert result["waves"] == "curved" and "too noisy to confirm" in result["warnings"][0]
