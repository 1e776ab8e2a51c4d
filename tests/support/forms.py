from pathlib import Path

import pandas as pd

from tests.support.helpers import run_command


def upload(form, name, *paths):
    """Give a field files as the browser's upload does."""
    from_browser(form, name, step="begin", batch="1", words="Uploading")
    for path in map(Path, paths):
        from_browser(form, name, path.read_bytes(), step="piece", batch="1", name=path.name, start=0, words="Uploading")
    return from_browser(form, name, step="end", batch="1")


def from_browser(form, field, /, *buffers, **message):
    form.fields[field].upload._handle_custom_msg(message, [*map(memoryview, buffers)])
    return form


def received(form, name):
    return [line["text"] for line in form.fields[name].upload.lines]


def saved_name(form, ending="tsv"):
    names = []
    form._window.save = lambda name, content: names.append(name)
    form._downloads.buttons[ending].click()
    return names[0] if names else None


def command_output(folder, *arguments, ending="tsv"):
    output = Path(folder, f"command.{ending}")
    done = run_command(*arguments, "-o", output)
    assert done.status == 0, done.stderr
    return output.read_bytes()


def assert_code_reproduces(form, /, **variables):
    exec(form.code, variables)
    pd.testing.assert_frame_equal(variables["result"].table, form.result.table, check_exact=True)
    if form.second is not None:
        second = variables.get("gene_sets") or variables["second_stage"]
        pd.testing.assert_frame_equal(second.table, form.second.table, check_exact=True)
    assert "._" not in form.code


def shown(widget):
    """Return the HTML of all that is visible in a widget."""
    if widget.layout.display == "none":
        return ""
    own = widget.value if type(widget).__name__ == "HTML" else ""
    return own + "".join(shown(child) for child in getattr(widget, "children", ()))
