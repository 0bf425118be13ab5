"""`borescan web` as a server, with no browser."""

import concurrent.futures
import io
import os
import signal
import socket
import tarfile
from urllib.parse import urlencode

import numpy as np
import pytest
import soundfile

from bell_scans import BellRig, bell_bore
from ducts import write_scan
from lab import wait_until
from programs import borescan_json
from weblab import DEPTHS, KNOWN, RIG, pipe, serve, start_with_tokens, store_pipe

STATE = "/api/state?after=0"


@pytest.fixture
def site(idle):
    made = serve(idle)
    yield made
    made.close()
    assert not list((idle.folder / "scratch").iterdir())


def query(path, **keys):
    return f"/api/{path}?{urlencode(keys)}"


def floats(site, path, positions_mm, **keys):
    """A row for each of those positions of the scan p, and whether they are in pascals."""
    reply = site.fetch(f"/api/{path}", dict(keys, scan="p", positions_mm=list(positions_mm)))
    assert reply.status == 200, reply.body
    values = np.frombuffer(reply.body, "<f4")
    return values[:-1].reshape(len(positions_mm), -1), values[-1]


def test_pages_come_with_a_strict_policy_and_no_other_file_does(site):
    assert site.result == {"url": site.url, "needs_token": False}
    for path in ("/", "/app.js", "/theme.css", STATE, "/absent.js"):
        reply = site.fetch(path)
        policy = reply.getheader("Content-Security-Policy")
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
        assert "unsafe" not in policy and reply.getheader("X-Content-Type-Options") == "nosniff"
        assert reply.status == (404 if "absent" in path else 200)
    for path in ("/../../http/pages/dom.js", "/..%2f..%2fhttp/pages/dom.js", "/../main.c", "/api/"):
        assert site.fetch(path).status == 404, path

    whole = site.fetch("/theme.css").body
    head = site.fetch("/theme.css", method="HEAD")
    assert head.getheader("Content-Length") == str(len(whole))
    for asked, status, part in (("2-5", 206, whole[2:6]), ("-3", 206, whole[-3:]),
                                ("9-99999999", 206, whole[9:]), ("5-2", 200, whole),
                                ("0-1,4-5", 200, whole), (f"{len(whole)}-", 416, b"")):
        reply = site.fetch("/theme.css", Range=f"bytes={asked}")
        assert (reply.status, reply.body) == (status, part), asked


def test_other_hosts_and_origins_are_refused(site):
    for host in ("localhost:9", "127.0.0.1", f"[::1]:{site.port}"):
        assert site.fetch(STATE, Host=host, Origin=f"http://{host}").status == 200
    for host in ("other.example", "localhost.example", "127.0.0.1.example", "192.0.2.1", ""):
        assert site.fetch("/", Host=host).status == site.fetch(STATE, Host=host).status == 403
    for origin in ("http://other.example", "null", "http://127.0.0.1:1", "http://127.0.0.1"):
        assert site.fetch("/api/order/stop", {}, Origin=origin).status == 403
    assert site.fetch("/api/order/stop", {}, Content_Type="text/plain").status == 403
    assert site.fetch("/api/order/stop").status == 404
    assert site.fetch("/api/scans", Sec_Fetch_Site="cross-site").status == 403
    assert site.fetch("/", Sec_Fetch_Site="cross-site").status == 200
    assert site.json("/api/order/stop", {}, Origin=site.url[:-1]) == {"cancelled": []}


