"""Scans as a script makes them: one period of a lossless tube's closed form, with no scan.json."""

import shutil
import subprocess

import numpy as np
import pytest

from ducts import write_scan
from programs import borescan_json

SPEED, DENSITY = 343.37, 1.2047
STEP_MM, LENGTH_MM = 300, 600
SHORT_MM = 5 * np.arange(10)
PLANE = DENSITY * SPEED / (np.pi * 0.006 ** 2)


def wave(hz, depth_mm, outer_mm, echo):
    """Pressure and flow where the radius is `outer_mm` up to the step, and 6 mm beyond."""
    plane = PLANE * (6 / outer_mm) ** 2
    pressure, flow = 1 + echo, (1 - echo) / plane
    for mm, own in (min(depth_mm, STEP_MM), plane), (max(depth_mm - STEP_MM, 0), PLANE):
        turn = 2 * np.pi * hz / SPEED * mm / 1000
        pressure, flow = (np.cos(turn) * pressure + 1j * own * np.sin(turn) * flow,
                          np.cos(turn) * flow + 1j * np.sin(turn) * pressure / own)
    return pressure, flow


def scan(folder, depths_mm, taps, outer_mm=6, echo=-0.8, rate_hz=48000, band_hz=(0, 20000),
         delay_s=0):
    hz = np.fft.rfftfreq(taps, 1 / rate_hz)
    pressure, flow = wave(hz, LENGTH_MM, outer_mm, echo)
    source = ((hz > band_hz[0]) & (hz < band_hz[1])) / (PLANE * flow + 0.2 * pressure)
    source = source * np.exp(-2j * np.pi * hz * delay_s)
    responses = [np.fft.irfft(source * wave(hz, mm, outer_mm, echo)[0]) for mm in depths_mm]
    folder = write_scan(folder / "scan", depths_mm, np.array(responses), rate_hz=rate_hz)
    (folder / "scan.json").unlink(missing_ok=True)
    return folder


def run(verb, folder, depth_mm):
    output = folder.parent / "out.csv"
    result = borescan_json(verb, folder, "--position-mm", depth_mm, "--radius-mm", 6, "-o", output)
    return result, np.loadtxt(output, delimiter=",", skiprows=1).T


def impedance_error(folder, depth_mm, outer_mm=6):
    result, (hz, real, imag) = run("impedance", folder, depth_mm)
    pressure, flow = wave(hz, depth_mm, outer_mm, -0.8)
    errors = abs((real + 1j * imag) * flow / pressure - 1)
    return result, errors[(hz > 200) & (hz < 2000)].max()


@pytest.mark.parametrize("taps, rate_hz, delay_s", [(256, 48000, 0), (256, 96000, 0),
                                                    (2048, 44100, 0.044)])
def test_responses_that_run_on_into_their_start_give_the_bore(tmp_path, taps, rate_hz, delay_s):
    folder = scan(tmp_path, np.arange(200, 400, 5), taps, 9, rate_hz=rate_hz, delay_s=delay_s)
    result, (depths_mm, radii_mm, *_) = run("bore", folder, 350)
    assert radii_mm == pytest.approx(np.where(depths_mm < STEP_MM, 9, 6), rel=1e-3)
    assert result["celsius"] == pytest.approx(20, abs=0.1)


@pytest.mark.parametrize("count, taps, band_hz", [(4, 2048, (60, 4000)), (6, 48000, (100, 3000))])
def test_few_band_limited_takes_give_the_impedance(tmp_path, count, taps, band_hz):
    folder = scan(tmp_path, 320 + 5 * np.arange(count), taps, band_hz=band_hz)
    assert impedance_error(folder, 325)[1] < 0.002


@pytest.mark.parametrize("seed", range(8))
def test_a_gap_between_echoes_passes_neither_for_a_cut_nor_for_the_end(tmp_path, seed):
    """A tube of 1.8 m, whose echoes wrap round and leave milliseconds of silence between them."""
    random = np.random.default_rng(seed)
    hz, depths_mm = np.fft.rfftfreq(2048, 1 / 48000), random.integers(20, 300) * 5 + SHORT_MM
    source = np.exp(-2j * np.pi * hz * (random.uniform(0.001, 0.01) + 1.8 / SPEED))
    source /= 1 + 0.64 * np.exp(-4j * np.pi * hz * 1.8 / SPEED)
    responses = [np.fft.irfft(source * wave(hz, mm, 6, -0.8)[0]) for mm in depths_mm]
    result, error = impedance_error(write_scan(tmp_path / "scan", depths_mm, np.array(responses)),
                                    depths_mm[0])
    assert error < 0.01 and not any("rings" in warning for warning in result["warnings"])


def test_a_step_beside_the_known_radius_costs_a_warning_and_coarse_bins_little(tmp_path):
    result, error = impedance_error(scan(tmp_path, np.arange(250, 350, 10), 512, 12), 310, 12)
    assert error < 0.01 and any("scale may be" in warning for warning in result["warnings"])


def test_two_takes_give_no_impedance_where_the_source_is_silent(tmp_path):
    result, _ = run("impedance", scan(tmp_path, [320, 340], 2048, band_hz=(0, 1200)), 320)
    assert 1150 < result["high_hz"] < 1250 and len(result["peaks"]) == 2


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="no pdftotext to read the report with")
def test_a_travelling_wave_is_reported_flat_and_without_resonances(tmp_path):
    folder = scan(tmp_path, np.arange(320, 370, 5), 512, echo=0)
    borescan_json("report", folder, "--position-mm", 320, "--radius-mm", 6, "-o",
                  tmp_path / "r.pdf")
    text = subprocess.check_output(["pdftotext", tmp_path / "r.pdf", "-"], text=True)
    assert "No resonance was found" in text and "131.26" not in text and "?." not in text
