"""The pages that study a scan or an instrument, against the command line."""

import base64
import json
import re
import subprocess

import numpy as np
import pytest

from browser import Page
from ducts import Air, Bore, Rig, read_csv, write_scan
from lab import RIG as RIG_PROGRAM, Lab
from weblab import (DEPTHS, IMAGE, INJECTED, KNOWN, RIG, SCRIPT, await_strips, pipe, scan_place,
                    serve)

pytestmark = pytest.mark.slow

# Without the rim, no curved field is tried, which would take most of the time.
INNER = DEPTHS[2:]


@pytest.fixture(scope="module")
def shared(browser, tmp_path_factory):
    """A lab with a pipe on its head, a server and one window."""
    lab = Lab(tmp_path_factory.mktemp("study"))
    try:
        measure_pipe(lab)
        with serve(lab) as site, Page(browser, site.url) as page:
            yield lab, site, page
    finally:
        lab.close()


@pytest.fixture
def bench(shared):
    lab, _, page = shared
    page.emulate(820, 700)
    yield lab, page
    page.evaluate("0")
    # The browser notes each refusal, also after the test that caused it has ended.
    page.errors = [error for error in page.errors if not re.search("status of 40[04]", error)]
    page.check_errors()


def measure_pipe(lab):
    """Before and after it gets a leak."""
    (lab.folder / "pipe.csv").write_text("x_mm,radius_mm\n0,6\n300,6\n")
    lab.start("--freewheel", "--with-head", "--head-radius-mm=6", "--bore=pipe.csv", rate_hz=8000,
              microphones=("head1", "head2", "head3"), rest="")
    lab.run("head", "--name=bench", "--tubes-mm=170,208,458,997", "--radius-mm=6", "--prepare",
            f'{RIG_PROGRAM} rig --control rig.sock --send "head tube $1"')
    for name, change in (("sound", "head instrument"), ("leaking", "leak 180,0.3")):
        lab.rig(change)
        lab.run("measure", "--head=bench", f"--name={name}", f"--instrument={IMAGE}",
                "--fingers=low", "--prepare=true")
    lab.stop_instrument()


def store(lab, name, depths=INNER, celsius=20, dent_mm=0, **details):
    """The pipe of weblab.py, perhaps in other air or with a dent at 200 mm."""
    rig = Rig(rate_hz=RIG.rate_hz, taps=RIG.taps, air=Air(celsius))
    bore = Bore(np.array([0, 180, 200, 220, 300.]), np.array([6, 6, 6 - dent_mm, 6, 6]))
    folder = write_scan(lab.folder / "made", depths, rig.responses(rig.takes(bore, depths)[0]),
                        rate_hz=rig.rate_hz, celsius=celsius, **{"instrument": "pipe", **details})
    lab.run("import", folder, f"--name={name}")


def table(lab, *words):
    """A verb's JSON and its CSV."""
    return lab.json(*words, "-o", "table.csv"), read_csv(lab.folder / "table.csv")


def plain(text):
    return text.replace("♯", "#").replace("♭", "b").replace("−", "-")


def numbers(text):
    return [float(number) for number in re.findall(r"-?\d+\.?\d*", plain(text))]


def rows(page, selector):
    return [plain(row).split() for row in page.evaluate(
        f"[...document.querySelectorAll('{selector} tbody tr')].map(row => row.innerText)")]


def choose(page, selector, value):
    page.locate(selector)
    page.wait(f"[...document.querySelector('{selector}').options].some("
              f"option => option.value === {json.dumps(value)})")
    page.evaluate(f"Object.assign(document.querySelector('{selector}'), "
                  f"{{value: {json.dumps(value)}}}).dispatchEvent(new Event('change'))")


def enter(page, selector, text):
    page.type(selector, text)
    page.press("Enter")


def reading(page, figure, across=0.5, down=0.5):
    """The numbers that the cursor reads."""
    page.hover(f"{figure} canvas", across=across, down=down)
    return numbers(page.wait(f"document.querySelector('{figure} output').value").split(" dB")[0]
                   .split(" MPa")[0])


