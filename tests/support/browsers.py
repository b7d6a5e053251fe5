"""Chromium and Firefox behind one small interface of real pointer movements and keys.

Playwright drives Chromium. It cannot open a page in Firefox ESR, which is therefore driven through
its own WebDriver BiDi socket.
"""

import json
import os
import shutil
import subprocess
import time
from contextlib import contextmanager

import pytest

ENV = {**os.environ, "LD_PRELOAD": ""}  # the browsers cannot start under the sanitizer
PATIENCE = 60  # seconds, for a busy machine
# WebDriver's codes for the keys that are no characters.
KEYS = {
    "Backspace": "\ue003",
    "Tab": "\ue004",
    "Enter": "\ue006",
    "Shift": "\ue008",
    "Control": "\ue009",
    "ArrowLeft": "\ue012",
    "ArrowUp": "\ue013",
    "ArrowRight": "\ue014",
    "ArrowDown": "\ue015",
}


class Page:
    """What a user does and sees. A subclass has the primitives, and collects `faults`."""

    def open(self, url):
        self.navigate("about:blank")
        self.navigate(url)
        self.wait_until_ready()

    def reload(self):
        self.refresh()
        self.wait_until_ready()

    def wait_until_ready(self):
        self.wait("document.getElementById('extent').textContent")

    def wait(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not self.js(f"Boolean({condition})"):
            assert time.monotonic() < deadline and not self.faults, (condition, self.faults)
            time.sleep(0.02)

    def settle(self):
        """Let the page handle the events so far."""
        self.js("new Promise((done) => requestAnimationFrame(() => setTimeout(done, 0, 1)))")

    def back(self):
        before = self.js("location.href")
        self.js("history.back() ?? 1")
        self.wait(f"location.href !== {json.dumps(before)}")
        self.settle()

    def texts(self, selector):
        return self.js(f"{_visible(selector)}.map((one) => one.innerText)")

    def text(self, selector):
        return self.texts(selector)[0]

    def table(self, selector):
        return [line.split("\t") for line in self.texts(f"{selector} tr")]

    def box(self, selector, text=""):
        """Left, top, width and height of the first such element, once it is scrolled into view."""
        return self.js(f"""(() => {{
            const text = {json.dumps(text)};
            const one = {_visible(selector)}.find((one) => one.innerText.includes(text));
            one.scrollIntoView({{ block: "nearest" }});
            const {{ x, y, width, height }} = one.getClientRects()[0];
            return [x, y, width, height];
        }})()""")

    def point_at(self, selector, text="", across=0.5, down=0.5):
        """The pointer travels there in steps, over whatever lies between."""
        left, top, width, height = self.box(selector, text)
        end = (left + across * width, top + down * height)
        for share in (0.25, 0.5, 0.75, 1):
            self.move(*(round(a + share * (b - a)) for a, b in zip(self.at, end, strict=True)))
        self.at = end
        self.settle()

    def click(self, *where, **shares):
        self.point_at(*where, **shares)
        self.button(True)
        self.button(False)
        self.settle()

    def press(self, *keys):
        """Together, as in ("Shift", "Enter")."""
        for key in keys:
            self.key(key, True)
        for key in reversed(keys):
            self.key(key, False)
        self.settle()


def _visible(selector):
    found = f"[...document.querySelectorAll({json.dumps(selector)})]"
    return f"{found}.filter((one) => one.checkVisibility())"


class Chromium(Page):
    def __init__(self, page):
        self.page, self.at, self.faults = page, (0, 0), []
        page.on("pageerror", self.faults.append)
        page.on("dialog", self.faults.append)
        page.on("console", lambda said: said.type == "error" and self.faults.append(said.text))
        local = ("file:", "data:", "blob:")
        page.on("request", lambda one: one.url.startswith(local) or self.faults.append(one.url))
        self.navigate, self.refresh, self.js = page.goto, page.reload, page.evaluate
        self.move, self.type = page.mouse.move, page.keyboard.type

    def button(self, is_down):
        (self.page.mouse.down if is_down else self.page.mouse.up)()

    def key(self, key, is_down):
        (self.page.keyboard.down if is_down else self.page.keyboard.up)(key)

    def wheel(self, pixels):
        self.page.mouse.wheel(0, pixels)

    def resize(self, width, height):
        self.page.set_viewport_size({"width": width, "height": height})

    def download(self, start):
        with self.page.expect_download() as download:
            start()
        return download.value.path().read_bytes()


class Firefox(Page):
    def __init__(self, socket, downloads):
        self.socket, self.downloads, self.at, self.faults = socket, downloads, (0, 0), []
        self._send("session.new", capabilities={})
        self._send("session.subscribe", events=["log.entryAdded"])
        self.context = self._send("browsingContext.create", type="tab")["context"]

    def _send(self, method, **params):
        self.socket.send(json.dumps({"id": 1, "method": method, "params": params}))
        while (reply := json.loads(self.socket.recv(PATIENCE)))["type"] == "event":
            if reply["params"]["level"] == "error":
                self.faults.append(reply["params"]["text"])
        assert reply["type"] == "success", reply
        return reply["result"]

    def _act(self, device, *actions):
        source = {"type": device, "id": device, "actions": actions}
        self._send("input.performActions", context=self.context, actions=[source])

    def navigate(self, url):
        self._send("browsingContext.navigate", context=self.context, url=url, wait="complete")

    def refresh(self):
        self._send("browsingContext.reload", context=self.context, wait="complete")

    def js(self, code):
        reply = self._send(
            "script.evaluate",
            expression=f"(async () => JSON.stringify((await ({code})) ?? null))()",
            target={"context": self.context},
            awaitPromise=True,
        )
        assert reply["type"] == "success", reply["exceptionDetails"]["text"]
        return json.loads(reply["result"]["value"])

    def move(self, x, y):
        self._act("pointer", {"type": "pointerMove", "x": x, "y": y})

    def button(self, is_down):
        self._act("pointer", {"type": "pointerDown" if is_down else "pointerUp", "button": 0})

    def key(self, key, is_down):
        self._act("key", {"type": "keyDown" if is_down else "keyUp", "value": KEYS.get(key, key)})

    def type(self, text):
        self._act("key", *({"type": way, "value": c} for c in text for way in ("keyDown", "keyUp")))

    def wheel(self, pixels):
        x, y = map(round, self.at)
        self._act("wheel", {"type": "scroll", "x": x, "y": y, "deltaX": 0, "deltaY": pixels})

    def resize(self, width, height):
        size = {"width": width, "height": height}
        self._send("browsingContext.setViewport", context=self.context, viewport=size)

    def download(self, start):
        start()
        deadline = time.monotonic() + PATIENCE
        while not (done := [one for one in self.downloads.glob("*.csv") if one.stat().st_size]):
            assert time.monotonic() < deadline, "Nothing was downloaded."
            time.sleep(0.05)
        content = done[0].read_bytes()
        done[0].unlink()
        return content


@contextmanager
def chromium(folder):
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    program = shutil.which("chromium") or pytest.skip("Chromium is not on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=["--disable-gpu"], env=ENV)
        yield Chromium(browser.new_page())


@contextmanager
def firefox(folder):
    client = pytest.importorskip("websockets.sync.client", reason="websockets is not installed")
    program = shutil.which("firefox-esr") or pytest.skip("firefox-esr is not on PATH")
    downloads = folder / "downloads"
    downloads.mkdir()
    settings = {
        "browser.download.folderList": 2,
        "browser.download.dir": str(downloads),
        "browser.download.alwaysOpenPanel": False,
        "general.smoothScroll": False,
    }
    lines = (f"user_pref({json.dumps(key)}, {json.dumps(to)});\n" for key, to in settings.items())
    (folder / "user.js").write_text("".join(lines))
    command = [program, "--headless", "--profile", folder, "--remote-debugging-port", "0"]
    log = folder / "log"
    with log.open("w") as file:
        process = subprocess.Popen(command, stdout=file, stderr=file, env=ENV | {"HOME": folder})
    try:
        # It writes the port that it chose into its profile.
        server, deadline = folder / "WebDriverBiDiServer.json", time.monotonic() + 2 * PATIENCE
        while not (server.exists() and server.stat().st_size):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        url = "ws://{ws_host}:{ws_port}/session".format(**json.loads(server.read_text()))
        with client.connect(url, proxy=None, max_size=None, ping_interval=None) as socket:
            yield Firefox(socket, downloads)
    finally:
        process.terminate()
        process.wait()
