"""borescan deconvolve, against known responses and NumPy's plain division."""

import re

import numpy as np
import pytest
import soundfile
from programs import borescan, borescan_json, public_data
from scipy import signal

RATE = 48000


def sweep(low_hz, high_hz, method="logarithmic"):
    time = np.arange(RATE) / RATE
    return 0.5 * signal.chirp(time, low_hz, 1, high_hz, method) * signal.windows.tukey(RATE, 0.04)


def noise(count, seed=1):
    return np.random.default_rng(seed).normal(size=count)


EXCITATIONS = {
    "log": sweep(40, 18000),
    "narrow": sweep(120, 13000),
    "linear": sweep(0, 14000, "linear"),
    "noise": 0.1 * noise(RATE // 2),
    "mls": (signal.max_len_seq(14)[0] - 0.5) / 2,
    "repeated mls": np.tile(signal.max_len_seq(13)[0] - 0.5, 4) / 2,
}


def known_ir(delay):
    tail = 0.03 * noise(300, 2) * np.exp(-np.arange(300) / 50)
    return np.concatenate([np.zeros(delay), [0.5], tail, np.zeros(1000 - delay)])


def error_db(ir, truth, low_hz=200, high_hz=10000):
    size = 2 * max(len(ir), len(truth), 8192)
    hertz = np.fft.rfftfreq(size, 1 / RATE)
    band = (hertz >= low_hz) & (hertz <= high_hz)
    got, wanted = (np.fft.rfft(each, size)[band] for each in (ir, truth))
    return 20 * np.log10(np.linalg.norm(got - wanted) / np.linalg.norm(wanted))


@pytest.fixture
def arguments(tmp_path, monkeypatch):
    """Writes the inputs, and gives the command that deconvolves them to ir.wav."""
    monkeypatch.chdir(tmp_path)

    def write(recorded, played, rate=RATE):
        soundfile.write("recorded.wav", recorded, rate, "FLOAT")
        soundfile.write("played.wav", played, RATE, "FLOAT")
        return "deconvolve", "recorded.wav", "--excitation", "played.wav", "-o", "ir.wav"
    return write


def result():
    return soundfile.read("ir.wav")[0]


@pytest.mark.parametrize("name", EXCITATIONS)
@pytest.mark.slow
def test_known_responses_come_back_with_their_delay_and_gain(arguments, name):
    played = np.pad(EXCITATIONS[name], (700, 3000))
    truths = [known_ir(delay) for delay in (0, 4, 900)]
    recorded = np.transpose([signal.fftconvolve(played, truth) for truth in truths])
    facts = borescan_json(*arguments(recorded, played))
    assert [channel["peak_samples"] for channel in facts["channels"]] == [0, 4, 900]
    assert facts["warnings"] == [] and facts["drift_ppm"] is None
    assert facts["taps"] == pytest.approx(len(recorded) - 700, abs=20)
    for ir, truth in zip(result().T, truths):
        assert error_db(ir, truth) < -80


@pytest.mark.parametrize("name", ["noise", "mls", "repeated mls"])
@pytest.mark.parametrize("lost", [0, 3000])
def test_a_recording_may_stop_when_the_playing_does_or_before(arguments, name, lost):
    played, truths = EXCITATIONS[name], [known_ir(0), known_ir(900)]
    recorded = np.transpose([signal.fftconvolve(played, truth) for truth in truths])
    borescan(*arguments(recorded[:len(played) - lost], played))
    for ir, truth in zip(result().T, truths):
        assert error_db(ir, truth) < -80


@pytest.mark.parametrize("options", [(), ("--taps", 1024)])
def test_noise_outside_the_band_stays_out(arguments, options):
    played, truth = EXCITATIONS["narrow"], known_ir(0)
    recorded = signal.fftconvolve(played, truth)
    recorded += 1e-5 * noise(len(recorded))
    facts = borescan_json(*arguments(recorded, played), *options)
    assert 120 < facts["low_hz"] < 140 and 11500 < facts["high_hz"] < 13000
    assert error_db(result(), truth) < -80
    assert np.linalg.norm(result()) < 1.1 * np.linalg.norm(truth)


def test_harmonics_do_not_wrap_into_the_response(arguments):
    played, truth = sweep(60, 11000), known_ir(200)
    recorded = signal.fftconvolve(played + 0.1 * played**2, truth)
    borescan(*arguments(recorded, played))
    assert error_db(result(), truth, 200, 9000) < -70


def test_an_offset_in_the_recording_stays_out(arguments):
    played, truth = EXCITATIONS["log"], known_ir(0)
    borescan(*arguments(np.pad(signal.fftconvolve(played, truth), (0, 9000)) + 0.002, played),
             "--taps", 4096)
    assert error_db(result(), truth) < -60


@pytest.mark.parametrize("taps", [1301, 20000])
def test_a_narrower_band_is_unchanged_inside(arguments, taps):
    played, truths = EXCITATIONS["noise"], [known_ir(0), known_ir(700)]
    recorded = np.transpose([signal.fftconvolve(played, truth) for truth in truths])
    facts = borescan_json(*arguments(recorded, played), "--low-hz", 300, "--high-hz", 4000,
                          "--taps", taps)
    assert (facts["low_hz"], facts["high_hz"], len(result())) == (300, 4000, taps)
    for ir, truth in zip(result().T, truths):
        assert error_db(ir, truth, 300, 4000) < -80
    assert np.abs(np.fft.rfft(result()[:, 1], RATE))[6000:].max() < 0.005


@pytest.mark.parametrize("taps", [None, 131072, 192000])
@pytest.mark.slow
def test_a_real_recording_divides_as_numpy_does(tmp_path, taps):
    recording = public_data("sweep/room-FC-left.wav")
    excitation = public_data("sweep/sweep-6.15s-48000Hz-32bit-2.93Hz-24000Hz.wav")
    facts = borescan_json("deconvolve", recording, "--excitation", excitation, "-o",
                          tmp_path / "ir.wav", *(["--taps", taps] if taps else []))
    assert facts["channels"][0]["peak_samples"] / RATE == pytest.approx(2.51, abs=0.005)
    assert facts["channels"][0]["verdict"] == "unconfirmed" and facts["warnings"] == []
    ir, recorded, played = (soundfile.read(path)[0]
                            for path in (tmp_path / "ir.wav", recording, excitation))
    for size in (800000, 1 << 20):
        plain = np.fft.irfft(np.fft.rfft(recorded, size) / np.fft.rfft(played, size))[:len(ir)]
        for band in ((20, 200), (100, 10000), (10000, 20000)):
            assert error_db(ir, plain, *band) < -60


SHORT = 0.1 * noise(4000)


@pytest.mark.parametrize("recorded, options, warning", [
    (np.pad(SHORT, 500), ("--taps", 500), "--taps 500 cuts off the peak, which is at sample 500"),
    (np.clip(5 * SHORT, -1, 1), (), "clipping"),
    (np.transpose([SHORT, 0 * SHORT]), (), "channel 2 is silent"),
    (SHORT[30:], (), "30 samples before time zero"),
    (SHORT[:-30], (), "stops 30 samples before"),
    (0.1 * noise(9000, 5), (), "is this a recording of played.wav?"),
])
def test_doubts_are_warned_of(arguments, recorded, options, warning):
    assert warning in borescan(*arguments(recorded, SHORT), *options).stderr


def test_a_wire_measures_one_with_no_warning(arguments):
    assert borescan(*arguments(SHORT, np.transpose([0 * SHORT, SHORT, SHORT]))).stderr == ""
    assert result() == pytest.approx(signal.unit_impulse(4000), abs=1e-5)


@pytest.mark.parametrize("inputs, options, status, cause", [
    ((SHORT, SHORT, 44100), (), 1, "recorded.wav is at 44100 Hz, but played.wav is at 48000 Hz"),
    ((SHORT, 0 * SHORT), (), 1, "played.wav: the excitation is silent"),
    ((0 * SHORT, SHORT), (), 1, "recorded.wav: the recording is silent"),
    ((SHORT, np.transpose([SHORT, -SHORT])), (), 1, "with --excitation-channel"),
    ((SHORT, np.pad(SHORT, 5000)), (), 1, "ends before the sound in played.wav starts"),
    ((SHORT, SHORT), ("--excitation-channel", 2), 2, "has no channel 2"),
    ((SHORT, SHORT), ("--low-hz", 900, "--high-hz", 800), 2, "--low-hz"),
    ((SHORT, SHORT), ("--high-hz", 30000), 2, "--high-hz"),
    ((SHORT, sweep(100, 1000)), ("--low-hz", 5000), 2, "nothing of 5000"),
])
def test_refusals_name_the_cause(arguments, tmp_path, inputs, options, status, cause):
    assert cause in borescan(*arguments(*inputs), *options, status=status).stderr
    assert not (tmp_path / "ir.wav").exists()


@pytest.mark.parametrize("played", [
    sum(np.sin(2 * np.pi * 233 * n * np.arange(RATE) / RATE) / n for n in range(1, 12)) / 6
    + 0.0015 * noise(RATE),
    signal.lfilter([0.003], [1, -1.96, 0.98], noise(RATE)),
], ids=("a held note", "resonant noise"))
def test_a_coloured_excitation_gives_the_whole_response(arguments, played):
    truth = known_ir(100)
    recorded = signal.fftconvolve(played.astype("f4"), truth)
    borescan(*arguments(recorded + 1e-6 * noise(len(recorded), 3), played), "--taps", len(truth))
    assert error_db(result(), truth) < -50


def tube():
    """Driven at its closed end; each echo is inverted and duller."""
    feedback = np.zeros(181)
    feedback[[0, 1, 180]] = 1, -0.7, 0.22
    return np.pad(signal.lfilter([0.3, -0.21], feedback, signal.unit_impulse(6000)), (400, 0))


def heard(played, truth):
    recorded = signal.fftconvolve(played, truth)
    return recorded + 1e-5 * noise(len(recorded), 4)


def spoiled(recorded, fault, at):
    late = np.arange(len(recorded)) >= at
    peak = abs(recorded).max()
    return {"one lost": np.delete(recorded, at),
            "one repeated": np.insert(recorded, at, recorded[at]),
            "64 lost": np.delete(recorded, range(at, at + 64)),
            "zeros": np.where(late & ~np.roll(late, 200), 0, recorded),
            "gain": np.where(late, 0.7, 1) * recorded,
            "saturation": peak * np.tanh(recorded / peak),
            "flat": np.clip(recorded, -0.6 * peak, 0.6 * peak)}[fault]


PLAYED = dict(EXCITATIONS, twice=np.tile(np.pad(EXCITATIONS["log"], (0, 7000)), 2))


@pytest.mark.parametrize("name", ["log", "noise", "repeated mls", "twice"])
@pytest.mark.slow
def test_a_spoiled_recording_is_never_good(arguments, name):
    played = PLAYED[name] / 2
    recorded = heard(played + 0.1 * played**2, tube())
    faults = ["one lost", "one repeated", "64 lost", "zeros", "gain", "saturation", "flat"]
    moments = np.random.default_rng(len(name)).uniform(0.55, 0.95, len(faults)) * len(played)
    channels = [recorded] + [spoiled(recorded, *each) for each in zip(faults, moments.astype(int))]
    facts = borescan_json(*arguments(np.transpose([each[:len(recorded) - 64] for each in channels]),
                                     played), "--drift-ppm", 0)
    verdicts = [channel["verdict"] for channel in facts["channels"]]
    assert verdicts[0] == "good" and not {"good", "unconfirmed"} & set(verdicts[1:]), verdicts
    assert verdicts[4] == "break" and verdicts[6:] == ["clipping"] * 2
    assert len(facts["warnings"]) == len(faults)


def test_a_sweep_that_loses_whole_cycles_has_no_click_but_is_found(arguments):
    recorded, losses = heard(PLAYED["log"], tube()), [(16, 3000), (7, 48000 / 7), (64, 7500)]
    channels = [np.delete(recorded, range(at, at + count))[:len(recorded) - 64]
                for count, hz in losses
                for at in [400 - count // 2 + int(RATE * np.log(hz / 40) / np.log(450))]]
    facts = borescan_json(*arguments(np.transpose(channels), PLAYED["log"]))
    for warning, loss in zip(sorted(facts["warnings"]), losses, strict=True):
        said = re.search(r"about (\d+) samples were lost when the sweep was at (\d+) Hz", warning)
        assert tuple(map(float, said.groups())) == pytest.approx(loss, rel=0.04)


def test_one_sweep_through_a_crossover_cannot_prove_its_timing(arguments):
    """Its two ways add up to a second-order all-pass, which delays as a drifting clock does."""
    denominator = signal.butter(2, 2500, fs=RATE)[1]
    path = signal.lfilter(denominator[::-1], denominator, tube())
    once = arguments(heard(PLAYED["log"], path), PLAYED["log"])
    assert "UNCONFIRMED" in borescan(*once).stdout
    assert borescan_json(*once)["channels"][0]["verdict"] == "unconfirmed"
    twice = arguments(heard(PLAYED["twice"], path), PLAYED["twice"])
    assert borescan_json(*twice)["channels"][0]["verdict"] == "good"


@pytest.mark.parametrize("other", [sweep(20, 20000), sweep(60, 18000), sweep(40, 18000, "linear")])
def test_another_sweep_is_warned_of(arguments, other):
    recorded = heard(np.pad(other, 4000), tube())
    assert borescan_json(*arguments(recorded, PLAYED["log"]))["channels"][0]["verdict"] not in (
        "good", "unconfirmed")


@pytest.mark.parametrize("name, ppm", [("log", 50), ("log", -200), ("linear", 120), ("noise", -50),
                                       ("twice", -170), ("repeated mls", 200)])
@pytest.mark.slow
def test_a_drifting_clock_is_measured_and_corrected(arguments, name, ppm):
    played, truth = PLAYED[name], tube()
    recorded = np.pad(heard(played, truth), (0, 200000))[:200000]
    recorded = signal.resample(recorded, 200000 + ppm // 5)[:len(played) + 8000]
    facts = borescan_json(*arguments(recorded, played), "--taps", len(truth))
    assert facts["drift_ppm"] == pytest.approx(ppm, abs=3) and facts["warnings"] == []
    size = 4 * len(truth)
    spectrum, turns = np.fft.rfft(truth, size), -2j * np.pi * np.fft.rfftfreq(size)
    assert min(error_db(result(), np.fft.irfft(spectrum * np.exp(turns * delay)))
               for delay in np.arange(-0.2, 0.2, 0.005)) < -40
