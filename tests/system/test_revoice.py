"""borescan dry and borescan revoice, against outputs that a model knows to be true."""

import csv
import io
import os
import subprocess

import numpy as np
import pytest
import soundfile
from scipy import signal

import trumpets
from programs import BUILD, borescan, borescan_json, public_data
from trumpets import (NOTE_S, buzz, difference_db, heard, labels, measured, octaves_db, played,
                      trumpet)

NOTES, FINGERINGS = zip(*trumpets.SCALE)


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, samples, rate=48000):
    soundfile.write(name, np.asarray(samples, float), rate, "FLOAT")
    return name


def run(verb, recording, *options, rate=48000):
    borescan(verb, write("in.wav", recording, rate), *options, "-o", "out.wav")
    return soundfile.read("out.wav")[0]


def write_text(name, text, encoding="utf-8"):
    with open(name, "w", encoding=encoding, newline="") as file:
        file.write(text)
    return name


@pytest.fixture(scope="module")
def instruments(tmp_path_factory):
    folder = tmp_path_factory.mktemp("instruments")
    return [trumpets.write_instrument(folder / leadpipe, leadpipe) for leadpipe in "ab"]


@pytest.fixture
def gains():
    """Options for an instrument whose fingerings are plain gains, played after a wire."""
    values = {"0": 1, "1": 2, "13": 3, "Half valve": 4}
    rows = "".join(f"{name},{write(f'{gain}.wav', [gain])}\n" for name, gain in values.items())
    return "--from", "1.wav", "--to", write_text("gains.csv", "fingering,file\n" + rows)


@pytest.mark.parametrize("method", ("kirkeby", "lsq", "minphase"))
def test_the_phrase_between_two_leadpipes(method):
    phrase, rate = soundfile.read(public_data("phrase/sorohanro_-_solo-trumpet-06.hq.ogg"))
    responses = [trumpet("bell", leadpipe, rate=rate, taps=16384) for leadpipe in "ab"]
    for seed, response in enumerate(responses):
        write(f"{seed}.wav", measured(response, -100, seed=seed, rate=rate), rate)
    recording, truth = (heard(phrase[:, 0], response) for response in responses)
    result = run("revoice", recording, "--from", "0.wav", "--to", "1.wav", "--method", method,
                 rate=rate)
    assert len(result) == len(recording)
    assert difference_db(recording, truth) > -20 and difference_db(result, truth) < -60


def test_the_dry_signal_is_the_excitation_and_gives_the_far_microphone():
    excitation = buzz(NOTES[::4], 0.04)
    recording = heard(excitation, trumpet("bell"))
    recording += 1e-4 * recording.std() * np.random.default_rng(1).normal(size=len(recording))
    dry = run("dry", recording, "--from", write("bell.wav", measured(trumpet("bell"), -100)))
    assert len(dry) == len(excitation) and difference_db(dry, excitation) < -40
    again = heard(dry, measured(trumpet("far"), -100, seed=2))
    assert difference_db(again, heard(excitation, trumpet("far"))) < -55


def noisy_take(noise_db, rest_s, slope=0):
    """A bell's recording, its noise, and the truth at a microphone that hears more treble."""
    rest = np.zeros(round(48000 * rest_s))
    clean = heard(np.r_[rest, buzz(NOTES[::6], 0.04), rest], trumpet())
    clean *= 0.1 / abs(clean).max()
    white = np.fft.rfft(np.random.default_rng(8).normal(size=len(clean)))
    noise = np.fft.irfft(white * np.maximum(np.arange(len(white)), 50.0) ** (slope / 2))
    noise *= 10 ** (noise_db / 20) / noise.std()
    treble = [6, -5.7]
    write("bell.wav", measured(trumpet(), -110, -140))
    write("far.wav", measured(heard(trumpet(), treble), -110, -140, seed=2))
    return clean + noise, noise, heard(clean, treble)


@pytest.mark.parametrize("noise_db, rest_s, slope", [
    (-100, 1, 0), (-70, 1, 0), (-80, 1, -1), (-80, 0, 0)])
