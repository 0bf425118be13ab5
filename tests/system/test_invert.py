"""borescan invert, judged by convolving what it writes."""

import json

import numpy as np
import pytest
import soundfile
from scipy import signal

from pictures import Picture
from programs import borescan, public_data
from trumpets import inverse_error_db, measured, trumpet

METHODS = ("kirkeby", "lsq", "minphase")


@pytest.fixture
def invert(tmp_path):
    """Gives the report, the inverse and the warnings."""
    def run(response, *options, rate=48000, status=0):
        if isinstance(response, np.ndarray):
            soundfile.write(tmp_path / "h.wav", response, rate, "FLOAT")
            response = tmp_path / "h.wav"
        done = borescan("invert", response, *options, "-o", tmp_path / "c.wav", "--json",
                        status=status)
        inverse = None if status else soundfile.read(tmp_path / "c.wav")[0]
        return json.loads(done.stdout), inverse, done.stderr
    return run


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("microphone", ("mouthpiece", "bell", "far"))
def test_a_trumpet_is_inverted_at_the_defaults(invert, method, microphone):
    true = trumpet(microphone)
    response = measured(true, -100)
    report, inverse, warnings = invert(response, "--method", method)
    assert len(inverse) == report["taps"] == 32768 and not warnings
    error_db = inverse_error_db(response, inverse, report["delay_samples"])
    assert error_db < -90
    assert report["error_db"] == pytest.approx(error_db, abs=1)
    assert report["noise_db"] == pytest.approx(-100, abs=2)
    assert report["noise_error_db"] == pytest.approx(
        inverse_error_db(true, inverse, report["delay_samples"]), abs=3)

    gains_db = 20 * np.log10(np.abs(np.fft.rfft(inverse, 4 * 48000)))
    assert report["largest_gain_db"] == pytest.approx(gains_db.max(), abs=0.1)
    assert gains_db[round(4 * report["largest_gain_hz"])] > gains_db.max() - 0.5
    assert max(gains_db[:4 * 50].max(), gains_db[4 * 17100:].max()) < gains_db.max() - 25


@pytest.mark.parametrize("method", METHODS)
def test_noise_costs_accuracy_gently_and_is_named(invert, method):
    true = trumpet()
    for noise_db in (-80, -60, -40):
        response = measured(true, noise_db)
        report, inverse, warnings = invert(response, "--method", method, "--taps", 32768)
        assert report["error_db"] == pytest.approx(
            inverse_error_db(response, inverse, report["delay_samples"]), abs=0.5)
        assert inverse_error_db(true, inverse, report["delay_samples"]) < noise_db + 44
        assert report["largest_gain_db"] < -20 * np.log10(np.abs(true).max()) + 30
        if noise_db > -80:
            assert "the noise is only" in warnings and "the error in the band" in warnings


def test_kirkebys_parameters_and_the_delay_reach_the_filter(invert):
    _, inverse, _ = invert(
        np.array([1.0]), "--method", "kirkeby", "--band-limit", "none", "--epsilon-db", -20,
        "--epsilon-out-db", 20, "--low-hz", 400, "--high-hz", 3000, "--transition-octaves", 2,
        "--delay-samples", 15000)
    gains = signal.freqz(inverse, worN=[100, 200, 1000, 6000], fs=48000)[1]
    assert abs(gains) == pytest.approx([1 / 101, 1 / 2, 1 / 1.01, 1 / 2], abs=1e-4)
    assert np.argmax(inverse) == 15000


@pytest.mark.parametrize("method", METHODS)
def test_the_chebyshev_band_limit_is_scipys(invert, method):
    response = measured(trumpet(), -100)
    report, inverse, warnings = invert(response, "--method", method, "--band-limit", "chebyshev")
    target = signal.cheby1(2, 0.5, (80, 12000), "bandpass", fs=48000)
    delay = report["delay_samples"]
    assert inverse_error_db(response, inverse, delay, target=target) < -60 and not warnings
    assert report["residual_db"] < -60
    assert report["error_db"] == pytest.approx(inverse_error_db(response, inverse, delay), abs=0.1)


def test_the_gate_removes_crosstalk_and_the_trim_a_late_echo(invert):
    true = trumpet()
    response = measured(true, -120, crosstalk_db=-25)
    response[7000] += 0.03 * np.abs(true).max()

    def true_error_db(*options):
        report, inverse, _ = invert(response, *options)
        return inverse_error_db(true, inverse, report["delay_samples"])

    assert min(true_error_db("--gate"), true_error_db("--trim-ms", 140)) > -35
    assert true_error_db("--gate", "--trim-ms", 140) < -55
    assert true_error_db("--gate-ms", 6, "--trim-ms", 140) < -55
    assert "cuts the response's peak" in invert(response, "--gate-ms", 20)[2]


def test_the_trim_finds_where_the_noise_begins(invert):
    decay = np.random.default_rng(2).normal(size=16384) * 10 ** (-np.arange(16384) / 1000)
    response = decay + 1e-4 * np.random.default_rng(3).normal(size=16384)
    assert invert(response, "--trim")[0]["ir_taps"] == pytest.approx(4000, abs=250)


