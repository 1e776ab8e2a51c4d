"""Several comparisons as one Result, with what had to be left out. Every face runs its comparisons through here."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from fdrplug._core.errors import InputError
from fdrplug._core.messages import Message, Part, joined
from fdrplug._core.options import Option
from fdrplug._core.result import Result, amend
from fdrplug._design.design import Design
from fdrplug._run.pooled import pooled
from fdrplug._run.stack import stacked

FdrScope = Annotated[
    Literal["comparison", "overall"],
    Option("Scope of the FDR", "Whether it holds in each comparison's list (each cell type's), or over all together."),
]
MinCells = Annotated[
    int,
    Option("Least number of cells", "A sample with fewer cells in a group is left out, and listed.", at_least=0),
]

Key = tuple[str, ...]
"""The level of ``within``, if there is one, and the comparison's label."""

_MOST_NAMED = 6
_OPENINGS = {
    "sample": "Samples left out for too few cells",
    "block": "Pairs or blocks left out, since only one side remains",
    "comparison": "Comparisons not tested",
}
_SHARED = ("replicates", "data_kind", "counts_recovered", "layer", "error_rate", "formula")


@dataclass
class Run:
    """One call of an analysis. It is filled with each comparison's result, and `finish` joins them."""

    design: Design
    level: str = "group"
    """What the index calls a comparison's label."""
    advice: str = ""
    """What to say if nothing can be tested. Without it, a lone comparison's own error is raised."""
    parts: dict[Key, Result] = field(default_factory=dict)
    left_out: list[dict[str, Any]] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    levels: tuple[str, ...] = ()
    """What the index calls the parts of a key, where they come from a table and not from the design."""
    is_pooled: bool = False
    """Whether the parts' q-values are of one family already, if the scope asks for that."""

    def leave_out(self, key: Key, what: str, name: str, reason: str) -> None:
        """Record that a ``sample``, ``block`` or ``comparison`` was dropped."""
        labels = {"within": key[0] if len(key) > 1 else None, self.level: key[-1]}
        labels = {"within": None, **dict(zip(self.levels, key, strict=True))} if self.levels else labels
        action = "not tested" if what == "comparison" else "left out"
        self.left_out.append({**labels, "what": what, "name": name, "reason": reason, "action": action})

    @contextmanager
    def attempt(self, key: Key, name: str) -> Iterator[None]:
        """Let one comparison fail without the others."""
        try:
            yield
        except InputError as error:
            if not (self.design.is_stacked or self.advice):
                raise
            self.leave_out(key, "comparison", name, error.message)

    def finish(self, fdr_scope: str = "comparison") -> Result:
        """Join the comparisons."""
        if not self.parts:
            reasons = ["Nothing can be tested.", *reversed(self._worded()), self.advice]
            raise InputError(*joined(filter(None, reasons), " "), code="nothing-tested")
        whole = first = next(iter(self.parts.values()))
        notes = list(self.notes)
        if self.design.is_stacked:
            if (is_pooled := fdr_scope == "overall" and len(self.parts) > 1) and not self.is_pooled:
                self.parts, note = pooled(self.parts)
                notes.append(note)
            whole = stacked(self.parts, self.levels or [*["within"] * (self.design.within is not None), self.level])
            whole = amend(whole, guarantee=next(iter(self.parts.values()))._guarantee if is_pooled else None)
        about = {name: first._summary[name] for name in _SHARED if name in first._summary}
        if self.design.is_stacked or self.advice:
            about |= {"within": self.design.within, "fdr_scope": fdr_scope, "left_out": self.left_out}
        return amend(whole, notes=notes, warnings=[*self.warnings, *self._worded()], summary=about)

    def _worded(self) -> list[Message]:
        """Word what was left out, a few of each kind."""
        messages = []
        for what, opening in _OPENINGS.items():
            texts = list(dict.fromkeys(_entry(entry) for entry in self.left_out if entry["what"] == what))
            more = f"; and {len(texts) - _MOST_NAMED:,} more, in the summary's 'left_out'" * (len(texts) > _MOST_NAMED)
            parts: list[Part] = [f"{opening}: ", *joined(texts[:_MOST_NAMED], "; "), f"{more}."]
            step = "Samples with too few cells were left out." * (what == "sample")
            messages += [Message(*parts, code=f"{what}-left-out", methods=step)] * bool(texts)
        return messages


def _entry(entry: dict[str, Any]) -> Message:
    place = "" if entry["within"] is None or entry["what"] == "comparison" else f" in {entry['within']}"
    return Message(f"{entry['name']}{place} (", entry["reason"], ")", code="left-out")
