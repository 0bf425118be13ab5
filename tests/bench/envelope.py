"""Fits the performance model's envelope to real notes, and prints the constants of its rules.

They are those marked "fitted" in lib/synth/phrasing.c.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.optimize
import scipy.signal
import soundfile
from harness import Samples
from revoice import DATA, PHRASE

STEP_S = 0.002
TONGUED_BELOW = 0.15  # of the neighbouring notes' level: a deeper dip has stopped the air
# Each parameter's first guess and bounds. The level is relative to the note's median.
PARAMETERS = {"level": (1, 0.3, 3), "start": (0.1, 0, 1), "rise_s": (0.04, 0.005, 0.3),
              "accent": (0.2, 0, 2), "settle_s": (0.1, 0.03, 0.5), "arch": (0.05, 0, 0.5),
              "slope_db": (-1, -12, 6), "fall_s": (0.04, 0.005, 0.5), "end": (0.1, 0, 1),
              "gap_s": (0.005, 0, 0.3)}


@dataclass
class Note:
    values: dict[str, float]
    key: float
    seconds: float
    error: float  # RMS, relative to the note's median level
    gate_error: float  # of the best constant level


def ease(part: Samples) -> Samples:
    return np.array(0.5 - 0.5 * np.cos(np.pi * np.clip(part, 0, 1)))


def envelope(values: Samples, times_s: Samples) -> Samples:
    """The same curve as bs_envelope_at()."""
    level, start, rise_s, accent, settle_s, arch, slope_db, fall_s, end, gap_s = values
    length_s = max(times_s[-1] - gap_s, STEP_S)
    part = np.minimum(1, times_s / length_s)
    breath = ((1 + accent * np.exp(-times_s / settle_s)) * (1 + arch * np.sin(np.pi * part))
              * 10**(slope_db * (part - 0.5) / 20))
    tongue = ((start + (1 - start) * ease(times_s / rise_s))
              * (end + (1 - end) * ease((length_s - times_s) / fall_s)))
    return np.array(level * breath * tongue)


def read(path: Path) -> tuple[Samples, float]:
    """The RMS amplitude over 16 ms, and the key of a sound that has only one."""
    channels, rate_hz = soundfile.read(path, always_2d=True)
    sound, window = channels.mean(axis=1), np.hanning(int(0.016 * rate_hz))
    power = scipy.signal.fftconvolve(sound**2, window / window.sum(), "same")
    places = np.arange(0, len(sound), STEP_S * rate_hz).astype(int)
    hz, density = scipy.signal.welch(sound, rate_hz, nperseg=16384)
    peaks = scipy.signal.find_peaks(density, height=0.1 * density.max())[0]
    return np.sqrt(np.maximum(power[places], 1e-12)), 69 + 12 * np.log2(hz[peaks[0]] / 440)


def fit(rms: Samples, key: float) -> Note:
    curve, times_s = rms / np.median(rms[rms > 0.2 * rms.max()]), STEP_S * np.arange(len(rms))
    # A long note's ends would otherwise count for nothing beside its middle.
    weights = np.where(np.minimum(times_s, times_s[-1] - times_s) < 0.5, 1, 0.3)
    guess, least, most = np.array(list(PARAMETERS.values()), float).T
    trials = [scipy.optimize.least_squares(
        lambda values: weights * (envelope(values, times_s) - curve),
        np.where(np.array(list(PARAMETERS)) == "gap_s", gap_s, guess), bounds=(least, most),
        x_scale=most - least) for gap_s in (0.005, 0.25 * min(1, times_s[-1]))]
    best = min(trials, key=lambda trial: float(trial.cost)).x
    return Note(dict(zip(PARAMETERS, best)), key, times_s[-1],
                float(np.sqrt(np.mean((envelope(best, times_s) - curve)**2))), float(np.std(curve)))


def fit_long_note(path: Path) -> Note:
    rms, key = read(path)
    sounding = np.flatnonzero(rms > 0.05 * np.median(rms))
    return fit(rms[sounding[0]:sounding[-1] + 1], key)


def fit_phrase() -> tuple[list[Note], list[float]]:
    """The notes between the dips, and the depth of each dip."""
    rms = read(PHRASE)[0]
    rms = rms[:np.flatnonzero(rms > 0.03 * rms.max())[-1]]
    dips = scipy.signal.find_peaks(-20 * np.log10(rms), prominence=3, distance=0.05 / STEP_S)[0]
    edges = [0, *dips, len(rms) - 1]
    pieces = [rms[first:last + 1] for first, last in zip(edges, edges[1:])]
    depths = [float(after[0] / np.sqrt(before.max() * after.max()))
              for before, after in zip(pieces, pieces[1:])]
    # A rest's quietest moment is not the next note's start.
    return [fit(piece[int(np.argmax(piece > 0.06 * piece.max())):], np.nan)
            for piece in pieces], depths


def show(name: str, notes: list[Note], parameter: str) -> None:
    low, median, high = np.percentile([note.values[parameter] for note in notes], [25, 50, 75])
    print(f"{name:<24}{median:8.3f}   quartiles {low:.3f} to {high:.3f}, {len(notes)} notes")


def show_by_key(name: str, notes: list[Note], values: list[float]) -> None:
    octaves = [(note.key - 70) / 12 for note in notes]
    slope, middle = np.polyfit(octaves, values, 1)
    print(f"{name:<24}{middle:8.3f}   at key 70, {slope:+.3f} an octave, "
          f"correlation {np.corrcoef(octaves, values)[0, 1]:+.2f}")


def main() -> None:
    if not PHRASE.exists():
        print(f"skipped: no public data: {PHRASE}")
        sys.exit()
    held = [fit_long_note(path) for path in sorted((DATA / "notes").glob("*.wav"))]
    played, depths = fit_phrase()
    joints = list(zip(played, played[1:], depths))
    tongued = [joint for joint in joints if joint[2] < TONGUED_BELOW]
    slurred = [joint for joint in joints if joint[2] >= TONGUED_BELOW]
    show_by_key("first rise_s, log2", held, [np.log2(note.values["rise_s"]) for note in held])
    show("accent", held + [joint[1] for joint in tongued], "accent")
    show("settle_s", held + played, "settle_s")
    show("arch", held + played, "arch")
    show("slope_db", held + played, "slope_db")
    show("last fall_s", held, "fall_s")
    show("tongued rise_s", [joint[1] for joint in tongued], "rise_s")
    show("tongued fall_s", [joint[0] for joint in tongued], "fall_s")
    show("tongued gap_s", [joint[0] for joint in tongued], "gap_s")
    show("slurred rise_s", [joint[1] for joint in slurred], "rise_s")
    show("slurred fall_s", [joint[0] for joint in slurred], "fall_s")
    show("slurred end", [joint[0] for joint in slurred], "end")
    for name, notes in (("held notes", held), ("notes of the phrase", played)):
        print(f"{name}: median error {np.median([note.error for note in notes]):.1%} of the level; "
              f"a constant's is {np.median([note.gate_error for note in notes]):.1%}")


if __name__ == "__main__":
    main()
