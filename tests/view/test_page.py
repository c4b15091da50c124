"""Pages are opened in headless Chromium with no network, and worked by its own mouse, fingers and keys."""

import base64
import io
import itertools
import json
import os
import select
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from lsys.view import exports

from support.drawing_files import material, viewed, write_image
from support.driving import coloured, start

pytestmark = pytest.mark.usefixtures("folder")

WIDTH, HEIGHT = 640, 400
FLAGS = """--headless --disable-gpu --enable-unsafe-swiftshader --disable-quic --no-first-run --disable-sync
--disable-background-networking --disable-component-update --no-proxy-server --remote-debugging-pipe"""
BALLS = ("Ball(2, 0.25)-(90)f(3)Ball(10, 7)", "module Ball(hue, mass)", "homomorphism", "Ball(c, _) --> ;(c)@O(2)")
SQUARE = "{@M(-2,-2).@M(-2,2).@M(2,2).@M(2,-2).}"
RED, GREEN, BLUE = 0, 1, 2
DRAWN = """new Promise(function look(done) {
    if (document.readyState != "complete" || document.querySelector("[aria-busy=true]")) setTimeout(look, 20, done);
    else requestAnimationFrame(() => requestAnimationFrame(done));
})"""


class Browser:
    """Speaks the DevTools protocol over a pair of pipes."""

    def __init__(self, process):
        self.process, self.numbers, self.unread, self.events, self.tab = process, itertools.count(1), b"", [], {}
        target = self.call("Target.createTarget", url="about:blank")
        self.tab = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Runtime", "Network", "Log"):
            self.call(f"{domain}.enable")
        self.call("Network.emulateNetworkConditions", offline=True, latency=0, downloadThroughput=0, uploadThroughput=0)
        self.call("Emulation.setDeviceMetricsOverride", width=WIDTH, height=HEIGHT, deviceScaleFactor=1, mobile=False)

    def receive(self):
        while b"\0" not in self.unread:
            assert select.select([self.process.stdout], [], [], 120)[0], "Chromium does not answer"
            more = os.read(self.process.stdout.fileno(), 1 << 20)
            assert more, "Chromium has ended"
            self.unread += more
        message, _, self.unread = self.unread.partition(b"\0")
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method, **params):
        number = next(self.numbers)
        self.process.stdin.write(json.dumps({"id": number, "method": method, "params": params, **self.tab}).encode())
        self.process.stdin.write(b"\0")
        self.process.stdin.flush()
        while (message := self.receive()).get("id") != number:
            pass
        assert "error" not in message
        return message["result"]

    def heard(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def value(self, expression):
        return self.call("Runtime.evaluate", expression=expression, awaitPromise=True)["result"].get("value")

    def open(self, path):
        self.events.clear()
        self.call("Page.navigate", url=Path(path).resolve().as_uri())
        while not self.heard("Page.loadEventFired"):
            self.receive()
        return self.picture()

    def show(self, run, by=None, name="m.html"):
        scene, legend = coloured(run, by) if by else (run.scene(), None)
        exports.write(scene, run.string, Path(name), legend)
        return self.open(name)

    def picture(self):
        self.value(DRAWN)
        png = base64.b64decode(self.call("Page.captureScreenshot")["data"])
        assert self.heard("Runtime.exceptionThrown") == []
        return np.asarray(Image.open(io.BytesIO(png)).convert("RGB")).astype(int)

    def drag(self, start, end, **options):
        for kind, (x, y) in (("mousePressed", start), ("mouseMoved", end), ("mouseReleased", end)):
            self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", **{"clickCount": 1} | options)
        return self.picture()

    def text(self, name):
        return self.value(f"document.getElementById('{name}').textContent")


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if os.name != "posix" or not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    flags = [*FLAGS.split(), "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path_factory.mktemp('p')}"]
    # Chromium reads descriptor 3 and writes 4.
    line = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh", program, *flags]
    line += ["--no-sandbox"] * (os.geteuid() == 0)
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            yield Browser(process)
        finally:
            process.terminate()


def where(picture, channel):
    """The pixels in which that channel prevails."""
    return picture[..., channel] > 40 + np.delete(picture, channel, axis=2).max(axis=2)


def blob(picture, channel):
    """The middle of those pixels, and the radius of a circle with their area."""
    rows, columns = np.nonzero(where(picture, channel))
    return np.array([columns.mean(), rows.mean(), (len(rows) / np.pi) ** 0.5])


def test_a_page_draws_to_scale_and_asks_for_nothing_but_itself(browser):
    picture = browser.show(start(*BALLS))
    red, blue = blob(picture, RED), blob(picture, BLUE)
    assert red[2] > 80
    assert blue - red == pytest.approx([3 * red[2], 0, 0], abs=6)
    asked = [event["request"]["url"] for event in browser.heard("Network.requestWillBeSent")]
    assert asked == [Path("m.html").resolve().as_uri()]
    assert [event for event in browser.heard("Log.entryAdded") if event["entry"]["level"] == "error"] == []


def test_the_mouse_turns_moves_zooms_and_resets(browser):
    first = browser.show(start(*BALLS))
    quarter = browser.drag((100, 30), (300, 30))
    assert blob(quarter, RED)[0] == pytest.approx(WIDTH / 2, abs=2)
    assert not where(quarter, BLUE).any()
    assert np.array_equal(browser.drag((5, 5), (5, 5), clickCount=2), first)
    moved = browser.drag((100, 30), (120, 60), modifiers=8)  # with Shift
    assert blob(moved, RED) - blob(first, RED) == pytest.approx([20, 30, 0], abs=1)
    x, y, radius = blob(moved, RED)
    browser.call("Input.dispatchMouseEvent", type="mouseWheel", x=x, y=y, deltaX=0, deltaY=np.log(2) / 0.002)
    assert blob(browser.picture(), RED) == pytest.approx([x, y, radius / 2], abs=2)
    browser.call("Input.dispatchKeyEvent", type="keyDown", key="r")
    assert np.array_equal(browser.picture(), first)


def test_two_fingers_zoom(browser):
    before = blob(browser.show(start(*BALLS)), RED)
    for kind, places in (("touchStart", (220, 420)), ("touchMove", (270, 370)), ("touchEnd", ())):
        fingers = [{"x": x, "y": 200, "id": number} for number, x in enumerate(places)]
        browser.call("Input.dispatchTouchEvent", type=kind, touchPoints=fingers)
    assert blob(browser.picture(), RED) == pytest.approx([(before[0] + 320) / 2, 200, before[2] / 2], abs=3)


def test_a_click_names_the_module_and_its_fields(browser):
    picture, answers = browser.show(start(*BALLS)), []
    for place in (blob(picture, RED)[:2], blob(picture, BLUE)[:2], (320, 20)):
        browser.drag(place, place)
        answers.append(browser.text("answer").splitlines())
    assert answers == [
        ["Ball, at position 0 in the string", "hue = 2", "mass = 0.25"],
        ["Ball, at position 3 in the string", "hue = 10", "mass = 7"],
        [],
    ]


def test_lines_have_their_widths_and_can_be_clicked(browser):
    picture = browser.show(viewed("[;(2)!(2)F(4)]@M(1,0);(10)!(8)F(4)", "line style: pixel"))
    assert [where(picture, channel)[HEIGHT // 2].sum() for channel in (RED, BLUE)] == pytest.approx([2, 8], abs=1)
    place = blob(picture, RED)[:2] + np.array([3, 0])
    browser.drag(place, place)
    assert browser.text("answer").startswith("F, at position 3")


def test_a_texture_is_upright_and_its_clear_parts_are_holes(browser):
    write_image("t.png", [[[255, 0, 0, 255], [0, 255, 0, 255]], [[0, 0, 255, 255], [255, 0, 0, 0]]])
    picture = browser.show(viewed(f"@Tx(1){SQUARE}", "texture: F: t.png E: d"))
    found = picture[[120, 120, 280, 280], [240, 400, 240, 400]]
    assert found.tolist() == [[255, 0, 0], [0, 255, 0], [0, 0, 255], [255, 255, 255]]


def test_what_is_behind_a_translucent_shape_shows_through(browser):
    Path("m.mat").write_bytes(material(0) + material(1, (200, 0, 0), transparency=102) + material(2, (0, 0, 250)))
    picture = browser.show(viewed(f";(1){SQUARE}@M(0,0,-1);(2)@o(2)", "", palette="m.mat"))
    assert picture[HEIGHT // 2, WIDTH // 2] == pytest.approx([0.6 * 200, 0, 0.4 * 250], abs=2)


def test_a_legend_has_the_colours_of_the_shapes(browser):
    picture = browser.show(start(*BALLS), by="Ball.mass")
    assert browser.text("legend").startswith("Ball.mass7")
    corner = picture[:220, WIDTH - 130 :].reshape(-1, 3)
    for end_of_viridis in ([68, 1, 84], [253, 231, 37]):
        assert np.abs(corner - end_of_viridis).max(axis=1).min() < 8


def test_markup_in_a_label_or_a_name_stays_text(browser):
    label = "</script><script>window.ran = 1</script><!--"
    picture = browser.show(start(f'[;(10)@O(1)]-(90)f(1);(2)@L("{label}")@M(6,0);(10)F'), name="a &lt; $b.html")
    assert browser.value("[window.ran, document.scripts.length, document.title].join()") == ",3,a &lt; $b"
    columns = np.flatnonzero(where(picture, RED)[HEIGHT // 4 : -HEIGHT // 4].any(axis=0))
    assert np.ptp(columns) == pytest.approx(0.6 * 14 * len(label), rel=0.05)  # of a 14-pixel typewriter font


def test_a_notebooks_output_draws_inside_its_sandbox(browser):
    Path("cell.html").write_text(start(*BALLS)._repr_html_(), encoding="utf-8")
    browser.open("cell.html")
    pictures = (browser.picture() for _ in range(100))  # the frame's own state is out of reach
    picture = next(picture for picture in pictures if where(picture, RED).sum() > 1000)
    red, blue = blob(picture, RED), blob(picture, BLUE)
    assert blue - red == pytest.approx([3 * red[2], 0, 0], abs=6)
    assert browser.value("frames[0] && document.querySelector('iframe').contentDocument === null")


def test_a_drawing_has_its_rings_and_tilted_discs(browser):
    run = start(";(10)!(0.5)@bo(4);(2)+(90)/(60)@c(2)")
    exports.write(run.scene(), run.string, Path("m.svg"))
    Path("m.html").write_text('<body style="margin: 0"><img src="m.svg" height="400">')
    picture = browser.open("m.html")
    (ring,), unit = run.scene().shapes.discs[:1], np.ptp(np.nonzero(where(picture, BLUE))[0]) / 2
    assert where(picture, BLUE).sum() == pytest.approx(
        np.pi * unit**2 * (1 - (ring["hole_radius"] / ring["radius"]) ** 2), rel=0.05
    )
    height, width = np.ptp(np.nonzero(where(picture, RED)), axis=1)
    assert (width, height) == pytest.approx(np.array([2, 1]) * unit / ring["radius"], rel=0.05)
