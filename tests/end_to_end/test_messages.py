"""Rules for every message in the source."""

import ast
import re

from tests.support.paths import ROOT

SOURCES = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text("utf-8")) for path in (ROOT / "fdrplug").rglob("*.py")
}


def nodes(kind):
    return [(name, node) for name, tree in SOURCES.items() for node in ast.walk(tree) if isinstance(node, kind)]


def test_every_error_has_a_code():
    made = [(name, call) for name, call in nodes(ast.Call) if getattr(call.func, "id", "") in ERRORS]
    uncoded = [(name, call) for name, call in made if not any(keyword.arg == "code" for keyword in call.keywords)]
    # An error that only passes on a Message has that one's code.
    assert [
        f"{name}:{call.lineno}" for name, call in uncoded if isinstance(call.args[0], ast.Constant | ast.JoinedStr)
    ] == []
    assert len(made) > 300


def test_no_flag_is_spelt_outside_the_command_line():
    texts = [(name, node) for name, node in nodes(ast.Constant) if isinstance(node.value, str) and "/cli/" not in name]
    assert [
        f"{name}:{node.lineno}"
        for name, node in texts
        if re.search(r"(^|[ (])--(?!vanilla|quiet|no-|help)[a-z]", node.value)
    ] == []


ERRORS = {"InputError", "MissingExtraError"} | {
    node.name for _, node in nodes(ast.ClassDef) if node.name.endswith("Error")
}
