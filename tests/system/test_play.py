"""borescan play, on voices with a known law."""

import json
import os
import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal
from programs import SOURCE, borescan, borescan_json, public_data
from scores import (alias_db, cents_off, chunk, controller, harmonics, header, key_hz, law, midi,
                    note, track, write_voice)

RATE_HZ = 48000
HEADER = "time_s,frequency_hz,rms,tongued\n"


@pytest.fixture(scope="module")
def voice(tmp_path_factory):
    return write_voice(tmp_path_factory.mktemp("voice") / "law.voice")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, voice):
    monkeypatch.chdir(tmp_path)
    os.symlink(voice, "a.voice")


def db(amplitude):
    return 20 * np.log10(amplitude)


def play(source, *options, voice="a.voice"):
    borescan("play", source, "--voice", voice, "-o", "out.wav", *options)
    return soundfile.read("out.wav")[0]


def table(rows):
    Path("in.csv").write_text(HEADER + "".join(",".join(map(str, row)) + "\n" for row in rows))
    return "in.csv"


def held(hz, rms, seconds=0.4):
    return table([(0, hz, rms, 1), (seconds, hz, rms, 0)])


def score(content):
    Path("in.mid").write_bytes(content if isinstance(content, bytes) else midi(content))
    return "in.mid"


class Curves:
    def __init__(self, content, *options):
        done = borescan("play", score(content), "--voice", "a.voice", "--save-controls", "c.csv",
                        "--json", *options)
        self.facts, self.warnings = json.loads(done.stdout), done.stderr
        self.time_s, hz, self.rms, tongued = np.loadtxt("c.csv", delimiter=",", skiprows=1).T
        self.keys, self.onsets_s = 69 + 12 * np.log2(hz / 440), self.time_s[tongued == 1]

    def level(self, time_s):
        return np.interp(time_s, self.time_s, self.rms)

    def key(self, time_s):
        return np.interp(time_s, self.time_s, self.keys)


def refusal(source, *options, voice="a.voice", status=1):
    Path("out.wav").write_text("precious")
    done = borescan("play", source, "--voice", voice, "-o", "out.wav", *options, status=status)
    assert Path("out.wav").read_text() == "precious"
    return done.stderr


