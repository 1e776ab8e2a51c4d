"""Debian's Firefox, driven by WebDriver BiDi. Playwright sends commands that Firefox ESR does not know."""

import json
import shutil
import subprocess
from contextlib import closing, contextmanager
from pathlib import Path

import websocket

from tests.support.browser import PATIENCE, free_port, is_listening, until

ENTER = "\ue007"


def firefox_path():
    return shutil.which("firefox-esr")


class Firefox:
    """One tab. Elements are found by XPath, and used with the mouse and the keyboard."""

    def __init__(self, connection, downloads):
        self._connection, self._downloads, self._tab = connection, downloads, {}
        self._send("session.new", capabilities={})
        self._tab = {"context": self._send("browsingContext.getTree")["contexts"][0]["context"]}
        self._send("browsingContext.setViewport", viewport={"width": 1280, "height": 4000})

    def goto(self, address):
        self._send("browsingContext.navigate", url=address, wait="interactive")

    def find(self, xpath):
        def nodes():
            return self._send("browsingContext.locateNodes", locator={"type": "xpath", "value": xpath})["nodes"]

        until(nodes, f"nothing is at {xpath}")
        return {"sharedId": nodes()[0]["sharedId"]}

    def click(self, xpath, times=1):
        move = {"type": "pointerMove", "x": 0, "y": 0, "origin": {"type": "element", "element": self.find(xpath)}}
        press = [{"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp")]
        self._act("pointer", [move, *press * times])

    def fill(self, xpath, text):
        self.click(xpath, times=3)  # selects what is there
        self._act("key", [{"type": kind, "value": key} for key in text + ENTER for kind in ("keyDown", "keyUp")])

    def upload(self, path):
        self._send("input.setFiles", element=self.find("//input[@type='file']"), files=[str(path)])

    def download(self, button):
        """Press the button with this text, and return the name and the bytes of the file that Firefox saves."""

        def is_whole():
            return [path.suffix != ".part" and path.stat().st_size > 0 for path in self._downloads.iterdir()] == [True]

        self.click(f"//button[normalize-space()='{button}']")
        until(is_whole, "Firefox saved no file")
        [path] = self._downloads.iterdir()
        content = path.read_bytes()
        path.unlink()
        return path.name, content

    def _act(self, device, actions):
        self._send("input.performActions", actions=[{"type": device, "id": device, "actions": actions}])

    def _send(self, method, **parameters):
        self._connection.send(json.dumps({"id": 1, "method": method, "params": self._tab | parameters}))
        answer = json.loads(self._connection.recv())
        assert answer["type"] == "success", answer
        return answer["result"]


@contextmanager
def firefox(folder):
    """Yield a Firefox whose profile and downloads are in this folder."""
    profile, downloads, port = Path(folder, "profile"), Path(folder, "downloads"), free_port()
    profile.mkdir()
    downloads.mkdir()
    settings = {
        "browser.download.folderList": 2,
        "browser.download.dir": str(downloads),
        "browser.download.alwaysOpenPanel": False,
    }
    (profile / "user.js").write_text(
        "".join(f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in settings.items())
    )
    command = [firefox_path(), "--headless", "--no-remote", "--profile", profile, f"--remote-debugging-port={port}"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            until(lambda: is_listening(port), "Firefox did not start")
            address = f"ws://127.0.0.1:{port}/session"
            with closing(websocket.create_connection(address, PATIENCE, suppress_origin=True)) as connection:
                yield Firefox(connection, downloads)
        finally:
            process.terminate()
