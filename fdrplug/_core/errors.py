"""Errors and warnings, and the helpers that word them."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """No answer is possible for this input. The message names the place, the cause and the fix."""


class MissingExtraError(InputError, ImportError):
    """An optional dependency is not installed. The message says what to install."""


class GuaranteeWarning(UserWarning):
    """There is an answer, but something about this input weakens its guarantee."""


def require(module: str, *, extra: str) -> ModuleType:
    """Import an optional dependency, or say in one line which extra brings it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"This needs the package {error.name or module}: install fdrplug with its '{extra}' extra "
            f'(pip install ".[{extra}]" in the fdrplug folder).'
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
