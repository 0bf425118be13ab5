"""What every verb has in common."""

import collections
import json
import os
import pty
import re
import signal
import subprocess

import numpy as np
import pytest
import soundfile

from programs import BUILD, SOURCE, borescan, wait_until


@pytest.fixture(scope="module")
def options():
    """Each verb's options, with what each takes."""
    verbs = re.findall(r"^  (\S+) ", borescan("--verbs").stdout, re.MULTILINE)
    assert len(verbs) > 40
    return {verb: dict(re.findall(r"^  (?:-o, )?--(\S+) (\S*)", borescan(verb, "--help").stdout,
                                  re.MULTILINE)) for verb in verbs}


def test_help_fits_a_screen_and_every_option_is_in_its_manual(options):
    lines = borescan("--help").stdout.splitlines()
    assert len(lines) <= 23 and max(map(len, lines)) < 80
    assert set(options) <= set(" ".join(lines).split())
    pages = {page.name: page.read_text() for page in SOURCE.glob("clients/**/*.1")}

    def manual(verb):
        page = pages[f"borescan-{verb}.1"]
        borrowed = re.findall(r"options.* of\n\.Xr (\S+) 1", page)
        return page + "".join(pages[f"{name}.1"] for name in ("borescan", *borrowed))
    missing = [f"{verb} --{name}" for verb, names in options.items() for name in names
               if not re.search(rf"-{name}\b" if name != "output" else r"Fl o\b", manual(verb))]
    assert not missing

    takes_a_value = collections.defaultdict(set)
    for names in options.values():
        for name, placeholder in names.items():
            takes_a_value[name].add(bool(placeholder))
    assert not [name for name, kinds in takes_a_value.items() if len(kinds) > 1]


@pytest.mark.parametrize("words, advice", [
    (["impedence"], "did you mean 'impedance'?"),
    (["sacn"], "did you mean 'scan'?"),
    (["xylophone"], "see borescan --help"),
    (["bore", "--celcius", "20"], "did you mean --celsius?"),
    (["bore", "--known_position_mm=20"], "did you mean --known-position-mm?"),
    (["bore", "--radius-m", "0.005"], "did you mean --radius-mm?"),
    (["bore", "--radius=5"], "did you mean --radius-mm?"),
    (["bore", "--xylophone"], "see --help"),
    (["bore", "--radius-mm", "5,85"], "the decimal mark is a point"),
    (["bore", "--rim-diameter-mm", "0.3"], "--rim-diameter-mm: 0.3 is outside 0.4 to 2000"),
    (["bore", "--radius-mm", "5", "--diameter-mm", "10"], "--radius-mm or --diameter-mm, not both"),
])
def test_a_slip_gets_advice(words, advice):
    assert advice in borescan(*words, status=2).stderr


def test_former_names_work_and_are_not_offered(options, tmp_path):
    assert not {"calibrate", "check", "monitor", "listen", "score"} & set(options)
    assert borescan("score", "--help").stdout == borescan("grade", "--help").stdout
    assert {verb for verb in options if "position-mm" in options[verb]} == {
        "stage", "rig", "radiate", "intensity"}

    def peaks(*words):
        return json.loads(borescan("impedance", *words, "--high-hz", 900, "--json").stdout)["peaks"]
    assert peaks("trumpet", "--position-mm", 700) == peaks("trumpet", "--look-from-mm", 700)
    assert peaks("trumpet", "--position-mm", 700) != peaks("trumpet")

    hz = np.arange(20.0, 900)
    z = np.tanh(0.03 + 2j * np.pi * hz / 343)
    np.savetxt(tmp_path / "z.txt", np.c_[hz, z.real, z.imag])
    bare = (tmp_path / "z.txt", "--columns", "real-imag")
    assert peaks(*bare, "--diameter-mm", 12) == peaks(*bare, "--radius-mm", 6) != peaks(*bare)


