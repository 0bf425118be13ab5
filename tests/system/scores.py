"""MIDI files and voices, written byte by byte and from a known law."""

import json
import struct
from pathlib import Path

import numpy as np

TICKS_A_SECOND = 960  # at the usual tempo


def quantity(value):
    groups = [value >> shift & 0x7F for shift in (21, 14, 7) if value >> shift]
    return bytes([group | 0x80 for group in groups] + [value & 0x7F])


def chunk(kind, body):
    return kind + struct.pack(">I", len(body)) + body


def track(events):
    """From (seconds at the usual tempo, bytes); those of one moment keep their order."""
    ticks, body = 0, bytearray()
    for time_s, message in sorted(events, key=lambda event: round(event[0] * TICKS_A_SECOND)):
        body += quantity(round(time_s * TICKS_A_SECOND) - ticks) + bytes(message)
        ticks = round(time_s * TICKS_A_SECOND)
    return chunk(b"MTrk", bytes(body) + b"\0\xff\x2f\0")


def header(tracks=1, form=None, division=480):
    return chunk(b"MThd", struct.pack(">HHH", int(tracks > 1) if form is None else form, tracks,
                                      division))


def midi(*tracks, **options):
    return header(len(tracks), **options) + b"".join(map(track, tracks))


def note(start_s, end_s, key, velocity=100, channel=0):
    return [(start_s, [0x90 + channel, key, velocity]), (end_s, [0x80 + channel, key, 0])]


def controller(time_s, number, value):
    return [(time_s, [0xB0, number, value])]


def key_hz(key):
    return 440 * 2**((key - 69) / 12)


def law(key, rms, count=12):
    """Brighter when louder, duller when higher; at an RMS of 1."""
    amplitudes = np.arange(1, count + 1.0)**-(1 - np.log10(rms / 0.1) + (key - 60) / 48)
    return amplitudes * np.sqrt(2 / np.sum(amplitudes**2))


def write_voice(path, spectrum=law, keys=(48, 60, 72, 96), levels=(0.1, 0.03, 0.01, 0.003)):
    """Each attack is 30 ms of the loudest tone rising, with some noise that dies away."""
    pitches = []
    for key in keys:
        end, random = spectrum(key, levels[0]), np.random.default_rng(key)
        end = end[:int(20000 / key_hz(key))]
        phases_rad, rise = random.uniform(-3, 3, len(end)), np.arange(1323) / 1323
        angles = 2 * np.pi * key_hz(key) * np.outer(0.03 * (rise - 1), np.arange(1, len(end) + 1))
        samples = levels[0] * rise * (np.cos(angles + phases_rad) @ end
                                      + 0.05 * (1 - rise) * random.normal(size=len(rise)))
        pitches.append({
            "frequency_hz": key_hz(key),
            "spectra": [{"rms": rms, "amplitudes": list(spectrum(key, rms))} for rms in levels],
            "attack": {"rms": levels[0], "amplitudes": list(end), "phases_rad": list(phases_rad),
                       "frequency_hz": key_hz(key), "rate_hz": 44100,
                       "samples": list(samples.round(7))}})
    Path(path).write_text(json.dumps({"format": "borescan voice", "version": 1,
                                      "pitches": pitches}))
    return path


def harmonics(sound, hz, count, rate_hz=48000):
    """Their peak amplitudes in a steady stretch."""
    window = np.blackman(len(sound))
    turns = np.outer(np.arange(1, count + 1) * hz / rate_hz, np.arange(len(sound)))
    return 2 * abs(np.exp(-2j * np.pi * turns) @ (sound * window)) / window.sum()


def cents_off(sound, hz, rate_hz=48000):
    """Of the strongest line within a semitone of `hz`."""
    size = 1 << 19
    power = abs(np.fft.rfft(sound * np.hanning(len(sound)), size))
    low, high = (round(hz * ratio * size / rate_hz) for ratio in (0.94, 1.06))
    return 1200 * np.log2((low + np.argmax(power[low:high])) * rate_hz / size / hz)


def alias_db(sound, hz, width_hz, rate_hz=48000):
    """All the power that is not within `width_hz` of a harmonic, against the whole."""
    power = abs(np.fft.rfft(sound * np.kaiser(len(sound), 16)))**2
    places = np.fft.rfftfreq(len(sound), 1 / rate_hz) / hz
    return 10 * np.log10(power[abs(places - places.round()) * hz > width_hz].sum() / power.sum())