def assert_reads(page, figure, x, *curves):
    for across in (0.35, 0.6):
        at, *shown = reading(page, figure, across)
        index = np.argmin(abs(x - at))
        assert [at, *shown] == pytest.approx([x[index], *(y[index] for y in curves)], rel=6e-4)


def assert_warns(page, selector, result):
    """The page has its own words for the names of options, so the start of each is sought."""
    for warning in result.get("warnings", []):
        assert warning.split("--")[0][1:50] in page.text(selector)


def fetched(page, link):
    return page.evaluate(f"fetch(document.querySelector('{link}').href).then(r => r.text())")


def is_shown(page, selector):
    return page.evaluate(f"document.querySelector('{selector}').checkVisibility()")


def test_a_scans_figures_are_the_command_lines(bench):
    lab, page = bench
    store(lab, SCRIPT, dent_mm=0.8, notes=IMAGE)
    scan = f"scan:{SCRIPT}"
    page.go(scan_place(SCRIPT))
    await_strips(page, len(INNER))
    page.click("#to-impedance")
    page.wait_text("#analysis-state", "diameter")
    lab.run("bore", scan, status=2)
    page.type("#known [name=known_position_mm]", 100)
    enter(page, "#known [name=known_diameter_mm]", 12)
    page.wait_text("#impedance", "from 300 mm")
    lab.run("export", scan, "-o", "exported")
    given = lab.json("bore", scan, "--known-position-mm=100", "--radius-mm=6")
    assert lab.json("bore", scan) == given
    assert lab.json("bore", "exported")["dents"] == given["dents"]

    enter(page, "#a4", 442)
    enter(page, "#look", 200)
    page.wait_text("#analysis:not([aria-busy]) #impedance", "from 200 mm")
    look = ["--look-from-mm=200", "--a4-hz=442"]
    result, values = table(lab, "impedance", scan, *look)
    assert len(rows(page, "#peaks")) == len(result["peaks"]) > 5
    for row, peak in zip(rows(page, "#peaks"), result["peaks"]):
        assert row[2] == peak["note"]
        assert numbers(" ".join([row[1], row[4]])) == pytest.approx(
            [peak["frequency_hz"], peak["magnitude"] / 1e6], abs=0.051)
        assert numbers(f"{row[3]} {row[5]}") == pytest.approx([peak["cents"], peak["q"]], abs=0.51)
    assert "not the notes of the instrument" in page.text("#impedance")
    assert_warns(page, "#impedance", result)
    assert f"±{result['uncertainty_percent']:.2f} %" in page.text("#impedance")
    assert_reads(page, "#impedance", values["frequency_hz"],
                 np.hypot(values["real"], values["imag"]) / 1e6)
    assert fetched(page, "#get-impedance") == (lab.folder / "table.csv").read_text()
    assert fetched(page, "#get-report")[:4] == "%PDF"

    page.click("#to-wave")
    choose(page, "#resonance", "1")
    hz = result["peaks"][0]["frequency_hz"]
    page.wait_text("#wave", f"{hz:.4g} Hz")
    lab.run("plot", scan, f"--frequency-hz={hz}", "--values=wave.csv", "-o", "wave.svg")
    values = read_csv(lab.folder / "wave.csv")
    assert_reads(page, "#wave", values["position_mm"], 10 ** (values["level_db"] / 20))

    page.click("#to-intensity")
    enter(page, "#depth", 51)
    choose(page, "#band", "500")
    page.wait_text("#analysis:not([aria-busy]) #power", "around 500 Hz")
    result, values = table(lab, "intensity", scan, "--position-mm=50")
    assert f"Intensity at {result['position_mm']:g} mm" in page.text("#intensity")
    assert_reads(page, "#intensity", values["frequency_hz"], *(
        120 + 10 * np.log10(abs(values[name])) for name in ("active_w_m2", "reactive_w_m2")))
    values = table(lab, "intensity", scan, "--map")[1]
    values = values[values["band_hz"] == 500]
    assert_reads(page, "#power", values["position_mm"], 120 + 10 * np.log10(values["power_w"]))

    page.click("#to-bore")
    page.wait_text("#faults", "was examined")
    result, values = table(lab, "bore", scan)
    assert numbers(page.text("#faults .faint")) == [
        result["examined"][key]
        for key in ("from_mm", "to_mm", "least_dent_percent", "least_dent_mm")]
    [dent] = result["dents"]
    assert numbers(page.text("#faults li")) == pytest.approx([
        round(dent[key], places) for key, places in
        dict(position_mm=0, depth_mm=2, uncertainty_mm=2, length_mm=0).items()], abs=0.011)
    assert_reads(page, "#radius", values["position_mm"], values["radius_mm"])
    assert_reads(page, "#outline", values["position_mm"], values["radius_mm"], -values["radius_mm"])
    assert page.evaluate(INJECTED) == [0, 1]


