"""One false discovery rate over all comparisons together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug._core.plot_data import Competition
from fdrplug._core.record import Summary, Wrapper
from fdrplug._core.result import Result, amend, make_result
from fdrplug._stats.fdr.competition import seqstep_qvalues
from fdrplug.methods.adjust import Method, adjust

_OF_THE_FAMILY = ("function", "parameters", "error_rate", "pi0", "pi0_estimator")


@dataclass(frozen=True, eq=False)
class PooledRecord(Wrapper):
    """A comparison whose q-values belong to a larger family."""

    def methods(self, summary: Summary, *, alone: bool) -> list[str]:
        return [*self.inner.methods(summary, alone=alone), *self.sentences]


def pooled(parts: Mapping[Any, Result]) -> tuple[dict[Any, Result], Message]:
    """Return the results with the q-values of one family, and a note on how they were made."""
    results = list(parts.values())
    every = (result._record.own.competition(result._table, result._summary) for result in results)
    if len(wins := [each for each in every if each and each.is_target is not None]) == len(results):
        qvalues, note = _competition(results, wins), "The target and decoy wins of all comparisons were pooled"
        sentence = f"{note}, so that the error rate holds over all together."
    else:
        method: Method = "holm" if results[0]._record.own.is_familywise else "bh"
        qvalues = adjust(np.concatenate([_pvalues(result) for result in results]), method=method).qvalues
        name = "Holm" if method == "holm" else "Benjamini-Hochberg"
        note = f"The p-values of all comparisons were adjusted together, by {name}"
        sentence = f"{note} [[{method}]], in place of each comparison's own adjustment."
    alpha = results[0]._summary["alpha"]
    return {
        key: amend(
            part,
            columns={"qvalue": own, "discovery": own <= alpha},
            record=PooledRecord(part._record, sentences=[sentence]),
            guarantee=_shared(part),
        )
        for (key, part), own in zip(parts.items(), np.split(qvalues, len(parts)), strict=True)
    }, Message(f"{note}.", code="fdr-pooled")


def shares(whole: Result, sizes: Sequence[int], n_tests: Sequence[int]) -> list[Result]:
    """Split the result of one family into its comparisons, which have so many rows and so many tests."""
    text = "The p-values of all comparisons were adjusted together."
    return [
        make_result(
            whole._summary["method"],
            {name: values.to_numpy()[end - size : end] for name, values in whole._table.items()},
            index=None,
            alpha=whole._summary["alpha"],
            guarantee=_shared(whole),
            record=PooledRecord(whole._record, sentences=[text]),
            warnings=whole.warnings,
            notes=[*whole.notes, Message(text, code="fdr-pooled")],
            summary={name: whole._summary[name] for name in _OF_THE_FAMILY if name in whole._summary}
            | {"n_tests": own},
        )
        for size, end, own in zip(sizes, np.cumsum(sizes), n_tests, strict=True)
    ]


def _shared(part: Result) -> str:
    return f"Over all comparisons together, not within each: {part._guarantee[0].lower()}{part._guarantee[1:]}"


def _pvalues(result: Result) -> Floats:
    table = result._table
    return np.where(table["qvalue"].isna(), np.nan, table["abh_pvalue" if "abh_pvalue" in table else "pvalue"])


def _competition(results: list[Result], wins: list[Competition]) -> Floats:
    won, decoys, weights, offsets = zip(*((w.is_target, w.decoys, w.weights, w.offset) for w in wins), strict=True)
    is_target, scores = np.concatenate(won), np.concatenate([result._table["score"] for result in results])
    qvalues = np.where(np.concatenate([result._table["qvalue"].isna() for result in results]), np.nan, 1.0)
    is_target &= qvalues == 1
    targets = scores[is_target] * (1 - 1e-9)  # a decoy that ties but for rounding counts against the target
    qvalues[is_target] = seqstep_qvalues(
        targets, np.concatenate(decoys), decoy_weights=np.concatenate(weights), offset=max(offsets)
    )
    return qvalues
