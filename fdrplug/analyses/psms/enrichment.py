"""Clipper's enrichment analysis of each spectrum's target match against its decoy match (Ge et al. 2021, S7.2).

The paper takes the difference of the two. But a decoy that wins has beaten the correct peptide too, whose score is then
taken off its own, while a false target that wins loses only the decoy's. So the decoys' wins are too small to stand for
the false targets'. Clipper's maximum score never looks at the loser.
"""

import numpy as np

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.result import Result, amend
from fdrplug._stats.fdr.competition import seqstep_qvalues
from fdrplug.analyses.psms.contests import Contest, Rows
from fdrplug.io.layouts.searches import layout_of
from fdrplug.io.tables.columns import known_column, numbers
from fdrplug.methods.clipper.published import contrast_qvalues, contrast_scores
from fdrplug.methods.tdc.record import Settings
from fdrplug.methods.tdc.selection import select_winners

GUARANTEE = (
    "The false discovery rate among the reported peptide-spectrum matches is at most {alpha} if a false match's target "
    "and decoy q-values are exchangeable, independently across spectra; as q-values share their data, this is "
    "measured, not proved."
)

_OFFSET = 0.01
_LOWEST = -np.log10(1 + _OFFSET)
DIFFERENCE_WARNING = Message(
    "The published score, target less decoy, undercounts the decoys on spectra whose correct peptide scores poorly, so "
    "the error rate can be above alpha. The default score does not.",
    code="published-difference",
)


def enrichment(contest: Contest, alpha: float, confidence: float, *, published: bool) -> tuple[Rows, Result]:
    """Return each spectrum's best target, in the input's order, and Clipper's verdict on them."""
    targets, decoys = contest.best_of_each(np.arange(contest.scores.size), contest.matches.spectrum)
    paired = (targets >= 0) & (decoys >= 0)
    if 2 * np.count_nonzero(paired) < np.count_nonzero(targets >= 0):
        raise InputError(
            f"Clipper needs a target and a decoy match for each spectrum, but only {paired.sum():,} of "
            f"{paired.size:,} spectra have both. These look like the winners of a concatenated search: use ",
            Parameter("method", "tdc"),
            ", or search targets and decoys separately.",
            code="unpaired-matches",
        )
    qvalues, origin = _search_qvalues(contest, targets[targets >= 0], decoys[decoys >= 0])
    order = np.argsort(targets)[np.count_nonzero(targets < 0) :]
    rows, rivals = targets[order], decoys[order]
    own = qvalues[rows]
    rival = np.where(rivals >= 0, qvalues[rivals], np.nan)
    # The paper gives a spectrum without a decoy a contrast of 0.
    measured = -np.log10(np.stack([own, np.where(rivals >= 0, rival, own)]) + _OFFSET)
    score = "minus" if published else "max"
    wording = "the target's less the decoy's" if published else "the larger, negative if it is the decoy's"
    contrast = contrast_scores(measured[0][:, None], measured[1][:, None], score=score, splits=None, floor=_LOWEST)
    # One replicate against one is a competition with the contrast's size as its score, so the bands apply.
    result = select_winners(np.abs(contrast), np.sign(contrast).astype(np.int8), Settings(alpha, "fdr", confidence))
    note = f"Of each spectrum's two values of -log10(q + 0.01), Clipper's score is {wording}, with q {origin}."
    named = "difference" if published else "maximum"
    step = f"Each spectrum's target and decoy match were contrasted by Clipper's {named} score [[clipper]]."
    return rows, amend(
        result,
        leading={"target_search_qvalue": own, "decoy_search_qvalue": rival},
        columns={"score": contrast, "is_target": np.ones(rows.size, dtype=bool), "qvalue": contrast_qvalues(contrast)},
        guarantee=GUARANTEE,
        notes=[Message(note, code="clipper-score", methods=step)],
        summary={"method": "Clipper on target and decoy matches", "n_without_decoy": np.count_nonzero(rivals < 0)},
    )


def _search_qvalues(contest: Contest, targets: Rows, decoys: Rows) -> tuple[Floats, str]:
    table = contest.matches.table
    if (column := known_column(table, layout_of(table).qvalue)) is not None:
        given = numbers(table, column).to_numpy()
        if ((given >= 0) & (given <= 1)).all():
            return given, f"from column {column!r}"
    # Without competition, a cut-off's error rate is its share of the decoys over its share of the targets.
    scores, odds = contest.scores, decoys.size / targets.size
    ranked = np.sort(scores[targets])[::-1]
    by_rank = np.append(seqstep_qvalues(ranked, scores[decoys], offset=0, odds=odds), 1.0)
    qvalues = by_rank[np.searchsorted(-ranked, -scores)]
    return qvalues, "estimated from the two searches' scores, before competition"
