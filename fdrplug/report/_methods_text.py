"""A methods paragraph, from the sentences of a result's records and of its notes."""

import re
from collections import Counter
from collections.abc import Iterator

from fdrplug._core.references import REFERENCES
from fdrplug._core.result import Result, worded_steps
from fdrplug.report import _overview

_MOST_SPELT_OUT = 3
_CITATION = re.compile(rf"\[\[({'|'.join(REFERENCES)})\]\]")


def methods_text(result: Result) -> tuple[str, list[str]]:
    """Return the paragraph, and its references in the order of their numbers."""
    parts, cited = list(result.comparisons.values()) or [result], dict[str, int]()
    steps = _merged([_steps(part, alone=len(parts) == 1) for part in parts])
    of_whole = [text for text in worded_steps(result) if text not in steps]
    paragraph = " ".join([*_subject(result, len(parts)), *steps.values(), *of_whole, *_outcome(result, len(parts))])
    paragraph = _CITATION.sub(lambda match: f"[{cited.setdefault(match[1], len(cited) + 1)}]", paragraph)
    return paragraph, [REFERENCES[key] for key in cited]


def _steps(result: Result, *, alone: bool) -> list[str]:
    own = result._record.methods(result._summary, alone=alone)
    unworded = [] if own else [f"Features were selected by {result._summary['method']}."]
    return list(dict.fromkeys([*worded_steps(result), *own, *unworded]))


def _merged(comparisons: list[list[str]]) -> dict[str, str]:
    """Let each sentence stand once, in its place, and say so if it is true of some comparisons only."""
    order: list[str] = []
    for sentences in comparisons:
        place = 0
        for text in sentences:
            if text not in order:
                order.insert(place, text)
            place = order.index(text) + 1
    counts, total = Counter(text for sentences in comparisons for text in sentences), len(comparisons)
    return {
        text: text if counts[text] == total else f"{text[:-1]} (in {counts[text]:,} of the {total:,} comparisons)."
        for text in order
    }


def _subject(result: Result, comparisons: int) -> Iterator[str]:
    if compared := _overview.compared(result):
        compared = _overview.title(result) if comparisons > _MOST_SPELT_OUT else compared
        yield f"The {'comparisons were' if comparisons > 1 else 'comparison was'}: {compared}."
    if formula := result._summary.get("formula"):
        yield f"The design was {formula}."


def _outcome(result: Result, comparisons: int) -> Iterator[str]:
    summary, record = result._summary, result._record.own
    tested = f"tests in {comparisons:,} comparisons" if comparisons > 1 else record.tested
    rate = record.error_rate(summary["alpha"])
    yield f"At {rate}, {result.n_discoveries:,} of {summary['n_tested']:,} {tested} were called."
    seed = "" if summary["seed"] is None else f" (seed {summary['seed']})"
    yield f"The analysis used fdrplug {summary['version']}{seed}."
