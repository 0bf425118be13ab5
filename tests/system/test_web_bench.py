"""The bench job in a browser, with simulated hands, from the set-up to the customer's PDF."""

import base64
import json
import re
import subprocess

import pytest

from lab import STAGE
from weblab import serve, start_with_tokens

SETTINGS = 'measure = { seconds = 0.15; averages = 1; taps = 4096; microphones = "probe"; };'


@pytest.fixture
def site(lab):
    lab.start("--freewheel", "--with-head", rate_hz=16000,
              microphones=("probe", "head1", "head2", "head3"), rest=SETTINGS + STAGE % "")
    made = serve(lab, BORESCAN_RIG="rig.sock")
    yield made
    made.close()


def fill_in(page, form, **fields):
    for name, text in fields.items():
        page.type(f"{form} [data-key={name}]", text)
    page.press("Tab")


def do_as_asked(page, words):
    page.wait_text("#hands-do", words)
    page.click("#hands-do")
    page.wait_text("#hands-done", words[1:])


def assert_fits_a_phone(page):
    page.emulate(390, 800)
    assert page.overflows() == []
    page.emulate(820, 1100)


def figures(page, selector):
    """The numbers of each row of a table."""
    rows = page.evaluate(f"[...document.querySelectorAll({json.dumps(selector + ' tbody tr')})]"
                         ".map(r => [...r.querySelectorAll('.number')].map(e => e.textContent))")
    return [[float(found[0]) for text in row
             if (found := re.search(r"-?[\d.]+", text.replace("−", "-")))] for row in rows]


def set_up(lab, page):
    page.click("#to-setup")
    fill_in(page, "#verify-form", length=160, diameter=14, celsius=20)
    do_as_asked(page, "Mount that tube")
    page.click("#verify-home input")
    page.click("#verify-start")
    page.wait_text("#verify-result", "Passed")
    scan = lab.json("list", "scans")["scans"][0]["name"]
    checks = lab.json("verify", f"scan:{scan}", "--length-mm=160", "--radius-mm=7")["checks"]
    assert [row[0] for row in figures(page, "#verify-result")] == pytest.approx(
        [check["value"] for check in checks], abs=0.0051)
    fill_in(page, "#verify-form", length=170)
    page.wait_text("#verify-result", "Failed")
    assert_fits_a_phone(page)

    fill_in(page, "#levels-form", depth=100)
    page.click("#levels-start")
    page.wait_text("#levels-result", "with the probe at 100 mm")
    _, working, *_, proof = [lab.line.ok(f"show take={take['id']}") for take in
                             lab.line.ok("list what=takes")["takes"] if take["purpose"] == "trial"]
    [probe] = working["irs"]
    assert figures(page, "#levels-result")[0][:3] == pytest.approx(
        [probe["noise_db"], -probe["peak_db"], probe["snr_db"]], abs=0.11)
    here = page.evaluate("location.hash")
    page.click("#levels-use")
    page.wait(f"document.querySelector('[name=seconds]').value == {proof['settings']['seconds']}")
    page.go(here)
    page.click("#baseline-approve")
    page.wait_text("#baseline-result", "Approved")
    lab.rig("gain 3")
    page.click("#baseline-check")
    page.wait_text("#baseline-result", "the gain has changed by +3.0")
    lab.rig("gain 0")


def calibrate(lab, page):
    page.click("#to-head")
    fill_in(page, "#head-calibrate", name="bench", tubes="170, 208 458,997", diameter=16,
            celsius=20)
    for microphone in "head1", "head2", "head3":
        page.click(f"#head-microphones [value={microphone}]")
    page.click("#head-begin")
    do_as_asked(page, "Put the cap on")
    for length_mm in 170, 208, 458, 997:
        page.pedal()
        page.wait_text("#loads-order", f"{length_mm} mm")
        lab.rig(f"head tube {length_mm}")
        lab.rig("head leak " + ("0.5" if length_mm == 208 else "off"))
    page.reload()
    page.pedal()
    page.wait_text("#loads-verdict", "its seal leaks")
    do_as_asked(page, "Put the tube of 208 mm on")
    page.pedal()
    page.wait_text("#loads-result", "is calibrated")
    head = lab.json("show", "head:bench")
    assert f"from {head['usable_low_hz']:g} to {head['usable_high_hz']:g} Hz" in page.text("#loads")
    assert [row[1] for row in figures(page, "#loads-result")] == pytest.approx(
        [load["length_mm"] for load in head["loads"]], abs=0.0051)
    page.click("#loads-onward")


