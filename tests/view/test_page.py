import shutil
import threading

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import heartwire as hw
from heartwire.sinks import Null
from tests.helpers import Script, wait_until
from tests.view.rig import Device, Fed, Spikes, detecting, new_feed, plugged_in, signal

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs the program chromium")
expect.set_options(timeout=60_000)

HEART_RATE = "[data-quantity=heart_rate] .value"
MARKUP = "<img src=x onerror=alert(1)>"
PAINTED = """([selector, height, span]) => {
    const canvas = document.querySelector(selector);
    const row = canvas.getContext("2d").getImageData(0, height, canvas.width, 1).data;
    const runs = [];
    for (let x = 0; x < canvas.width; x++) {
        const [red, green, blue, alpha] = row.slice(4 * x, 4 * x + 4);
        if (alpha < 30 || (blue >= red && red > 215)) continue;  // blank, or a line of the grid
        if (x - runs.at(-1)?.[1] <= 2) runs.at(-1)[1] = x + 1;
        else runs.push([x, x + 1]);
    }
    return runs.map((run) => run.map((edge) => (edge / canvas.width) * span));
}"""
"""The times at which one row of a lane's pixels begins and ceases to be painted."""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser):
    page, errors = browser.new_page(viewport={"width": 1200, "height": 1100}), []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: "Content Security Policy" in message.text and errors.append(message.text))
    page.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or errors.append(request.url))
    yield page
    page.close()
    assert not errors


def shows(page, selector, text):
    """As `expect` does, without its pauses of up to a second."""
    wait_until(lambda: any(text in each for each in page.locator(selector).all_text_contents()), 60)


def painted(page, lane, height):
    page.wait_for_function("(lane) => document.querySelector(`${lane} .range`).textContent", arg=lane)
    return np.array(page.evaluate(PAINTED, [f"{lane} canvas", height, 12]))


def test_a_late_tab_draws_everything_at_its_true_time(serve, page):
    first, second = signal(7, beats=[1.25, 2.5], jolt=[3.5], calm=[5.5]), signal(4, beats=[1.75])
    served = serve(detecting(Fed(feed=new_feed(first, hw.Gap(1, "lost"), second))))
    page.goto(served.url)
    shows(page, HEART_RATE, "61")
    shows(page, "#mode", "Replay")
    beats = [1.25, 2.5, 9.75]
    dots = painted(page, ".lanes", 15).mean(axis=1)
    assert dots == pytest.approx(beats, abs=0.03)
    shaded = painted(page, ".lanes", 21)
    assert shaded[np.ptp(shaded, axis=1) > 0.2] == pytest.approx(np.array([[3.5, 5.5], [7, 8]]), abs=0.03)

    page.click("[data-name=late]")
    peaks = painted(page, "#probe", 50)
    assert peaks[np.ptp(peaks, axis=1) < 0.2].mean(axis=1) == pytest.approx(beats, abs=0.03)
    page.click("[data-name=spikes]")
    shows(page, "#probe pre", "0:09.750  heart_rate  bpm=61")


def test_the_lane_hangs_back_for_a_slow_detector(serve, page):
    class Slow(Spikes):
        def latency(self):
            return 13.2

    graph = hw.Graph().add("in", Fed(feed=new_feed(signal(30, beats=[15])))).add("spikes", Slow(), "in")
    page.goto(serve(graph).url)
    shows(page, "figcaption", "6 s behind")
    assert painted(page, ".lanes", 15)[0].mean() == pytest.approx(15 - 12, abs=0.03)


def test_the_page_follows_a_device_and_a_restart_behind_a_token(serve, page):
    plugged = plugged_in()
    graph = detecting(Device(plugged=plugged, complaint=MARKUP))
    served = serve(graph, token="s3cr3t")
    page.goto(f"{served.url}?token=s3cr3t")
    shows(page, HEART_RATE, "61")
    assert page.url == served.url
    plugged.clear()
    shows(page, "#sources", f"disconnected OSError: {MARKUP}")
    shows(page, HEART_RATE, "--")
    served.stop()
    plugged.set()
    serve(graph, port=served.port, token="s3cr3t", title="again")
    shows(page, "h1", "again")
    shows(page, HEART_RATE, "61")


def test_values_turn_unknown_when_the_run_stops_answering(serve, page):
    served = serve(detecting(Fed(feed=new_feed(signal(4, beats=[1, 2])))), stale_after=1000)
    page.clock.install()
    page.goto(served.url)
    shows(page, HEART_RATE, "61")
    thawed = threading.Event()
    served.runtime._loop.call_soon_threadsafe(thawed.wait)
    try:
        page.clock.fast_forward(5000)
        shows(page, "#mode", "Reconnecting")
        shows(page, HEART_RATE, "--")
        shows(page, "#sources", "unknown")
    finally:
        thawed.set()
    shows(page, HEART_RATE, "61")


def test_findings_and_odd_names_read_as_text_on_a_phone_to_the_end(serve, page):
    found = [hw.Event("murmur", 1, probability=0.82, timing="systolic"), hw.Event("class", 1, label=MARKUP)]
    finder = Script(specs={"found": hw.EventSpec()}, chunks=[{"found": hw.Events(found, 3)}])
    feed = new_feed(signal(3, beats=[1]))
    graph = detecting(Fed(feed=feed, unit=MARKUP)).add("finder", finder).add("out", Null(), "late")
    served = serve(graph, {MARKUP * 3: "spikes", "found": "finder"}, title=MARKUP * 3)
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(served.url)
    shows(page, "h1", MARKUP * 3)
    expect(page.locator(".range").first).to_contain_text(MARKUP)
    feed.put(None)
    shows(page, "#mode", "Replay ended")
    shows(page, HEART_RATE, "--")
    expect(page.locator(".note")).to_have_text(["At 0:01: 61 bpm", "At 0:01: 82 % systolic", f"At 0:01: {MARKUP}"])
    expect(page.get_by_text("for research and wellness, not a medical device")).to_be_in_viewport()
    assert page.locator("img").count() == 1
    assert page.evaluate("document.documentElement.scrollWidth") == 360
