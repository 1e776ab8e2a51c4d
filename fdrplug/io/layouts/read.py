"""The note that says which columns of a file were read."""

from collections.abc import Mapping
from typing import Any

from fdrplug._core.errors import listing
from fdrplug._core.messages import Message
from fdrplug.io.layouts.frame import Layout


def columns_note(source: str, layout: Layout | None, columns: Mapping[str, Any]) -> Message:
    """`columns` gives each role's label, or a list of them. A role without one is not mentioned."""
    roles = {role: labels if isinstance(labels, list) else [labels] for role, labels in columns.items() if labels}
    read = "; ".join(f"{role.replace('_', ' ')} from {listing(labels)}" for role, labels in roles.items())
    kind = f" ({layout.tool})" if layout and layout.tool else ""
    return Message(f"Read from {source}{kind}: {read}.", code="columns-read")