def test_hiss_is_not_raised_and_the_stated_error_is_true(noise_db, rest_s, slope):
    recording, noise, truth = noisy_take(noise_db, rest_s, slope)
    command = ("revoice", write("in.wav", recording), "--from", "bell.wav", "--to", "far.wav")
    results = []
    for options in ([], ["--keep-hiss"]):
        report = borescan_json(*command, *options, "-o", "out.wav")
        results.append(soundfile.read("out.wav")[0])
        assert report["error_db"] == pytest.approx(difference_db(results[-1], truth), abs=2)
    assert report["recording_noise_db"] == pytest.approx(noise_db, abs=1.5)
    assert report["has_rest"] == bool(rest_s)
    assert ("not known well" in str(report.get("warnings"))) == (not rest_s)
    limited, linear = results
    notes = slice(48000 * rest_s, len(truth) - 48000 * rest_s)
    assert (difference_db(limited[notes], truth[notes])
            < difference_db(linear[notes], truth[notes]) - 6)
    if rest_s:
        hiss_db = [octaves_db(each[:40000]) - octaves_db(noise[:40000]) for each in results]
        assert hiss_db[0].max() < 2 and hiss_db[1].max() > 18


@pytest.mark.parametrize("hertz, rest_s", [(np.arange(60, 6000, 120), 1), ([15625], 0)])
def test_the_stated_error_counts_hum_but_not_an_editors_silence(hertz, rest_s):
    recording, _, truth = noisy_take(-110, rest_s)
    time = np.arange(len(recording)) / 48000
    hum = sum(np.sin(2 * np.pi * hz * time + hz ** 2) for hz in hertz)
    fade = np.minimum(1, time / 0.4)
    recording, truth = (np.pad(each * fade, (0, 400000))
                        for each in (recording + 1e-4 * hum / hum.std(), truth))
    report = borescan_json("revoice", write("in.wav", recording), "--from", "bell.wav", "--to",
                           "far.wav", "-o", "out.wav")
    assert report["error_db"] == pytest.approx(
        difference_db(soundfile.read("out.wav")[0], truth), abs=2)
    assert report["has_rest"] == bool(rest_s)


@pytest.mark.parametrize("edit", ("fades", "fades in dB", "gate", "dithered silence", "mute"))
def test_an_edit_that_hides_the_noise_draws_a_warning_and_the_stated_error_is_true(edit):
    recording, noise, truth = noisy_take(-80, 2)
    from_end = np.minimum(np.arange(len(truth)), np.arange(len(truth))[::-1]) / 96000
    gain = {"fades": np.minimum(from_end, 1), "fades in dB": 100 ** np.minimum(from_end - 1, 0),
            "gate": np.interp(from_end, [0.98, 0.99], [0.1, 1])}.get(edit, from_end > 0.99)
    recording = gain * recording + (edit == "dithered silence") * noise[::-1] / 100
    report = borescan_json("revoice", write("in.wav", recording), "--from", "bell.wav", "--to",
                           "far.wav", "-o", "out.wav")
    assert report["error_db"] == pytest.approx(
        difference_db(soundfile.read("out.wav")[0], gain * truth), abs=2)
    assert report["recording_noise_db"] == pytest.approx(-80, abs=2) and not report["has_rest"]
    assert "not known well" in report["warnings"][0]


def test_rumble_is_counted_although_added_silence_holds_only_dither():
    recording = np.pad(noisy_take(-65, 1.5, -2)[0], (50000, 0))
    dither = 3e-5 * np.random.default_rng(2).normal(size=len(recording))
    report = borescan_json("dry", write("in.wav", recording + dither), "--from", "bell.wav",
                           "-o", "out.wav")
    assert report["recording_noise_db"] > -80 and "not known well" in report["warnings"][0]


