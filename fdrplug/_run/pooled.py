"""One false discovery rate over all comparisons together."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message
from fdrplug._core.record import Record
from fdrplug._core.result import Result, amend
from fdrplug._stats.fdr.competition import seqstep_qvalues
from fdrplug.methods.adjust import adjust
from fdrplug.methods.clipper.record import SplitsRecord
from fdrplug.methods.clipper.top_ranks import n_top_ranks


@dataclass(frozen=True, eq=False)
class PooledRecord(Record):
    """A comparison whose q-values belong to a larger family. `inner` is its own record, for the plots."""

    inner: Record


def pooled(parts: Mapping[Any, Result]) -> tuple[dict[Any, Result], Message]:
    """Return the results with the q-values of one family, and a note on how they were made."""
    results = list(parts.values())
    if all(
        hasattr(result._record, "decoy_scores") and result._summary["procedure"].lower() != "abh" for result in results
    ):
        qvalues, note = _competition(results), "The target and decoy wins of all comparisons were pooled."
    else:
        is_fwer = results[0]._summary.get("error_rate") == "fwer"
        pvalues = np.concatenate([_pvalues(result) for result in results])
        qvalues = adjust(pvalues, method="holm" if is_fwer else "bh").qvalues
        note = (
            f"The p-values of all comparisons were adjusted together, by {'Holm' if is_fwer else 'Benjamini-Hochberg'}."
        )
    alpha = results[0]._summary["alpha"]
    return {
        key: amend(
            part,
            columns={"qvalue": own, "discovery": own <= alpha},
            record=PooledRecord(part._record),
            guarantee=_shared(part),
        )
        for (key, part), own in zip(parts.items(), np.split(qvalues, len(parts)), strict=True)
    }, Message(note, code="fdr-pooled")


def _shared(part: Result) -> str:
    return f"Over all comparisons together, not within each: {part._guarantee[0].lower()}{part._guarantee[1:]}"


def _pvalues(result: Result) -> Floats:
    table = result._table
    return np.where(table["qvalue"].isna(), np.nan, table["abh_pvalue" if "abh_pvalue" in table else "pvalue"])


def _competition(results: list[Result]) -> Floats:
    won, decoys, weights, offsets = zip(*map(_wins, results), strict=True)
    is_target, scores = np.concatenate(won), np.concatenate([result._table["score"] for result in results])
    qvalues = np.where(np.concatenate([result._table["qvalue"].isna() for result in results]), np.nan, 1.0)
    is_target &= qvalues == 1
    targets = scores[is_target] * (1 - 1e-9)  # a decoy that ties but for rounding counts against the target
    qvalues[is_target] = seqstep_qvalues(
        targets, np.concatenate(decoys), decoy_weights=np.concatenate(weights), offset=max(offsets)
    )
    return qvalues


def _wins(result: Result) -> tuple[Any, Floats, Floats, float]:
    """Return which features are target wins, the decoy wins' scores and weights, and the weight of the "+ 1"."""
    record: Any = result._record
    if isinstance(record, SplitsRecord):
        ranks = record.top_ranks
        places = n_top_ranks(ranks.n_splits)
        return ranks.is_target, *ranks.decoys(), places / (ranks.n_splits - places)
    weight = 1 / record.odds
    return result._table["score"].to_numpy() > 0, record.decoy_scores, np.full(len(record.decoy_scores), weight), weight
