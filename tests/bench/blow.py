"""The lip model: the speed of its two solvers, and how well they agree."""

import resource
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))
from lips import cents, decibels  # noqa: E402
from programs import borescan_json  # noqa: E402

RUNS = 5
LIMIT_MS = 20
LEAST_SPEED = 100
LIPS = ("--lip-hz", 390, "--lip-kg-m2", 2, "--lip-q", 10, "--mouth-pa", 7000)


def cpu_ms(*arguments: object) -> float:
    """Of the whole command on the built-in trumpet, which it models first."""
    times_s = []
    for _ in range(RUNS):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        borescan_json("blow", "trumpet", *arguments)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        times_s.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
    return 1000 * min(times_s)


def show_balance() -> None:
    print(f"{'harmonic balance, CPU in ms':28} {'solutions':>9} {'command':>8} "
          f"{'without set-up':>15}   (aim: {LIMIT_MS} for one solution)")
    for name, lips in (("6 harmonics", LIPS), ("6 harmonics, vm1", ()),
                       ("30 harmonics", (*LIPS, "--harmonics", 30))):
        count = len(borescan_json("blow", "trumpet", *lips)["solutions"])
        whole_ms = cpu_ms(*lips)
        swept_ms = cpu_ms(*lips, "--sweep", "lip-width-mm=10:10.01:0.001")
        print(f"{name:28} {count:9} {whole_ms:8.1f} {(swept_ms - whole_ms) / 10:15.1f}")


def show_time_domain(folder: Path) -> None:
    print(f"\n{'time domain, with its WAV':28} {'CPU, ms':>9} {'x real time':>12}"
          f"   (aim: {LEAST_SPEED})")
    for seconds, hear in (10, "highpass"), (60, "highpass"), (60, "bell"):
        spent_ms = cpu_ms(*LIPS, "--time-domain", "--seconds", seconds, "--hear", hear, "-o",
                          folder / "note.wav")
        print(f"{f'{seconds} s, {hear}':28} {spent_ms:9.0f} {1000 * seconds / spent_ms:12.0f}")


def show_agreement() -> None:
    print(f"\n{'regime':>6} {'f0, Hz':>8} {'residual':>9} {'cents apart':>12} {'dB apart':>9}"
          "   (20 harmonics against the time domain; the first four)")
    for regime in range(2, 9):
        musician = borescan_json("blow", "trumpet", "--regime", regime)["musician"]
        lips = [f"--{name.replace('_', '-')}={value}" for name, value in musician.items()]
        steady = borescan_json("blow", "trumpet", *lips, "--harmonics", 20)
        run = borescan_json("blow", "trumpet", *lips, "--time-domain", "--seconds", 3)
        apart_db = np.abs(decibels(run["amplitudes_pa"][:4], steady["amplitudes_pa"][:4])).max()
        print(f"{regime:6} {steady['f0_hz']:8.2f} {steady['residual']:9.1e} "
              f"{cents(run['f0_hz'], steady['f0_hz']):+12.2f} {apart_db:9.2f}")


if __name__ == "__main__":
    show_balance()
    with tempfile.TemporaryDirectory() as scratch:
        show_time_domain(Path(scratch))
    show_agreement()
