"""Scanning from the pages, in a real browser. All the tests share one lab and one window."""

import json
import re
import signal

import pytest

from browser import Page
from lab import QUICK, STAGE, Lab, wait_until
from weblab import IMAGE, INJECTED, SCRIPT, await_strips, scan_place, serve


@pytest.fixture(scope="module")
def shared(browser, tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("scanning"))
    try:
        lab.start("--freewheel", *["--fault=slam at 615"] * 2,
                  rest=QUICK.replace("};", "retries = 1; };") + STAGE % "")
        with serve(lab) as site, Page(browser, site.url) as page:
            yield lab, site, page
    finally:
        lab.close()


@pytest.fixture
def bench(shared):
    lab, site, page = shared
    page.emulate(1024, 768)
    page.go("#rig")
    yield shared
    lab.line.ok("stop")
    wait_until(lambda: not lab.line.ok("status")["job"])
    page.check_errors()


def start_scan(page, name, from_mm, to_mm, **more):
    fields = dict(name=name, instrument="trumpet", from_mm=from_mm, to_mm=to_mm)
    for field, text in {**fields, **more}.items():
        page.type(f"#new-scan [name={field}]", text)
    page.click("#start")


def points(lab, name):
    return {point["position_mm"]: point["take"]
            for point in lab.line.ok(f"list what=points scan={json.dumps(name)}")["points"]}


def press_steer(page, label):
    page.wait_text("#steer", label)
    page.double_tap("#steer")


def facts(page):
    return dict(page.evaluate("[...document.querySelectorAll('#scan-facts div')].map("
                              "e => [...e.children].map(part => part.innerText))"))


def test_a_scan_by_stage_shows_all_about_itself_and_retakes_the_very_position(bench):
    lab, _, page = bench
    lab.rig("stage unplug")
    page.wait_text("#lamp", "Not ready: plug in the stage")
    lab.rig("stage plug")
    page.wait_text("#obstacles", "Press Home")
    page.click("#new-scan [name=home]")
    start_scan(page, SCRIPT, 600, 9000)
    page.wait_text("#refusal", "“To”: 9000 is outside")
    page.expect_errors("status of 400")
    assert page.evaluate("document.activeElement.name") == "to_mm"
    page.click("#new-scan summary")
    start_scan(page, SCRIPT, 600, 625, instrument=IMAGE, rim_diameter_mm=122,
               probe_diameter_mm=3, humidity_percent=45, level_db=-21)
    page.wait_text("#scan-problem", "failed at 615 mm")
    await_strips(page, 3)
    page.wait_text("#bad-title", "2 bad takes")
    bad = [take for take in lab.line.ok("list what=takes")["takes"] if take["cause"]]
    assert bad[0]["cause"] in page.text("#bad-rows") and "No good take" in page.text("#bad-rows")

    lab.line.finish(lab.line.ok("measure")["job"])
    page.reload()
    page.wait_text("#scan-problem", "failed at 615 mm")
    assert facts(page).items() >= {"Humidity": "45 %", "Rod": "3 mm", "Rim": "122 mm",
                                   "Level": "−21 dBFS", "Averages": "1", "Step": "5 mm"}.items()
    page.click("#scan-edit summary")
    page.type("#scan-form [name=celsius]", 23.5)
    page.press("Enter")
    page.wait_text("#scan-facts", "23.5 °C")
    assert facts(page)["Humidity"] == "45 %"
    page.click("#bad-rows button")
    page.wait_text("#bad-rows", "Retaken")
    await_strips(page, 4)
    page.wait_text("#steer", "Resume")
    before = points(lab, SCRIPT)
    page.type("#point-mm", 607)
    page.click("#retake")
    page.wait_text("#refusal", "no position at 607 mm")
    page.type("#point-mm", 625)
    page.click("#retake")
    await_strips(page, 5)
    assert points(lab, SCRIPT).items() > before.items() and 625 in points(lab, SCRIPT)
    press_steer(page, "Resume")
    page.wait_text("#scan-state", "Complete")
    await_strips(page, 6)
    before = points(lab, SCRIPT)
    assert set(before) == {600, 605, 610, 615, 620, 625, None}

    page.click("#map canvas", across=0.27)
    page.wait_text("#response", "Response at 605 mm")
    page.click("#retake")
    wait_until(lambda: points(lab, SCRIPT)[605] != before[605])
    after = points(lab, SCRIPT)
    assert after == {**before, 605: after[605]}
    page.wait_text("#point-details", f"take {after[605]} ")
    assert page.text("#scan-name") == SCRIPT and IMAGE in page.text("#scan-details")
    assert page.evaluate(INJECTED) == [0, 1]

    page.click("#to-rig")
    page.wait_text("#lamp", "Ready")
    last = lab.line.ok("list what=takes")["takes"][-1]["id"]
    page.wait_text("#levels", f"Take {last},")
    shown_db = re.search(r"peak −([\d.]+) dBFS", page.text("#levels"))[1]
    assert float(shown_db) == pytest.approx(
        -lab.line.ok(f"show take={last}")["irs"][0]["peak_db"], abs=0.06)

    start_scan(page, SCRIPT, 600, 625, instrument=IMAGE)
    page.wait_text("#taken", "already")
    page.expect_errors("status of 409")
    assert points(lab, SCRIPT) == after
    page.type("#new-scan [name=to_mm]", 600)
    page.click("#start")
    page.click("#taken-rename")
    page.wait_text("#scan-name", f"{SCRIPT} 2")
    page.expect_errors("status of 409")
    assert lab.line.ok(f'show scan="{SCRIPT} 2"')["probe_diameter_mm"] == 3


