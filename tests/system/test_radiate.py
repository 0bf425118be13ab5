"""borescan radiate, against a tube's closed form and trumpets that another model has measured."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.special import jv

import ducts
from programs import borescan, borescan_json
from trumpets import buzz, difference_db, heard, measured, trumpet
from workshop import write_bore, write_trumpet

AT_THE_RIM = "--position-mm", 0, "--source-mpa-s-m3", 25, "--waves", "plane"


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_bore("tube.csv", [0, 500], [8, 8])


def write(name, samples):
    soundfile.write(name, samples, 48000, "FLOAT")
    return name


def read(name):
    return soundfile.read(name)[0]


@pytest.mark.parametrize("distance_m, rate_hz, celsius", [(1, 48000, 20), (3, 22050, 30)])
def test_a_tube_radiates_as_a_point_source_of_its_flow(distance_m, rate_hz, celsius):
    found = borescan_json("radiate", "tube.csv", "--position-mm", -1000 * distance_m, "--rate-hz",
                          rate_hz, "--celsius", celsius, "-o", "ir.wav")
    response, air = read("ir.wav"), ducts.Air(celsius)
    hz = np.fft.rfftfreq(len(response), 1 / rate_hz)
    band = (hz > 50) & (hz < 1000)
    hz = hz[band]
    gamma, tube = ducts.tube(air, 8, hz)
    load, even, odd = ducts.open_end(air, 8, hz), np.cosh(gamma * 0.5), np.sinh(gamma * 0.5)
    flow = 1 / (even * load + tube * odd + 30e6 * (odd / tube * load + even))
    way_m = distance_m - 0.6133 * 0.008  # the source stands an end correction outside the rim
    delay = np.exp(-2j * np.pi * hz * way_m / air.speed)
    truth = 1j * hz * air.density * flow / (2 * way_m) * delay
    assert abs(np.fft.rfft(response)[band] / truth - 1).max() < 0.02
    travel_s = (0.5 + distance_m) / air.speed
    assert found["modelled"] and found["travel_ms"] == pytest.approx(1000 * travel_s, rel=1e-3)
    assert abs(response).argmax() == pytest.approx(travel_s * rate_hz, abs=2)
    assert abs(response[:int(travel_s * rate_hz) - 30]).max() < 1e-4 * abs(response).max()


def test_a_recording_is_played_on_a_leadpipe_that_was_never_measured():
    excitation = buzz([58, 65, 70], 0.05)
    take = write("take.wav", heard(excitation, trumpet(leadpipe="a")))
    truth = heard(excitation, trumpet(leadpipe="b"))
    assert difference_db(read(take), truth) > -25

    for name in "ab":
        borescan("radiate", write_trumpet(f"{name}.csv", name), *AT_THE_RIM, "-o", f"{name}.wav")
    found = borescan_json("revoice", take, "--from", "a.wav", "--to", "b.wav", "-o", "out.wav")
    assert found["responses"] == "modelled" and difference_db(read("out.wav"), truth) < -42

    old = write("old.wav", measured(trumpet(leadpipe="a"), -100, -200))
    found = borescan_json("radiate", "b.csv", "--measured", old, "--measured-bore", "a.csv",
                          *AT_THE_RIM, "-o", "new.wav")
    assert not found["modelled"] and difference_db(read("new.wav"), trumpet(leadpipe="b")) < -42
    found = borescan_json("revoice", take, "--from", old, "--to", "new.wav", "-o", "out.wav")
    assert found["responses"] == "measured" and difference_db(read("out.wav"), truth) < -42


@pytest.mark.parametrize("length_mm", [400, 650])
def test_the_ratio_shortens_and_lengthens_every_channel(length_mm):
    write_bore("other.csv", [0, length_mm], [8, 8])
    for name in ("tube", "other"):
        borescan("radiate", f"{name}.csv", "-o", f"{name}.wav")
    speakers = [0, 0, 1, 0.5], [0, -2, 0, 0]
    write("old.wav", np.transpose([np.convolve(read("tube.wav"), taps) for taps in speakers]))
    borescan("radiate", "other.csv", "--measured", "old.wav", "--measured-bore", "tube.csv", "-o",
             "new.wav")
    for channel, taps in zip(read("new.wav").T, speakers):
        assert difference_db(channel, np.convolve(read("other.wav"), taps)) < -60


def test_revoice_never_mixes_the_two_kinds_in_silence():
    borescan("radiate", "tube.csv", "-o", "model.wav")
    borescan("radiate", "tube.csv", "--rate-hz", 16000, "-o", "slow.wav")
    write("loud.wav", 300 * read("model.wav"))
    write("real.wav", measured(trumpet(), -100))
    take = write("take.wav", buzz([70], 0.05))
    Path("valves.csv").write_text("fingering,file\n0,real.wav\n2,model.wav\n")
    for old, new in (("real.wav", "model.wav"), ("loud.wav", "real.wav"), ("real.wav", "slow.wav"),
                     ("real.wav", "valves.csv")):
        done = borescan("revoice", take, "--from", old, "--to", new, "--resample", "-o", "out.wav",
                        status=1)
        assert "real.wav is not, so the loudspeaker" in done.stderr and not Path("out.wav").exists()
    done = borescan("revoice", take, "--from", "real.wav", "--to", "model.wav", "--allow-mixed",
                    "--json", "-o", "out.wav")
    assert "warning: model.wav is modelled" in done.stderr and '"mixed"' in done.stdout


def test_nor_does_play():
    borescan("radiate", "tube.csv", "-o", "model.wav")
    write("real.wav", np.ones(1))
    Path("note.csv").write_text("time_s,frequency_hz,rms,tongued\n0,440,0.1,1\n0.1,440,0.1,0\n")
    play = ("play", "note.csv", "-o", "out.wav", "--to", "model.wav", "--from")
    assert "real.wav is not, so the loudspeaker" in borescan(*play, "real.wav", status=1).stderr
    assert not Path("out.wav").exists()
    assert borescan_json(*play, "real.wav", "--allow-mixed")["responses"] == "mixed"
    assert borescan_json(*play, "model.wav")["responses"] == "modelled"


def test_the_store_keeps_the_mark_and_a_measured_time_zero(idle):
    idle.run("radiate", "tube.csv", "-o", "model.wav")
    real = measured(trumpet(), -100, -200)
    idle.run("import", "model.wav")
    idle.run("import", write("real.wav", real), "--origin-samples", 240)
    assert "ir:1 is modelled" in idle.run("revoice", "real.wav", "--from", "ir:2", "--to", "ir:1",
                                          "-o", "out.wav", status=1).stderr
    idle.run("radiate", "tube.csv", "--measured", "ir:2", "--measured-bore", "tube.csv", "-o",
             "same.wav")
    assert difference_db(read("same.wav"), real[240:]) < -100


@pytest.mark.parametrize("arguments, status, message", [
    ("--position-mm 600", 2, "past the mouthpiece"),
    ("--position-mm 490", 2, "move the microphone"),
    ("--taps 100", 2, "arrives only after"),
    ("--measured model.wav", 2, "go together"),
    ("--measured model.wav --measured-bore tube.csv", 1, "is modelled, not measured"),
    ("--measured silence.wav --measured-bore tube.csv", 1, "silent"),
    ("--taps 1000", 0, "still rings"),
])
def test_what_cannot_be_done_is_named(arguments, status, message):
    borescan("radiate", "tube.csv", "--rate-hz", 8000, "-o", "model.wav")
    write("silence.wav", np.zeros(100))
    assert message in borescan("radiate", "tube.csv", *arguments.split(), "-o", "ir.wav",
                               status=status).stderr
    assert Path("ir.wav").exists() == (status == 0)


def test_a_trumpet_s_response_ends_when_it_has_died_away():
    done = borescan("radiate", "trumpet", "--rate-hz", 44100, "-o", "ir.wav")
    assert done.stderr == "" and len(read("ir.wav")) < 0.4 * 44100


def send(bore, samples, peak_pa, *options, rate_hz=48000):
    soundfile.write("in.wav", samples, rate_hz, "FLOAT")
    found = borescan_json("radiate", bore, "--sound", "in.wav", "--peak-pa", peak_pa, *options,
                          "-o", "out.wav")
    return read("out.wav"), found


def test_each_channel_of_a_sound_steepens_by_its_own_level():
    air, rate_hz, hz = ducts.Air(30), 22050, 700
    sigmas = np.array([0.9, 0.3])
    tones = np.sin(2 * np.pi * hz * np.arange(rate_hz // 2) / rate_hz)[:, None] * sigmas
    peak_pa = air.density * air.speed**3 / (1.2 * 2 * np.pi * hz * 1.5)
    sound, found = send(write_bore("wide.csv", [0, 1500], [300, 300]), tones, peak_pa, "--celsius",
                        30, "--radiation", "anechoic", rate_hz=rate_hz)
    n = np.arange(1, 11)[:, None]
    heard = abs(np.fft.rfft(sound[2205:4410], axis=0))[70 * n[:, 0]] / 1102.5
    assert abs(20 * np.log10(heard / (2 * jv(n, n * sigmas) / n))).max() < 0.2
    assert found["position_mm"] == 0 and found["frames"] == len(sound) > len(tones)
    assert found["bore_peak_pa"] == pytest.approx(0.9 * peak_pa, rel=0.02)


@pytest.mark.parametrize("load, walls", [("unflanged", 1), ("flanged", 2)])
def test_a_soft_sound_leaves_a_tube_after_its_travel(load, walls):
    air, time = ducts.Air(20), np.arange(800) / 8000
    burst = np.sin(2 * np.pi * 300 * time) * np.hanning(len(time))
    sound, _ = send("tube.csv", burst, 1, "--radiation", load, rate_hz=8000)
    hz = np.fft.rfftfreq(4000, 1 / 8000)[1:]
    gamma, tube = ducts.tube(air, 8, hz)
    end_m = 0.008 * (0.8216 if walls == 2 else 0.6133)
    flow = 2 / tube * np.exp(-gamma * 0.5 - 2j * np.pi * hz * (1 + end_m) / air.speed)
    gain = np.r_[0, walls * 1j * hz * air.density * flow / 2]
    assert difference_db(sound[:800], np.fft.irfft(np.fft.rfft(burst, 4000) * gain)[:800]) < -26


def test_an_open_hole_ends_the_steepening_and_a_valve_lengthens_it():
    tone = np.sin(2 * np.pi * 400 * np.arange(4000) / 8000) * np.hanning(4000)
    write_bore("long.csv", [0, 1000], [6, 6])
    Path("parts.txt").write_text("label variety position radius length reconnection\n"
                                 "hole hole 0.25 0.006 0.002 /\nloop valve 0.1 0.006 1.01 0.11\n")
    Path("chart.txt").write_text("label plain vented long\nhole x o x\nloop o o x\n")
    steepness = {name: send("long.csv", tone, 3000, "--holes", "parts.txt", "--chart", "chart.txt",
                            "--fingers", name, "--radiation", "anechoic", "--waves", "plane",
                            rate_hz=8000)[1]["steepness"] for name in ("plain", "vented", "long")}
    assert 0.25 < steepness["vented"] / steepness["plain"] < 0.4
    assert 1.7 < steepness["long"] / steepness["plain"] < 2


def test_levels_past_the_model_are_warned_of_or_refused():
    soundfile.write("in.wav", [0, 0.5, -0.5], 8000, "FLOAT")
    command = "radiate", "tube.csv", "--sound", "in.wav", "-o", "out.wav", "--peak-pa"
    assert borescan(*command, 10000).stderr == ""
    assert "holds up to 20 kPa" in borescan(*command, 100000).stderr
    kept = Path("out.wav").read_bytes()
    assert "in.wav reaches 150 kPa" in borescan(*command, 300000, status=2).stderr
    assert "needs --peak-pa" in borescan(*command[:-1], status=2).stderr
    assert "--taps" in borescan(*command, 1, "--taps", 100, status=2).stderr
    assert "0 or more" in borescan(*command, 1, "--radiation", "closed", "--position-mm", -1,
                                   status=2).stderr
    assert Path("out.wav").read_bytes() == kept