def test_an_overlay_is_seen_from_the_same_depth_and_states_its_air(bench):
    lab, page = bench
    store(lab, "whole", **KNOWN)
    store(lab, "=1+1", INNER[:-3], known_position_mm=50, known_diameter_mm=12)
    store(lab, "warm", INNER[:-3] + 5, celsius=26, dent_mm=0.8, **KNOWN)
    page.go(scan_place("whole", tab="impedance", overlay="=1+1"))
    page.wait_text("#impedance", "both from 270 mm")
    assert max(abs(float(row[4])) for row in rows(page, "#peaks")) < 0.5

    choose(page, "#overlay", "warm")
    page.wait_text("#impedance", "both from 275 mm")
    compared = lab.json("compare", "scan:whole", "scan:warm")
    assert [float(row[4]) for row in rows(page, "#peaks")] == pytest.approx(
        [pair["cents"] for pair in compared["peaks"]], abs=0.051)
    assert numbers(page.text("#peaks-air")) == pytest.approx([20, 26, 17.5], abs=0.5)
    assert numbers(page.text("#peaks-air"))[2] == pytest.approx(compared["air_cents"], abs=0.051)
    assert "maxima, as for lips or a reed" in page.text("#impedance")

    page.click("#flute")
    page.wait_text("#analysis:not([aria-busy]) #impedance", "minima, as for a flute")
    # 275 mm of open pipe and its end correction hold half a wave. The wall lowers it by 1 %.
    first = rows(page, "#peaks")[0]
    assert float(first[1]) == pytest.approx(0.99 * 343.4 / (2 * 0.2787), rel=0.005)
    assert float(first[4]) == pytest.approx(17.5, abs=1)
    assert "family=flute" in page.evaluate("document.querySelector('#get-report').href")
    page.click("#to-intensity")
    page.wait_text("#intensity", "at 165 mm and at 160 mm")
    page.click("#to-bore")
    page.wait_text("#faults", "What is different in “warm”")
    [change] = compared["changes"]
    assert numbers(page.text("#faults > :last-child li"))[0] == pytest.approx(
        change["position_mm"], abs=0.51)

    lab.run("delete", "scan:warm", "--yes")
    page.click("#to-impedance")
    page.wait_text("#overlay-problem", "no scan 'warm'")
    page.wait_text("#impedance", "bell, from 300 mm")