class TestInstrument:
    @pytest.mark.parametrize("key, rms", [(60, 0.1), (60, 0.005), (66, 0.055), (80, 0.017)])
    def test_spectra_between_pitches_and_levels(self, key, rms):
        sound = play(held(key_hz(key), rms))[6000:18000]
        assert abs(db(harmonics(sound, key_hz(key), 12) / (rms * law(key, rms)))).max() < 0.05

    def test_a_decrescendo_follows_the_law_over_30_db(self):
        times_s = np.arange(301) / 100
        sound = play(table([(each, key_hz(65), 0.1 * 10**(-each / 2), 0) for each in times_s]))
        for time_s in np.arange(0.1, 2.95, 0.173):
            rms, at = 0.1 * 10**(-time_s / 2), round(time_s * RATE_HZ)
            found = harmonics(sound[at - 1000:at + 1000], key_hz(65), 10)
            assert abs(db(found / (rms * law(65, rms, 12)[:10]))).max() < 0.1

    @pytest.mark.parametrize("member, share, keys", [
        ("other", 0, [60]), ("body_share_beyond", 0.5, [60]), ("body_share_between", 1, [60, 72])])
    def test_the_bodys_share_of_the_outline_stays_in_place(self, member, share, keys):
        def envelope(key, _, count=40):
            return np.exp(-np.arange(count) * key_hz(key) / 700)
        content = json.loads(Path(write_voice("b.voice", envelope, keys=keys)).read_text())
        Path("b.voice").write_text(json.dumps({**content, member: share}))
        found = harmonics(play(held(key_hz(65), 0.1), voice="b.voice")[6000:18000], key_hz(65), 8)
        assert abs(db(found[2:] / found[2] / envelope(60 + 5 * share, 0, 6))).max() < 0.1

    def test_far_below_a_voice_no_slowed_attack_hides_the_rise(self):
        write_voice("b.voice", keys=[72])
        for key, least, most in ((60, 0, 0.04), (48, 0.095, 0.105)):
            sound = play(held(key_hz(key), 0.1), voice="b.voice")
            assert least < np.std(sound[600:1334]) < most

    @pytest.mark.parametrize("hz, rate_hz", [(1567.98, 44100), (1046.5, 48000), (164.81, 48000),
                                             (3951.07, 48000), (932.33, 8000), (233.08, 96000)])
    def test_no_aliases_even_from_128_equal_harmonics(self, hz, rate_hz):
        write_voice("b.voice", lambda *_: np.ones(128), keys=[40, 110], levels=[0.1])
        sound = play(held(hz, 0.1, 1), "--rate-hz", rate_hz, voice="b.voice")
        assert alias_db(sound[rate_hz // 4:rate_hz * 9 // 10], hz, 10, rate_hz) < -95

    def test_a_leap_upward_does_not_alias(self):
        """Only the fundamental of the high note fits, so whatever else is there is an alias."""
        write_voice("b.voice", lambda *_: np.ones(30), keys=[40, 110], levels=[0.1])
        rows = [(0, 200, 0.1, 1), (0.212, 200, 0.1, 0), (0.213, 2500, 0.1, 0), (0.4, 2500, 0.1, 0)]
        sound = play(table(rows), "--rate-hz", 8000, voice="b.voice")
        assert alias_db(sound[1710:2500], 2500, 100, 8000) < -90

    def test_a_transposed_attack_does_not_alias(self):
        """Its tenth harmonic alone, which the octave takes past half the rate."""
        write_voice("b.voice", lambda *_: np.eye(10)[9], keys=[93], levels=[0.1])
        assert abs(play(held(key_hz(93), 0.1), voice="b.voice")[:1400]).max() > 0.05
        assert abs(play(held(key_hz(105), 0.1), voice="b.voice")[:700]).max() < 0.003

    @pytest.mark.parametrize("key", [48, 55, 63, 72, 84])
    def test_the_splice_makes_no_step_larger_than_the_waveforms_own(self, key):
        write_voice("b.voice", lambda *_: law(60, 0.1))
        steps = abs(np.diff(play(held(key_hz(key), 0.02), voice="b.voice")))
        assert steps[:6000].max() <= 1.01 * steps[6000:18000].max()

    @pytest.mark.slow
    def test_nor_with_real_attacks(self):
        """Beside the 5 ms on either side, since an attack is brighter than the note after it."""
        borescan("voice", public_data("notes"), "-o", "b.voice")
        attacks = [pitch["attack"] for pitch in json.loads(Path("b.voice").read_text())["pitches"]
                   if "attack" in pitch]
        assert len(attacks) >= 8
        for attack in attacks:
            steps = abs(np.diff(play(held(attack["frequency_hz"], 0.02, 0.3), "--steady",
                                     "--noise-gain-db", -200, voice="b.voice")))
            end = len(attack["samples"]) * RATE_HZ // attack["rate_hz"]
            before, splice, after = steps[end - 480:end + 240].reshape(3, -1).max(axis=1)
            assert splice < 1.02 * max(before, after)

    def test_colour_is_the_ratio_of_two_responses(self):
        old, new = np.array([1, 0.5, 0.2]), np.array([0, 0, 0.3, -0.2, 0.1, 0.05])
        soundfile.write("old.wav", old, RATE_HZ, "FLOAT")
        soundfile.write("new.wav", new, 44100, "FLOAT")
        hz = key_hz(72) * np.arange(1, 13)
        ratio = abs(np.polyval(new, np.exp(2j * np.pi * hz / 44100))
                    / np.polyval(old, np.exp(2j * np.pi * hz / RATE_HZ)))
        plain = play(held(hz[0], 0.1))
        sound = play(held(hz[0], 0.1), "--from", "old.wav", "--to", "new.wav")
        for part, count, most_db in ((slice(6000, 18000), 12, 0.02), (slice(0, 1100), 4, 0.3)):
            found = harmonics(sound[part], hz[0], count) / harmonics(plain[part], hz[0], count)
            assert abs(db(found / ratio[:count])).max() < most_db

    def test_smoothing_fills_a_narrow_notch(self):
        soundfile.write("old.wav", [1.0], RATE_HZ, "FLOAT")
        soundfile.write("new.wav", np.r_[0.7071, np.zeros(4799), -0.7071], RATE_HZ, "FLOAT")
        pair = "--from", "old.wav", "--to", "new.wav"
        assert np.std(play(held(500, 0.1), *pair)[6000:18000]) < 0.001
        assert np.std(play(held(500, 0.1), *pair, "--smooth-octaves", 1)[6000:18000]) \
            == pytest.approx(0.1, 0.02)

    @pytest.mark.parametrize("blend", [0, 0.25, 1])
    def test_two_voices_are_blended_at_like_dynamics(self, blend):
        write_voice("b.voice", lambda key, rms: law(key, rms * 10)[::-1], levels=[0.01, 0.001])
        sound = play(held(key_hz(60), 0.03), "--second-voice", "b.voice", "--blend", blend)
        truth = (1 - blend) * law(60, 0.03) + blend * law(60, 0.03)[::-1]
        truth *= 0.03 * np.sqrt(2 / np.sum(truth**2))
        assert abs(db(harmonics(sound[6000:18000], key_hz(60), 12) / truth)).max() < 0.05

    def test_drive_changes_the_spectrum_and_gain_the_level(self):
        sound = play(held(key_hz(60), 0.01), "--drive-db", 20, "--gain-db", -20)[6000:18000]
        assert abs(db(harmonics(sound, key_hz(60), 12) / (0.001 * law(60, 0.1)))).max() < 0.05

    def test_a_hall_adds_its_channels_and_its_tail_at_any_rate(self):
        dry = play(held(440, 0.1, 1.5), "--gain-db", -6)
        hall = np.random.default_rng(1).normal(size=(9000, 2)) / 100
        soundfile.write("hall.wav", hall, RATE_HZ, "FLOAT")
        assert abs(play("in.csv", "--gain-db", -6, "--hall", "hall.wav")
                   - signal.fftconvolve(dry[:, None], hall)).max() < 1e-5
        soundfile.write("echo.wav", np.outer(np.arange(882) == 441, [1, 0.25]), 44100, "FLOAT")
        echo = play("in.csv", "--gain-db", -6, "--hall", "echo.wav", "--hall-channel", 2)
        assert abs(echo[480:480 + len(dry)] - dry / 4).max() < 1e-4
        soundfile.write("none.wav", np.zeros(9), RATE_HZ)
        assert "none.wav: the response is silent" in refusal("in.csv", "--hall", "none.wav")
        assert "has no channel 3" in refusal("in.csv", "--hall", "hall.wav", "--hall-channel", 3,
                                             status=2)

    def test_a_voice_of_format_1_still_plays(self):
        sound = play(held(250, 0.1), voice=SOURCE / "tests" / "formats" / "1.voice")[6000:18000]
        assert harmonics(sound, 250, 3) == pytest.approx([0.1, 0.1, 0], abs=1e-4)


class TestPerformance:
    TUNE = note(0.1, 0.65, 58) + note(0.6, 1.1, 70) + note(1.1, 1.6, 65) + note(2, 2.5, 84)

    def test_held_notes_are_in_tune_and_rests_are_silent(self):
        sound = play(score(self.TUNE))
        for start_s, key in ((0.1, 58), (0.6, 70), (1.1, 65), (2, 84)):
            at = round((start_s + 0.1) * RATE_HZ)
            assert abs(cents_off(sound[at:at + 14000], key_hz(key))) < 2
        assert not sound[:4800].any() and not sound[76801:96000].any() and not sound[120001:].any()

    def test_its_curves_give_the_same_sound_again(self):
        first = play(score(self.TUNE), "--save-controls", "c.csv")
        again = play("c.csv")
        assert len(again) == 120000 and np.array_equal(first[:len(again)], again)

    def test_overlap_is_a_slur_and_the_rest_is_tongued(self):
        curves = Curves(self.TUNE)
        assert list(curves.onsets_s) == [0.1, 1.1, 2] and not curves.warnings
        assert 0.1 < curves.level(0.6) / curves.level(0.5) < 0.6 and curves.level(1.095) == 0
        assert np.median(np.diff(curves.time_s)) == pytest.approx(0.01)

    def test_a_start_written_before_the_last_end_is_no_slur(self):
        assert list(Curves(note(1, 2, 62) + note(0, 1, 60) + note(2, 3, 62)).onsets_s) == [0, 1, 2]

    def test_a_repeated_note_that_overlaps_is_tongued_and_whole(self):
        curves = Curves(note(0, 1.1, 60) + note(1, 2, 60))
        assert list(curves.onsets_s) == [0, 1] and curves.level(1.7) > 0.01

    def test_context_shapes_a_note(self):
        def dip(step):
            curves = Curves(note(0, 1.1, 70) + note(1, 2, 70 + step), "--steady")
            return curves.level(1) / curves.level(0.5)

        def share(events, time_s, against_s):
            curves = Curves(events)
            return curves.level(time_s) / curves.level(against_s)
        assert dip(12) < dip(2) < dip(-2) < 0.6
        assert share(note(0, 1, 58, 60), 0.03, 0.3) < 0.5 * min(
            share(note(0, 1, 82, 60), 0.03, 0.3), share(note(0, 1, 58, 127), 0.03, 0.3))
        rising, falling = (share(note(0, 1, 70) + note(1, 2, key), 0.9, 0.3) for key in (75, 65))
        assert rising > falling > 1.5 * share(note(0, 1, 70), 0.9, 0.3)

    def test_velocity_spans_30_db_and_brightens(self):
        curves = Curves(note(0, 0.5, 60, 127) + note(1, 1.5, 60, 1), "--steady")
        assert db(curves.level(0.2) / curves.level(1.2)) == pytest.approx(30, abs=0.01)
        sound = play("in.mid", "--steady")
        loud, soft = (harmonics(sound[at:at + 6000], key_hz(60), 5) for at in (8000, 56000))
        assert loud[4] / loud[0] > 5 * soft[4] / soft[0]

    @pytest.mark.parametrize("number, change_db, options", [
        (2, -15, []), (11, db(64 / 127) * 2, []), (7, db(0.64) * 2, []),
        (74, -15, ["--breath-controller", 74]), (74, 0, [])])
    def test_controllers_move_the_level_within_a_note(self, number, change_db, options):
        curves = Curves(controller(0, number, 127) + note(0, 2, 60) + controller(1, number, 64),
                        "--steady", *options)
        assert db(curves.level(1.5) / curves.level(0.5)) == pytest.approx(change_db, abs=0.01)

    def test_no_breath_is_no_sound_unless_it_is_ignored(self):
        events = controller(0, 2, 0) + note(0, 1, 60)
        assert "nothing sounds" in Curves(events).warnings
        assert Curves(events, "--breath-controller", 0).level(0.5) > 0.01

    def test_a_lone_note_has_the_documented_envelope(self):
        curves = Curves(note(0, 1, 70, 43))
        time_s = curves.time_s
        breath = (0.007 * (1 + 0.39 * np.exp(-time_s / 0.2)) * (1 + 0.125 * np.sin(np.pi * time_s))
                  * 10**(-2.8 * (time_s - 0.5) / 20))
        edges = np.sin(np.pi / 2 * np.minimum(1, [time_s / 0.064, (1 - time_s) / 0.2]))**2
        assert curves.rms == pytest.approx(breath * edges[0] * edges[1], abs=1e-8)

    def test_curves_on_standard_output(self):
        Curves(self.TUNE)
        done = borescan("play", "in.mid", "--voice", "a.voice", "--save-controls", "-",
                        "-o", "out.wav")
        assert done.stdout == Path("c.csv").read_text()

    def test_bend_with_its_range_transposition_and_reference(self):
        wide = controller(1, 101, 0) + controller(1, 100, 0) + controller(1, 6, 12)
        curves = Curves(note(0, 2, 60) + [(0.5, [0xE0, 0, 0x60])] + wide, "--steady",
                        "--transpose", -2, "--a4-hz", 415.3047)
        assert curves.key([0.3, 0.8, 1.5]) == pytest.approx([57, 58, 63], abs=1e-3)

    def test_the_tuning_of_the_channel_and_of_the_whole(self):
        def tune(time_s, parameter, *entries):
            return [event for entry in [(101, 0), (100, parameter), *entries]
                    for event in controller(time_s, *entry)]
        master = [(2, [0xF0, 7, 0x7F, 0x7F, 4, 4, 0, 67, 0xF7]),
                  (2, [0xF0, 7, 0x7F, 0x7F, 4, 3, 0, 0x30, 0xF7])]
        curves = Curves(tune(0, 2, (6, 61)) + note(0, 2.5, 69) + tune(0.5, 1, (6, 0x50), (38, 64))
                        + controller(1, 121, 0) + controller(1, 6, 0) + tune(1.5, 2, (96, 0))
                        + master, "--steady")
        fine = 0.25 + 1 / 128
        assert curves.key([0.3, 0.8, 1.3, 1.8, 2.3]) == pytest.approx(
            [66, 66 + fine, 66 + fine, 67 + fine, 69.75 + fine], abs=1e-3)
        scale = [(0, [0xF0, 11, 0x7F, 0x7F, 8, 2, 0, 1, 69, 68, 0, 0, 0xF7])]
        assert "MIDI Tuning Standard" in refusal(score(scale + note(0, 1, 69)))

    @pytest.mark.parametrize("start", [[0x41, 0x10, 0x42, 0x12, 0x40, 0, 5],
                                       [0x43, 0x10, 0x4C, 0, 0, 6], [0x43, 0x10, 0x4C, 8, 3, 8]])
    def test_a_makers_own_shift_of_key_is_refused_unless_it_is_none(self, start):
        def shifted(semitones):
            message = [*start, 64 + semitones, 0, 0xF7]
            return [(0, [0xF0, len(message), *message])] + note(0, 1, 69)
        assert Curves(shifted(0), "--steady").key(0.5) == pytest.approx(69)
        assert "a GS or XG message" in refusal(score(shifted(-2)))

    def test_the_modulation_wheel_gives_vibrato(self):
        keys = Curves(controller(0, 1, 127) + note(0, 2, 60), "--steady").keys
        assert 0.5 < np.ptp(keys) <= 0.6 and abs(keys.mean() - 60) < 0.01

    def test_a_chord_gives_its_top_and_a_warning(self):
        curves = Curves(note(0, 1, 60) + note(0.01, 1, 67) + note(0.02, 1, 64)
                        + note(1, 3, 72) + note(1.5, 2, 55))
        assert curves.key([0.5, 1.3, 1.8]) == pytest.approx([67, 72, 55], abs=0.03)
        assert "chords" in curves.warnings
        assert (curves.facts["notes_left_out"], curves.facts["notes_cut_short"]) == (2, 1)

    def test_a_slur_there_and_back_is_no_chord(self):
        assert not Curves(note(0, 1.1, 60) + note(1, 2, 62) + note(2, 3, 60)).warnings

    def test_a_grace_note_is_no_chord(self):
        curves = Curves(note(0, 0.04, 62) + note(0.025, 1, 60))
        assert curves.key([0.01, 0.5]) == pytest.approx([62, 60], abs=0.2) and not curves.warnings

    def test_notes_that_are_very_short_or_have_no_end(self):
        curves = Curves(note(0, 0.002, 60) + note(0.5, 0.5, 61) + note(1, 0, 62)[:1]
                        + controller(3, 10, 0))
        assert list(curves.onsets_s) == [0, 1] and curves.level(0.02) > 0.01
        assert curves.time_s[-1] == 3 and "no end" in curves.warnings

    def test_a_public_melody(self):
        facts = borescan_json("play", public_data("midi/xmas2.mid"), "--voice", "a.voice",
                              "--save-controls", "c.csv")
        assert facts["notes"] == facts["tongued_onsets"] == facts["parts"][0]["notes"] > 50
        assert facts["seconds"] == pytest.approx(48.1)


class TestMidiFiles:
    PLAIN = midi(note(0, 0.5, 60) + note(0.5, 1, 62))

    def test_tempo_changes_from_another_track(self):
        tempos = [(1, b"\xff\x51\x03" + (250000).to_bytes(3, "big")),
                  (2.5, b"\xff\x51\x03" + (1000000).to_bytes(3, "big"))]
        content = midi(tempos, sum((note(i, i + 0.5, 60) for i in range(4)), []))
        assert list(Curves(content).onsets_s) == [0, 1, 1.5, 2.75]
        assert list(Curves(content, "--speed", 2).onsets_s) == [0, 0.5, 0.75, 1.375]

    @pytest.mark.parametrize("content", [
        header() + chunk(b"MTrk", bytes.fromhex("00903c64 83603c00 00ff010141 003e64 83603e00")),
        header() + chunk(b"XFIH", b"other") + PLAIN[14:] + b"\0\0\x1a",
        b"RIFF\0\0\0\0RMIDdata" + struct.pack("<I", len(PLAIN)) + PLAIN,
        chunk(b"MThd", PLAIN[8:14] + b"more") + PLAIN[14:],
        header(division=0xE828) + PLAIN[14:],
        midi([(0, b"\xf0\x82\x00" + bytes(255) + b"\xf7"), (0, b"\xc0\x38"), (0.1, b"\xd0\x10")]
             + note(0, 0.5, 60) + note(0.5, 1, 62)),
    ], ids=["running status", "other chunks", "RIFF", "long header", "SMPTE", "exclusive"])
    def test_other_spellings_of_one_score(self, content):
        assert np.array_equal(Curves(content).rms, Curves(self.PLAIN).rms)

    @pytest.mark.parametrize("extra", [
        [(0, [0x90, 60, 100])],
        [(0.75, [0x80, 72, 0]), (0.75, [0x90, 72, 100])],
        [(0, [0x80, 60, 0]), (1, [0x80, 62, 0]), (2, [0x80, 60, 0])],
    ], ids=["struck twice", "no length, end first", "an end before each start"])
    def test_starts_and_ends_that_do_not_pair_up(self, extra):
        tune = note(0, 0.5, 60) + note(1, 1.5, 62) + note(2, 2.5, 60)
        curves = Curves(extra + tune)
        assert np.array_equal(curves.rms, Curves(tune).rms) and not curves.warnings

    def test_a_key_struck_again_with_no_end_between_is_not_held_for_good(self):
        curves = Curves([(0, [0x90, 60, 100])] + note(0.5, 1, 60) + note(2, 3, 64))
        assert list(curves.onsets_s) == [0, 0.5, 2] and curves.level(1.5) == 0

    def test_choosing_a_part(self):
        content = midi(controller(0.4, 11, 0), note(0, 1, 40, channel=9),
                       note(0, 1, 60) + note(0, 1, 64, channel=3),
                       [(0, b"\xff\x03\x08Tromp\xe8te")] + note(0, 1, 72, channel=1))
        first = Curves(content)
        assert round(first.key(0.3)) == 60 and first.level(0.7) == 0
        assert "track 4 'Trompète' channel 2" in first.warnings
        for options, key in ((["--track", 4], 72), (["--track", "trompète"], 72),
                             (["--midi-channel", 4], 64), (["--track", 2], 40)):
            curves = Curves(content, *options)
            assert round(curves.key(0.3)) == key and "playing only" not in curves.warnings
        assert "track 3 channel 4" in refusal("in.mid", "--track", 1)

    @pytest.mark.parametrize("content, cause", [
        (b"", "does not start with MThd"),
        (PLAIN[:10], "header is cut short"),
        (PLAIN[:-5], "track 1 of 1: is cut short: 5 bytes"),
        (header(2) + PLAIN[14:], "track 2 of 2: is missing"),
        (header(form=2) + PLAIN[14:], "format 2"),
        (header(division=0) + PLAIN[14:], "division"),
        (header() + track([(0, [60, 100])]), "byte 22: a message has no status"),
        (header() + track([(0, [0x90, 200, 100])]), "over 127"),
        (header() + track([(0, b"\xff\x51\x03\0\0\0")]), "tempo"),
        (header() + track([(0, b"\xff\x01\xff\xff\xff\x7f")]), "middle of a message"),
        (header() + chunk(b"MTrk", b"\xff" * 9), "more than four bytes"),
        (midi(controller(0, 7, 1)), "has no notes"),
        (midi(note(0, 200000, 60)), "55.6 hours"),
    ], ids=lambda value: value if isinstance(value, str) else "")
    def test_broken_files(self, content, cause):
        message = refusal(score(content))
        assert "in.mid: " in message and cause in message


class TestRefusals:
    @pytest.mark.parametrize("old, new, cause", [
        ('"version": 1', '"version": 3', "format version 3"),
        ('"version": 1', '"version": 1, "body_share_beyond": 2', "body_share_beyond must"),
        ("borescan voice", "other", "not a voice"),
        ('"rms": 0.01', '"rms": 0', "pitch 1: spectrum 1: rms"),
        ("[1.4, 0, 0.2]", "[0]", "pitch 2: spectrum 1: amplitudes are all zero"),
        ("[1.4, 0, 0.2]", '[1, "x"]', "entry 2"),
        ('"rate_hz": 2000', '"rate_hz": -1', "pitch 1: attack: rate_hz"),
        ("0.2]}]}]}", "0.2", "damaged or cut short"),
        ("0.011", "\0", "not a voice"),
    ])
    def test_broken_voices(self, old, new, cause):
        text = (SOURCE / "tests" / "formats" / "1.voice").read_text()
        Path("b.voice").write_text(text.replace(old, new))
        message = refusal(held(440, 0.1), voice="b.voice")
        assert "b.voice: " in message and cause in message

    @pytest.mark.parametrize("row, cause", [
        ((0, 440, 0.1, 0), "later than"), ((1, 0, 0.1, 0), "frequency_hz is 0"),
        ((1, 440, -20, 0), "not decibels"), ((1, 440, 0.1, 2), "0 or 1"),
        ((1, "A4", 0.1, 0), "A4"), ((1e9, 440, 0.1, 0), "time_s")])
    def test_broken_curves(self, row, cause):
        message = refusal(table([(0, 440, 0.1, 1), row]))
        assert "in.csv: line 3" in message and cause in message

    def test_a_column_that_is_not_used_is_named_and_another_unit_is_refused(self):
        Path("b.csv").write_text("time_s,frequency_hz,rms,tongued,cents\n"
                                 "0,440,.1,1,9\n1,440,.1,0,9\n")
        assert "'cents' is not used" in borescan("play", "b.csv", "-o", "b.wav").stderr
        Path("b.csv").write_text(Path("b.csv").read_text().replace("rms", "rms (Pa)"))
        assert "'rms (Pa)'" in refusal("b.csv")

    def test_curves_as_a_spreadsheet_saves_them(self):
        plain = play(held(440.5, 0.1))
        Path("b.csv").write_bytes("Tongued;Time (s);Frequency (Hz);RMS\r\nTRUE;0;440,5;0,1\r\n"
                                  ";0,4;440,5;0,1\r\n".encode("utf-16"))
        assert np.array_equal(play("b.csv"), plain)

    @pytest.mark.parametrize("options", [["--blend", 1], ["--from", "x.wav"], ["--live"],
                                         ["--track", 1], ["--save-controls", "out.wav"]], ids=str)
    def test_options_that_would_do_nothing(self, options):
        assert options[0] in refusal(held(440, 0.1), *options, status=2)

    def test_warnings_of_clipping_and_range(self):
        warnings = borescan("play", held(40, 0.9), "--voice", "a.voice", "-o", "out.wav").stderr
        assert "over full scale" in warnings and "voice covers only 131" in warnings
