"""Times the real-time convolver beside zita-convolver: the engines alone, and as JACK clients."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.signal
import soundfile
from harness import BUILD, RATE_HZ, Samples, compile_program, decaying_noise, error_db

TAPS = 262144
PERIOD = 64
FLAT_OUT_S = 30
PACED_S = 6
ROUNDS = 3
FLOOR = 1.5
SERVER = "borescan-live"
JACK = os.environ | {"JACK_DEFAULT_SERVER": SERVER, "JACK_NO_START_SERVER": "1",
                     "JACK_NO_AUDIO_RESERVATION": "1"}


class Engines:
    def __init__(self, response: Samples) -> None:
        self.program = compile_program("c++", "callbacks.cc", "-lzita-convolver", "-lfftw3f")
        self.signal = np.random.default_rng(1).normal(0, 0.1, FLAT_OUT_S * RATE_HZ).astype("f4")
        self.truth = scipy.signal.oaconvolve(self.signal.astype(np.float64), response)
        response.astype("f4").tofile("ir.raw")

    def run(self, engine: str, pace: str, largest_partition: int) -> tuple[float, float]:
        """Checks the output; gives the CPU's ms for a second of sound, and the worst call's us."""
        seconds = PACED_S if pace == "paced" else FLAT_OUT_S
        self.signal[:seconds * RATE_HZ].tofile("in.raw")
        figures = subprocess.check_output([self.program, engine, "ir.raw", "in.raw", "out.raw",
                                           str(PERIOD), pace, str(largest_partition)])
        output = np.fromfile("out.raw", "f4").astype(np.float64)
        wrong_db = error_db(output, self.truth[:seconds * RATE_HZ])
        if not wrong_db < -120:
            sys.exit(f"{engine} is wrong by {wrong_db:.0f} dB")
        cpu_s, worst_s = map(float, figures.split())
        return 1e3 * cpu_s / seconds, 1e6 * worst_s


def race_engines(response: Samples) -> float:
    """Gives the lesser of the two ratios of zita-convolver's CPU time to ours."""
    engines = Engines(response)
    largest = min((4096, 8192), key=lambda size: engines.run("zita", "flat-out", size))
    names = {"borescan": "borescan", "switching": "borescan, 2 changes a second",
             "zita": "zita-convolver"}
    paces = ("flat-out", "paced")
    runs: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for _ in range(ROUNDS):
        for key in ((engine, pace) for pace in paces for engine in names):
            runs.setdefault(key, []).append(engines.run(*key, largest))
    least = {key: min(figures)[0] for key, figures in runs.items()}
    print("engine                        flat out  ratio   paced  ratio  worst call, CPU us")
    for engine, name in names.items():
        columns = "".join(f"{least[engine, pace]:8.2f}"
                          f"{least['zita', pace] / least[engine, pace]:7.1f}" for pace in paces)
        print(f"{name:30}{columns}{max(run[1] for run in runs[engine, 'paced']):20.0f}", flush=True)
    return min(least["zita", pace] / least["borescan", pace] for pace in paces)


@contextlib.contextmanager
def running(command: str, port: str, *words: str) -> Iterator[subprocess.Popen[bytes]]:
    """Starts a program, and waits for one of its ports."""
    with subprocess.Popen([*words, *command.split()], env=JACK, stdin=subprocess.DEVNULL,
                          stdout=subprocess.PIPE if words else subprocess.DEVNULL,
                          stderr=subprocess.DEVNULL) as process:
        try:
            deadline = time.monotonic() + 60
            while port not in subprocess.run("jack_lsp", env=JACK, text=True, timeout=20,
                                             capture_output=True).stdout:
                if process.poll() is not None or time.monotonic() > deadline:
                    sys.exit(f"{command}: no port {port}")
                time.sleep(0.1)
            yield process
        finally:
            process.send_signal(signal.SIGINT)


def cpu_s(process: subprocess.Popen[bytes]) -> float:
    threads = Path(f"/proc/{process.pid}/task").glob("*/schedstat")
    return 1e-9 * sum(int(thread.read_text().split()[0]) for thread in threads)


def client_cpu_ms(process: subprocess.Popen[bytes], port: str) -> float:
    time.sleep(0.5)
    subprocess.run(["jack_connect", "tone:output1", port], env=JACK, check=True)
    before_s = cpu_s(process)
    time.sleep(PACED_S)
    return 1e3 * (cpu_s(process) - before_s) / PACED_S


def race_clients(response: Samples) -> None:
    """A response of one tap shows what it costs just to be woken by JACK."""
    soundfile.write("ir.wav", response, RATE_HZ, "FLOAT")
    soundfile.write("wire.wav", [1.0], RATE_HZ, "FLOAT")
    Path("jc.conf").write_text(f"/convolver/new 1 1 {PERIOD} {TAPS} 1.0\n/input/name 1 in\n"
                               "/impulse/read 1 1 1 0 0 0 1 ir.wav\n")
    server = f"jackd -n {SERVER} --no-realtime -S -d dummy -r {RATE_HZ} -p {PERIOD}"
    print("\nwhole JACK client                  CPU  mean callback us  worst, wall us")
    with running(server, "system:"), running("jack_simple_client tone", "tone:output1"):
        for name, path in (("borescan live", "ir.wav"), ("borescan live, 1 tap", "wire.wav")):
            with running(f"live {path} --json", "live:in_1", str(BUILD / "borescan")) as process:
                used_ms = client_cpu_ms(process, "live:in_1")
                process.terminate()
                facts = json.loads(process.communicate()[0])
            print(f"{name:30}{used_ms:8.2f}{facts['mean_callback_us']:18.1f}"
                  f"{facts['worst_callback_us']:16.0f}", flush=True)
        with running("jconvolver -V -M jc.conf", "jconvolver:in") as process:
            print(f"{'jconvolver':30}{client_cpu_ms(process, 'jconvolver:in'):8.2f}")


def main() -> None:
    print(f"live: {TAPS} taps at period {PERIOD} ({1e6 * PERIOD / RATE_HZ:.0f} us), "
          "in ms of CPU for a second of sound")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        ratio = race_engines(decaying_noise(TAPS))
        race_clients(decaying_noise(TAPS))
    if ratio < FLOOR:
        sys.exit(f"the real-time convolver is not {FLOOR} times as cheap as zita-convolver")


if __name__ == "__main__":
    main()