def test_bad_requests_get_errors_and_reach_nothing_else(idle, site):
    store_pipe(idle, "p")
    band = dict(scan="p", positions_mm=[0], low_hz=70, high_hz=5000, rows=10)
    for path, body, status, words in (
            ("/api/order/stop", b"{", 400, "JSON"),
            ("/api/order/stop", [], 400, "JSON"),
            ("/api/order/stop", {"\nerase scan=p confirm": True}, 400, "lower-case words"),
            ("/api/order/erase", {"scan": "p"}, 404, "no such"),
            ("/api/order/token", {"action": "list"}, 404, "no such"),
            ("/api/order/scan", {"name": "s"}, 400, "instrument"),
            ("/api/scan?name=%ff", None, 400, "malformed"),
            ("/api/scan?name=absent", None, 404, "absent"),
            ("/api/levels", dict(band, positions_mm=[]), 400, "1 to 100"),
            ("/api/levels", dict(band, rows=10 ** 9), 400, "rows"),
            ("/api/samples", dict(band, positions_mm=[0, 10]), 400, "1 to 1 "),
            ("/api/samples", dict(band, positions_mm=[999]), 404, "999"),
            ("/api/samples", dict(band, positions_mm=[None]), 404, "no point"),
            ("/api/amplitudes", dict(band, frequency_hz=9000), 400, "frequency_hz"),
            (query("analysis", what="delete", scan="p"), None, 400, "no such analysis"),
            (query("analysis", what="impedance", scan="p", a4_hz="--help"), None, 400, "number"),
            (query("phrase", scan="p", point=0, notes="--help"), None, 400, "not like"),
            (query("phrase", scan="p", point=0, notes="A4:40 A4:40"), None, 400, "60 s")):
        assert words in site.json(path, body, status)["error"]["message"], path
    with socket.create_connection(("127.0.0.1", site.port), 20) as link:
        link.sendall(b"POST /api/levels HTTP/1.1\r\nHost: localhost\r\n"
                     b"Content-Length: 70000\r\n\r\n")
        assert b" 413 " in link.recv(100)
    assert len(site.json("/api/scans")["scans"]) == 1


def test_spectra_and_standing_waves_agree_with_a_direct_sum(idle, site):
    store_pipe(idle, "p")

    def truth(hz):
        return abs(pipe() @ np.exp(-2j * np.pi / RIG.rate_hz * np.outer(np.arange(RIG.taps), hz)))
    assert (floats(site, "samples", [30])[0] == pipe()[3]).all()
    np.testing.assert_allclose(floats(site, "amplitudes", DEPTHS, frequency_hz=852.3)[0],
                               truth([852.3]), rtol=1e-5)
    levels_db = floats(site, "levels", DEPTHS, low_hz=1000, high_hz=16000, rows=40)[0]
    highest = truth(np.geomspace(1000, 8000, 1200)).reshape(len(DEPTHS), 30, 40).max(axis=2)
    # On a steep flank the highest is at the band's edge, which the bins miss by up to 3 Hz.
    errors_db = levels_db[:, :30] - 20 * np.log10(highest)
    assert np.median(abs(errors_db)) < 0.1 and abs(errors_db).max() < 1.5
    assert np.isnan(levels_db[:, 31:]).all()


@pytest.mark.parametrize("calibrated_mm, gain", [(DEPTHS, 8), (DEPTHS[:-1], 1)])
def test_a_point_is_in_pascals_only_if_the_whole_scan_is(idle, site, calibrated_mm, gain):
    microphones = {"probe": {"pa_per_full_scale": 8}}
    store_pipe(idle, "p", microphones=["probe"],
               calibrations=[dict(microphones=microphones, positions_mm=list(calibrated_mm))])
    samples, in_pascals = floats(site, "samples", [0], pascals=True)
    assert (samples == gain * pipe()[0]).all()
    drawn = idle.json("plot", "scan:p", "--width=320", "--height=200", "-o", "map.png")
    assert in_pascals == (gain == 8) == drawn["calibrated"]


def test_analyses_and_downloads_are_those_of_the_command_line(idle, site):
    name = '=1+1 "<script>" $(x); --help/é'
    store_pipe(idle, name, **KNOWN)
    for what, words in (("impedance", ["impedance"]), ("power", ["intensity", "--map"])):
        wanted = idle.json(*words, f"scan:{name}", "-o", "wanted.csv")
        shown = site.json(query("analysis", what=what, scan=name))
        assert dict(shown["result"], output="wanted.csv") == wanted
        assert shown["table"] == (idle.folder / "wanted.csv").read_text()
    table = site.fetch(query("download", what="power", scan=name))
    assert table.body.decode() == shown["table"]
    assert table.getheader("Content-Disposition") == (
        "attachment; filename*=UTF-8''%3D1%2B1%20%22%3Cscript%3E%22%20%24%28x%29%3B%20--help%2F"
        "%C3%A9-power.csv")
    assert site.fetch(query("download", what="report", scan=name)).body[:5] == b"%PDF-"
    wav = site.fetch(query("download", what="response", scan=name, point=30)).body
    assert (soundfile.read(io.BytesIO(wav))[0] == pipe()[3]).all()
    with tarfile.open(fileobj=io.BytesIO(site.fetch(query("folder", scan=name)).body)) as folder:
        assert len(folder.extractfile("scan/index.csv").readlines()) == 1 + len(DEPTHS)


