"""Performances recorded by the daemon."""

import hashlib
import signal
import time

import numpy as np
import pytest
import soundfile

from lab import wait_until
from trumpets import difference_db, octaves_db

WIRE = ("--instrument", "wire", "--no-noise", "--player", "played.wav")


def prepare_noise(lab, seconds):
    played = np.random.default_rng(1).uniform(-0.5, 0.5, int(48000 * seconds)).astype("f4")
    soundfile.write(lab.folder / "played.wav", played, 48000, "FLOAT")
    return played


def await_seconds(lab, seconds):
    def recorded():
        job = lab.line.ok("status")["job"]
        return job and job.get("progress", {}).get("seconds", -1) >= seconds
    wait_until(recorded)


def exported(lab, name, *options):
    lab.run("export", name, "-o", "out.wav", *options)
    return soundfile.read(lab.folder / "out.wav", dtype="float32")[0]


@pytest.mark.slow
def test_a_long_recording_keeps_every_sample(lab):
    """Longer than the daemon's ring, and faster than its disk."""
    played = prepare_noise(lab, 30)
    lab.start("--freewheel", *WIRE, microphones=("probe", "bell"))
    client = lab.background("record", "--notes", "noise")
    await_seconds(lab, 0)
    lab.rig("play")
    await_seconds(lab, lab.line.ok("status")["job"]["progress"]["seconds"] + 45)
    client.send_signal(signal.SIGINT)
    assert client.wait(20) == 0 and "good" in client.stdout.read()
    both = exported(lab, "recording:1")
    start = np.argmax(abs(both[:, 0]) > 1e-3)
    assert np.allclose(both[start:start + len(played)], played[:, None], atol=1e-5)
    assert np.array_equal(exported(lab, "recording:1@bell"), both[:, 1])
    assert np.array_equal(lab.line.samples("recording=1 channel=bell offset=32000 count=70000"),
                          both[32000:102000, 1])
    assert "nose" in lab.run("export", "recording:1@nose", "-o", "x.wav", status=1).stderr


def assert_kept_as_bad(lab, verdict):
    shown = lab.json("show", "recording:1")
    assert shown["verdict"] == verdict and bool(shown["breaks_s"]) == (verdict == "break")
    assert "--allow-bad" in lab.run("export", "recording:1", "-o", "x.wav", status=1).stderr
    return shown


@pytest.mark.parametrize("fault, verdict", [("gain 20", "clipping"), ("xrun", "break"),
                                            ("dropout", "break")])
@pytest.mark.slow
def test_a_faulty_recording_goes_on_and_is_kept_as_bad(lab, fault, verdict):
    """In real time, any stall of the machine is a break too. So only the xrun is made there."""
    prepare_noise(lab, 1)
    lab.start(*WIRE, "--fault", f"{fault} during-sound", *["--freewheel"] * (fault != "xrun"))
    client = lab.background("record")
    await_seconds(lab, 0)
    lab.rig("play")
    spoiled = wait_until(lambda: (now := lab.line.ok("show recording=1"))["cause"] and now)
    await_seconds(lab, spoiled["seconds"] + 1)
    client.send_signal(signal.SIGINT)
    assert client.wait(20) == 1
    assert assert_kept_as_bad(lab, verdict)["frames"] > spoiled["frames"]


@pytest.mark.parametrize("fault, verdict", [("gain -200", "silence"), ("noise -3", "clipping")])
def test_a_faulty_recording_has_the_length_that_was_asked_for(lab, fault, verdict):
    lab.start("--freewheel", "--instrument", "wire", "--no-noise", "--fault", fault)
    lab.run("record", "--seconds", 1.5, status=1)
    assert assert_kept_as_bad(lab, verdict)["frames"] == 72000


@pytest.mark.makes_xruns
def test_a_recording_is_not_announced_before_it_hears(lab):
    """Players start on this cue, so it must wait for JACK's first cycle."""
    lab.start()
    lab.jack.send_signal(signal.SIGSTOP)
    try:
        time.sleep(0.1)  # for the cycle under way
        job = lab.line.ok("record")["job"]
        wait_until(lambda: lab.line.ok("list what=recordings")["recordings"])
        assert "progress" not in lab.line.ok(f"wait job={job} timeout_s=0.2")
    finally:
        lab.jack.send_signal(signal.SIGCONT)
    await_seconds(lab, 0)