def test_a_slip_is_json_too():
    assert json.loads(borescan("bore", "--rad", "--json", "--json", status=2).stdout)["error"]


def test_help_of_a_verb_either_way():
    assert borescan("help", "bore").stdout == borescan("bore", "-h").stdout


def test_the_usage_line_names_the_options_that_a_verb_needs():
    assert borescan("verify", "--help").stdout.splitlines()[0].endswith(
        " --length-mm L --radius-mm R [options]")
    assert " --output F.wav [options]\n" in borescan("convolve", "--help").stdout


def test_bash_completes_verbs_and_options():
    def complete(*words):
        script = ('. "$0"; COMP_WORDS=(borescan "$@"); COMP_CWORD=$#; _borescan; '
                  'echo "${COMPREPLY[@]}"')
        return subprocess.run(["bash", "-c", script, SOURCE / "etc/completion/borescan", *words],
                              env=dict(os.environ, PATH=f"{BUILD}:{os.environ['PATH']}"),
                              check=True, text=True, capture_output=True).stdout.split()
    assert complete("imp") == ["import", "impedance"]
    assert complete("measure", "--le") == ["--level-db"]
    assert complete("measure", "--method", "") == ["sweep", "mls"]


def test_a_decimal_comma_locale_and_odd_names_change_nothing(tmp_path):
    subprocess.run(["localedef", "-i", "de_DE", "-f", "ISO-8859-1", tmp_path / "de_DE"], check=True)
    german = dict(os.environ, LOCPATH=str(tmp_path), LC_ALL="de_DE")
    assert subprocess.run(["/usr/bin/printf", "%.1f", "1"], env=german,
                          capture_output=True).stdout == b"1,0"
    bore = tmp_path / "Flügel horn é.txt"
    bore.write_text("0 0.0055\n0.5 0.0125\n")

    def results(name, environment):
        said = borescan("impedance", bore, "--celsius", "20.5", "-o", tmp_path / f"{name}.csv",
                        "--plot", tmp_path / f"{name}.png", "--json", env=environment).stdout
        return (json.loads(said)["peaks"], (tmp_path / f"{name}.csv").read_bytes(),
                (tmp_path / f"{name}.png").read_bytes())
    assert results("grüße à", german) == results("plain", os.environ)


@pytest.mark.parametrize("terminal", [True, False])
@pytest.mark.slow
def test_progress_is_for_terminals_and_ctrl_c_leaves_no_half_file(tmp_path, terminal):
    soundfile.write(tmp_path / "ir.wav", [1.0], 48000, "FLOAT")
    soundfile.write(tmp_path / "in.wav", np.zeros(1 << 22), 48000, "PCM_16")
    (tmp_path / "out.wav").write_text("older")
    sound = (tmp_path / "in.wav").read_bytes()
    screen, stderr = pty.openpty() if terminal else os.pipe()
    with subprocess.Popen([BUILD / "borescan", "convolve", "-", "ir.wav", "-o", "out.wav"],
                          cwd=tmp_path, stdin=subprocess.PIPE, stderr=stderr) as process:
        os.close(stderr)
        for half in (sound[:1 << 21], sound[1 << 21:-1000]):
            process.stdin.write(half)
            process.stdin.flush()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.6)
        wait_until(lambda: len(os.listdir(f"/proc/{process.pid}/fd")) > 3)
        process.send_signal(signal.SIGINT)
        assert process.wait(20) == -signal.SIGINT
    assert (b"\rreading: " in os.read(screen, 4096)) == terminal
    os.close(screen)
    assert sorted(os.listdir(tmp_path)) == ["in.wav", "ir.wav", "out.wav"]
    assert (tmp_path / "out.wav").read_text() == "older"


def test_every_warning_is_in_the_json_too():
    done = borescan("impedance", "clarinet", "--high-hz", 300, "--json")
    [warning] = json.loads(done.stdout)["warnings"]
    assert "every hole is open" in warning and done.stderr.endswith(f"warning: {warning}\n")
