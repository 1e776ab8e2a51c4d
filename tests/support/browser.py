"""Real Jupyter servers on loopback, and Chromium to use them."""

import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

PATIENCE = 300  # seconds: a loaded machine must not fail a test
LOCAL = ("http://127.0.0.1:", "file:", "blob:", "data:")
ADDRESS = re.compile(r"http://(?:127\.0\.0\.1|localhost):((?P<port>\d+)\S*token=\w+)\s")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def own_jupyter(folder):
    """Return the variables that keep Jupyter and IPython out of the user's home."""
    names = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    return {name: str(Path(folder, f".{name.lower()}")) for name in names}


@contextmanager
def serving(arguments, folder, **environment):
    """Run ``python -m ARGUMENTS`` in a folder, and yield the address that it prints."""
    log = Path(folder, "server.log")
    with log.open("w") as file:
        server = subprocess.Popen(
            [sys.executable, "-m", *map(str, arguments)],
            cwd=folder,
            env={**os.environ, **own_jupyter(folder), **environment},
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=subprocess.STDOUT,
        )
    try:
        deadline = time.monotonic() + PATIENCE
        # Jupyter prints its address before it listens.
        while not ((found := ADDRESS.search(log.read_text())) and is_listening(int(found["port"]))):
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"The server did not start:\n{log.read_text()}")
            time.sleep(0.2)
        yield f"http://127.0.0.1:{found[1]}"
    finally:
        server.terminate()
        try:
            server.wait(60)
        except subprocess.TimeoutExpired:
            server.kill()


def the_app(folder):
    """Start ``fdrplug app``. What it would have opened in the user's browser is noted in opened.txt."""
    browser = shlex.join(["sh", "-c", 'echo "$0" > opened.txt', "%s"])
    return serving(["fdrplug", "app", "--port", free_port()], folder, BROWSER=browser)


def jupyterlab(folder):
    quiet = ["--LabApp.news_url=", "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    local = ["--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={free_port()}"]
    return serving(["jupyterlab", *local, *quiet, "--LabApp.extension_manager=readonly"], folder)


def chromium_path():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


def chromium(playwright):
    from playwright.sync_api import expect

    expect.set_options(timeout=1000 * PATIENCE)
    return playwright.chromium.launch(executable_path=chromium_path(), timeout=1000 * PATIENCE)


@contextmanager
def tab(browser, width, height, scale=1):
    with browser.new_page(viewport={"width": width, "height": height}, device_scale_factor=scale) as page:
        page.set_default_timeout(1000 * PATIENCE)
        page.route(lambda url: not url.startswith(LOCAL), lambda route: route.abort())
        yield page


@contextmanager
def browser_page(width=1100, height=900, scale=1):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright, chromium(playwright) as browser, tab(browser, width, height, scale) as page:
        yield page


def until(holds, failure):
    deadline = time.monotonic() + PATIENCE
    while not holds():
        assert time.monotonic() < deadline, failure
        time.sleep(0.1)


def upload(page, position, path):
    """Upload a file with a form's first, second, ... upload button, and wait for the form to confirm it."""
    with page.expect_file_chooser() as chooser:
        page.locator("button.widget-upload").nth(position).click()
    chooser.value.set_files(path)
    page.get_by_text(f"Received {Path(path).name}").wait_for()


def named_download(page, button):
    with page.expect_download() as started:
        page.get_by_role("button", name=button).click()
    return started.value.suggested_filename, Path(started.value.path()).read_bytes()


def download(page, button):
    return named_download(page, button)[1]
