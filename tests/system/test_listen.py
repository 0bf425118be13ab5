"""`listening-test`, through its requests. Every answer here is scripted."""

import collections
import json
import resource
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile

from listeners import Script, kill, rows_in, sawteeth, serve, serving, tone, trio
from programs import SOURCE, borescan, borescan_json

ORDER = ("phase", "first", "second", "truth")


def orders(folder):
    found = collections.defaultdict(list)
    for row in rows_in(folder):
        found[row["listener"]].append(tuple(row[key] for key in ORDER))
    return found


def pairs_of(plan, *options):
    return [(row["group"], row["first"], row["second"], row["repeats"])
            for row in borescan_json("listen", plan, "--check", *options)["pairs"]]


def refusal(folder, *arguments, status=1):
    return borescan("listen", *arguments, "--listen", 0, status=status, cwd=folder).stderr


def test_the_leadpipe_papers_design(tmp_path):
    lines = ["file,name,group,panel,dynamic,pitch_hz"]
    for panel in (1, 2):
        for group in ("simulated", "real", "normalised simulated", "normalised real"):
            for name in "ABC":
                lines.append(f"{len(lines)}.wav,{name},{group},{panel},,{400 + len(lines)}")
    for group in ("simulated dynamics", "real dynamics"):
        for step in (3, 1, 7, 2, 6, 4, 5):
            lines.append(f"{len(lines)}.wav,d{step},{group},,{6000 + 2000 * step},")
    for number in range(1, len(lines)):
        tone(tmp_path / "sounds" / f"{number}.wav", 400 + number)
    (tmp_path / "sounds" / "sounds.csv").write_text("\n".join(lines))
    with serving(tmp_path) as site:
        assert site.result["trials"] == 66
        with ThreadPoolExecutor() as pool:
            list(pool.map(lambda name: Script(site, name).sit(), "1234"))
    rows = [row for row in rows_in(tmp_path) if row["phase"] == "test"]
    assert collections.Counter(row["panel"] for row in rows) == {"1": 132, "2": 132}
    heard = collections.Counter((row["group"], *sorted([row["first"], row["second"]]))
                                for row in rows if row["listener"] == "1")
    assert {key[1] + key[2]: count for key, count in heard.items() if key[0] == "real"} == \
        dict.fromkeys(["AA", "AB", "AC", "BB", "BC", "CC"], 2)
    assert {key[1][1] + key[2][1]: n for key, n in heard.items() if key[0] == "real dynamics"} == \
        dict.fromkeys("12 22 23 34 44 45 56 66 67".split(), 1)
    assert {row["first"] for row in rows if row["pair"] == "A/B"} == {"A", "B"}
    assert len(set(map(tuple, orders(tmp_path).values()))) == 4

    found = borescan_json("score", tmp_path / "answers.csv")
    assert [found["overall"][key] for key in ("tp", "fn", "fp", "tn", "answered_by")] == [
        144, 0, 0, 120, "scripted"]
    pairs = {(row["group"], row["pair"]): row for row in found["pairs"]}
    assert len(pairs) == 18 and found["training_trials"] == 16
    assert (pairs["real", "B/C"]["tp"], pairs["real", "B/C"]["tn"]) == (8, 16)
    assert [pairs["real dynamics", "d3 to d5"][key] for key in ("tp", "tn")] == [8, 4]
    assert pairs["simulated", "A/C"]["pitch_difference_cents"] == pytest.approx(
        600 * np.log2(403 / 401 * 415 / 413), abs=0.01)


def test_a_folder_and_a_table_of_pairs(tmp_path):
    for number, name in enumerate(["x.WAV", "y.flac", "loud/pp.wav", "loud/f.wav", "loud/mf.wav"]):
        tone(tmp_path / name, 400 + number)
    (tmp_path / "._x.wav").write_text("a Mac's leavings")
    assert pairs_of(tmp_path) == [(None, "x", "x", 2), (None, "x", "y", 2), (None, "y", "y", 2),
                                  ("loud", "pp", "mf", 1), ("loud", "mf", "mf", 1),
                                  ("loud", "mf", "f", 1)]
    assert pairs_of(tmp_path, "--design", "abx", "--dynamic-repeats", 5) == [
        (None, "x", "y", 16), ("loud", "pp", "mf", 5), ("loud", "mf", "f", 5)]
    plan = tmp_path / "plan.csv"
    plan.write_bytes(b"Plan\r\nFirst;Second;Repeats\r\nx.WAV;loud\\f.wav;60\r\nx.WAV;x.WAV;6,0\r\n")
    assert borescan_json("listen", plan, "--check")["trials"] == 66
    plan.write_text("A sound file list\nfile\nx.WAV\ny.flac\n")
    assert len(pairs_of(plan)) == 3