def test_a_note_that_never_ends_is_no_hum():
    tone = 0.1 * np.sin(np.arange(96000) / 10) + 1e-5 * np.random.default_rng(1).normal(size=96000)
    report = borescan_json("revoice", write("in.wav", tone), "--from", write("1.wav", [1]), "--to",
                           "1.wav", "-o", "out.wav")
    assert report["recording_noise_db"] == pytest.approx(-100, abs=1.5) and not report["has_rest"]


def test_each_channel_has_its_own_noise_past_an_editors_silence():
    quiet, noisy = (np.r_[np.zeros(1100000), noisy_take(level, 1)[0]] for level in (-110, -70))
    result = run("revoice", np.c_[quiet, noisy], "--from", "bell.wav", "--to", "far.wav")
    for before, after in zip((quiet, noisy), result.T):
        assert max(octaves_db(after[-40000:-4000]) - octaves_db(before[-40000:-4000])) < 2
    assert difference_db(result[:, 0], np.r_[np.zeros(1100000), noisy_take(-110, 1)[2]]) < -60


def test_the_stated_error_counts_crosstalk_a_narrow_band_and_a_dry_signal():
    excitation = np.r_[buzz(NOTES[::6], 0.04), np.zeros(40000)]
    recording = heard(excitation, trumpet())
    recording += 1e-4 * recording.std() * np.random.default_rng(9).normal(size=len(recording))
    write("in.wav", recording)
    for crosstalk_db, options in ((-140, []), (-40, []), (-140, ["--high-hz", 2000])):
        write("bell.wav", measured(trumpet(), -110, crosstalk_db))
        report = borescan_json("dry", "in.wav", "--from", "bell.wav", *options, "-o", "out.wav")
        assert report["error_db"] == pytest.approx(
            difference_db(soundfile.read("out.wav")[0], excitation), abs=3)


@pytest.mark.parametrize("frames", (1, 4096, 70001))
@pytest.mark.parametrize("lag", (-3000, 0, 5000))
def test_gain_and_travel_time_are_those_of_the_responses(frames, lag):
    sound = np.random.default_rng(frames).normal(size=frames) / 8
    result = run("revoice", sound, "--from", write("a.wav", 0.5 * (np.arange(9000) == 3000)),
                 "--to", write("b.wav", -0.25 * (np.arange(9000) == 3000 + lag)), "--gain-db", 20)
    truth = -5 * np.r_[np.zeros(5000), sound, np.zeros(5000)][5000 - lag:][:frames]
    assert result == pytest.approx(truth, abs=1e-5)


def test_stored_responses_are_aligned_by_their_time_zeros(idle):
    for origin, arrival in ((240, 250), (100, 130), (50, 55)):
        idle.run("import", os.path.abspath(write("ir.wav", np.arange(300) == arrival)),
                 "--origin-samples", origin)
    write_text("set.csv", "fingering,file\n0,ir:2\n")
    recording = os.path.abspath(write("in.wav", 0.5 * (np.arange(2000) == 1000)))
    for verb, options, frames, arrival in (
            ("dry", [], 2000, 750),
            ("revoice", ["--to", os.path.abspath("set.csv"), "--hall", "ir:3", "--fingering",
                         os.path.abspath(write_text("t.txt", labels("0")))], 2249, 1025)):
        idle.run(verb, recording, "--from", "ir:1", *options, "-o", os.path.abspath("out.wav"))
        assert soundfile.read("out.wav")[0] == pytest.approx(
            0.5 * (np.arange(frames) == arrival), abs=1e-5)
    assert "ir:1 has its time zero 5.0 ms in" in idle.run(
        "revoice", recording, "--from", "ir:1", "--to", recording, "-o", "/dev/null").stderr


def test_a_hall_adds_its_channels_and_its_tail():
    random = np.random.default_rng(4)
    hall = random.normal(size=(30000, 2)) * np.exp(-np.arange(30000) / 5000)[:, None] / 50
    excitation = buzz(NOTES[:3], 0.1)
    result = run("revoice", heard(excitation, trumpet()), "--from", write("a.wav", trumpet()),
                 "--to", write("b.wav", trumpet("far", "b")), "--hall", write("hall.wav", hall))
    truth = signal.fftconvolve(heard(excitation, trumpet("far", "b"))[:, None], hall)
    assert result.shape == truth.shape and difference_db(result, truth) < -70


