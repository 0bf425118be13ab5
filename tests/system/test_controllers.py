"""The stage against the ways of controllers that the rig does not imitate, taken from the source
of GRBL 1.1h, grblHAL and FluidNC. These controllers move in no time."""

import os
import pty
import re
import select
import threading
import tty

import pytest


class Controller:
    greeting = "Grbl 1.1h ['$' for help]"
    settings = {20: 1, 22: 1, 23: 0, 27: 1, 100: 80, 130: 500}
    home_mm = -1
    status = "<{state}|MPos:{mm:.3f},0.000,0.000|FS:0,0|WCO:7.000,0.000,0.000>"

    def __init__(self, path, **ways):
        vars(self).update(ways)
        self.master, self.slave = pty.openpty()
        tty.setraw(self.slave)
        path.symlink_to(os.ttyname(self.slave))
        self.mm, self.state, self.replies, self.resets_to_forget = 0, "Alarm", {}, 0
        self.ending = threading.Event()
        self.thread = threading.Thread(target=self.serve)
        self.thread.start()

    def close(self):
        self.ending.set()
        self.thread.join()
        os.close(self.master)
        os.close(self.slave)

    def say(self, *lines):
        os.write(self.master, "".join(f"{line}\r\n" for line in lines).encode())

    def boot(self):
        self.say("", self.greeting)

    def answer(self, line):
        if line[:2] in self.replies:
            return self.replies.pop(line[:2])
        if line == "$$":
            self.say(*(f"${number}={value}" for number, value in self.settings.items()))
        elif line in ("$H", "$X"):
            self.state, self.mm = "Idle", self.home_mm if line == "$H" else self.mm
        elif move := re.search(r"X([-.\d]+)", line):
            self.mm = float(move[1]) + (0 if "G53" in line else 7)
        return "ok"

    def serve(self):
        self.boot()
        line = ""
        while not self.ending.is_set():
            if not select.select([self.master], [], [], 0.05)[0]:
                continue
            for character in os.read(self.master, 256).decode():
                if character == "\x18" and self.resets_to_forget:
                    self.resets_to_forget -= 1
                elif character == "\x18":
                    self.say("", self.greeting)
                elif character == "?":
                    self.say(self.status.format(state=self.state, mm=self.mm))
                elif character == "\n":
                    self.say(self.answer(line))
                    line = ""
                elif character != "!":
                    line += character


class FluidNC(Controller):
    greeting = "Grbl 3.9 [FluidNC v3.9.1 (wifi) '$' for help]\r\n[MSG:INFO: ALARM: Unhomed]\r\n" \
        "ALARM:14"

    def boot(self):
        """It outlasts a wait for the greeting and two resets."""
        for _ in range(10):
            self.say("[MSG:INFO: Connecting to STA SSID:Grbl 2 lab]")
            self.ending.wait(1)
        while select.select([self.master], [], [], 0)[0]:
            os.read(self.master, 256)
        self.say(self.greeting)


@pytest.fixture
def attach(lab):
    made = []

    def start(kind=Controller, stage="rim_machine_mm = -5;", **ways):
        lab.configure(f'stage = {{ device = "tty"; min_mm = -50; max_mm = 600; {stage} }};')
        lab.start_daemon()
        made.append(kind(lab.folder / "tty", **ways))
        return made[0]
    yield start
    for controller in made:
        controller.close()


def stage(lab, action, mm=None):
    """Why that failed, or nothing."""
    job = lab.line.ok(f"stage action={action}" + f" position_mm={mm}" * (mm is not None))["job"]
    return (lab.line.finish(job)["error"] or {}).get("message", "")


@pytest.mark.parametrize("ways", [
    dict(kind=FluidNC),
    dict(greeting="GrblHAL 1.1f ['$' or '$HELP' for help]\r\nALARM:11\r\n[MSG:Homing required]"),
    dict(status="<{state}|MPos:{mm:.3f},0.000,0.000,0.000|Bf:35,1023|FS:0,0|Pn:P>"),
    dict(status="<{state}|MPos:{mm:.3f},0.000|F:0>"),
], ids=["FluidNC", "grblHAL", "no WCO", "two axes"])
@pytest.mark.slow
def test_other_firmware_homes_and_moves(lab, attach, ways):
    controller = attach(**ways)
    assert stage(lab, "home") == stage(lab, "move", 100) == ""
    assert controller.mm == -105


@pytest.mark.parametrize("toward_negative, home_mm, limits", [
    (0, -1, "-500 to 0"), (1, -499, "-500 to 0"), (1, 0, "0 to 500"), (0, 300, "-200 to 300")])
def test_soft_limits_lie_where_homing_shows(lab, attach, toward_negative, home_mm, limits):
    attach(settings=Controller.settings | {23: toward_negative}, home_mm=home_mm,
           stage='rim_machine_mm = 0; inward = "positive";')
    assert stage(lab, "home") == stage(lab, "move", limits.split()[-1]) == ""
    assert f"soft limits, {limits}" in stage(lab, "move", 501)


@pytest.mark.parametrize("ways, cause", [
    (dict(greeting="Grbl 0.9j ['$' for help]"), "runs GRBL 0.9"),
    (dict(settings={22: 0}), "homing switched off"),
    (dict(stage=""), "rim_machine_mm"),
    (dict(status="<{state}|MPos:0.000,0.000>", stage='rim_machine_mm = 0; axis = "Z";'), "no Z")])
def test_a_controller_that_will_not_do_is_named(lab, attach, ways, cause):
    attach(**ways)
    assert cause in stage(lab, "home")


@pytest.mark.slow
def test_a_limit_that_swallows_the_reset_leaves_the_port_open(lab, attach):
    controller = attach()
    assert stage(lab, "home") == ""
    controller.replies["G4"], controller.resets_to_forget = "ALARM:1", 1
    assert "limit switch" in stage(lab, "move", 100)
    assert lab.line.ok("status")["stage"]["state"] == "unknown"


def test_a_restart_whose_greeting_was_lost_moves_nothing(lab, attach):
    controller = attach()
    assert stage(lab, "home") == stage(lab, "move", 400) == ""
    controller.mm = 0
    assert "reset since its last move" in stage(lab, "move", 405)
    assert controller.mm == 0 and "unknown" in stage(lab, "move", 405)


def test_a_refused_move_keeps_the_position_and_one_that_falls_short_loses_it(lab, attach):
    controller = attach()
    assert stage(lab, "home") == ""
    controller.replies["G2"] = "error:20"
    assert "does not support" in stage(lab, "move", 100)
    controller.replies["G2"] = "ok"
    assert "did not arrive" in stage(lab, "move", 100)
    assert "unknown" in stage(lab, "move", 100)