def test_pitch_differences_from_the_sounds(tmp_path):
    time_s = np.arange(4000) / 8000
    for name, cents in [("a", 0), ("b", 3), ("c", -25)]:
        pitch_hz = np.where(time_s < 0.25, 350, 466) * 2 ** (cents / 1200)
        phase = 2 * np.pi * np.cumsum(pitch_hz) / 8000
        phrase = sum(np.sin(n * phase) / n for n in range(1, 6)) / 4
        soundfile.write(tmp_path / f"{name}.wav", np.c_[0 * phrase, phrase], 8000)
    tone(tmp_path / "steady.wav", 440, 0.5)
    soundfile.write(tmp_path / "noise.wav", np.random.default_rng(1).normal(0, 0.1, 4000), 8000)
    (tmp_path / "sounds.csv").write_text(
        "file,group,Pitch (Hz)\na.wav,1\nb.wav,1\nc.wav,1\n"
        "steady.wav,2\na.wav,2,880\nsteady.wav,3\nnoise.wav,3\n")
    pairs = borescan_json("listen", tmp_path, "--check", "--design", "abx")["pairs"]
    found = [row["pitch_difference_cents"] for row in pairs]
    assert found[:4] == pytest.approx([3, 25, 28, 1200], abs=0.1) and found[4] is None


def test_the_trumpet_papers_design(tmp_path):
    for number, name in enumerate(["scale-real", "scale-virtual", "scale-other-virtual"]):
        tone(tmp_path / "sounds" / f"{name}.wav", 400 + number)
    with serving(tmp_path, "--design", "virtual") as site:
        Script(site, "exact").sit()
        lenient = Script(site, "lenient")
        for _ in range(7):
            lenient.hear()
            lenient.answer("same", answered_by="model")
    assert {(row["kind"], row["pair"], row["phase"]) for row in rows_in(tmp_path)} == {
        ("real/virtual", "scale-real/scale-virtual", "test"),
        *((kind, pair, phase) for phase in ("training", "test") for kind, pair in [
            ("truly equal", "scale-real/scale-real"),
            ("truly different", "scale-virtual/scale-other-virtual")])}
    found = borescan_json("score", tmp_path / "answers.csv")
    assert [(row["kind"], row["equal_percent"]) for row in found["kinds"]] == [
        ("real/virtual", 50), ("truly different", 50), ("truly equal", 100)]
    assert [row["answered_by"] for row in found["listeners"]] == ["scripted", "model"]


@pytest.mark.parametrize("design", ["same-different", "abx"])
def test_nothing_but_the_sound_tells_the_answer(tmp_path, design):
    sounds = tmp_path / "sounds"
    tone(sounds / "alpha.flac", 440, 0.1)
    tone(sounds / "bravo.wav", 450, 0.2, rate_hz=16000, channels=2, subtype="FLOAT")
    tone(sounds / "charlie.aiff", 460, 0.15, level=0.01)
    options = ["--design", design, "--repeats", 4, "--training", 0, "--resample"]
    with serving(tmp_path, *options) as site:
        script, seen = Script(site, "1"), set()
        for _ in range(script.state["trials"]):
            word = script.judge()
            body, state = script.reply.body, dict(script.state, answered=0, returning=0)
            headers = [item for item in script.reply.getheaders() if item[0] != "Date"]
            seen.add(json.dumps([state, headers, body[:body.index(b"data") + 8].hex()],
                                sort_keys=True))
            script.answer(word)
        for path in ["/answers.csv", "/answers.csv.journal", "/sounds/bravo.wav", "/api/status",
                     "/api/play"]:
            assert site.fetch(path).status == 404
    (told,) = seen
    assert not any(word in told for word in ("alpha", "bravo", "charlie", "truth", "seed"))
    assert (script.state["gap_s"], json.loads(told)[0]["sound_s"]) == (0.25, 0.2)
    assert all(row["answer"] == row["truth"] for row in rows_in(tmp_path))
    assert len({row["truth"] for row in rows_in(tmp_path)}) == 2 or design == "abx"


