"""Loud playing in blow, voice and revoice. tests/unit/steepening.c has the numerical cases."""

import json
import os
import subprocess

import numpy as np
import pytest
import soundfile
from scipy.special import jv

import ducts
from guide import commands_of
from programs import BUILD, SOURCE, borescan, borescan_json
from trumpets import difference_db
from workshop import write_bore

RATE = 16000
HZ = 500
PLANE = "--waves", "plane"  # which is quicker
AIR = ducts.Air(20)
TIME = np.arange(RATE) / RATE
SWELL = np.sin(np.pi * np.clip(TIME / 0.5, 0, 1)) ** 2  # and then a rest


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, samples):
    soundfile.write(name, samples, RATE, "FLOAT")
    return name


def radiated(bore, wave, peak_pa, *options):
    borescan("radiate", bore, "--sound", write("wave.wav", wave), "--peak-pa", peak_pa, *options,
             *PLANE, "-o", "radiated.wav")
    return soundfile.read("radiated.wav")[0]


def tube(name, length_m):
    """So wide that its wall takes next to nothing. Gives the options of revoice that name it."""
    write_bore(f"{name}.csv", [0, 1000 * length_m], [25, 25])
    response = radiated(f"{name}.csv", 1.0 * (np.arange(200) == 100), 1, "--linear")
    return f"--{name}", write(f"{name}.wav", response), f"--{name}-bore", f"{name}.csv"


def fubini_note(name, length_m, pa):
    """A swelling tone that has steepened by the closed form, in full scales of 1000 Pa."""
    sigma = 1.2 * 2 * np.pi * HZ * pa * length_m / (AIR.density * AIR.speed**3) * SWELL
    lost = ducts.tube(AIR, 25, np.array([HZ]))[0][0].real * length_m
    sigma *= 1 - lost * (1 - 2**-0.5)
    wave = sum(2 * jv(n, n * sigma) / (n * sigma.max()) * np.sin(2 * np.pi * n * HZ * TIME)
               for n in range(1, 16))
    noise = 1e-6 * np.random.default_rng(1).normal(size=RATE)  # for the rest to show
    return radiated(f"{name}.csv", wave, 1, "--linear")[:RATE] * pa / 1000 + noise


def revoice(take, *options):
    done = borescan("revoice", write("take.wav", take), "--peak-pa", 1000, *options, *PLANE,
                    "--json", "-o", "out.wav")
    return soundfile.read("out.wav")[0], json.loads(done.stdout), done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("length_m, louder_db", [(1, 6), (1, -12), (2, 0)])
def test_a_recording_is_played_louder_softer_or_on_a_longer_bore(length_m, louder_db):
    both = *tube("from", 1), *tube("to", length_m)
    gain = 10 ** (louder_db / 20)
    take, truth = fubini_note("from", 1, 5000), fubini_note("to", length_m, 5000 * gain)
    sound, found, warnings = revoice(take, *both, "--louder-db", louder_db, "--gain-db", -6)
    assert len(sound) == RATE and warnings == ""
    assert difference_db(sound * 10 ** 0.3, truth) < -28
    assert found["from_steepness"] == pytest.approx(0.385, abs=0.02)
    assert found["steepness"] == pytest.approx(0.385 * gain * length_m, rel=0.08)
    borescan("revoice", "take.wav", *both[:2], *both[4:6], "--gain-db", louder_db, "-o", "out.wav")
    assert difference_db(soundfile.read("out.wav")[0], truth) > -12


@pytest.mark.slow
def test_what_cannot_be_taken_out_of_a_recording_draws_a_warning():
    options = *tube("from", 2), "--to", "from.wav", "--louder-db", -10
    shocked = radiated("from.csv", SWELL * np.sin(2 * np.pi * HZ * TIME), 12000) * 12
    assert "was a shock" in revoice(shocked, *options)[2]
    assert "check --peak-pa" in revoice(-fubini_note("from", 2, 1500), *options)[2]
    command = "revoice", "take.wav", "--from", "from.wav", "--to", "from.wav", "-o", "new.wav"
    for words, cause in [(("--louder-db", 6), "needs --from-bore"),
                         (("--from-bore", "from.csv"), "needs --peak-pa"),
                         (("--from-bore", "from.csv", "--peak-pa", 1, "--hall", "from.wav"),
                          "add the hall afterwards")]:
        assert cause in borescan(*command, *words, status=2).stderr


def test_the_polarity_is_confirmed_or_found_reversed_or_said_to_be_assumed():
    options = *tube("from", 1), "--to", "from.wav", "--louder-db", -6
    take = fubini_note("from", 1, 10000)
    right, found, warnings = revoice(take, *options)
    assert found["polarity"] == "confirmed" and warnings == ""
    wrong, found, warnings = revoice(-take, *options)
    assert found["polarity"] == "reversed" and "add --reverse-polarity" in warnings
    mended, found, warnings = revoice(-take, *options, "--reverse-polarity")
    assert found["polarity"] == "confirmed" and warnings == ""
    assert difference_db(-mended, right) < -100 and difference_db(-wrong, right) > -10
    assert "--channel" in revoice(np.c_[take, -take], *options)[2]
    soft = write("soft.wav", -fubini_note("from", 1, 1000))
    assert "The polarity was assumed" in borescan(
        "revoice", soft, "--peak-pa", 1000, *options, *PLANE, "-o", "out.wav").stdout


