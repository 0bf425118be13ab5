"""The database's guards, and scans on their way in and out."""

import contextlib
import json
import resource
import sqlite3
import subprocess

import numpy as np
import pytest
import soundfile

from programs import BUILD


def refusal(lab, config="lab.conf"):
    done = subprocess.run([BUILD / "borescand", "-c", config], cwd=lab.folder, timeout=20,
                          capture_output=True, text=True)
    assert done.returncode == 1
    return done.stderr


def make_folder(folder, positions=(10, -2.5, 0), channels=2, frames=500):
    folder.mkdir()
    sounds = {mm: np.random.default_rng(i).normal(size=(frames, channels)).astype("f4")
              for i, mm in enumerate(positions)}
    for mm, sound in sounds.items():
        soundfile.write(folder / f"p{mm}.wav", sound, 44100, "FLOAT")
    (folder / "index.csv").write_text(
        "position_mm,file\n" + "".join(f"{mm},p{mm}.wav\n" for mm in positions))
    return sounds


def read_folder(folder):
    rows = [row.split(",") for row in (folder / "index.csv").read_text().splitlines()[1:]]
    return {float(mm): soundfile.read(folder / name, dtype="float32")[0] for mm, name in rows}


def test_a_second_daemon_is_refused_under_any_name(idle):
    (idle.folder / "alias.db").symlink_to("lab.db")
    text = (idle.folder / "lab.conf").read_text()
    (idle.folder / "alias.conf").write_text(text.replace("lab.", "alias."))
    (idle.folder / "socket.conf").write_text(text.replace("lab.db", "other.db"))
    assert "in use" in refusal(idle)
    assert "in use" in refusal(idle, "alias.conf")
    assert "lab.sock" in refusal(idle, "socket.conf")
    assert idle.json("list", "scans") == {"scans": []}


@pytest.mark.parametrize("script, cause", [
    ("CREATE TABLE recipes (name)", "not a borescan database"),
    ("PRAGMA application_id = 1114600037; PRAGMA user_version = 999", "newer"),
    (None, "not a database")])
def test_a_database_that_is_not_ours_is_left_untouched(lab, script, cause):
    path = lab.folder / "lab.db"
    if script:
        with contextlib.closing(sqlite3.connect(path)) as database:
            database.executescript(script)
    else:
        path.write_text("a shopping list\n" * 100)
    before = path.read_bytes()
    lab.configure()
    assert cause in refusal(lab)
    assert path.read_bytes() == before


def test_a_scan_comes_back_bit_for_bit(idle):
    sounds = make_folder(idle.folder / "in")
    reference = np.linspace(-2, 2, 300, dtype="f4")
    soundfile.write(idle.folder / "in" / "reference.wav", reference, 44100, "FLOAT")
    name = "Bb 'trompette' é @ home"
    idle.run("import", "in", "--name", name, "--celsius", 23.5, "--origin-samples", 9)
    assert "already" in idle.run("import", "in", "--name", name, status=1).stderr

    idle.run("export", f"scan:{name}", "-o", "out")
    idle.run("import", "out", "--name", "again")
    idle.run("export", "scan:again", "-o", "out")
    back = read_folder(idle.folder / "out")
    assert list(back) == [-2.5, 0, 10] and all(np.array_equal(back[mm], sounds[mm]) for mm in back)
    details = json.loads((idle.folder / "out" / "scan.json").read_text())
    assert (details["celsius"], details["origin_samples"], details["rate_hz"]) == (23.5, 9, 44100)

    for point, truth in (("-2.5", sounds[-2.5][:, 0]), ("ref", reference)):
        idle.run("export", f"scan:{name}@{point}", "-o", "one.wav")
        assert np.array_equal(soundfile.read(idle.folder / "one.wav", dtype="float32")[0], truth)
    assert "nearest is at 10 mm" in idle.run("show", f"scan:{name}@9", status=1).stderr
    assert [scan["name"] for scan in idle.json("list", "scans")["scans"]] == [name, "again"]


def test_a_stored_scan_plots_as_its_folder_does(idle):
    make_folder(idle.folder / "in", channels=1)
    idle.run("import", "in", "--name", "s")
    idle.run("export", "scan:s", "-o", "out")
    idle.run("plot", "scan:s", "-o", "stored.png")
    idle.run("plot", "out", "-o", "folder.png")
    assert (idle.folder / "stored.png").read_bytes() == (idle.folder / "folder.png").read_bytes()


def test_relabel_keeps_history_and_refuses_a_taken_position(idle):
    sounds = make_folder(idle.folder / "in", channels=1)
    idle.run("import", "in", "--name", "s")
    idle.run("relabel", "scan:s@10", "--to-mm", 0, status=1)
    idle.run("relabel", "scan:s@10", "--to-mm", 15)
    points = idle.points("s")
    assert sorted(points) == [-2.5, 0, 15] and np.array_equal(points[15], sounds[10][:, 0])
    history = idle.json("list", "points", "--scan", "s", "--all")["points"]
    assert [point["position_mm"] for point in history if point["superseded"]] == [10]


def test_a_failed_export_leaves_the_old_file(idle):
    (idle.folder / "old.wav").write_text("precious")
    assert "no IR 5" in idle.run("export", "ir:5", "-o", "old.wav", status=1).stderr
    idle.run("export", "ir:x", "-o", "old.wav", status=2)
    assert (idle.folder / "old.wav").read_text() == "precious"


def test_a_full_disk_fails_the_take_and_loses_none_before_it(lab):
    lab.start("--freewheel")
    good = lab.json("measure")["irs"][0]["id"]
    truth = lab.ir(good)
    room = (lab.folder / "lab.db-wal").stat().st_size + 200000
    resource.prlimit(lab.daemon.pid, resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
    assert "could not be stored" in lab.run("measure", "--seconds", 5, status=1).stderr
    resource.prlimit(lab.daemon.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    later = lab.json("measure")["irs"][0]["id"]
    assert [ir["id"] for ir in lab.json("list", "irs")["irs"]] == [good, later]
    assert np.array_equal(lab.ir(good), truth)
