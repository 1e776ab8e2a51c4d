import io
import os
import shutil
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace

import pandas as pd
import pytest

from fdrplug.cli import main

UV = os.environ.get("UV_PROGRAM") or shutil.which("uv")

# pandas 2 changes the last digits unless asked not to; later versions are exact and deprecate the argument.
_EXACT = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}


def read_reference(path, **options):
    """Read a tab-separated table of reference values at full precision, without any code of ours."""
    return pd.read_csv(path, sep="\t", **_EXACT, **options)


def run_command(*arguments):
    """Run ``fdrplug ARGUMENTS`` in this process; the result has `status`, `stdout` and `stderr`."""
    stdout, stderr = io.StringIO(), io.StringIO()
    with redirect_stdout(stdout), redirect_stderr(stderr), pytest.raises(SystemExit) as stopped:
        main([str(argument) for argument in arguments])
    return SimpleNamespace(status=stopped.value.code, stdout=stdout.getvalue(), stderr=stderr.getvalue())