def test_a_killed_daemon_keeps_what_it_had_recorded(lab):
    played = prepare_noise(lab, 5)
    lab.start(*WIRE)
    client = lab.background("record")
    await_seconds(lab, 0)
    lab.rig("play")
    await_seconds(lab, 1.3)
    time.sleep(0.1)
    lab.stop_daemon(signal.SIGKILL)
    assert client.wait(10) == 1
    lab.start_daemon()
    assert lab.json("list", "recordings")["recordings"][0]["verdict"] == "unfinished"
    kept = exported(lab, "recording:1", "--allow-bad")
    heard = kept[np.argmax(abs(kept) > 1e-3):]
    assert len(kept) >= 65536 and np.allclose(heard, played[:len(heard)], atol=1e-5)


def test_an_imported_recording_comes_back_bit_for_bit(idle):
    sound = np.random.default_rng(2).normal(size=(150001, 3)).astype("f4")
    soundfile.write(idle.folder / "in.wav", sound, 44100, "FLOAT")
    assert idle.json("import", "in.wav", "--recording")["rate_hz"] == 44100
    assert np.array_equal(exported(idle, "recording:1"), sound)


def papers_check(lab, noise_db=-100):
    """Predicts the 1 m microphone's sound from the bell's: revoiced, through `dry`, with hiss.

    Gives the stated error, and for each way the error against the real recording, less that
    recording's own noise, and the hiss over that recording's, by octave. All are in dB.
    """
    lab.run("pulse", "Bb3:0.3", "F4:0.3", "D5:0.3", "--level-db", 0, "-o", "played.wav")
    lab.start("--player", "played.wav", "--noise-db", noise_db, microphones=("bell", "far"),
              rest="")
    bell, far = (f"ir:{ir['id']}" for ir in lab.json("measure")["irs"])
    client = lab.background("record")
    await_seconds(lab, 0)
    lab.rig("play")
    await_seconds(lab, lab.line.ok("status")["job"]["progress"]["seconds"] + 2.5)
    lab.run("stop")
    assert client.wait(20) == 0
    dry, = lab.json("dry", "recording:1@bell", "--from", bell, "-o", "dry.wav", "--store")["stored"]
    lab.run("convolve", dry, far, "-o", "predicted.wav")
    revoice = ("revoice", "recording:1@bell", "--from", bell, "--to", far)
    report = lab.json(*revoice, "-o", "far.wav")
    lab.run(*revoice, "--keep-hiss", "-o", "hissing.wav")
    truth = exported(lab, "recording:1@far")
    rest = slice(-60000, -12000)
    sounds = [soundfile.read(lab.folder / name)[0][:len(truth)]
              for name in ("far.wav", "predicted.wav", "hissing.wav")]
    own_noise = 10 ** (noise_db / 10) / np.mean(truth ** 2)
    return (report["error_db"],
            [10 * np.log10(10 ** (difference_db(sound, truth) / 10) - own_noise)
             for sound in sounds],
            [octaves_db(sound[rest]) - octaves_db(truth[rest]) for sound in sounds])


@pytest.mark.slow
def test_the_bell_predicts_the_far_microphone(lab):
    stated_db, errors_db, hisses_db = papers_check(lab)
    assert max(errors_db[:2]) < -45 and np.max(hisses_db[:2]) < 6 < np.max(hisses_db[2])
    assert stated_db == pytest.approx(errors_db[0], abs=3)
    assert lab.json("show", "recording:2")["provenance"]["inputs"] == [
        {"name": "recording:1@bell", "recording": 1}, {"name": "ir:1", "ir": 1}]


def test_a_stored_result_is_its_file_and_says_where_it_came_from(idle):
    path = idle.folder / "h.wav"
    soundfile.write(path, np.r_[0, 1, 0.5, np.zeros(500)], 48000, "FLOAT")
    result = idle.json("invert", path, "--taps", 8192, "-o", "c.wav", "--store")
    assert np.array_equal(exported(idle, *result["stored"]),
                          soundfile.read(idle.folder / "c.wav", dtype="float32")[0])
    shown = idle.json("show", *result["stored"])
    provenance = shown["provenance"]
    assert (shown["verdict"], provenance["verb"]) == ("derived", "invert")
    assert provenance["options"] == {"taps": 8192}
    assert provenance["figures"]["delay_samples"] == result["delay_samples"]
    checksum = hashlib.blake2b(path.read_bytes(), digest_size=32).hexdigest()
    assert provenance["inputs"] == [{"name": "h.wav", "blake2b": checksum}]
    assert checksum in idle.run("show", *result["stored"]).stdout
    idle.run("convolve", path, path, "-o", "x.wav", "--store", "--allow-bad", status=2)
    idle.run("convolve", path, path, "-o", "x.wav", "--store", "--server", "none.sock", status=1)
    assert not (idle.folder / "x.wav").exists()
