"""Faults at seeded moments of a scan in real time, and what must hold after each."""

import errno
import json
import random
import signal
import threading
import time

import numpy as np

from contents import listed
from lab import STAGE, Line, band_error_db, wait_until
from programs import BUILD

SETTINGS = "measure = { seconds = 0.1; averages = 1; taps = 8192; retries = 10; };" + STAGE % ""
TAKE_S = 0.5
WRITES_A_TAKE = 70
FOR_GOOD = 1 << 30
FAULTY_DISK = ["env", f"LD_PRELOAD={BUILD / 'faulty-disk.so'}",
               "ASAN_OPTIONS=verify_asan_link_order=0"]


class Witness:
    """Hears of each take that the daemon reports, for as long as the daemon lives."""

    def __init__(self, lab, reported):
        self.line = Line(lab.socket)
        self.line.ok("watch")
        self.line.socket.settimeout(None)
        threading.Thread(target=self.listen, args=[reported], daemon=True).start()

    def listen(self, reported):
        for text in self.line.stream:
            event = json.loads(text.split(b" ", 1)[1])
            if event["event"] == "take":
                reported[event["take"]] = event["verdict"]
        self.line.close()


class Ordeal:
    def __init__(self, lab, seed, positions):
        self.lab, self.random = lab, random.Random(seed)
        self.plan = f"instrument=t from_mm=600 to_mm={600 + 20 * (positions - 1)} step_mm=20"
        self.reported, self.verified, self.shifts, self.scans = {}, {}, {}, 0
        self.period = 1024
        lab.start_jack(period=self.period)
        self.start_rig(600)
        lab.configure(SETTINGS)
        self.start_daemon()
        self.recover()
        self.finish_scan()
        self.truth = lab.points("s0")

    def start_rig(self, position_mm):
        self.lab.start_rig("--no-homing", "--position-mm", position_mm,
                           "--latency-samples", self.random.randrange(100, 300))

    def start_daemon(self):
        self.lab.start_daemon(FAULTY_DISK)
        Witness(self.lab, self.reported)

    def resting_mm(self):
        def at_rest():
            before = self.lab.rig("position")["position_mm"]
            time.sleep(0.05)
            return before == self.lab.rig("position")["position_mm"] and before
        return wait_until(at_rest)

    def recover(self):
        """As the operator would: the stage is told its position only if it has lost it."""
        self.lab.await_audio()
        if self.lab.line.ok("status")["stage"]["position_mm"] is None:
            self.lab.run("stage", "set", "--position-mm", self.resting_mm())

    def start_scan(self):
        scans = listed(self.lab.line, "scans")
        self.scans += bool(scans) and scans[-1]["complete"]
        return self.lab.line.ok(f"scan name=s{self.scans} {self.plan} reference=none")["job"]

    def finish_scan(self):
        job = self.lab.line.finish(self.start_scan())
        if job["state"] != "done":  # an idle stage's fault may come to light only now
            self.recover()
            job = self.lab.line.finish(self.start_scan())
        assert job["state"] == "done" and job["result"]["complete"], job

    def pause(self):
        """Mostly past the timing check with which a resumed scan begins."""
        if self.random.random() < 0.7:
            line, before = self.lab.line, len(listed(self.lab.line, "irs"))
            wait_until(lambda: len(listed(line, "irs")) > before or not line.ok("status")["job"],
                       patience_s=60)
        time.sleep(self.random.uniform(0, 2 * TAKE_S))

    def end_job(self, job):
        """Gives the fault time to act, on this take and the next."""
        self.lab.line.ok(f"wait job={job} timeout_s={2 * TAKE_S}")
        self.lab.line.ok("stop")
        self.lab.line.finish(job)

    def suffer(self, name):
        FAULTS[name](self, self.start_scan())
        self.recover()
        self.verify()

    def verify(self):
        line = self.lab.line
        takes = {take["id"]: take for take in listed(line, "takes")}
        for take, verdict in dict(self.reported).items():
            assert takes[take]["verdict"] == verdict
        for take in takes.values():
            if take["verdict"] == "good" and take["purpose"] == "point":
                self.verify_good(take)
        for scan in listed(line, "scans"):
            standing = {point["take"] for point in listed(line, "points", f"scan={scan['name']}")}
            assert standing == {id_ for id_, take in takes.items() if (
                take["scan"], take["verdict"], take["purpose"]) == (scan["name"], "good", "point")}
        assert self.lab.json("check")["passed"]

    def verify_good(self, take):
        """It is the sound at its position, on its scan's clock, and it never changes."""
        ir = self.lab.ir(self.lab.line.ok(f"show take={take['id']}")["irs"][0]["id"])
        if take["id"] not in self.verified:
            truth = self.truth[take["position_mm"]]
            shift = self.shifts.setdefault(take["scan"], np.argmax(ir) - np.argmax(truth))
            error_db = band_error_db(ir[max(shift, 0):][:6000], truth[max(-shift, 0):][:6000])
            assert error_db < -40, (take, error_db)
        assert np.array_equal(self.verified.setdefault(take["id"], ir), ir)

    def kill_daemon(self, _):
        self.pause()
        self.lab.stop_daemon(signal.SIGKILL)
        self.start_daemon()

    def fail_disk(self, job, count, cause):
        order, mark = self.lab.folder / "disk-fault", self.lab.folder / "disk-failed"
        draft = self.lab.folder / "draft"
        draft.write_text(f"{self.random.randint(1, WRITES_A_TAKE)} {count} {cause}")
        draft.rename(order)
        wait_until(mark.exists)
        if cause:
            self.end_job(job)
        else:
            self.lab.daemon.wait(20)
            self.lab.stop_daemon(signal.SIGKILL)
        order.unlink()
        mark.unlink()
        if not cause:
            self.start_daemon()

    def restart_jack(self, job, rate_hz=48000):
        self.pause()
        self.lab.jack.kill()
        self.lab.jack.wait()
        self.lab.line.finish(job)
        self.lab.stop_instrument()
        position_mm = self.random.choice(list(self.truth))
        self.lab.start_jack(rate_hz, self.period)
        self.start_rig(position_mm)
        self.lab.await_audio(rate_hz=rate_hz)
        self.lab.run("stage", "set", "--position-mm", position_mm)

    def change_rate(self, job):
        self.restart_jack(job, 44100)
        scan = listed(self.lab.line, "scans")[-1]
        if scan["positions"] and not scan["complete"]:
            job = self.start_scan()
            assert "48000 Hz" in self.lab.line.finish(job)["error"]["message"]
        self.restart_jack(job)

    def freeze_jack(self, job):
        self.pause()
        self.lab.jack.send_signal(signal.SIGSTOP)
        time.sleep(self.random.choice([0.05, 0.5, 8]))
        self.lab.jack.send_signal(signal.SIGCONT)
        self.end_job(job)

    def change_period(self, job):
        self.pause()
        self.period = 3072 - self.period
        self.lab.jack_tool("jack_bufsize", str(self.period))
        self.end_job(job)

    def unplug_port(self, job):
        self.pause()
        self.lab.jack_tool("jack_disconnect", *self.random.choice(
            [("rig:probe", "borescand:in_probe"), ("borescand:speaker", "rig:speaker")]))
        self.end_job(job)

    def upset_rig(self, job, fault, cure=None):
        self.pause()
        self.lab.rig(fault)
        if cure:
            self.lab.line.finish(job)
            self.lab.rig(cure)
        self.end_job(job)


FAULTS = {
    "daemon killed": Ordeal.kill_daemon,
    "daemon killed in a write": lambda self, job: self.fail_disk(job, 1, 0),
    "disk full": lambda self, job: self.fail_disk(job, FOR_GOOD, errno.ENOSPC),
    "one write fails": lambda self, job: self.fail_disk(job, 1, errno.EIO),
    "jackd killed": Ordeal.restart_jack,
    "jackd at another rate": Ordeal.change_rate,
    "jackd frozen": Ordeal.freeze_jack,
    "period changed": Ordeal.change_period,
    "port unplugged": Ordeal.unplug_port,
    "dropout": lambda self, job: self.upset_rig(job, "dropout"),
    "stage reset": lambda self, job: self.upset_rig(job, "stage reset"),
    "stage alarm": lambda self, job: self.upset_rig(job, "stage alarm"),
    "stage mute": lambda self, job: self.upset_rig(job, "stage mute", "stage unmute"),
    "stage unplugged": lambda self, job: self.upset_rig(job, "stage unplug", "stage plug"),
}
