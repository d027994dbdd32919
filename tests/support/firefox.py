"""Drives the system's Firefox by WebDriver BiDi, the standard that it speaks itself. Playwright needs its own build."""

import base64
import itertools
import json
import subprocess
from contextlib import contextmanager

from websockets.sync.client import connect

from tests.support.processes import wait_until

PREFERENCES = {"browser.download.folderList": 2, "browser.download.alwaysOpenPanel": False, "network.proxy.type": 0}


class Firefox:
    def __init__(self, socket, downloads):
        self._socket, self._numbers, self.downloads = socket, itertools.count(), downloads
        self._command("session.new", capabilities={})
        self._tab = self._command("browsingContext.create", type="tab")["context"]

    def _command(self, method, **parameters):
        self._socket.send(json.dumps({"id": next(self._numbers), "method": method, "params": parameters}))
        return json.loads(self._socket.recv(240)).get("result")

    def go(self, url):
        self._command("browsingContext.navigate", context=self._tab, url=url, wait="complete")

    def run(self, script):
        """The script's value, or None if it threw or the page was being left."""
        options = {"target": {"context": self._tab}, "awaitPromise": True, "userActivation": True}
        answer = self._command("script.evaluate", expression=script, **options) or {}
        return answer.get("result", {}).get("value")

    def sees(self, text):
        wait_until(lambda: self.run(f"document.body.innerText.includes({json.dumps(text)})"), 240)

    def _with(self, selector, text, action):
        """Waits for an element with this text, and runs `action` on it as `it`."""
        elements = f"[...document.querySelectorAll('{selector}')]"
        found = f"{elements}.find((node) => node.textContent.startsWith({json.dumps(text)}))"
        wait_until(lambda: self.run(f"((it) => {{ if (!it) return false; {action}; return true }})({found})"), 240)

    def click(self, text):
        self._with("button, a, label", text, "it.click()")

    def choose(self, label, option):
        event = "it.control.dispatchEvent(new Event('input', { bubbles: true }))"
        self._with("label[for]", label, f"it.control.value = {json.dumps(option)}; {event}")

    def drop(self, text, name):
        files = (
            f"const dataTransfer = new DataTransfer(); dataTransfer.items.add(new File([{json.dumps(text)}], '{name}'))"
        )
        event = "Object.assign(new Event('drop'), { dataTransfer })"
        self._with(".drop", "", f"{files}; it.dispatchEvent({event})")

    def pdf(self):
        return base64.b64decode(self._command("browsingContext.print", context=self._tab)["data"])


@contextmanager
def firefox(program, folder):
    profile, downloads = folder / "profile", folder / "downloads"
    for made in (profile, downloads):
        made.mkdir()
    preferences = PREFERENCES | {"browser.download.dir": str(downloads)}
    lines = (f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in preferences.items())
    (profile / "user.js").write_text("".join(lines))
    command = [program, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            address = profile / "WebDriverBiDiServer.json"
            wait_until(lambda: address.exists() and address.read_text().strip().endswith("}"), 240)
            port = json.loads(address.read_text())["ws_port"]
            with connect(f"ws://127.0.0.1:{port}/session", max_size=None, proxy=None) as socket:
                yield Firefox(socket, downloads)
        finally:
            process.kill()
