"""Least squares, 8192 to 32768 taps: the whole `borescan invert` process beside SciPy's solver.

SciPy's time is that of the call alone, with no start-up, files or setting up of the equations.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from scipy import linalg, signal

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("BORESCAN_BUILD", SOURCE / "build" / "release")).resolve()
RATE, TAPS, ROUNDS = 48000, 32768, 3
FLOOR, AIM = 20, 50


def normal_equations(response: Any, report: dict[str, Any]) -> tuple[Any, Any]:
    """The first column and the right-hand side, as the manual describes the problem."""
    size = 8 * TAPS
    hertz = np.maximum(np.fft.rfftfreq(size, 1 / RATE), 1e-9)
    octaves = np.log2(np.maximum(report["low_hz"] / hertz, hertz / report["high_hz"]))
    outside = np.sin(np.pi / 2 * np.clip(octaves / report["transition_octaves"], 0, 1)) ** 2
    spectrum = np.fft.rfft(response, size)
    power = np.abs(spectrum) ** 2
    epsilon_db = (1 - outside) * report["epsilon_db"] + outside * report["epsilon_out_db"]
    epsilon = power[outside == 0].max() * 10 ** (epsilon_db / 10)
    target = (1 - outside) * np.exp(-2j * np.pi * hertz * report["delay_samples"] / RATE)
    return np.fft.irfft(power + epsilon)[:TAPS], np.fft.irfft(spectrum.conj() * target)[:TAPS]


def time_borescan(folder: Path, method: str) -> tuple[float, dict[str, Any]]:
    start = time.perf_counter()
    done = subprocess.run([str(BUILD / "borescan"), "invert", "h.wav", "--method", method, "--taps",
                           str(TAPS), "-o", f"{method}.wav", "--json"],
                          cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start, json.loads(done.stdout)


def main() -> int:
    sys.path.insert(0, str(SOURCE / "tests" / "system"))
    from trumpets import inverse_error_db, measured, trumpet

    response = measured(trumpet("bell"), -100).astype(float)
    times: dict[str, list[float]] = {"SciPy": [], "lsq": [], "kirkeby": [], "minphase": []}
    reports, inverses = {}, {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        soundfile.write(folder / "h.wav", response, RATE, "FLOAT")
        for _ in range(ROUNDS):
            for method in 5 * ["lsq", "kirkeby", "minphase"]:
                seconds, reports[method] = time_borescan(folder, method)
                times[method].append(seconds)
                inverses[method] = soundfile.read(folder / f"{method}.wav")[0]
            reports["SciPy"] = reports["lsq"]
            equations = normal_equations(response, reports["lsq"])
            start = time.perf_counter()
            inverses["SciPy"] = linalg.solve_toeplitz(*equations)
            times["SciPy"].append(time.perf_counter() - start)

    print(f"{'inverse, 8192 to 32768 taps':<30}{'ms':>8}{'speed':>8}{'error, dB':>11}")
    errors_db = {}
    for method, all_seconds in times.items():
        errors_db[method] = inverse_error_db(response, inverses[method],
                                             reports[method]["delay_samples"])
        label = "SciPy solve_toeplitz" if method == "SciPy" else f"borescan invert, {method}"
        print(f"{label:<30}{1000 * min(all_seconds):8.1f}"
              f"{min(times['SciPy']) / min(all_seconds):7.0f}x{errors_db[method]:11.1f}")
    apart = signal.fftconvolve(response, inverses["lsq"] - inverses["SciPy"])
    apart_db = 10 * np.log10(np.sum(apart**2))
    speed = min(times["SciPy"]) / min(times["lsq"])
    print(f"lsq: {speed:.0f}x (floor {FLOOR}x, aim {AIM}x); its h * c is {apart_db:.0f} dB from "
          "SciPy's")
    return 0 if speed >= FLOOR and apart_db < -80 and max(errors_db.values()) < -60 else 1


if __name__ == "__main__":
    sys.exit(main())
