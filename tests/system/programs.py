"""Running the built programs, and finding the public data."""

import functools
import json
import os
import re
import subprocess
import time
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("BORESCAN_BUILD", SOURCE / "build" / "release")).resolve()


def wait_until(condition, patience_s=20):
    deadline = time.monotonic() + patience_s
    while not (outcome := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return outcome


OPTION = re.compile(r"(?<![\w-])--[a-z][a-z0-9-]*")


@functools.cache
def options_of(verb):
    return set(OPTION.findall(subprocess.run([BUILD / "borescan", verb, "--help"], text=True,
                                             capture_output=True).stdout))


def check_advice(arguments, stderr):
    """A message may name only options that were typed, that its verb takes, or that a verb which it
    names takes. So every test of every verb checks that."""
    for line in stderr.splitlines():
        named = set(OPTION.findall(line)) - set(OPTION.findall(" ".join(arguments)))
        for verb in (*arguments[:1], *re.findall(r"borescan ([a-z-]+)", line)):
            named -= options_of(verb) if named else set()
        assert not named, line


def borescan(*arguments, status=0, stdin="", timeout=120, **options):
    """Runs a verb and checks its exit status."""
    done = subprocess.run([BUILD / "borescan", *map(str, arguments)], input=stdin, text=True,
                          capture_output=True, timeout=timeout, **options)
    assert done.returncode == status, done.stderr
    assert "Sanitizer" not in done.stderr and "runtime error" not in done.stderr, done.stderr
    check_advice(list(map(str, arguments)), done.stderr)
    return done


def borescan_json(*arguments, **options):
    return json.loads(borescan(*arguments, "--json", **options).stdout)


def public_data(name):
    """A file of the public data set kept beside the checkout; skips the test without it."""
    path = Path(os.environ.get("BORESCAN_DATA", SOURCE.parent / "shared" / "data")) / name
    if not path.exists():
        pytest.skip(f"no public data: {path}")
    return path
