"""The demo, as a newcomer runs it."""

import os
import re
import subprocess

import pytest

from jackd import SERVER, is_running
from programs import BUILD, SOURCE


def test_the_demo_scans_draws_and_stops_what_it_started(tmp_path):
    folder = tmp_path / "a demo"
    done = subprocess.run([SOURCE / "etc/demo", folder, SERVER], capture_output=True, text=True,
                          env=dict(os.environ, PATH=f"{BUILD}:{os.environ['PATH']}"), timeout=300)
    assert done.returncode == 0, done.stderr
    assert len((folder / "trumpet" / "index.csv").read_text().splitlines()) == 1 + 280
    assert float(re.search(r"dent at ([\d.]+) mm: ", done.stdout)[1]) == pytest.approx(902, abs=5)
    named = [line.split()[0] for line in done.stdout.split(str(folder))[-1].splitlines()[1:]]
    assert "lab.db" in named and all((folder / name).exists() for name in named)
    assert not (folder / "lab.sock").exists() and not (folder / "stage.tty").is_symlink()
    assert not is_running()
