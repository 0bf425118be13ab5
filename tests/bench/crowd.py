"""What 200 bad TCP clients cost a scan, a good client and the daemon's memory."""

import contextlib
import random
import re
import socket
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))
from lab import QUICK, STAGE, Lab, Line  # noqa: E402


def one_round(lab: Lab, address: tuple[str, int], token: str, name: str) -> None:
    """Half have a token. Each stalls, asks without reading, drips, or sends junk."""
    generator, crowd = random.Random(name), []
    for index in range(200):
        crowd.append(Line(address))
        if index < 100:
            crowd[-1].ok(f"auth token={token}")
        crowd[-1].socket.setblocking(False)
    job = lab.line.ok(f"scan name={name} instrument=t from_mm=600 to_mm=695 reference=none")["job"]
    worst_s = 0.0
    while (ended := lab.line.ok(f"wait job={job} timeout_s=0.05"))["state"] != "done":
        assert "error" not in ended, ended
        habits = [b"", b"samples id=1\n", b"s", generator.randbytes(300)]
        for index, line in enumerate(crowd):
            with contextlib.suppress(OSError):
                line.socket.send(habits[index % 4])
        start_s = time.monotonic()
        good = Line(address)
        good.ok(f"auth token={token}")
        good.ok("status")
        good.close()
        worst_s = max(worst_s, time.monotonic() - start_s)
    for line in crowd:
        line.close()
    time.sleep(1)
    status = Path(f"/proc/{lab.daemon.pid}/status").read_text()
    own_kb = re.findall(r"RssAnon:\s+(\d+)", status)[0]
    print(f"{name}: {ended['result']['rejected']} bad takes; a good client in and answered within "
          f"{1e3 * worst_s:.0f} ms; own memory afterwards {int(own_kb) / 1000:.1f} MB", flush=True)


def main(lab: Lab) -> None:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = probe.getsockname()
    lab.start("--no-homing", "--position-mm", 600, rest=QUICK + STAGE % "",
              listen=f'tcp = "127.0.0.1:{address[1]}";')
    lab.run("stage", "set", "--position-mm", 600)
    lab.run("measure", "--taps", 65536)
    token = lab.json("token", "add", "crowd", "--role", "read")["token"]
    for index in range(5):
        one_round(lab, address, token, f"round{index + 1}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        made = Lab(Path(folder))
        try:
            main(made)
        finally:
            made.close()