@pytest.mark.slow
def test_a_fit_is_kept_for_the_next_verb_and_only_for_the_same_input(tmp_path):
    def run(verb, rim_mm, **options):
        """Its result, its table, and whether it has stored a fit."""
        os.utime(fits.name, (0, 0))
        result = borescan_json(verb, tmp_path, "--rim-radius-mm", rim_mm, "-o", table, **options)
        return result, table.read_text(), os.stat(fits.name).st_mtime > 0

    bore, depths, table = bell_bore(3), np.arange(0, 200, 10.0), tmp_path / "out.csv"
    rig, rim_mm = BellRig(rate_hz=8000, taps=1024, solutions=8), bore.radius(0)
    write_scan(tmp_path, depths, rig.responses(rig.takes(bore, depths)[0]), rate_hz=rig.rate_hz)
    with open(tmp_path / "fits", "w+b", buffering=0) as fits:
        shared = dict(pass_fds=[fits.fileno()],
                      env=dict(os.environ, BORESCAN_FITS_FD=str(fits.fileno())))
        alone = run("impedance", rim_mm)
        assert alone[0]["waves"] == "curved" and run("bore", rim_mm, **shared)[2]
        assert run("impedance", rim_mm, **shared) == alone
        fits.seek(-8, os.SEEK_END)
        fits.write(b"damaged!")
        assert run("impedance", rim_mm, **shared) == (*alone[:2], True)
        assert run("bore", rim_mm + 0.01, **shared)[2]


def test_a_phrase_is_the_pulses_through_the_response(idle, site):
    store_pipe(idle, "p")
    wav = site.fetch(query("phrase", scan="p", point=0, rate_hz=16000, notes="A4:0.1, F#4:0.1"))
    idle.run("pulse", "A4:0.1", "F#4:0.1", "--rate-hz", 16000, "-o", "pulses.wav")
    truth = np.convolve(soundfile.read(idle.folder / "pulses.wav")[0], pipe()[0])
    heard, rate_hz = soundfile.read(io.BytesIO(wav.body))
    assert rate_hz == 16000
    np.testing.assert_allclose(heard, truth * 10 ** (-6 / 20) / abs(truth).max(), atol=1e-5)