def measure_fingerings(lab, page):
    fill_in(page, "#head-measure", instrument="B♭ <b>7C", set="before")
    page.click("#head-start")
    do_as_asked(page, "Hold fingering 0")
    lab.rig("dent 1000,0.5,30")
    lab.rig("head leak 1")
    page.pedal()
    page.wait_text("#fingerings-verdict", "The seal leaks")
    lab.rig("head leak off")
    page.pedal()
    page.wait_text("#fingerings-order", "Hold fingering 2.")
    valves = page.evaluate("[...document.querySelectorAll('.valve')].map(e => e.ariaLabel)")
    assert valves == ["valve1: up", "valve2: pressed", "valve3: up"]
    peaks = lab.json("impedance", "impedance:before@0")["peaks"]
    shown = re.findall(r"\d+\.\d", page.text("#fingerings-verdict").split("peaks")[1])
    assert list(map(float, shown)) == pytest.approx(
        [peak["frequency_hz"] for peak in peaks[:4]], abs=0.06)
    page.pedal()
    page.wait_text("#fingerings .warnings", "'2' sounds the same as '0'")
    assert_fits_a_phone(page)
    page.press("PageUp")
    do_as_asked(page, "Hold fingering 2")
    page.wait_text("#fingerings-take", "Redo")
    page.pedal()
    page.wait_text("#fingerings-order", "Hold fingering 1.")
    assert not page.text("#fingerings .warnings")
    page.click("#fingerings-steps button:last-child")
    page.click("#fingerings-skip")
    page.wait_text("#fingerings-sum", "no good take: 1, 12, 3, 23, 13, 123.")


def watch_live(lab, page):
    takes = lab.line.ok("list what=takes")
    page.click("#to-live")
    page.pedal()
    page.wait_text("#live-state", "Live")
    page.wait_text("#live-zero", "Set zero")
    page.pedal()
    page.wait("location.hash.includes('zero=')")
    peaks = lab.json("impedance", "impedance:before@2")["peaks"]
    assert [row[0] for row in figures(page, "#live-table")[1:8]] == pytest.approx(
        [peak["cents"] for peak in peaks[1:8]], abs=0.5)
    page.evaluate("document.querySelector('#hands-slide').focus()")
    page.press("End")
    # 100 mm more in an air column that sounds as one of 1565 mm.
    page.wait("/^−1[01]\\d/.test(document.querySelectorAll('#live-table .change')[3]?.innerText)")
    assert_fits_a_phone(page)
    lab.rig("gain 30")
    page.wait_text("#live-state", "Bad take")
    page.wait("!!document.querySelector('#live-table.old')")
    lab.rig("gain 0")
    page.wait("!document.querySelector('#live-table.old')")
    page.click("#stop")
    page.wait_text("#live-state", "Stopped. The figures below are old.")
    assert page.evaluate("document.querySelector('#live-table').className") == "old"
    assert lab.line.ok("list what=takes") == takes


def read_report(lab, site, page):
    page.wait_text("#grid", "B♭")
    assert "written, 2 semitones above" in page.text("#grid-key")
    notes = lab.json("intonation", "impedance:before", "--transposition=2")["notes"]
    assert re.findall(r"[A-G][♭♯]?\d", page.text("#grid")) == [
        note["note"].replace("b", "♭").replace("#", "♯") for note in notes]
    link = page.evaluate("document.querySelector('#get-customer').getAttribute('href')")
    text = subprocess.run(["pdftotext", "-", "-"], input=site.fetch(f"/{link}").body,
                          stdout=subprocess.PIPE, check=True).stdout.decode()
    assert "<b>7C" in text and re.search(r"dent.*\b(39|40)\d mm", text, re.S), text


def test_the_whole_job_needs_no_terminal(lab, site, open_page):
    page = open_page(site.url, width=820, height=1100)
    set_up(lab, page)
    calibrate(lab, page)
    measure_fingerings(lab, page)
    report = page.evaluate("document.querySelector('#fingerings-onward').hash")
    watch_live(lab, page)
    page.go(report)
    read_report(lab, site, page)


def test_charts_come_from_names_and_files_and_hands_do_only_their_work(lab):
    _, tokens = start_with_tokens(lab)
    site = serve(lab, "--require-token", BORESCAN_RIG="rig.sock")

    def post(path, status=200, role="control", **body):
        cookie = f"borescan_token={tokens[role]}"
        reply = site.json(f"/api/bench/{path}", body, status, Cookie=cookie)
        return reply.get("error", {}).get("message", reply)

    def upload(text, status=200, name="my chart.txt"):
        return post("chart", status, name=name, data=base64.b64encode(text).decode())
    try:
        trombone = post("chart", name="trombone")
        assert trombone["names"] == list("1234567")
        assert trombone["parts"][1] == dict(label="position3", kind="position",
                                            closed=[0, 0, 1, 0, 0, 0, 0])
        chart = upload("label D4 E♭4\r\nthumb x 0.5\r\nvalve1 o x\r\nbell o x".encode("utf-16"))
        assert chart["names"] == ["D4", "E♭4"]
        assert [tuple(part.values()) for part in chart["parts"]] == [
            ("thumb", "hole", [1, 0.5]), ("valve1", "valve", [0, 1]), ("bell", "hole", [0, 1])]
        assert upload(b"label a b\nh1 x y\n", 422).startswith("my chart.txt: line 2")
        assert "plain name" in upload(b"label a\nh x\n", 400, name="../chart")
        assert "no chart is built in" in post("chart", 404, name="lab.conf")
        for command in "mount lab.conf", "fingers 0\nmount lab.conf", "gain 40":
            assert post("hands", 400, command=command) == "the simulated hands have no such command"
        assert "only read" in post("hands", 403, "read", command="head cap")
    finally:
        site.close()
