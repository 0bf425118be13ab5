"""The daemon and the rig on PipeWire's JACK: `make check-pipewire`. The server is private, with
a timer for a driver, and no session manager."""

import shutil

import numpy as np
import pytest

from lab import ORIGIN, QUICK, RIG_LATENCY, SERVER, STAGE, Lab, wait_until
from test_scan import SHORT, SOUND_M_S, assert_on_one_clock, await_positions, takes

CONFIGURATION = """
context.properties = {
    core.daemon = true  core.name = %s  support.dbus = false
    default.clock.rate = %d  default.clock.quantum = %d
}
context.spa-libs = { support.* = support/libspa-support }
context.modules = [
    { name = libpipewire-module-protocol-native } { name = libpipewire-module-access }
    { name = libpipewire-module-metadata } { name = libpipewire-module-spa-node-factory }
    { name = libpipewire-module-client-node } { name = libpipewire-module-link-factory }
]
context.objects = [
    { factory = spa-node-factory  args = { factory.name = support.node.driver  node.name = timer
                                           node.group = pipewire.dummy  priority.driver = 20000 } }
]
"""
CLIENT = """
context.properties = { support.dbus = false }
context.spa-libs = { support.* = support/libspa-support }
context.modules = [
    { name = libpipewire-module-protocol-native } { name = libpipewire-module-client-node }
    { name = libpipewire-module-metadata }
]
"""


class PipeWireLab(Lab):
    def start_jack(self, rate_hz=48000, period=1024):
        (self.folder / "server.conf").write_text(CONFIGURATION % (SERVER, rate_hz, period))
        for name in ("jack.conf", "client.conf"):
            (self.folder / name).write_text(CLIENT)
        self.environment.update(
            XDG_RUNTIME_DIR=str(self.folder), PIPEWIRE_CONFIG_DIR=str(self.folder),
            PIPEWIRE_REMOTE=SERVER,
            LD_LIBRARY_PATH=self.jack_tool("pw-jack", "printenv", "LD_LIBRARY_PATH").strip())
        (self.folder / SERVER).unlink(missing_ok=True)
        self.jack = self.spawn("pipewire", "pipewire", "-c", self.folder / "server.conf")
        wait_until((self.folder / SERVER).exists)

    def force(self, setting, value):
        self.jack_tool("pw-metadata", "-n", "settings", "0", f"clock.force-{setting}", str(value))


@pytest.fixture
def lab(tmp_path):
    assert shutil.which("pw-jack"), "needs the packages pipewire-bin and pipewire-jack"
    made = PipeWireLab(tmp_path)
    made.start("--no-homing", "--position-mm", 600, rest=QUICK + STAGE % "")
    made.run("stage", "set", "--position-mm", 600)
    yield made
    made.close()


@pytest.mark.parametrize("method", ["sweep", "mls"])
def test_a_take_arrives_when_it_should(lab, method):
    ir = lab.ir(lab.json("measure", "--method", method)["irs"][0]["id"])
    flight = (100 + 1400 - 600) * 48 / SOUND_M_S
    assert np.argmax(ir) == pytest.approx(ORIGIN + 1024 + RIG_LATENCY + flight, abs=3)


@pytest.mark.parametrize("fault", ["xrun", "quantum", "port"])
def test_a_break_is_noticed_and_the_scan_stays_on_one_clock(lab, fault):
    client = lab.background("scan", "s", *SHORT, "--retries", 10)
    await_positions(lab, 1)
    if fault == "xrun":
        lab.rig("xrun during-sound")
    elif fault == "quantum":
        lab.force("quantum", 2048)
    else:
        lab.jack_tool("jack_disconnect", "rig:probe", "borescand:in_probe")
    assert client.wait(30) == 0, client.stderr.read()
    assert ("timing",) in takes(lab, "purpose")
    assert_on_one_clock(lab.points("s"))


def test_a_change_of_rate_is_seen(lab):
    lab.force("rate", 44100)
    wait_until(lambda: lab.line.ok("status")["rate_hz"] == 44100)


def test_the_daemon_outlives_the_server(lab):
    lab.run("scan", "s", *SHORT, "--retries", 10)
    client = lab.background("measure", "--seconds", 20)
    wait_until(lambda: lab.line.ok("status")["job"])
    lab.jack.kill()
    lab.jack.wait()
    assert client.wait(10) == 1 and "JACK" in client.stderr.read()
    lab.stop_instrument()
    lab.start_jack()
    lab.start_rig("--no-homing", "--position-mm", 600)
    lab.await_audio()
    lab.run("stage", "set", "--position-mm", 600)
    assert lab.json("scan", "s", "--retake", 605)["taken"] == 1
    assert_on_one_clock(lab.points("s"))