def test_the_address_holds_the_view_and_nothing_passes_to_another_scan(bench):
    lab, page = bench
    store(lab, "one", **KNOWN)
    store(lab, "other", **KNOWN)
    page.go(scan_place("one"))
    page.wait_text("#response", "Response at")
    await_strips(page, len(INNER))
    depth_mm, hz, level_db = reading(page, "#map", 0.7, 0.6)
    near_db = 20 * np.log10(abs(pipe()[list(DEPTHS).index(depth_mm)] @ np.exp(
        -2j * np.pi / RIG.rate_hz * np.outer(np.arange(RIG.taps), hz * np.linspace(0.99, 1.01)))))
    assert min(near_db) - 0.3 < level_db < max(near_db) + 0.3
    page.click("#map canvas")
    for key in ("End", "ArrowLeft"):
        page.press(key)
    page.click("#to-impedance")
    enter(page, "#a4", 415)
    enter(page, "#look", 200)
    page.wait_text("#analysis:not([aria-busy]) #impedance", "from 200 mm")
    page.click("#impedance canvas")
    page.press("+")
    before = rows(page, "#peaks"), reading(page, "#impedance", 0.2)
    page.click("#to-listen")
    enter(page, "#notes", "B♭3:20 F♯4:0.1")
    page.click("#play-0")
    page.wait_text("#play-0", "Stop")

    page.evaluate("localStorage.clear()")
    page.reload()
    page.wait("document.querySelector('#notes').value === 'B♭3:20 F♯4:0.1'")
    page.click("#to-map")
    page.wait_text("#response", "Response at 290 mm")
    page.click("#to-impedance")
    page.wait_text("#impedance", "from 200 mm")
    assert (rows(page, "#peaks"), reading(page, "#impedance", 0.2)) == before
    page.click("#to-scans")
    page.click("#scan-rows a")
    page.click("#to-impedance")
    page.wait_text("#impedance", "from 300 mm")
    assert page.evaluate("document.querySelector('#get-report').href").endswith("scan=other")


def test_what_is_kept_is_never_stale_and_a_failure_leaves_nothing(bench):
    lab, page = bench

    def asked():
        return page.evaluate("performance.getEntriesByType('resource').filter("
                             "entry => /api.(analysis|amplitudes)/.test(entry.name)).length")

    store(lab, "p", **KNOWN)
    page.evaluate("performance.setResourceTimingBufferSize(99999)")
    page.go(scan_place("p", tab="bore"))
    page.wait_text("#radius .key", "p")
    page.wait("document.querySelector('#tabs').dataset.prepared === 'p'")
    count = asked()
    for tab in ("impedance", "wave", "intensity"):
        page.click(f"#to-{tab}")
        page.locate(f"#{tab} canvas")
    assert asked() == count > 0

    lab.line.ok("annotate name=p known_position_mm=150 known_diameter_mm=16")
    page.click("#to-bore")
    page.locate("#radius canvas")
    result = lab.json("bore", "scan:p")
    assert result["warnings"]
    assert_warns(page, "#radius", result)
    assert reading(page, "#radius")[1] == pytest.approx(8, abs=0.05)
    lab.run("relabel", "scan:p@300", "--to-mm=300.5")
    page.click("#to-impedance")
    page.wait_text("#impedance", "from 300.5 mm")

    enter(page, "#look", 900)
    page.wait_text("#analysis-state", "“Look from”")
    assert not is_shown(page, "#get-report") and not is_shown(page, "#impedance")
    page.click("#to-listen")
    enter(page, "#notes", "H2:1")
    page.click("#get-phrase-0")
    page.wait_text("#refusal", "'H2:1'")
    lab.run("delete", "scan:p", "--yes")
    page.click("#to-bore")
    page.wait_text("#scan-problem", "no scan 'p'")
    assert not is_shown(page, "#radius")


def test_many_analyses_leave_the_browser_a_connection_for_stop(bench):
    page = bench[1]
    page.go("#rig")
    assert page.evaluate("""import("./verbs.js").then(async ({Source}) => {
        const real = fetch, source = new Source("", () => {});
        let open = 0, most = 0;
        fetch = (url, options) => {
            if (!url.includes("scan=absent")) return real(url, options);
            most = Math.max(most, ++open);
            return real(url, options).finally(() => open--);
        };
        const ends = await Promise.allSettled(
            [1, 2, 3, 4, 5, 6].map(i => source.analyse("bore", {scan: `absent${i}`})));
        fetch = real;
        return [most <= 2, ends.map(end => end.reason.code)];
    })""") == [True, 6 * ["not_found"]]