@pytest.mark.parametrize("method", METHODS)
def test_scale_latency_and_rate_do_not_matter(invert, method):
    for scale, latency, rate in ((1e-12, 0, 22050), (1e12, 50000, 44100)):
        response = scale * np.r_[np.zeros(latency), measured(trumpet(rate=rate), -100, rate=rate)]
        report, inverse, _ = invert(response, "--method", method, "--taps", 32768, rate=rate)
        assert inverse_error_db(response.astype(np.float32), inverse, report["delay_samples"],
                                high_hz=report["high_hz"], rate=rate) < -80


def test_channels_share_a_delay(invert):
    responses = np.array([measured(trumpet(name), -100) for name in ("mouthpiece", "far")]).T
    report, inverses, _ = invert(responses)
    for response, inverse in zip(responses.T, inverses.T):
        assert inverse_error_db(response, inverse, report["delay_samples"]) < -80
    assert report["error_db"] == max(channel["error_db"] for channel in report["channels"])
    report, inverse, _ = invert(responses, "--channel", 2)
    assert inverse_error_db(responses[:, 1], inverse, report["delay_samples"]) < -80


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("taps", (1, 2, 1024))
def test_too_few_taps_are_named(invert, method, taps):
    response = measured(trumpet(), -100)
    report, inverse, warnings = invert(response, "--method", method, "--taps", taps)
    assert "raise --taps" in warnings
    assert report["error_db"] == pytest.approx(
        inverse_error_db(response, inverse, report["delay_samples"]), abs=0.5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name, limit_db", [
    ("Radio_001", -100), ("Speaker_001", -100), ("st_margarets_church", -30)])
@pytest.mark.slow
def test_real_responses(invert, method, name, limit_db):
    path = public_data(f"irs/{name}.wav")
    response, rate = soundfile.read(path)
    report, inverse, _ = invert(path, "--method", method, "--channel", 1)
    error_db = inverse_error_db(response[:, 0], inverse, report["delay_samples"], rate=rate)
    assert error_db < limit_db
    assert report["error_db"] == pytest.approx(error_db, abs=1)


def test_plots(invert, tmp_path):
    invert(trumpet(), "--plot", tmp_path / "time.pdf", "--plot-spectrum", tmp_path / "f.pdf")
    in_time, spectrum = Picture(tmp_path / "time.pdf"), Picture(tmp_path / "f.pdf")
    assert in_time.shows(0, -5) and not in_time.shows(20, -20)
    assert spectrum.shows([300, 1000, 3000], 0)


@pytest.mark.parametrize("response, options, status, message", [
    ([0.0, 0.0], [], 1, "silent"),
    ([[1.0, 0.0]], [], 1, "channel 2: the response is silent"),
    ([1e-42], [], 1, "too weak"),
    ([1.0], ["--channel", 2], 2, "no channel 2"),
    ([1.0], ["--method", "guess"], 2, "kirkeby, lsq or minphase"),
    ([1.0], ["--high-hz", 30000], 2, "half the rate"),
    ([1.0], ["--low-hz", 13000], 2, "not below"),
    ([1.0], ["--low-hz", 0, "--band-limit", "chebyshev"], 2, "above 0"),
    ([1.0], ["--taps", 2**22 + 1], 2, "4194304"),
    ([1.0], ["--taps", 10, "--delay-samples", 10], 2, "ends at sample 9"),
    ([1.0], ["--gate-ms", 5], 2, "nothing is left"),
    ([0.0] * 480 + [1.0], ["--trim-ms", 5], 2, "arrives only at 10.00 ms"),
    ([1.0], ["--plot", "check.bmp"], 2, "check.bmp"),
])
def test_refusals_keep_the_old_output(invert, tmp_path, response, options, status, message):
    (tmp_path / "c.wav").write_text("old")
    assert message in invert(np.array(response), *options, status=status)[2]
    assert (tmp_path / "c.wav").read_text() == "old"


@pytest.mark.parametrize("method", METHODS)
def test_a_short_filter_is_not_spoilt_by_the_band_limit(invert, method):
    response = np.convolve([1, -0.7], [0.5, 1])
    options = ("--method", method, "--taps", 256)
    report, inverse, warnings = invert(response, *options)
    assert inverse_error_db(response, inverse, report["delay_samples"]) < -80
    assert report["band_limit_loosened"] and not warnings
    report, inverse, _ = invert(response, *options, "--band-limit", "linear")
    assert abs(np.sum(inverse * (-1) ** np.arange(256))) < 0.01
    assert not report["band_limit_loosened"]


def test_a_short_filter_gains_accuracy_but_no_gain_on_a_loudspeaker(invert):
    response = signal.lfilter(*signal.butter(2, [100, 15000], "band", fs=48000), np.eye(1, 2048)[0])
    report, inverse, _ = invert(response, "--taps", 4096)
    assert inverse_error_db(response, inverse, report["delay_samples"]) < -75
    assert np.abs(np.fft.rfft(inverse, 48000)).max() < 3


def test_minphase_keeps_a_stop_bands_gain_out_of_the_pass_band(invert):
    response = signal.firwin(255, 6000, fs=48000)
    report, inverse, _ = invert(response, "--method", "minphase", "--taps", 32768)
    assert inverse_error_db(response, inverse, report["delay_samples"]) < -20
