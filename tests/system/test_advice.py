"""A message may only advise options that its verb takes. programs.py checks that in every test."""

import os
import subprocess

import numpy as np
import pytest
import soundfile

from ducts import write_scan
from programs import BUILD, OPTION, options_of

ROWS = "".join(f"{hz} {1e6 * (2 + hz % 7)} {hz % 3 - 1}\n" for hz in range(100, 140))
FILES = {
    "bare.txt": ROWS,
    "phase.csv": "frequency_hz magnitude phase\n" + ROWS,
    "unknown.csv": "foo bar baz\n" + ROWS,
    "no-unit.txt": "0 5\n500 5\n1400 60\n",
    "no-unit.csv": "x,radius\n0,5\n1400,60\n",
    "diameter.txt": "# the diameter was measured\n0 0.01\n0.5 0.01\n",
    "holes.txt": "label x r l\nhole1 .1 .002 .002\n",
}
OPERANDS = [*FILES, "flute", "clarinet", "inner-scan", "scan:absent", "impedance:absent"]
# Each way in which a verb takes a bore, an impedance or a scan. Those that would go on for long
# end at an output that cannot be written.
COMMANDS = """impedance @ --high-hz 200
bore @
bore bare.csv --start @
bore @ --rim-radius-mm 60
report @ -o a.pdf
compare @ @ --high-hz 200
compare bare.csv bare.csv --bore @
intensity @ --map --rim-radius-mm 60
intonation @ --waves plane
blow @ --regime 99
design @ --start-mm 9999
design trumpet --start-mm 9999 --like @
reshape @ --waves plane -o none/a.csv
radiate @ --waves plane --rate-hz 8000 -o none/a.wav
plot @ --kind plane-limit -o none/a.png
measure --head h --name n --chart @
voice --bore @ -o none/a.voice
revoice click.wav --from-bore @ --peak-pa 1 --from click.wav --to click.wav -o a.wav
""".splitlines()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("advice")
    for name, text in {**FILES, "bare.csv": "frequency_hz real imag\n" + ROWS}.items():
        (path / name).write_text(text)
    write_scan(path / "inner-scan", [100, 105, 110], np.eye(256)[[30, 29, 28]])
    soundfile.write(path / "click.wav", np.eye(256)[0], 48000)
    return path


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_that_a_message_names_is_taken(folder, command):
    verb, advised = command.split()[0], 0
    for operand in OPERANDS:
        done = subprocess.run([BUILD / "borescan", *command.replace("@", operand).split()],
                              cwd=folder, text=True, capture_output=True, timeout=120,
                              env=os.environ | {"BORESCAN_SERVER": str(folder / "none.sock")})
        assert "unknown option" not in done.stderr
        named = set(OPTION.findall(done.stderr))
        assert named <= options_of(verb), f"{operand}: {done.stderr}"
        advised += bool(named)
    assert advised >= 2 or verb == "measure"
