"""Times `borescan convolve` beside fconvolver and ffmpeg, as whole processes, and checks each."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import scipy.signal
import soundfile
from harness import BUILD, RATE_HZ, Samples, compile_program, decaying_noise, error_db

SECONDS = 300
ROUNDS = 9
MOST_ERROR_DB = -120
PEERS_MOST_ERROR_DB = -100
FLOOR = 2.5


@dataclass
class Entrant:
    name: str
    command: list[str]
    is_peer: bool = False
    environment: dict[str, str] = field(default_factory=dict)
    wall_ms: list[float] = field(default_factory=list)
    cpu_ms: list[float] = field(default_factory=list)
    error_db: float = 0

    def run(self) -> None:
        Path("out.wav").unlink(missing_ok=True)
        environment = os.environ | self.environment
        cpu_s, start_s = children_cpu_s(), time.perf_counter()
        subprocess.run(self.command, env=environment, check=True, capture_output=True,
                       stdin=subprocess.DEVNULL)
        self.wall_ms.append(1000 * (time.perf_counter() - start_s))
        self.cpu_ms.append(1000 * (children_cpu_s() - cpu_s))

    def check(self, truth: Samples) -> None:
        """The peers are excused the tail: one drops it, and the other gets it wrong."""
        output = soundfile.read("out.wav")[0]
        if self.is_peer:
            output, truth = output[:SECONDS * RATE_HZ], truth[:SECONDS * RATE_HZ]
        self.error_db = error_db(output, truth)
        if not self.error_db < (PEERS_MOST_ERROR_DB if self.is_peer else MOST_ERROR_DB):
            sys.exit(f"{self.name} is wrong by {self.error_db:.0f} dB")


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def entrants(taps: int) -> list[Entrant]:
    """The peers have the partition sizes with which they are fastest."""
    Path("fc.conf").write_text(f"/convolver/new 1 1 8192 {taps} 1.0\n"
                               "/impulse/read 1 1 1 0 0 0 1 ir.wav\n")
    size = 8192 if taps <= 16384 else 32768
    ours = [str(BUILD / "borescan"), "convolve", "in.wav", "ir.wav", "-o", "out.wav"]
    ffmpeg = ("ffmpeg -max_size 262144 -i in.wav -i ir.wav -c:a pcm_f32le "
              f"-lavfi afir=gtype=none:wet=0.5:minp={size}:maxp={size} out.wav")
    return [Entrant("borescan", ours),
            Entrant("borescan, portable", ours, environment={"BORESCAN_PORTABLE": "1"}),
            Entrant("fconvolver", "fconvolver -V fc.conf in.wav out.wav".split(), is_peer=True),
            Entrant("ffmpeg", ffmpeg.split(), is_peer=True)]


def race(signal: Samples, taps: int) -> float:
    """Prints a row for each entrant, and gives borescan's speed over the faster peer's."""
    response = decaying_noise(taps)
    soundfile.write("ir.wav", response, RATE_HZ, "FLOAT")
    truth = scipy.signal.oaconvolve(signal, response)
    racing = entrants(taps)
    for turn in range(ROUNDS):
        for entrant in racing:
            entrant.run()
            if turn == 0:
                entrant.check(truth)
    peer_ms = min(min(entrant.wall_ms) for entrant in racing if entrant.is_peer)
    for entrant in racing:
        print(f"{taps:7} {entrant.name:19} {min(entrant.wall_ms):8.1f} "
              f"{np.median(entrant.wall_ms):7.1f} {min(entrant.cpu_ms):7.1f} "
              f"{entrant.error_db:9.1f} {peer_ms / min(entrant.wall_ms):6.2f}", flush=True)
    return peer_ms / min(racing[0].wall_ms)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        signal = np.random.default_rng(1).normal(0, 0.1, SECONDS * RATE_HZ).astype(np.float32)
        soundfile.write("in.wav", signal, RATE_HZ, "FLOAT")
        print(f"convolve: {SECONDS} s of mono float, {len(os.sched_getaffinity(0))} cores, "
              f"least of {ROUNDS} runs by turns")
        print("   taps program              wall ms  median  CPU ms  error dB  speed")
        speeds = [race(signal.astype(np.float64), taps) for taps in (16384, 262144)]
        subprocess.run([compile_program("cc", "transform.c", "-lfftw3f")], check=True)
    if min(speeds) < FLOOR:
        sys.exit(f"convolve is not {FLOOR} times as fast as the faster peer")


if __name__ == "__main__":
    main()
