"""The Galaxy tools with their macros expanded, without needing Galaxy."""

import copy
import re
import xml.etree.ElementTree as ET

from tests.support.paths import ROOT

FOLDER = ROOT / "galaxy-tools"


def tools():
    """Return each tool's XML by its id."""
    roots = [ET.parse(path).getroot() for path in sorted((FOLDER / "fdrplug").glob("*.xml"))]
    macros = {macro.get("name"): macro for root in roots for macro in root.iter("xml")}
    tokens = {token.get("name"): token.text for root in roots for token in root.iter("token")}
    for root in (root for root in roots if root.tag == "tool"):
        root.remove(root.find("macros"))
    return {root.get("id"): _filled(_expanded(root, macros), tokens) for root in roots if root.tag == "tool"}


def galaxy_names():
    """Yield what saved workflows rely on: the tools' ids, their parameters' paths and choices, and their outputs."""
    for tool_id, tool in tools().items():
        yield f"galaxy {tool_id}"
        yield from (f"galaxy {tool_id} {path}" for path in _parameters(tool.find("inputs"), ""))
        yield from (f"galaxy {tool_id} output {output.get('name')}" for output in tool.find("outputs"))


def _parameters(parent, prefix):
    for child in parent:
        name = child.get("name") or child.get("argument", "").lstrip("-").replace("-", "_")
        if child.tag == "param":
            yield prefix + name
            yield from (f"{prefix}{name} {option.get('value')}" for option in child.findall("option"))
        else:
            yield from _parameters(child, prefix if child.tag == "when" else f"{prefix}{name}|")


def _expanded(element, macros):
    while (parent := element.find(".//expand/..")) is not None:
        call = parent.find("expand")
        body = copy.deepcopy(macros[call.get("macro")])
        defaults = {name.removeprefix("token_"): value for name, value in body.items() if name.startswith("token_")}
        _filled(body, {f"@{name.upper()}@": value for name, value in (defaults | call.attrib).items()})
        for holder in body.findall(".//yield/.."):
            _replace(holder, holder.find("yield"), copy.deepcopy(call))
        _replace(parent, call, body)
    return element


def _replace(parent, child, children):
    position = list(parent).index(child)
    parent[position : position + 1] = list(children)


def _filled(element, tokens):
    def fill(text):
        return text and re.sub(r"@\w+@", lambda token: tokens.get(token[0], token[0]), text)

    for node in element.iter():
        node.text, node.attrib = fill(fill(node.text)), {name: fill(value) for name, value in node.items()}
    return element
