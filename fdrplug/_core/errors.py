"""Errors and warnings, and the helpers that word them."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType

from fdrplug._core.messages import Message, Part

MAY_BE_CUT = "may-be-cut"
"""The code of a CutTableWarning. It travels with its table's notes, and is among the result's warnings."""


class _Coded(Exception):
    """Takes the parts of a Message and its code. A Message among the parts lends its own code if none is given."""

    def __init__(self, *parts: Part, code: str | None = None) -> None:
        lent = next((part.code for part in parts if isinstance(part, Message)), "other")
        self.message = Message(*parts, code=code or lent)
        super().__init__(self.message)

    def __str__(self) -> str:
        return str(self.message)

    @property
    def code(self) -> str:
        """A short name for the cause, for programs to test."""
        return self.message.code

    @property
    def parameters(self) -> list[str]:
        """The names of the parameters that the message speaks of."""
        return self.message.parameters


class InputError(_Coded, ValueError):
    """No answer is possible for this input. The message names the place, the cause and the fix."""


class MissingExtraError(InputError, ImportError):
    """An optional dependency is not installed. The message says what to install."""


class GuaranteeWarning(_Coded, UserWarning):
    """There is an answer, but something about this input weakens its guarantee."""


class CutTableWarning(_Coded, UserWarning):
    """A table was read, but its end may be missing."""


def require(module: str, *, extra: str) -> ModuleType:
    """Import an optional dependency, or say in one line which extra brings it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"This needs the package {error.name or module}: install fdrplug with its '{extra}' extra "
            f'(pip install ".[{extra}]" in the fdrplug folder).',
            code="missing-extra",
        ) from None


def did_you_mean(name: object, candidates: Iterable[object]) -> str:
    """Return ``" Did you mean 'x'?"`` for the nearest candidate, or ``""`` if none is near."""
    folded = {str(candidate).casefold(): str(candidate) for candidate in candidates}
    near = get_close_matches(str(name).casefold(), folded, n=1)
    return f" Did you mean {folded[near[0]]!r}?" if near else ""


def listing(items: Iterable[object], *, most: int = 8) -> str:
    """Quote the first few items for a message, and count the rest."""
    names = [str(item) for item in items]
    shown = ", ".join(repr(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