def test_an_instruments_page_gathers_its_measurements(bench, shared):
    lab, site, page = shared
    store(lab, "bell", DEPTHS[:11], instrument=IMAGE, rim_diameter_mm=12)
    store(lab, "another's")

    page.emulate(390, 700)
    page.go("#instruments")
    page.wait_text("#instrument-rows", "pipe")
    page.type("#find-instrument", "IMG")
    page.wait_text("#instrument-rows", f"{IMAGE}\t1\t2\t")
    assert len(rows(page, "#instruments")) == 1
    page.go("#rig")
    page.locate("#start")
    store(lab, "later", instrument="just measured")
    page.go("#instrument?name=just+measured")
    assert not page.text("#instrument-problem")
    page.wait_text("#history", "later")
    page.go("#instruments?search=IMG")
    page.wait_text("#instrument-rows", IMAGE)
    place = page.evaluate("document.querySelector('#instrument-rows a').hash")
    page.go(f"{place}&family=reed&before=sound&shop=Shop&hz=700")
    page.wait_text("#grid-key", "since “sound”")
    assert page.text("#instrument-name") == IMAGE and "another" not in page.text("#history")
    tuning = lab.json("intonation", "impedance:sound", "impedance:leaking", "--family=reed")
    [row] = rows(page, "#grid")
    cells = np.reshape(row[-3 * len(tuning["notes"]):], (-1, 3))
    for (name, cents, change), note in zip(cells, tuning["notes"], strict=True):
        assert (name, numbers(change)) == (note["note"], [note["change_cents"]])
        assert float(cents) == pytest.approx(note["cents"], abs=0.51)
    assert all(slide["advice"] in page.text("#slides") for slide in tuning["slides"])
    assert_warns(page, "#grid-panel", tuning)

    page.wait_text("#whole-basis", "“leaking” and the scan “bell”; and before, from")
    found, values = table(lab, "bore", "impedance:leaking", "--scan=scan:bell", "--family=reed")
    [leak] = found["leaks"]
    assert leak["position_mm"] == pytest.approx(180, abs=10)
    x_mm, _, position_mm, *size_mm = numbers(page.text("#whole-faults li"))
    assert [x_mm, position_mm] == pytest.approx([leak["x_mm"], leak["position_mm"]], abs=0.51)
    assert size_mm[-2:] == pytest.approx([leak["diameter_mm"], leak["uncertainty_mm"]], abs=0.0051)
    assert "No dent or leak" in page.text("#whole-faults > :last-child")
    assert_warns(page, "#whole-radius", found)
    at_mm, radius_mm, _ = reading(page, "#whole-radius")
    assert radius_mm == pytest.approx(np.interp(at_mm, values["x_mm"], values["radius_mm"]),
                                      abs=1e-3)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    page.locate("#bell .scroll")
    celsius = lab.json("bore", "scan:bell", "--openwind=bell.txt")["celsius"]
    lab.run("plot", "bell.txt", "--kind=bell", "--frequency-hz=700", f"--celsius={celsius}",
            "--title=bell", "--light", "-o", "bell.png")
    drawn = base64.b64encode((lab.folder / "bell.png").read_bytes()).decode()
    assert page.evaluate(f"""(async () => {{
        const shown = document.querySelector("#bell-picture"), drawn = shown.cloneNode();
        drawn.getContext("2d").drawImage(await createImageBitmap(new Blob([
            Uint8Array.from(atob("{drawn}"), letter => letter.charCodeAt(0))])), 0, 0);
        return drawn.toDataURL() === shown.toDataURL();
    }})()""")
    link = page.evaluate("document.querySelector('#get-customer').getAttribute('href')")
    report = subprocess.run(["pdftotext", "-", "-"], input=site.fetch(f"/{link}").body,
                            stdout=subprocess.PIPE, check=True)
    assert all(part in report.stdout.decode() for part in (IMAGE, "Shop", f"{leak['x_mm']:.0f} mm"))
    assert page.evaluate(INJECTED) == [0, 1]
