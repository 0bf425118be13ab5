"""How near `borescan voice` and `borescan follow` come to real and to generated notes."""

import json
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from harness import SOURCE

DATA = Path(os.environ.get("BORESCAN_DATA", SOURCE.parent / "shared" / "data")).resolve()
PHRASE = DATA / "phrase" / "sorohanro_-_solo-trumpet-06.hq.ogg"


def timed(voicing: Any, *arguments: Any) -> float:
    """Seconds of CPU."""
    before = os.times()
    voicing.borescan(*arguments)
    return sum(os.times()[2:4]) - sum(before[2:4])


def print_notes(voicing: Any, folder: Path) -> None:
    notes = voicing.real_notes(DATA / "notes")
    cpu_s = timed(voicing, "voice", DATA / "notes", "-o", "all.voice")
    seconds = sum(soundfile.info(note[0]).duration for note in notes)
    print(f"a voice from {seconds:.0f} s of notes: {cpu_s:.1f} s of CPU")
    print("RMS error of the first ten harmonics, dB")
    print(f"{'note, Hz':<12}{'in the voice':>14}{'its worst':>11}{'left out':>10}{'no trend':>10}"
          f"{'nearest':>9}")
    rows = []
    for index, (_, hz, level_db, truth) in enumerate(notes):
        others = notes[:index] + notes[index + 1:]
        voicing.borescan("voice", *(note[0] for note in others), "-o", "rest.voice")
        voicing.borescan("voice", *(note[0] for note in others), "--no-trend", "-o", "plain.voice")
        inside, outside, plain = (voicing.play_held(name, [(hz, level_db)], folder)[0]
                                  for name in ("all.voice", "rest.voice", "plain.voice"))
        rows.append((voicing.shape_error_db(inside, truth), abs(inside - truth).max(),
                     voicing.shape_error_db(outside, truth), voicing.shape_error_db(plain, truth),
                     voicing.nearest_error_db(notes[index], others)))
        print("{:<12.1f}{:14.2f}{:11.2f}{:10.2f}{:10.2f}{:9.2f}".format(hz, *rows[-1]))
    print("{:<12}{:14.2f}{:11.2f}{:10.2f}{:10.2f}{:9.2f}".format("mean", *np.mean(rows, axis=0)))


def leave_out(voicing: Any, name: str, tones: list[tuple[float, Any]], folder: Path) -> None:
    """From each note's pitch and amplitudes."""
    notes = [(f"{name} {hz}.wav", hz, -20, voicing.db(each[:10])) for hz, each in tones]
    for note, (hz, amplitudes) in zip(notes, tones):
        soundfile.write(note[0], voicing.steady(hz, amplitudes), 32000, "FLOAT")
    rows = []
    for note in notes:
        others = [other for other in notes if other is not note]
        errors = []
        for options in ((), ("--no-trend",)):
            voicing.borescan("voice", *(other[0] for other in others), *options, "-o", "rest.voice")
            played, = voicing.play_held("rest.voice", [note[1:3]], folder)
            errors.append(voicing.shape_error_db(played, note[3]))
        rows.append((*errors, voicing.nearest_error_db(note, others)))
    print("{:<37}{:10.2f}{:10.2f}{:9.2f}".format(name, *np.mean(rows, axis=0)))


def print_instruments(voicing: Any, folder: Path) -> None:
    print(f"{'generated: mean error, dB':<37}{'left out':>10}{'no trend':>10}{'nearest':>9}")
    pitches_hz, numbers = (196, 233, 294, 349, 440, 523, 659, 880), np.arange(1, 31)
    for law in (voicing.formants, voicing.sampler):
        leave_out(voicing, law.__name__, [(hz, law(hz, numbers)) for hz in pitches_hz], folder)
    for bore in (Path("trumpet"), *DATA.glob("bores/tomo_*"), *DATA.glob("bores/Geom_trumpet*")):
        voicing.borescan("voice", "--bore", bore, "-o", "blown.voice")
        pitches = json.loads(Path("blown.voice").read_text())["pitches"]
        leave_out(voicing, f"lips on {bore.stem}",
                  [(each["frequency_hz"], np.array(each["spectra"][-1]["amplitudes"]))
                   for each in pitches], folder)


def print_phrase(voicing: Any) -> None:
    original, rate = voicing.read(PHRASE)
    print(f"{'follow, on':<12}{'median cents':>14}{'slips':>11}{'envelope':>10}{'level dB':>10}"
          f"{'lag ms':>8}{'x real time':>13}")
    for name, options in (("those notes", ("--voice", "all.voice")), ("built-in", ())):
        cpu_s = timed(voicing, "follow", PHRASE, *options, "-o", "replay.wav")
        found = voicing.compare_performances(original, voicing.read("replay.wav")[0], rate)
        print(f"{name:<12}{found['median_cents']:14.2f}{found['slips']:4} of {found['held']}"
              f"{found['correlation']:10.4f}{found['level_db']:10.2f}{found['lag_ms']:8}"
              f"{len(original) / rate / cpu_s:13.0f}")


def print_decrescendos(voicing: Any, folder: Path) -> None:
    print("decrescendos of 30 dB, replayed at every dB: the worst of ten harmonics")
    for seconds, cents in ((4, 0), (1.5, 0), (4, 30)):
        for hz in (116.5, 233.1, 466.2, 932.3):
            soundfile.write(f"made/{hz}.wav",
                            voicing.decrescendo(hz, seconds, 48000, vibrato_cents=cents), 48000,
                            "FLOAT")
        voicing.borescan("voice", "made", "-o", "made.voice")
        wanted = [(hz, level) for hz in (116.5, 233.1, 330, 932.3) for level in range(-40, -9)]
        errors = [abs(played - voicing.db(voicing.law(level)[:, 0])).max() for played, (_, level)
                  in zip(voicing.play_held("made.voice", wanted, folder), wanted)]
        print(f"{seconds:3} s, vibrato of {cents:2} cents: {max(errors):.2f} dB")


def main() -> None:
    sys.path.insert(0, str(SOURCE / "tests" / "system"))
    import voicing

    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.mkdir("made")
        print_decrescendos(voicing, Path(folder))
        print_instruments(voicing, Path(folder))
        if PHRASE.exists():
            print_notes(voicing, Path(folder))
            print_phrase(voicing)
        else:
            print(f"skipped: no public data: {PHRASE}")


if __name__ == "__main__":
    main()
