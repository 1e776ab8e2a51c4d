"""A saved summary as a Result holds it, with what 0.1.0 did not write filled in."""

import re
from collections.abc import Mapping
from typing import Any

from fdrplug._core.errors import InputError, listing
from fdrplug._core.messages import Message
from fdrplug._core.record import percent
from fdrplug._design.design import two_sides
from fdrplug.tl._store import FORMAT_VERSION

_NEEDED = {
    **dict.fromkeys(("method", "version", "guarantee"), str),
    **dict.fromkeys(("format_version", "n_features", "n_tested", "n_discoveries"), int),
    "alpha": float,
    "parameters": dict,
    "warnings": list,
    "notes": list,
}
# 0.1.0's messages had no codes. These are the ones that depend on alpha, and its name for what was not tested.
_FIRST_CODES = {
    "tool-comparison": r"At \S+, .*'s own .* gives ",
    "fdp-bound": "FDP bound: ",
    "entrapment-count": "Entrapment targets, ",
    "comparison-left-out": "Comparisons not tested",
}
_SIDES = ("treatment", "control")
_FIRST_REFITS = r"IHW|AdaFDR|Discrete BH \(.*step-up\)"


def restored(saved: Any) -> dict[str, Any]:
    """Check a summary, and give its notes and warnings their codes again."""
    _check(saved)
    summary: dict[str, Any] = {"function": None, "seed": None, **saved}
    for kind in ("warning", "note"):
        texts = summary[f"{kind}s"]
        codes = summary.pop(f"{kind}_codes", None) or map(_first_code, texts)
        summary[f"{kind}s"] = [Message(text, code=code) for text, code in zip(texts, codes, strict=False)]
    if "compared" not in summary and all(sides := [summary.get("samples", {}).get(side) for side in _SIDES]):
        summary["compared"] = two_sides([len(names) for names in sides])
    if "comparisons" in summary:
        known = {text: text for text in summary["notes"]}
        summary["comparisons"] = [
            each | {"notes": [known.get(text) or Message(text, code=_first_code(text)) for text in each["notes"]]}
            for each in summary["comparisons"]
        ]
    return summary | {"record": summary.get("record") or _first_record(summary)}


def _check(saved: Any) -> None:
    saved = saved if isinstance(saved, Mapping) else {}
    if isinstance(number := saved.get("format_version"), int) and number > FORMAT_VERSION:
        cause = f"fdrplug {saved.get('version')} wrote this result, in a newer format ({number}). Update fdrplug."
        raise InputError(cause, code="newer-format")
    if saved.get("function") == "check":
        raise InputError("This is the summary of a check, which has no list to reopen.", code="not-a-result")
    if wrong := [name for name, kind in _NEEDED.items() if not isinstance(saved.get(name), kind)]:
        cause = f"This is not a summary as fdrplug writes it: it lacks {listing(wrong)}."
        raise InputError(cause, code="not-a-summary")


def _first_code(text: str) -> str:
    return next((code for code, opening in _FIRST_CODES.items() if re.match(opening, text)), "stored")


def _first_record(summary: Mapping[str, Any]) -> dict[str, Any]:
    """Work out `Result.summary`'s ``record`` for a summary without one."""
    rate, method = summary.get("error_rate"), summary["method"]
    confidence = percent(summary["parameters"].get("confidence", 0.95))
    rates = {
        "fwer": "a family-wise error rate of {alpha}",
        "fdp": f"a false discovery proportion of at most {{alpha}}, with {confidence} confidence",
    }
    over = f" over {summary['fdr_over']}" if "fdr_over" in summary else ""
    return {
        **dict.fromkeys(("index", "text", "parts")),
        "guarantee": re.sub(rf"(?<![\d.]){re.escape(percent(summary['alpha']))}", "{alpha}", summary["guarantee"]),
        "error_rate": rates.get(str(rate), "a false discovery rate of {alpha}" + over),
        "is_familywise": rate == "fwer",
        "tested": "tested features",
        "refits": bool(re.search(_FIRST_REFITS, method)),
        "baseline": None if method.startswith(("Benjamini-Hochberg", "ITEB")) else "BH",
    }
