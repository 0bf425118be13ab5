"""The daemon under a service manager: readiness, the watchdog, reloading and stopping."""

import os
import re
import shutil
import signal
import socket
import subprocess
import threading
import time

import numpy as np
import pytest
import soundfile

from jackd import is_running, joining, server_command
from lab import QUICK, STAGE, wait_until
from programs import BUILD, SOURCE


def reload(lab, expected):
    after = lab.line.ok("status")["last_event"]
    lab.daemon.send_signal(signal.SIGHUP)
    return await_reload(lab, after, expected)


def await_reload(lab, after, expected):
    return wait_until(lambda: [event for event in lab.line.ok(f"events after={after}")["events"]
                               if (event["event"], event.get("state")) == ("reload", expected)])[0]


@pytest.mark.parametrize("abstract", [False, True])
def test_the_manager_hears_of_readiness_life_and_the_end(lab, abstract):
    name = f"@borescan-test-{os.getpid()}" if abstract else str(lab.folder / "notify")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(name.replace("@", "\0"))
        manager.settimeout(20)
        lab.environment.update(NOTIFY_SOCKET=name, WATCHDOG_USEC="60000")
        lab.configure()
        lab.start_daemon()
        assert [manager.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        lab.daemon.terminate()
        while (said := manager.recv(99)) == b"WATCHDOG=1":
            pass
        assert said == b"STOPPING=1" and lab.daemon.wait(20) == 0


def test_signals_at_the_first_moment_are_handled(lab):
    lab.configure()
    for _ in range(2):
        daemon = lab.spawn("daemon", BUILD / "borescand", "-c", "lab.conf")
        while not lab.socket.exists() and daemon.poll() is None:
            pass
        daemon.send_signal(signal.SIGHUP)
        daemon.terminate()
        assert daemon.wait(20) == 0


def test_a_wrong_configuration_leaves_the_old_one_in_force(idle):
    path = idle.folder / "lab.conf"
    good = path.read_text().replace("speaker =", "ceiling_db = -20; speaker =")
    for text, named in ((good + "colour = 1;", "colour"), (good[:90], "lab.conf"),
                        (good.replace("lab.db", "new.db"), "database: changing it needs")):
        path.write_text(text)
        assert named in reload(idle, "refused")["problem"]
        assert idle.line.ok("status")["ceiling_db"] == -6
    path.write_text(good)
    reload(idle, "done")
    assert "ceiling of -20" in idle.line.err("measure level_db=-12")[1]


@pytest.mark.slow
def test_a_reload_waits_for_the_job_and_keeps_what_has_not_changed(lab):
    lab.start("--no-homing", rest=QUICK + STAGE % "")
    lab.run("stage", "set", "--position-mm", 5)
    job = lab.line.ok("record")["job"]
    lab.configure(QUICK.replace("8192", "4096") + STAGE.replace("1400", "900") % "")
    waiting = reload(lab, "waiting")
    assert lab.line.ok("status")["defaults"]["taps"] == 8192
    lab.line.ok(f"cancel job={job}")
    await_reload(lab, waiting["id"], "done")
    status = lab.line.ok("status")
    assert status["jack"] and status["defaults"]["taps"] == 4096
    assert (status["stage"]["position_mm"], status["stage"]["max_mm"]) == (5, 900)

    lab.configure(microphones=("bell",))
    reload(lab, "done")
    lab.await_audio(stage=None)
    assert [ir["microphone"] for ir in lab.json("measure")["irs"]] == ["bell"]


@pytest.mark.slow
def test_sigterm_fades_the_loudspeaker_out(lab):
    lab.start()
    with joining("jack_rec"):
        recorder = lab.spawn_client("jackrec", "jack_rec", "-f", "out.wav", "-d", 2, "-b", 32,
                                    "borescand:speaker")
    lab.clients.append(recorder)
    wait_until(lambda: "jackrec" in lab.jack_tool("jack_lsp", "-c", "borescand:speaker"))
    lab.line.ok("measure method=mls order=18 level_db=-20 retries=10")
    time.sleep(0.6)
    lab.stop_daemon()
    assert recorder.wait(20) == 0
    # An MLS is always at full level, so its magnitude is the fade itself.
    level = abs(np.trim_zeros(soundfile.read(lab.folder / "out.wav")[0], "b")) / 0.1
    assert level[-300] == pytest.approx(1, abs=0.01)
    assert np.allclose(level[-230:], np.arange(230, 0, -1) / 240, atol=0.01)


@pytest.mark.slow
def test_the_watchdog_ends_a_server_that_runs_no_cycles_and_no_other(lab):
    def start():
        lab.jack = lab.spawn("jackd", BUILD / "jack-watchdog", *server_command(48000, 1024))
        wait_until(is_running)
        with open(f"/proc/{lab.jack.pid}/task/{lab.jack.pid}/children") as children:
            return int(children.read())
    lab.made_xruns = True
    # It exits without closing its client of a stuck server, which would hang.
    lab.environment["TSAN_OPTIONS"] = "halt_on_error=1:report_thread_leaks=0"
    server = start()
    try:
        lab.start_rig("--instrument", "wire")
        time.sleep(10)
        assert lab.jack.poll() is None
        lab.stop_instrument()
        os.kill(server, signal.SIGSTOP)
        assert lab.jack.wait(30) == 1
        assert "runs no cycles" in (lab.folder / "jackd.log").read_text()
        server = start()
    finally:
        if lab.jack.poll() is None:
            os.kill(server, signal.SIGCONT)
    lab.jack.terminate()
    assert lab.jack.wait(20) == 0 and not os.path.exists(f"/proc/{server}")


def test_a_hook_that_cannot_run_does_not_stop_the_start_and_is_shown(lab):
    lab.configure('calibration = { hook = "tell"; };')
    lab.start_daemon()
    assert re.search(r"HOOK .*/tell: No such file", lab.run("status").stdout)
    assert "calibration.hook" in reload(lab, "refused")["problem"]
    (lab.folder / "tell").mkdir()
    assert "is not a file" in lab.line.ok("status")["calibration"]["hook_problem"]
    (lab.folder / "tell").rmdir()
    (lab.folder / "tell").symlink_to("/bin/true")
    assert lab.line.ok("status")["calibration"]["hook_problem"] is None


@pytest.mark.skipif(not shutil.which("curl"), reason="no curl")
def test_the_sample_hook_mails_the_alarm_or_fails():
    heard = []

    def serve(listener):
        with listener.accept()[0] as peer, peer.makefile("rwb", 0) as stream:
            stream.write(b"220 test\r\n")
            for line in stream:
                heard.append(line)
                if b"DATA\r\n" not in heard[:-1] or b".\r\n" in heard:
                    stream.write(b"354 go\r\n" if line == b"DATA\r\n" else b"250 ok\r\n")

    def mail(port):
        settings = dict(BORESCAN_SMTP=f"smtp://127.0.0.1:{port}", BORESCAN_MAIL_TO="lab@localhost")
        return subprocess.run([SOURCE / "etc" / "mail-alarm", "failed", "2027-01-02", "$HOME `id`"],
                              env=dict(settings, PATH=os.environ["PATH"]), timeout=60).returncode
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = threading.Thread(target=serve, args=[listener], daemon=True)
        server.start()
        assert mail(listener.getsockname()[1]) == 0
        server.join(20)
    assert {b"RCPT TO:<lab@localhost>\r\n", b"$HOME `id`\r\n"} <= set(heard)
    assert any(re.match(rb"Subject: .*2027-01-02 failed\r\n", line) for line in heard)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert mail(deaf.getsockname()[1]) != 0


@pytest.mark.parametrize("magic, name", [("0x6969", "NFS"), ("0xFF534D42", "CIFS")])
def test_a_database_on_a_network_is_refused_before_it_is_made(lab, magic, name):
    lab.configure()
    faulty = dict(lab.environment, LD_PRELOAD=str(BUILD / "faulty-disk.so"), DISK_TYPE=magic,
                  ASAN_OPTIONS="verify_asan_link_order=0")
    for options in ([], ["--check"]):
        done = subprocess.run([BUILD / "borescand", "-c", "lab.conf", *options], env=faulty,
                              cwd=lab.folder, capture_output=True, text=True, timeout=20)
        assert done.returncode == 1 and f"network file system ({name})" in done.stderr
    assert not (lab.folder / "lab.db").exists()


def test_leading_zeros_never_make_a_number_octal(lab):
    lab.configure('stage = { device = "none"; min_mm = -0090; max_mm = 0500; };'
                  "measure = { seconds = 01.005; level_db = -2000e-02; };")
    lab.start_daemon()
    status = lab.line.ok("status")
    assert (status["stage"]["min_mm"], status["stage"]["max_mm"]) == (-90, 500)
    assert (status["defaults"]["seconds"], status["defaults"]["level_db"]) == (1.005, -20)


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="no systemd-analyze")
def test_the_units_are_sound_and_hardened(tmp_path):
    def analyze(*words):
        done = subprocess.run(["systemd-analyze", *words], capture_output=True, text=True,
                              env=dict(os.environ, XDG_RUNTIME_DIR=str(tmp_path)), timeout=60)
        assert done.returncode == 0 and "borescan" not in done.stderr, done.stderr

    def built(name):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        text = (BUILD / "etc" / "systemd" / name).read_text()
        path.write_text(re.sub(r"=/\S*/(borescand|jack-watchdog) ", rf"={BUILD}/\1 ", text))
        return path
    units = [built("borescand.service"), built("borescan-jackd.service")]
    analyze("verify", "--man=no", *units)
    analyze("verify", "--man=no", "--user", built("user/borescand.service"))
    analyze("security", "--offline=yes", "--threshold=25", *units)
