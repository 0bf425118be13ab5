"""Whole listening tests in Chromium. Every answer here is scripted."""

import signal

import pytest

from firefox import Firefox
from listeners import kill, rows_in, serve, serving, trio
from programs import borescan

# Keeps what the page sends to the loudspeakers, for the script to judge.
EAVESDROP = """{
    const start = AudioBufferSourceNode.prototype.start;
    AudioBufferSourceNode.prototype.start = function (...times) {
        window.played = this.buffer;
        start.apply(this, times);
    };
}"""


def first_is_like(page, slot):
    """Each sound lasts 50 ms, and so does each gap."""
    return page.evaluate(f"""(() => {{
        const samples = played.getChannelData(0);
        const step = Math.round({slot} * played.sampleRate / 10);
        const middle = samples.subarray(played.sampleRate * 0.015, played.sampleRate * 0.035);
        const offset = Math.trunc(played.sampleRate * 0.015) + step;
        return Math.max(...middle) > 0.1 &&
            middle.every((sample, i) => Math.abs(sample - samples[offset + i]) < 0.01);
    }})()""")


def begin(page, name):
    page.type("#name", name)
    page.press("Enter")


def can_play(page):
    """With no sound device, Chromium plays into nothing, but Firefox does not play."""
    return not isinstance(page.browser, Firefox) or page.evaluate(
        "(window.probe ??= new AudioContext()).destination.maxChannelCount > 0")


def hear(page, count, key=False):
    if not can_play(page):
        pytest.skip("Firefox has no sound device")
    page.wait_text("#count", count.upper())
    page.evaluate(f"window.played || (() => {EAVESDROP})(); 0")
    page.locate("#play")
    page.press(" ") if key else page.click("#play")
    page.locate("#one")


@pytest.fixture
def folder(tmp_path):
    trio(tmp_path)
    return tmp_path


def test_a_whole_test_with_a_reload_and_a_killed_server(folder, open_page):
    options = ["--repeats", 1, "--training", 1, "--replays", 1, "--gap-ms", 50]
    name, site = "<script>alert('Zo\u00eb')</script>", serve(folder, *options)
    try:
        page = open_page(site.url)
        begin(page, name)
        page.wait_text("#who", name)
        assert page.evaluate("document.querySelector('#one').disabled")
        hear(page, "Practice 1 of 1")
        page.click("#other")
        page.wait_text("#feedback", "right: they were different. The practice is over")
        hear(page, "Trial 1 of 6")
        page.evaluate("{const real = fetch; fetch = (...a) => real(...a).then(() => {throw 0;});}")
        page.click("#play")
        page.wait_text("#trouble", "The server does not answer")
        page.reload()
        page.wait_text("#play", "Play again (1 left)")
        hear(page, "Trial 1 of 6")
        page.wait_text("#play:disabled", "No plays left")
        choice = "#one" if first_is_like(page, 1) else "#other"
    finally:
        kill(site)
    page.click(choice)
    page.wait_text("#trouble", "The server does not answer")
    page.expect_errors("ERR_CONNECTION")
    with serving(folder, *options, listen=str(site.port)) as site:
        site.process.send_signal(signal.SIGSTOP)
        try:
            page.locate(choice)
            page.evaluate(f"document.querySelector('{choice}').focus()")
            page.press(" ")
            page.wait_text("#waiting", "Waiting for the server")
        finally:
            site.process.send_signal(signal.SIGCONT)
        page.wait_text("#count", "TRIAL 2 OF 6")
        page = open_page(site.url)
        begin(page, name.replace("\u00eb", "E\u0308"))
        page.wait_text("#known", "has already answered 2 of 7")
        page.click("#resume")
        for trial in range(2, 7):
            hear(page, f"Trial {trial} of 6", key=True)
            page.press("s" if first_is_like(page, 1) else "d")
        page.wait_text("h1", "Thank you")
    rows = rows_in(folder)
    assert len(rows) == 7 and all(row["answer"] == row["truth"] for row in rows)
    assert {(row["listener"], row["answered_by"]) for row in rows} == {(name, "scripted")}
    assert borescan("score", folder / "answers.csv").stdout.startswith("SCRIPTED: 6 of the 6")


def test_abx_by_two_listeners_at_once(folder, open_page):
    options = ["--design", "abx", "--repeats", 1, "--training", 0, "--gap-ms", 50]
    with serving(folder, *options) as site:
        pages = [open_page(site.url, width=400), open_page(site.url, dark=True)]
        for page, name in zip(pages, ["=1+1", "2"]):
            # Even in a browser that looks ordinary, the page knows that it is driven.
            page.call("Emulation.setUserAgentOverride", userAgent="Mozilla/5.0")
            begin(page, name)
        for trial in range(1, 4):
            for page in pages:
                hear(page, f"Trial {trial} of 3")
                page.click("#one" if first_is_like(page, 2) else "#other")
        for page in pages:
            page.click("#next")
            page.locate("#name")
    assert [(row["listener"], row["answer"] == row["truth"], row["answered_by"])
            for row in sorted(rows_in(folder), key=lambda row: row["listener"])] == [
        *3 * [("'=1+1", True, "scripted")], *3 * [("2", True, "scripted")]]


@pytest.mark.slow
@pytest.mark.parametrize("stop", [
    "AudioContext.prototype.resume = AudioContext.prototype.suspend",
    "AudioBufferSourceNode.prototype.start = function () {this.context.suspend();}"],
    ids=["from the start", "in the middle"])
def test_a_page_that_cannot_play_says_so_and_takes_no_answer(folder, open_page, stop):
    with serving(folder, "--training", 0, "--replays", 0, "--gap-ms", 50) as site:
        page = open_page(site.url)
        begin(page, "Ann")
        # The wait for a clock that has stopped is cut short.
        page.evaluate(f"""{{
            {stop};
            const wait = setTimeout;
            setTimeout = (then, ms, ...rest) => wait(then, ms < 100 ? 0 : ms, ...rest);
        }}""")
        page.click("#play")
        page.wait_text("#trouble", "cannot play sound")
        for _ in range(2):
            page.locate("#play")
            assert page.evaluate("document.querySelectorAll('.choices :disabled').length") == 2
            page.reload()
        if can_play(page):
            hear(page, "Trial 1 of")