def test_blow_steepens_the_wave_that_the_lips_send_into_a_tube():
    lips = "--lip-hz", 390, "--lip-kg-m2", 2, "--lip-q", 10, "--mouth-pa", 7000
    command = ("blow", write_bore("pipe.csv", [0, 550], [5, 5]), *lips, "--hear", "bell", *PLANE)
    found = borescan_json(*command, "-o", "note.wav")
    linear = borescan_json(*command, "--linear")
    assert linear["amplitudes_pa"] == found["amplitudes_pa"] and "steepness" not in linear
    hz = found["f0_hz"] * np.arange(1, 7)
    gamma, impedance = ducts.tube(AIR, 5, hz)
    load = ducts.open_end(AIR, 5, hz)
    echo = (load - impedance) / (load + impedance) * np.exp(-2 * gamma * 0.55)
    outgoing = found["amplitudes_pa"] * np.exp(1j * np.array(found["phases_rad"])) / (1 + echo)
    turns = np.exp(2j * np.pi * np.outer(np.arange(1000) / 1000, np.arange(1, 7)))
    slope = (turns @ (2j * np.pi * hz * outgoing * np.exp(-gamma.real * 0.275))).real.max()
    sigma = 1.2 * 0.55 * slope / (AIR.density * AIR.speed**3)
    assert found["steepness"] == pytest.approx(sigma, rel=0.1)

    every = found["outside_amplitudes_pa"] + found["higher_amplitudes_pa"]
    assert len(every) == 20000 // found["f0_hz"]
    sound = soundfile.read("note.wav")[0][4800:-4800] * found["full_scale_pa"]
    window = np.kaiser(len(sound), 14)
    turn = np.exp(2j * np.pi * found["f0_hz"] * np.arange(len(sound)) / 48000)
    heard = [2 * abs((sound * window) @ turn**n) / window.sum() for n in range(1, 11)]
    assert heard == pytest.approx(every[:10], rel=0.01)


def test_every_pitch_of_the_built_in_voice_grows_brighter_to_just_short_of_a_shock():
    for pitch in json.loads((BUILD / "builtin.voice").read_text())["pitches"]:
        powers = np.square(pitch["spectra"][-1]["amplitudes"]) / 2
        assert len(powers) == 20000 // pitch["frequency_hz"]
        assert 0.02 < powers[int(10000 / pitch["frequency_hz"]):].sum() < 0.1


def test_the_built_in_voice_turns_brassy_up_to_20_khz():
    (pitch,) = [each for each in json.loads((BUILD / "builtin.voice").read_text())["pitches"]
                if abs(each["frequency_hz"] - 470) < 20]
    with open("held.csv", "w") as curves:
        curves.write("time_s,frequency_hz,rms,tongued\n" + "".join(
            f"{time},{pitch['frequency_hz']},{10 ** (level_db / 20)},{int(time == 1.4)}\n"
            for time, level_db in [(0, -18), (0.5, -18), (0.6, -42), (1.2, -42), (1.3, -200),
                                   (1.4, -200), (1.41, -42), (1.6, -42)]))
    borescan("play", "held.csv", "-o", "held.wav")
    sound, rate_hz = soundfile.read("held.wav")
    hz = np.fft.rfftfreq(rate_hz // 4, 1 / rate_hz)

    def top_db(start_s):
        part = sound[int(start_s * rate_hz):][:rate_hz // 4]
        power = abs(np.fft.rfft(part * np.hanning(len(part)))) ** 2
        return 10 * np.log10(power[(hz > 19000) & (hz < 20000)].sum() / power.sum())

    assert top_db(0.2) > -25 and top_db(0.8) < -70 and top_db(1.3) < -60
    assert abs(sound).max() < 0.7


@pytest.mark.parametrize("x_mm, radii_mm, potential, covered_mm", [
    ([0, 900], [6, 6], 1, 900),
    ([0, 900], [4, 36], np.log(9) / 8, 900),
    ([0, 10, 80, 587, 1087], [8, 2, 5, 5, 15], (1 + np.log(3) / 2) / 2, 1000)])
def test_the_brassiness_potential_of_cylinders_and_cones(x_mm, radii_mm, potential, covered_mm):
    command = "impedance", write_bore("bore.csv", x_mm, radii_mm), "--high-hz", 300, *PLANE
    found = borescan_json(*command)["brassiness"]
    assert found["potential"] == pytest.approx(potential, abs=1e-4)
    assert found["cylinder_mm"] == pytest.approx(potential * covered_mm, abs=0.1)
    assert (found["from_position_mm"], found["to_position_mm"]) == (0, covered_mm)
    said = borescan(*command).stdout
    assert f"potential is {potential:.2f}" in said and f"from 0 to {covered_mm} mm" in said
    assert ("without the mouthpiece" in said) == (covered_mm < x_mm[-1])


@pytest.mark.slow
def test_the_listening_plans_of_the_manual_run():
    note = np.sin(2 * np.pi * 466 * TIME) * SWELL
    write("mf.wav", 0.03 * note)
    write("ff.wav", 0.08 * note)
    script = "".join(commands_of((SOURCE / "docs" / "blowing.md").read_text()))
    done = subprocess.run(["sh", "-e"], input=script.replace(" --design", " --check --design")
                          .replace("trumpet", "trumpet --waves plane"), text=True,
                          env=os.environ | {"PATH": f"{BUILD}:{os.environ['PATH']}"},
                          capture_output=True)
    assert done.returncode == 0, done.stderr
    for name in "steepened", "linear", "virtual", "other":
        assert name in done.stdout
    soft, loud = (difference_db(*(soundfile.read(f"dynamics/{pa}/{name}.wav")[0]
                                  for name in ("steepened", "linear"))) for pa in (3500, 14000))
    assert soft < loud - 6
