"""A signal must end the program while R runs, as it does at any other time."""

import signal
import subprocess
import sys
import time

import pytest

from tests.support.r import running_r

_BUSY_IN_R = """
import signal, sys
from fdrplug.r._session import call
signal.signal(signal.SIGINT, signal.default_int_handler)
for number in (signal.SIGTERM, signal.SIGHUP):
    signal.signal(number, lambda number, frame: sys.exit(128 + number))
spin = 'function(path) {file.create(path); end <- Sys.time() + 10; while (Sys.time() < end) sum(1:9); unlink(path)}'
spin = call("eval", call("str2lang", spin))
for path in sys.argv[1:]:
    try:
        call("do.call", spin, call("list", path))
        print("finished")
    except BaseException as error:
        print(repr(error), call("sum", [1.0, 2.0])[0])
"""


def test_a_handlers_exception_comes_out_of_r_which_goes_on_working(tmp_path):
    running_r()
    stops = {tmp_path / name: getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGINT")}
    command = [sys.executable, "-c", _BUSY_IN_R, *stops]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        for started, number in stops.items():
            while not started.exists():
                if process.poll() is not None:
                    pytest.fail(process.stderr.read())
                time.sleep(0.02)
            process.send_signal(number)
        printed, errors = process.communicate(timeout=30)
    assert printed.splitlines() == ["SystemExit(143) 3.0", "SystemExit(129) 3.0", "KeyboardInterrupt() 3.0"]
    assert errors.strip() == ""
    assert all(path.exists() for path in stops)  # R stopped before its last step
