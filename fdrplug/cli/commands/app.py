"""``fdrplug app``."""

import json
import os
import sys
import tempfile
import threading
import webbrowser
from importlib import resources
from pathlib import Path
from typing import Any

import click

from fdrplug._core.errors import require

_KERNEL = _TEMPLATE = "fdrplug-app"
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'self'"


@click.command()
@click.option("--port", default=8866, show_default=True, type=click.IntRange(1, 65535), help="Or the next free one.")
@click.option("--browser/--no-browser", default=True, help="Open a browser, or only print the address.")
def command(port: int, browser: bool) -> None:
    """Serve the forms to a browser on this computer, until Ctrl-C.

    The server listens on 127.0.0.1 only, and its address holds a secret token. A typed path starts from this folder.
    """
    for module in ("ipywidgets", "anywidget", "ipykernel"):
        require(module, extra="widgets")
    with tempfile.TemporaryDirectory(prefix="fdrplug-") as folder:
        server = _server(Path(folder), browser)
        _write_kernel(Path(folder))
        _write_template(Path(folder))
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [folder, os.environ.get("JUPYTER_PATH")]))
        # As arguments, these outrank any Voila configuration that the user has.
        arguments = [
            str(_write_notebook(Path(folder))),
            "--Voila.ip=127.0.0.1",
            f"--Voila.port={port}",
            "--Voila.auto_token=True",  # the page can run code, and other users of the computer can reach the port
            "--Voila.open_browser=True",
            "--Voila.log_level=ERROR",
            f"--VoilaConfiguration.template={_TEMPLATE}",
            "--MappingKernelManager.cull_idle_timeout=3600",  # of a page that is gone, and could not say so
        ]
        settings = {"websocket_ping_interval": 0, "headers": {"Content-Security-Policy": _POLICY}}
        server.launch_instance(arguments, tornado_settings=settings)


def _server(folder: Path, opens_browser: bool) -> Any:
    voila = require("voila.app", extra="widgets")

    class Page(voila.TornadoVoilaHandler):  # type: ignore[name-defined]
        async def prepare(self) -> None:
            await super().prepare()
            self.xsrf_token  # noqa: B018  # sets the cookie without which a closing page may not end its kernel

    class Server(voila.Voila):  # type: ignore[name-defined]
        def init_handlers(self) -> list[Any]:
            rules = super().init_handlers()
            return [(url, Page if kind is voila.TornadoVoilaHandler else kind, *rest) for url, kind, *rest in rules]

        def launch_browser(self) -> None:
            """Voila's own would leave the token out, and so open a login page."""
            address = f"http://127.0.0.1:{self.port}{self.base_url}?token={self.identity_provider.token}"
            click.echo(f"The forms are at {address}\nCtrl-C stops them.", err=True)
            if opens_browser:
                # By way of a private file, since every user can see a browser's command line.
                (page := folder / "open.html").write_text(f'<meta http-equiv="refresh" content="0;url={address}">')
                threading.Thread(target=webbrowser.open, args=[page.as_uri()], daemon=True).start()

    return Server


def _write_kernel(folder: Path) -> None:
    """Describe a kernel of this very Python, whose uploads go when the folder does."""
    kernel = {
        "argv": [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=ERROR"],
        "display_name": "fdrplug",
        "language": "python",
        "env": {"TMPDIR": str(folder)},
    }
    (home := folder / "kernels" / _KERNEL).mkdir(parents=True)
    (home / "kernel.json").write_text(json.dumps(kernel), encoding="utf-8")


def _write_template(folder: Path) -> None:
    (home := folder / "voila" / "templates" / _TEMPLATE).mkdir(parents=True)
    (home / "conf.json").write_text(json.dumps({"base_template": "lab"}), encoding="utf-8")
    (home / "index.html.j2").write_bytes(resources.files(__package__).joinpath("app.html.j2").read_bytes())


def _write_notebook(folder: Path) -> Path:
    # The import comes first: a folder named fdrplug where the user stands must not hide the package.
    source = f"import os\nimport fdrplug as fp\nos.chdir({os.getcwd()!r})\nfp.widgets.app()"
    cell: dict[str, Any] = {"cell_type": "code", "id": "app", "source": source}
    cell |= {"metadata": {}, "execution_count": None, "outputs": []}
    kernel = {"name": _KERNEL, "display_name": "fdrplug", "language": "python"}
    notebook = {"nbformat": 4, "nbformat_minor": 5, "metadata": {"kernelspec": kernel}, "cells": [cell]}
    (path := folder / "page" / "fdrplug.ipynb").parent.mkdir()
    path.write_text(json.dumps(notebook), encoding="utf-8")
    return path