def test_the_seed_and_the_name_decide_the_order(tmp_path):
    found = []
    for number, (seed, names) in enumerate([(7, "12"), (7, "21"), (8, "1")]):
        trio(tmp_path / str(number))
        with serving(tmp_path / str(number), "--seed", seed, "--design", "abx", "--repeats", 4) \
                as site:
            for name in names:
                Script(site, name).sit()
        found.append(orders(tmp_path / str(number)))
    assert found[0] == found[1] and found[0]["2"] != found[0]["1"] != found[2]["1"]
    assert {trial[3] for trial in found[0]["1"]} == {"A", "B"}


@pytest.mark.parametrize("options, apart_db", [([], 20), (["--match-level"], 0)])
def test_levels(tmp_path, options, apart_db):
    tone(tmp_path / "a.wav", 400, 0.5, level=1.2, subtype="FLOAT")
    tone(tmp_path / "b.wav", 500, 0.3, level=0.12, rate_hz=16000)
    (tmp_path / "plan.csv").write_text("first,second\na.wav,b.wav\n")
    options = ["--resample", "--seconds", 0.4, *options]
    warnings = borescan("listen", "plan.csv", "--check", *options, cwd=tmp_path).stderr
    assert ("see --match-level" in warnings) == bool(apart_db) and "see --seconds" in warnings
    with serving(tmp_path, *options, plan="plan.csv") as site:
        sounds = Script(site, "1").hear()
    one, other = (20 * np.log10(np.std(sound[800:4000])) for sound in sounds)
    assert abs(one - other) == pytest.approx(apart_db, abs=0.01 if apart_db else 0.4)
    assert np.abs(sounds).max() == pytest.approx(10 ** (-6 / 20))
    assert np.shape(sounds) == (2, 6400) and np.abs(np.array(sounds)[:, -8:]).max() < 0.01


def test_the_server_keeps_the_rules_even_when_killed(tmp_path):
    trio(tmp_path)
    site = serve(tmp_path, "--replays", 1)
    try:
        script = Script(site, "Zoë")
        site.json("/api/answer", script.due(answer="same"), status=409)
        script.sit(5)
        assert len(rows_in(tmp_path)) == 5
        site.json("/api/answer", script.due(answer="same", trial=5), status=409)
        site.json("/api/play", script.due(trial=7), status=409)
        site.json("/api/play", script.due(listener="nobody"), status=404)
        for name in ("", " x", "two\nlines", "x" * 200, 7):
            site.json("/api/join", {"listener": name}, status=400)
        before = script.hear()
        site.json("/api/answer", script.due(answer="A"), status=400)
        assert "another test is running" in refusal(tmp_path, "sounds", "--replays", 1)
    finally:
        kill(site)
    # As if the power had failed in the middle of each file's last line.
    sheet = (tmp_path / "answers.csv").read_bytes()
    (tmp_path / "answers.csv").write_bytes(sheet[:-9])
    with open(tmp_path / "answers.csv.journal", "a") as journal:
        journal.write('{"event":"ans')
    assert "the test began with --replays 1" in refusal(tmp_path, "sounds")
    with serving(tmp_path, "--replays", 1) as site:
        assert (tmp_path / "answers.csv").read_bytes() == sheet
        script = Script(site, "zoë")
        assert [script.state[key] for key in ("returning", "answered", "plays")] == [True, 5, 1]
        assert np.array_equal(script.hear(), before)
        site.json("/api/play", script.due(), status=409)
        script.answer("same")
        script.sit()
        site.json("/api/play", script.due(), status=409)
    assert [int(row["trial"]) for row in rows_in(tmp_path)] == [1, 2, 3, 4, *range(1, 13)]
    tone(tmp_path / "sounds" / "alpha.wav", 441)
    assert "began with other sounds" in refusal(tmp_path, "sounds", "--replays", 1)


