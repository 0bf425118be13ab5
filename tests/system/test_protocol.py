"""The line protocol, over a real socket."""

import base64
import json
import random
import re
import socket
import subprocess
import time

import numpy as np
import pytest

from lab import Line, wait_until
from programs import SOURCE, borescan


def upload(line, samples, commit="commit"):
    line.ok("upload rate_hz=48000")
    line.ok(f"part frames={len(samples)}")
    data = np.asarray(samples, "<f4").tobytes()
    for start in range(0, len(data), 6000):
        line.ok(f"chunk data={base64.b64encode(data[start:start + 6000]).decode()}")
    return line.ok(commit)["irs"][0]["id"] if commit else None


def test_basics(idle):
    line = idle.line
    assert line.ok("hello")["protocol"] == 1
    assert line.raw("*IDN?").count(",") == 3
    assert line.raw("@a7 hello\r").startswith("@a7 ok {")
    assert line.raw("@b nonsense").startswith("@b err usage {")
    assert line.ok("status")["jack"] is False
    assert line.ok("auth token=any")["role"] == "control"


def test_the_manual_has_every_verb_and_key(idle):
    manual = (SOURCE / "docs" / "protocol.md").read_text()
    for verb in idle.line.ok("help")["verbs"]:
        assert f"`{verb}" in manual
        for key in idle.line.ok(f"help verb={verb}")["keys"]:
            assert re.search(rf"\b{key['name']}\b", manual), (verb, key)


@pytest.mark.parametrize("request_, code, named", [
    ("measure level_db=0", "range", "level_db"), ("measure method=mls order=21", "range", "order"),
    ("measure order=9", "range", "order"), ("measure seconds=nan", "usage", "seconds"),
    ("measure taps=2.5", "usage", "taps"), ("measure colour=red", "usage", "colour"),
    ("measure taps=512 taps=1024", "usage", "taps"), ('measure method="sweep', "usage", "method"),
    ("measure low_hz=5000 high_hz=400", "range", "low_hz"),
    ("measure microphones=nose", "range", "nose"), ("wait", "usage", "job"),
    ("wait job=99", "not_found", "99"), ("samples id=99", "not_found", "99"),
    ("scan name=x instrument=y from_mm=0 to_mm=10 step_mm=0", "range", "step_mm"),
    ("scan name=x@5 instrument=y from_mm=0 to_mm=10", "usage", "name")])
def test_a_wrong_request_is_named_and_starts_nothing(idle, request_, code, named):
    got, message = idle.line.err(request_)
    assert got == code and named in message, message
    assert idle.line.ok("list what=jobs")["jobs"] == []


def test_the_line_limit_is_exact_and_the_connection_survives(idle):
    assert idle.line.raw("hello".ljust(8192) + "\r").startswith("ok ")
    for length in (8193, 100000):
        assert idle.line.err("hello".ljust(length))[0] == "range"
        assert "protocol" in idle.line.ok("hello")


def test_any_junk_earns_exactly_one_ascii_line(idle):
    generator = random.Random(1)
    words = [b"show", b"list", b"scan=", b"what=irs", b'"', b"\\", b"=", b" ", b"@", b"\xff", b"\0",
             b"#", b"\\u0000", b"\\ud800", b"1e999", b"\r", b"\t", "é".encode()]
    for _ in range(500):
        junk = b"".join(generator.choices(words, k=generator.randrange(8)))
        idle.line.socket.sendall(junk + b"\n@end hello\n")
        reply = idle.line.stream.readline().decode("ascii")
        assert re.match(r"(@\S* )?(ok|err \w+) \{[^#]*\}\n", reply), (junk, reply)
        assert idle.line.stream.readline().startswith(b"@end ok")


def test_text_stays_text(idle):
    text = "B♭ #1 \"x\"'); DROP TABLE scans;--\\"
    idle.line.ok(f"scan name={json.dumps(text)} instrument={json.dumps(text)} from_mm=0 to_mm=5")
    reply = idle.line.raw("list what=scans")
    assert "#" not in reply
    assert [(s["name"], s["instrument"]) for s in json.loads(reply[3:])["scans"]] == [(text, text)]


def test_http_closes_the_connection_before_its_body_runs(idle):
    other = Line(idle.socket)
    other.socket.sendall(b"POST / HTTP/1.1\r\nHost: x\r\n\r\nmeasure\n")
    assert other.stream.read() == b""
    assert idle.line.ok("list what=jobs")["jobs"] == []


