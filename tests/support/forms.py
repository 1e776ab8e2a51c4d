from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from tests.support.helpers import run_command


def upload(form, name, *paths):
    """Give a field files as the browser's upload does."""
    files = []
    for path in map(Path, paths):
        content = memoryview(path.read_bytes())
        now = datetime.now(UTC)
        files.append({"name": path.name, "type": "", "size": len(content), "content": content, "last_modified": now})
    form.fields[name].upload.value = files
    return form


def command_output(folder, *arguments, ending="tsv"):
    output = Path(folder, f"command.{ending}")
    done = run_command(*arguments, "-o", output)
    assert done.status == 0, done.stderr
    return output.read_bytes()


def assert_code_reproduces(form, **variables):
    exec(form.code, variables)
    pd.testing.assert_frame_equal(variables["result"].table, form.result.table, check_exact=True)
    assert "._" not in form.code


def shown(widget):
    """Return the HTML of all that is visible in a widget."""
    if widget.layout.display == "none":
        return ""
    own = widget.value if type(widget).__name__ == "HTML" else ""
    return own + "".join(shown(child) for child in getattr(widget, "children", ()))