def test_an_answer_that_cannot_be_saved_is_not_taken(tmp_path):
    trio(tmp_path)
    with serving(tmp_path) as site:
        script = Script(site, "1")
        word, journal = script.judge(), tmp_path / "answers.csv.journal"
        before = journal.read_bytes()
        limits = resource.prlimit(site.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(site.process.pid, resource.RLIMIT_FSIZE, (len(before) + 20, limits[1]))
        site.json("/api/answer", script.due(answer=word), status=500)
        resource.prlimit(site.process.pid, resource.RLIMIT_FSIZE, limits)
        assert (journal.read_bytes(), rows_in(tmp_path)) == (before, [])
        script.answer(word)
        assert (script.state["truth"], len(rows_in(tmp_path))) == (word, 1)


def test_an_edited_answers_file_is_left_alone(tmp_path):
    trio(tmp_path)
    sheet = tmp_path / "answers.csv"
    with serving(tmp_path) as site:
        script = Script(site, "=1+1")
        script.sit(1)
        sheet.write_text("my notes")
        script.sit(1)
    assert "was edited" in refusal(tmp_path, "sounds") and sheet.read_text() == "my notes"
    sheet.unlink()
    serve(tmp_path).close()
    assert [row["listener"] for row in rows_in(tmp_path)] == ["'=1+1"] * 2


@pytest.mark.parametrize("options", [[], ["--scripted"]])
def test_a_claim_to_be_a_person_is_not_enough(tmp_path, options):
    trio(tmp_path)
    with serving(tmp_path, *options) as site:
        script = Script(site, "1")
        for agent in ("curl/8", "Mozilla/5.0 HeadlessChrome", "Mozilla/5.0 Firefox"):
            order = script.due(answer=script.judge(), answered_by="person")
            script.state = site.json("/api/answer", order, User_Agent=agent)
    assert [row["answered_by"] for row in rows_in(tmp_path)] == [
        "scripted", "scripted", "scripted" if options else "person"]


def test_a_journal_of_format_1_goes_on(tmp_path):
    """It holds half of a test. The other half must complete the plan, so orders cannot change."""
    sawteeth(tmp_path)
    journal = tmp_path / "answers.csv.journal"
    shutil.copyfile(SOURCE / "tests" / "formats" / "1.journal", journal)
    with serving(tmp_path) as site:
        assert len(rows_in(tmp_path)) == 10
        Script(site, "script").sit()
    heard = collections.Counter(row["pair"] for row in rows_in(tmp_path)[4:])
    assert list(heard.values()) == [2] * 6
    journal.write_text(journal.read_text().replace('"format_version":1', '"format_version":2'))
    assert "has the format 2; this borescan reads up to 1" in refusal(tmp_path, "sounds")


@pytest.mark.parametrize("text, options, message", [
    ("sound\na.wav", [], "no header line names the column file, or the columns first,second"),
    ("file\na.wav\nlost.wav", [], "plan.csv: line 3: ./lost.wav: cannot read"),
    ("file,group\na.wav,x\nb.wav,y", [], "group x: a is alone"),
    ("file,dynamic\na.wav,p\nb.wav,loud", [], "line 3: 'loud' is not a number"),
    ("file,dynamic\na.wav,p\nb.wav,", [], "b has no dynamic"),
    ("file\na.wav\nb.wav", ["--design", "virtual"], "a is not real, virtual or other"),
    ("file\na.wav\nfast.wav", [], "at 16000 Hz; add --resample"),
    ("file\na.wav\nmute.wav", [], "mute.wav: is silent"),
    ("file\na.wav\nb.wav", ["--repeats", 700], "makes 2100 trials; the limit is 2000"),
    ("first,second,repeats\na.wav,b.wav,1.5", [], "line 2: the repeats must be a whole number"),
    ("first,second\na.wav,./a.wav", [], "no pair has two different sounds"),
    ("first,second\na.wav,a.wav", ["--design", "abx"], "ABX has no answer"),
    ("file\na.wav\nb.wav", ["-o", "plan.csv"], "plan.csv: was edited, or belongs to another"),
])
def test_bad_plans(tmp_path, text, options, message):
    tone(tmp_path / "a.wav", 400)
    tone(tmp_path / "b.wav", 410)
    tone(tmp_path / "fast.wav", 410, rate_hz=16000)
    tone(tmp_path / "mute.wav", 410, level=0)
    (tmp_path / "plan.csv").write_text(text)
    assert message in refusal(tmp_path, "plan.csv", *options)
    assert len(list(tmp_path.iterdir())) == 5 and (tmp_path / "plan.csv").read_text() == text