def test_responses_at_other_rates_keep_their_gain_and_delay():
    def echo(name, rate, milliseconds, gain):
        return write(name, gain * (np.arange(rate // 10) == rate * milliseconds // 1000), rate)

    sound = buzz(NOTES[:2], 0.1)
    write("hall.wav", np.outer(np.arange(9600) == 960, [1, 3]), 96000)
    options = ("--resample", "--from", echo("a.wav", 44100, 10, 0.5))
    assert difference_db(run("dry", sound, *options)[1000:], 2 * sound[1480:]) < -70
    assert borescan_json("dry", "in.wav", *options, "-o", "out.wav")["largest_gain_db"] < 6 + 45
    result = run("revoice", sound, *options, "--to", echo("b.wav", 32000, 30, 0.25),
                 "--hall", "hall.wav", "--hall-channel", 2)
    assert difference_db(result, 1.5 * np.r_[np.zeros(1440), sound]) < -70


def test_channels_pair_off_or_one_is_chosen():
    sound = np.random.default_rng(5).normal(size=(9000, 2)) / 8
    write("pair.wav", [[0.5, 0.25]])
    assert run("dry", sound, "--from", write("one.wav", [0.5])) == pytest.approx(
        2 * sound, abs=1e-5)
    assert run("dry", sound, "--from", "pair.wav") == pytest.approx(sound * [2, 4], abs=1e-5)
    assert run("dry", sound, "--from", "pair.wav", "--channel", 2) == pytest.approx(
        4 * sound[:, 1], abs=1e-5)


def test_a_long_stream_takes_no_more_memory_than_a_short_one(gains, monkeypatch):
    monkeypatch.setenv("ASAN_OPTIONS", "quarantine_size_mb=0")  # or it keeps what is freed
    write_text("track.txt", labels(["0", "1"] * 50))

    def peak_kib(seconds):
        header = io.BytesIO()
        soundfile.write(header, [0.0], 48000, "FLOAT", format="WAV")
        opening = header.getvalue().split(b"data")[0] + b"data\xff\xff\xff\xff"
        with subprocess.Popen([BUILD / "borescan", "revoice", "/dev/stdin", *gains, "--fingering",
                               "track.txt", "-o", "out.wav"], stdin=subprocess.PIPE) as process:
            process.stdin.write(opening)
            for _ in range(seconds):
                process.stdin.write(np.full(48000, 0.25, "<f4").tobytes())
            with open(f"/proc/{process.pid}/status") as status:
                peak = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
        assert process.returncode == 0 and soundfile.info("out.wav").frames == 48000 * seconds
        os.remove("out.wav")
        return peak

    assert peak_kib(300) < peak_kib(100) + 10000  # the 200 s between them are 38000 KiB


@pytest.mark.parametrize("gap_s, rings_on, limit_db", [(0.04, True, -55), (0, False, -28)])
@pytest.mark.slow
def test_fingerings_beat_a_single_response(instruments, gap_s, rings_on, limit_db):
    recording, truth = (played(buzz(NOTES, gap_s), FINGERINGS, leadpipe, rings_on=rings_on)
                        for leadpipe in "ab")
    first, second = instruments
    single = run("revoice", recording, "--from", first.with_name("0.wav"),
                 "--to", second.with_name("0.wav"))
    assert difference_db(single, truth) > -22
    for way in (["--fingering", write_text("t.txt", labels(FINGERINGS))], ["--infer-fingering"]):
        result = run("revoice", recording, "--from", first, "--to", second, *way)
        assert difference_db(result, truth) < limit_db


def test_dry_follows_the_fingerings_too(instruments):
    excitation = buzz(NOTES[:8], 0.04)
    recording = played(excitation, FINGERINGS[:8], "a")
    dry = run("dry", recording, "--from", instruments[0], "--infer-fingering", "--low-hz", 120)
    assert difference_db(dry, excitation) < -25
    single = run("dry", recording, "--from", instruments[0].with_name("0.wav"), "--low-hz", 120)
    assert difference_db(single, excitation) > -6


def test_joins_leave_no_trace_when_the_instrument_is_the_same(instruments):
    recording = heard(buzz([60] * 4, 0), trumpet())
    random = np.random.default_rng(6)
    rows = zip(np.sort(random.uniform(0, 1, 150)), random.choice(FINGERINGS, 150))
    write_text("t.csv", "start_s,fingering\n" + "".join(f"{at},{name}\n" for at, name in rows))
    result = run("revoice", recording, "--from", instruments[0], "--to", instruments[0],
                 "--fingering", "t.csv")
    assert difference_db(result, recording) < -70


@pytest.mark.parametrize("text, encoding", [
    ("0.050000\t0.100000\t0\n0.250000\t0.400000\t13\n0.500000\t0.600000\thalf valve\n", "utf-8"),
    ("0,05\t0,05\tOpen\r\n\\\t100,0\t900,0\r\n0,25\t0,25\t3+1\r\n0,5\t0,5\tHalf Valve", "utf-16"),
    ("start_s,fingering\n0.5,half valve\n0,0.0\n0.25,13.0\n", "utf-8-sig"),
    ("Take\n\nFingering;End (s);Start (s)\n000;0,27;0\n103;0,5;0,25\nhalf valve;1;0,5\n", "ascii"),
], ids=("labels", "points with a spectral range", "unordered", "spreadsheet"))
@pytest.mark.slow
def test_a_track_sets_where_the_crossfades_lie(gains, text, encoding):
    result = run("revoice", np.full(36000, 0.1), *gains, "--fade-ms", 10,
                 "--fingering", write_text("track", text, encoding))
    steps = [np.sin(np.pi / 2 * np.clip((np.arange(36000) - at) / 480 + 0.5, 0, 1)) ** 2
             for at in (12000, 24000)]
    assert result == pytest.approx(0.1 * (1 + 2 * steps[0] + steps[1]), abs=1e-5)


@pytest.mark.parametrize("gap_s, cents, options", [
    (0, 20, []), (0.04, 200, ["--open-hz", 130.81])])
@pytest.mark.slow
def test_the_inferred_track_is_the_one_played(instruments, gap_s, cents, options):
    recording = played(buzz(NOTES, gap_s, cents=cents), FINGERINGS, "a")
    recording += 0.03 * recording.std() * np.random.default_rng(7).normal(size=len(recording))
    tables = ("--from", write("wire.wav", [1]), "--to", instruments[1], "--taps", 8192)
    report = borescan_json("revoice", write("in.wav", recording), *tables, "--infer-fingering",
                           *options, "--save-fingering", "t.csv", "-o", "inferred.wav")
    with open("t.csv") as file:
        rows = list(csv.DictReader(file))
    assert tuple(row["fingering"] for row in rows) == FINGERINGS
    assert [float(row["start_s"]) for row in rows] == pytest.approx(
        list(NOTE_S * np.arange(len(NOTES))), abs=0.02)
    assert report["tuning_cents"] == pytest.approx(cents % 100, abs=5)
    assert run("revoice", recording, *tables, "--fingering", "t.csv") == pytest.approx(
        soundfile.read("inferred.wav")[0], abs=1e-6)


@pytest.mark.parametrize("name, valves", [
    ("A2", "2"), ("C3", "13"), ("Ds3", "1"), ("G3", "12"), ("As3", "0"), ("C5", "0")])
def test_real_notes_get_their_usual_fingering(name, valves):
    note, rate = soundfile.read(public_data(f"notes/Sum_SHTrumpet_sus_{name}_v1_rr1.wav"), 200000)
    write_text("wires.csv", "fingering,file\n" + "".join(
        f"{each},{write('wire.wav', [1], rate)}\n" for each in trumpets.SEMITONES))
    run("dry", note, "--from", "wires.csv", "--infer-fingering", "--save-fingering", "t.txt",
        rate=rate)
    with open("t.txt") as file:
        assert [line.split()[2] for line in file] == [valves]


def test_doubts_are_voiced(gains):
    write("in.wav", buzz([58, 63, 64], 0.04, cents=-35))
    warnings = borescan("revoice", "in.wav", *gains, "--infer-fingering", "-o", "o.wav").stderr
    assert "gains.csv has no fingering 2, for the note at" in warnings and "1 of 3" in warnings
    assert "cents from --open-hz" in warnings and "over full scale" in warnings
    write_text("ms.csv", "start_s,fingering\n0,0\n250,1\n")
    assert "line 3 starts at 250 s" in borescan("revoice", "in.wav", *gains, "--fingering",
                                                "ms.csv", "-o", "o.wav").stderr
    write("noisy.wav", measured(trumpet(), -60))
    assert "noisy.wav: the noise is only" in borescan(
        "revoice", "in.wav", "--from", write("clean.wav", trumpet()), "--to", "noisy.wav",
        "-o", "o.wav").stderr


def refusal(recording, *options, status=1):
    write_text("out.wav", "old")
    message = borescan("revoice", recording, *options, "-o", "out.wav", status=status).stderr
    with open("out.wav") as file:
        assert file.read() == "old"
    return message


@pytest.mark.parametrize("text, message", [
    ("0\t1\t0\n1\t2\t23\n", "track: line 2: gains.csv has no fingering '23'"),
    ("0\t1\t010\n", "no fingering '010'"),
    ("n/a\t1\t0\n", "line 1: 'n/a' is not a number"),
    ("0\t1\t\n", "line 1: the fingering is missing"),
    ("0\t1\t0\n2\t1\t1\n", "line 2: it ends before it starts"),
    ("0\t9\t0\n1\t2\t1\n", "lines 1 and 2 give two fingerings"),
    ("start_s,fingering\n1,0\n1,1\n", "lines 2 and 3 give two fingerings"),
    ("start_s,fingering\nsoon,0\n", "line 2: 'soon' is not a number"),
    ("start_s,fingering\n", "holds no fingering"),
    ("when,valves\n0,1\n", "start_s,fingering"),
])
def test_bad_tracks(gains, text, message):
    assert message in refusal(write("in.wav", [0.1]), *gains, "--fingering",
                              write_text("track", text))


def test_bad_inputs(gains):
    write("in.wav", np.zeros(9000))
    wires = ("--from", "1.wav", "--to", "1.wav")
    assert "give --fingering or" in refusal("in.wav", *gains, status=2)
    assert "instrument with valves" in refusal("in.wav", *wires, "--infer-fingering", status=2)
    assert "holds no note" in refusal("in.wav", *gains, "--infer-fingering")
    assert "44100 Hz, but in.wav is at 48000 Hz" in refusal(
        "in.wav", *wires, "--hall", write("slow.wav", [1], 44100))
    assert "silent" in refusal("in.wav", "--from", "in.wav", "--to", "1.wav")
    assert "silent" in refusal("in.wav", *wires, "--hall", "in.wav")
    assert "result is silent" in borescan("revoice", "in.wav", *wires, "-o", "quiet.wav").stderr
    assert "give --channel" in refusal("in.wav", "--from", write("two.wav", [[1, 1]]), *wires[2:])
    assert "give --channel" in refusal("two.wav", *wires, "--hall", write("3.wav", [[1, 1, 1]]))
    assert "frame 200000" in refusal(write("nan.wav", np.r_[np.zeros(200000), np.nan]), *wires)
    assert "holds no samples" in refusal(write("empty.wav", []), *wires)
    for rows, message in (("1+3,1.wav\n31,2.wav\n", "line 3: fingering 13 is listed twice"),
                          ("0,gone.wav\n", "line 2: ./gone.wav"), ("", "lists no response")):
        write_text("gains.csv", "fingering,file\n" + rows)
        assert message in refusal("in.wav", *gains, "--infer-fingering")
