"""What several comparisons say, said once where only a number differs."""

import re
from collections.abc import Mapping

from fdrplug._core.messages import Message, Part

_NUMBER = re.compile(r"(?<!\S)(-?\d+(?:,\d{3})*(?:\.\d+)?)(?= |\.(?: |$))")


def gathered(sources: Mapping[Message, str]) -> list[Message]:
    """Put before each message the comparisons that gave it. `sources` names none for one that all of them gave."""
    kinds: dict[tuple[Part, ...], dict[Message, str]] = {}
    for text, where in sources.items():
        kinds.setdefault((text.code, *map(_form, text.parts)) if where else (text,), {})[text] = where
    return [text for alike in kinds.values() for text in _as_one(alike) or _one_by_one(alike)]


def _form(part: Part) -> Part:
    """Strip a sentence of its numbers and plurals. Names of samples are of a class of their own, and stay."""
    return re.sub(r"s\b", "", _NUMBER.sub("#", part)) if type(part) is str else part


def _one_by_one(alike: Mapping[Message, str]) -> list[Message]:
    return [Message(f"{where}: ", text, code=text.code) if where else text for text, where in alike.items()]


def _as_one(alike: Mapping[Message, str]) -> list[Message]:
    numbers = {text: _numbers(text) for text in alike}
    first = next(iter(numbers.values()))
    if len(differing := {place for own in numbers.values() for place in own if own[place] != first.get(place)}) != 1:
        return []
    ((part, piece),) = differing
    texts = sorted(alike, key=lambda text: float(numbers[text][part, piece].replace(",", "")))
    parts, pieces = list(texts[-1].parts), _NUMBER.split(str(texts[-1].parts[part]))
    pieces[piece] = f"{numbers[texts[0]][part, piece]} to {pieces[piece]}"
    parts[part] = "".join(pieces)
    where = "; ".join(f"{alike[text]} ({numbers[text][part, piece]})" for text in texts)
    return [Message(f"{where}: ", *parts, code=texts[0].code)]


def _numbers(text: Message) -> dict[tuple[int, int], str]:
    """Return the numbers by their part, and by their place in what `_NUMBER` splits that into."""
    split = {at: _NUMBER.split(part) for at, part in enumerate(text.parts) if type(part) is str}
    return {(at, piece): pieces[piece] for at, pieces in split.items() for piece in range(1, len(pieces), 2)}