def test_a_reply_does_not_depend_on_hearing_from_the_browser(idle, site):
    """While libevent listens, a slow download ends at the time limit as it would end here."""
    store_pipe(idle, "p")
    path = query("phrase", scan="p", point=0, rate_hz=16000, notes="A4:2")
    with socket.create_connection(("127.0.0.1", site.port), 60) as link:
        link.sendall(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        link.shutdown(socket.SHUT_WR)
        body = link.makefile("rb").read().partition(b"\r\n\r\n")[2]
    assert len(body) > 4 * 2 * 16000 and body == site.fetch(path).body


def test_pages_are_served_while_an_analysis_waits_and_ending_leaves_nothing(idle):
    store_pipe(idle, "p")
    site = serve(idle)
    idle.daemon.send_signal(signal.SIGSTOP)
    try:
        with concurrent.futures.ThreadPoolExecutor() as pool:
            slow = pool.submit(site.fetch, query("analysis", what="bore", scan="p"))
            wait_until(lambda: list((idle.folder / "scratch").iterdir()))
            assert site.fetch("/").status == 200 and not slow.done()
            site.close()
    finally:
        idle.daemon.send_signal(signal.SIGCONT)
    assert not list((idle.folder / "scratch").iterdir())


def test_stop_also_ends_a_check_of_the_levels_that_waits_for_its_turn(idle):
    store_pipe(idle, "p")
    tar = idle.folder / "tar"
    tar.write_text('#!/bin/sh\ntouch "held-$$"\nuntil [ -e free ]; do sleep 0.05; done\n')
    tar.chmod(0o755)
    with (concurrent.futures.ThreadPoolExecutor() as pool,
          serve(idle, PATH=f"{idle.folder}:{os.environ['PATH']}") as site,
          socket.create_connection(("127.0.0.1", site.port), 60) as link):
        for _ in range(2):
            pool.submit(site.fetch, query("folder", scan="p"))
        wait_until(lambda: len(list(idle.folder.glob("held-*"))) == 2)
        link.sendall(b"POST /api/bench/levels HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n"
                     b"Content-Type: application/json\r\nContent-Length: 2\r\n\r\n{}")
        site.json(STATE)  # The server reads in turn, so it has the request after this.
        site.json("/api/order/stop", {})
        (idle.folder / "free").touch()
        assert b"it was stopped" in link.makefile("rb").read()
    assert not idle.line.ok("list what=jobs")["jobs"]


def test_it_starts_before_the_daemon_and_outlives_it(lab):
    site = serve(lab)
    try:
        assert site.json(STATE)["problem"]["code"] == "unavailable"
        lab.configure()
        for _ in range(2):
            lab.start_daemon()
            assert site.json(STATE)["status"]["jack"] is False
            lab.stop_daemon(signal.SIGKILL)
            assert site.fetch("/api/scans").status == 503
        assert "--listen" in lab.run("web", "--listen", site.port, status=1).stderr
        for address in ("lab", ":80", "70000", "127.0.0.1:"):
            assert "--listen" in lab.run("web", "--listen", address, status=2).stderr
    finally:
        site.close()


def test_it_never_opens_the_unix_socket_to_other_computers(idle):
    for words in (["--listen", "0.0.0.0:0"], ["--listen", 0, "--allow-host", "lab.example"]):
        assert "tcp =" in idle.run("web", *words, status=1).stderr


@pytest.mark.parametrize("by_tcp", [False, True])
def test_elsewhere_a_token_is_needed_and_keeps_its_role(lab, by_tcp):
    address, tokens = start_with_tokens(lab)
    store_pipe(lab, "p", **KNOWN)
    site = serve(lab, "--allow-host", "lab.example", *["--server", address] * by_tcp,
                 listen="0.0.0.0:0", BORESCAN_TOKEN=tokens["control"])
    bore = query("analysis", what="bore", scan="p")
    try:
        for host, status in (("lab.example", 200), ("192.0.2.1:80", 200), ("other.example", 403)):
            assert site.fetch("/", Host=host).status == status
        assert site.json(STATE) == {"problem": {"code": "denied", "message": "a token is needed"}}
        for path, body in (("/api/scans", None), ("/api/stamp?scan=p", None), (bore, None),
                           ("/api/order/stop", {})):
            assert site.fetch(path, body).status == 403
            assert site.fetch(path, body, Cookie="borescan_token=").status == 403

        cookies = {}
        for role, token in tokens.items():
            cookie = site.fetch("/api/sign-in", {"token": token}).getheader("Set-Cookie")
            assert "HttpOnly" in cookie and "SameSite=Strict" in cookie
            cookies[role] = "other=1; " + cookie.split(";")[0]
            assert site.json(STATE, Cookie=cookies[role])["role"] == role
        assert site.json(bore, Cookie=cookies["read"])["result"]["positions"] == len(DEPTHS)
        for verb in ("stop", "pause", "measure", "calibrate", "acknowledge"):
            assert site.fetch(f"/api/order/{verb}", {}, Cookie=cookies["read"]).status == 403
        assert site.fetch("/api/order/annotate", {"name": "p"},
                          Cookie=cookies["read"]).status == 403
        job = site.json("/api/order/measure", {}, Cookie=cookies["control"])["job"]
        assert "the-control" in lab.line.ok(f"wait job={job} timeout_s=0")["asked_by"]
        lab.run("token", "revoke", "the-control")
        for words in ("revoked", "a token is needed"):
            refusal = site.fetch("/api/order/stop", {}, Cookie=cookies["control"])
            assert refusal.status == 403 and words.encode() in refusal.body
            assert not refusal.getheader("Set-Cookie")
        if by_tcp:
            assert site.fetch("/api/sign-in", {"token": "wrong"}).status == 403
    finally:
        site.close()


def test_on_loopback_its_own_token_sets_the_role(lab):
    address, tokens = start_with_tokens(lab)
    site = serve(lab, "--server", address, BORESCAN_TOKEN=tokens["read"])
    try:
        assert site.json(STATE)["role"] == "read"
        assert site.fetch("/api/order/stop", {}).status == 403
    finally:
        site.close()
