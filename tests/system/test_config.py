"""What borescand says of a configuration."""

import subprocess

import pytest

from programs import BUILD, SOURCE

GOOD = """database = "lab.db";
listen = { socket = "lab.sock"; };
audio = {
  server = "borescan-test";
  speaker = "system:playback_1";
  microphones = ( { name = "probe"; port = "system:capture_1"; } );
};
"""
MICROPHONE = '{ name = "probe"; port = "system:capture_1"; }'


def check(path):
    return subprocess.run([BUILD / "borescand", "-c", path, "--check"], capture_output=True,
                          text=True, timeout=20)


@pytest.mark.parametrize("content", [
    GOOD.encode(), GOOD.replace("\n", "\r\n").encode(), GOOD.encode("utf-8-sig"),
    GOOD.encode("utf-16"), (GOOD + "# no newline").encode(), GOOD.replace(" ", "\u00a0").encode(),
    (GOOD + "measure = { seconds = 2; level_db = -20.5; taps = 4096.0; };").encode()],
    ids=["plain", "crlf", "bom", "utf-16", "comment", "nbsp", "numbers"])
def test_files_as_people_save_them_pass_and_nothing_is_made(tmp_path, content):
    (tmp_path / "lab.conf").write_bytes(content)
    done = check(tmp_path / "lab.conf")
    assert done.returncode == 0, done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["lab.conf"]


@pytest.mark.parametrize("path", sorted((SOURCE / "etc").glob("*.conf")), ids=lambda p: p.name)
def test_the_samples_pass(path):
    assert check(path).returncode == 0


@pytest.mark.parametrize("text, named", [
    (GOOD + "colour = 1;", [":8", "colour"]),
    (GOOD.replace("speaker", "speeker"), [":5", "audio.speeker"]),
    (GOOD.replace('"lab.db"', "7"), [":1", "database"]),
    (GOOD.replace('database = "lab.db";', ""), ["database"]),
    (GOOD.replace(' port = "system:capture_1";', ""), [":6", "port"]),
    (GOOD.replace(MICROPHONE, ""), ["audio.microphones"]),
    (GOOD.replace(MICROPHONE, f"{MICROPHONE}, {MICROPHONE}"), ["'probe'"]),
    (GOOD.replace(MICROPHONE, ",".join(MICROPHONE.replace("probe", f"m{i}") for i in range(9))),
     ["audio.microphones", "8"]),
    (GOOD.replace("server", "ceiling_db = 3; server"), [":4", "audio.ceiling_db"]),
    (GOOD.replace("server", "ceiling_db = 1e999; server"), ["audio.ceiling_db"]),
    (GOOD + "measure = { level_db = -3; };", ["measure.level_db", "ceiling"]),
    (GOOD + "measure = { averages = 2.9; };", [":8", "measure.averages"]),
    (GOOD + "measure = { averages = 4294967298; };", [":8", "4294967298"]),
    (GOOD + 'measure = { method = "noise"; };', ["measure.method", "sweep"]),
    (GOOD + 'stage = { device = "x"; min_mm = 5; max_mm = 0; };', ["stage.max_mm"]),
    (GOOD + "/* quieter\nmeasure = { level_db = -40; };", [":8", "never closed"]),
    (GOOD + '"\nmeasure = { level_db = -40; };', [":8", "quote is missing"]),
    (GOOD + '@include "/"\n', [":8", "include"]),
    (GOOD.replace('"lab.db"', "“lab.db”"), [":1", "plain double quotes"]),
    (GOOD.replace('"lab.sock"', "lab.sock"), [":2", "socket = lab.sock"]),
    (GOOD + "/* @ */ stage = true;", [":8", "stage", "a group"]),
    (GOOD + "measure = { taps = true; };", [":8", "measure.taps"]),
    (GOOD.replace(MICROPHONE, '"probe"'), [":6", "a group"]),
    (GOOD.replace("server", 'reference = "probe"; server'), ["audio.reference"]),
    (GOOD.replace("server", 'loopback_send = "x:y"; server'), ["needs audio.loopback"]),
    (GOOD.replace("socket", 'tcp = "5025"; socket'), ["listen.tcp"]),
    (GOOD + 'calibration = { hook = "/none --flag"; };', ["calibration.hook", " /none"]),
    (GOOD + 'calibration = { at = "3 am"; };', ["calibration.at"]),
    (GOOD + "stage = {", ["syntax", "the end"])])
def test_a_mistake_is_named(tmp_path, text, named):
    (tmp_path / "lab.conf").write_text(text)
    done = check(tmp_path / "lab.conf")
    assert done.returncode == 1
    assert all(part in done.stderr for part in ["lab.conf", *named]), done.stderr


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    for path in (tmp_path / "none.conf", tmp_path):
        done = check(path)
        assert done.returncode == 1 and str(path) in done.stderr