def test_nc_gets_all_its_answers(idle):
    done = subprocess.run(["nc", "-N", "-U", idle.socket], input=b"hello\nlist what=irs\nstatus\n",
                          capture_output=True, timeout=20)
    assert [line[:3] for line in done.stdout.splitlines()] == [b"ok "] * 3


def test_an_upload_counts_only_once_committed(idle):
    samples = np.random.default_rng(1).normal(size=300000).astype("f4")
    other = Line(idle.socket)
    upload(other, samples[:100], commit=None)
    other.close()
    upload(idle.line, [0, np.nan], commit=None)
    assert "sample 1" in idle.line.err("commit")[1]
    assert idle.line.ok("list what=irs")["irs"] == []

    ir = upload(idle.line, samples)
    first = idle.line.samples(f"id={ir}")
    assert len(first) == 1 << 18
    rest = idle.line.samples(f"id={ir} offset={len(first)}")
    assert np.array_equal(np.concatenate([first, rest]), samples)
    assert np.array_equal(idle.line.samples(f"id={ir} offset=7 count=2"), samples[7:9])
    assert idle.line.err(f"samples id={ir} offset=300000")[0] == "range"


def test_lists_are_paged_oldest_first(idle):
    made = [upload(idle.line, [i]) for i in range(5)]
    page = idle.line.ok("list what=irs limit=3")
    rest = idle.line.ok(f"list what=irs limit=3 after={page['next']}")
    assert [ir["id"] for ir in page["irs"] + rest["irs"]] == made and rest["next"] is None


def test_a_key_makes_a_repeat_harmless_even_after_a_restart(idle):
    job = idle.line.ok("measure key=k1 seconds=2")["job"]
    assert idle.line.ok("measure seconds=2 key=k1")["job"] == job
    assert idle.line.err("measure key=k1 seconds=3")[0] == "conflict"
    idle.stop_daemon()
    idle.start_daemon()
    assert idle.line.ok("measure key=k1 seconds=2")["job"] == job
    assert idle.line.ok(f"wait job={job}")["state"] == "interrupted"
    assert len(idle.line.ok("list what=jobs")["jobs"]) == 1


def test_events_are_polled_and_streamed_alike(idle):
    wait_until(lambda: idle.line.ok("status")["last_event"])
    watcher = Line(idle.socket)
    after = watcher.ok("watch")["after"]
    first, second = (idle.line.ok("measure")["job"] for _ in range(2))
    assert idle.line.ok(f"cancel job={second}")["state"] == "cancelled"
    ended = idle.line.finish(first)
    assert ended["state"] == "failed" and "JACK" in ended["error"]["message"]
    polled = idle.line.ok(f"events after={after}")["events"]
    assert [e["state"] for e in polled if e["job"] == first] == ["queued", "running", "failed"]
    assert [json.loads(watcher.stream.readline()[len("event "):]) for _ in polled] == polled


def test_a_reader_that_stalls_costs_little_and_blocks_no_one(idle):
    def resident_kb():
        with open(f"/proc/{idle.daemon.pid}/status") as status:
            return int(re.search(r"VmRSS:\s+(\d+)", status.read())[1])
    ir = upload(idle.line, np.ones(1 << 18))
    before_kb = resident_kb()
    stalled = Line(idle.socket)
    stalled.socket.sendall(f"samples id={ir}\n".encode() * 500)
    time.sleep(0.5)
    assert len(idle.ir(ir)) == 1 << 18
    assert resident_kb() - before_kb < 50000


def test_a_client_names_the_daemon_that_it_cannot_reach(tmp_path):
    path = tmp_path / "none.sock"
    assert str(path) in borescan("status", "--server", path, status=1).stderr
    with socket.socket(socket.AF_UNIX) as stale:
        stale.bind(str(path))
    assert str(path) in borescan("status", "--server", path, status=1).stderr


def test_daemon_and_clients_agree_on_a_default_socket(lab):
    lab.configure()
    config = lab.folder / "lab.conf"
    config.write_text(config.read_text().replace('socket = "lab.sock";', ""))
    del lab.environment["BORESCAN_SERVER"]
    lab.environment["XDG_RUNTIME_DIR"] = str(lab.folder)
    lab.socket = lab.folder / "borescan.sock"
    lab.start_daemon()
    assert lab.json("status")["jack"] is False


def test_a_scan_does_not_join_its_own_reprocessing(idle):
    idle.line.ok("scan name=s instrument=t from_mm=0 to_mm=5")
    idle.line.ok("stop")
    idle.line.ok("measure")  # holds up the queue while it waits for JACK
    idle.line.ok("reprocess scan=s")
    assert idle.line.err("scan name=s")[0] == "busy"