def test_by_hand_mistakes_are_shown_and_mended_with_the_pedal(bench):
    def asked_for(position_mm, put_mm=None):
        page.wait_text("#hand-mm:not(.stale)", str(position_mm))
        lab.rig(f"move {put_mm or position_mm}")

    lab, _, page = bench
    page.click("#new-scan [name=by_hand]")
    start_scan(page, "=1+1", 700, 725)
    asked_for(700)
    assert page.evaluate("document.querySelector('#hand-mm').offsetHeight") > 150
    page.click("#to-map")
    page.pedal()
    asked_for(705, put_mm=700)
    page.wait_text("#hand-verdict", "Good at 700 mm")
    page.click("#theme")
    page.pedal("Enter")
    page.wait_text("#hand .warnings", "has not moved")
    page.wait_text("#scan-facts + .warnings", "At 705 mm")
    assert "Good" not in page.text("#hand-verdict")
    assert page.evaluate("document.documentElement.dataset.theme") == "dark"
    page.wait_text("#redo", "705")
    page.click("#redo")
    asked_for(705)
    assert page.evaluate("(e => e.top > 0 && e.bottom < innerHeight)("
                         "document.querySelector('#hand').getBoundingClientRect())")
    page.pedal("PageDown")
    asked_for(710)
    page.wait("!document.querySelector('#scan-facts + .warnings')")
    page.double_tap("#skip")
    asked_for(715)
    page.click("#proceed")
    asked_for(720)
    page.press("PageUp")
    asked_for(715)
    press_steer(page, "Pause")
    page.wait_text("#scan-problem", "paused")
    assert not lab.line.ok("status")["queued"]
    press_steer(page, "Resume")
    asked_for(720)
    wait_until(lambda: facts(page).get("Skipped") == "710 mm")
    page.click("#stop")
    page.wait_text("#scan-state", "Unfinished")
    assert [job["state"] for job in lab.line.ok("list what=jobs")["jobs"][-2:]] == 2 * ["cancelled"]

    press_steer(page, "Resume")
    asked_for(720)
    lab.stop_daemon()
    page.wait_text("#offline", "Reconnecting")
    assert page.evaluate("document.querySelector('#hand').hidden")
    lab.start_daemon()
    page.wait_text("#scan-problem", "the daemon ended")
    lab.await_audio()
    press_steer(page, "Resume")
    page.wait_text("#hand-order", "need a check")
    for position_mm in (715, 720, 725):
        asked_for(position_mm)
        page.pedal()
    page.wait_text("#hand-order", "outside")
    page.click("#skip")
    page.wait_text("#steer", "Measure the skipped")
    await_strips(page, 5)
    assert sorted(points(lab, "=1+1")) == [700, 705, 715, 720, 725]
    assert page.text("#scan-name") == "=1+1" and page.text("#offline") == ""
    # The browser itself notes a request that the restart overtook.
    page.errors = [error for error in page.errors if "status of 503" not in error]


def test_a_lost_lab_and_a_failed_stop_or_download_are_said_aloud(bench):
    lab, site, page = bench
    name = "A name of some length, 2026-03-01"
    job = lab.line.ok(f'scan name="{name}" instrument=t from_mm=0 to_mm=5 by_hand=true')["job"]
    page.emulate(390, 700)
    page.go("#scans")
    page.wait_text("#scan-rows", "Running")
    assert page.evaluate("document.querySelector('#scan-rows tr a').offsetHeight") < 25
    assert page.overflows() == []
    page.go(scan_place(name))
    page.wait_text("#hand-mm", "0")
    assert page.overflows() == []

    page.call("Network.enable")
    page.call("Network.setBlockedURLs", urls=["*/api/*"])
    page.wait_text("#scan-state", "Unknown")
    assert page.text("#lamp") == "No connection"
    page.click("#stop")
    page.wait_text("#refusal", "Stop failed")
    page.call("Network.disable")
    page.wait_text("#lamp", "Move the probe by hand")
    assert "may still be running" in page.text("#refusal")

    page.click("#dismiss")
    site.process.send_signal(signal.SIGSTOP)
    try:
        page.click("#stop")
        page.wait_text("#refusal", "Stop has had no answer")
    finally:
        site.process.send_signal(signal.SIGCONT)
    page.wait("document.querySelector('#failure').hidden")
    assert lab.line.finish(job)["state"] == "cancelled"

    page.evaluate("document.querySelector('#scan-details').after(Object.assign("
                  "document.createElement('a'), {id: 'gone', href: 'api/folder?scan=gone', "
                  "download: '', textContent: 'gone'}))")
    page.click("#gone")
    page.wait_text("#refusal", "no scan 'gone'")
    page.expect_errors("status of 404")
    page.errors = [error for error in page.errors if "ERR_BLOCKED" not in error]


@pytest.mark.parametrize("message, words", [
    ("step_mm: a scan has at most 10000 positions", "“Step”: a scan has at most 10000 positions."),
    ("give --rim-diameter-mm or --high-hz", "Give “Rim diameter” or “Highest”."),
    ("there is no scan 'to_mm --at-mm'", "There is no scan 'to_mm --at-mm'."),
    ("the scan's gate_ms cuts my_file.wav", "The scan's “gate” cuts my_file.wav.")])
def test_messages_come_in_the_words_of_the_page(bench, message, words):
    page = bench[2]
    page.locate("#start")
    assert page.evaluate(f"import('./words.js').then(m => m.plainWords({message!r}))") == words
