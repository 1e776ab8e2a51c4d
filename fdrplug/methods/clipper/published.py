"""Clipper as published: Ge et al. (2021), Genome Biology 22, 288. Equation numbers are those of its Methods."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.plot_data import Competition, lowest_listed
from fdrplug._core.record import Record, Summary
from fdrplug._core.threads import run_chunks
from fdrplug._kernels import contrast
from fdrplug._stats.fdr import competition
from fdrplug._stats.fdr.pvalues import bh_qvalues
from fdrplug.methods.clipper.caveats import no_other_split
from fdrplug.methods.clipper.published_splits import Codes, count_other_splits, draw_splits, is_balanced

MOST_PERMUTATIONS = 100_000

_CELLS_PER_CHUNK = 1 << 19
_PROCEDURE_NAMES = {"bc": "BC", "gz": "GZ", "abh": "aBH"}
_ASSUMPTION = "features that are independent and, where nothing changes, have exchangeable samples"
_PROVED = f"The false discovery rate over all tested features is at most {{alpha}}, proved for {_ASSUMPTION}."
MEASURED_GUARANTEE = (
    f"The false discovery rate over all tested features is near {{alpha}}, only measured, for {_ASSUMPTION}."
)
_ABH_WARNING = Message(
    "aBH is a heuristic with no guarantee: a feature that beats every negative score gets a p-value of 0, so with few "
    "true features the error rate can be far above alpha. Prefer ",
    Parameter("procedure", "auto"),
    ".",
    code="abh-heuristic",
)


@dataclass(frozen=True, eq=False)
class PublishedRecord(Record):
    """Each feature's signed contrast score, and `odds`: the negative scores that a null gives per positive one."""

    scores: Floats
    odds: int
    procedure: str

    no_bound = (
        "The published procedure gives no bound on the false discovery proportion; the default differential does."
    )

    def competition(self, table: pd.DataFrame, summary: Summary) -> Competition:
        won, decoys, weight = self.scores > 0, -self.scores[self.scores < 0], 1 / self.odds
        poolable = None if self.procedure == "abh" else won
        return Competition(
            self.scores[won], decoys, np.full(decoys.size, weight), lowest_listed(table), poolable, weight
        )

    def fewest_discoveries(self, alpha: float) -> int:
        return 1 if self.procedure == "abh" else competition.fewest_discoveries(alpha, odds=self.odds)


@dataclass(frozen=True)
class PublishedFit:
    """All that a Result needs of the published procedure. `pvalue` is None but for aBH."""

    method: str
    score: Floats
    qvalue: Floats
    pvalue: Floats | None
    guarantee: str
    warnings: list[Message]
    notes: list[Message]
    summary: dict[str, Any]
    record: PublishedRecord


def fit_published(
    treatment: Floats,
    control: Floats,
    *,
    analysis: str = "differential",
    score: str = "auto",
    procedure: str = "auto",
    n_permutations: int | str = "auto",
    blocks: ArrayLike | None = None,
    seed: int = 0,
    splits: ArrayLike | None = None,
    least_variances: Floats | None = None,
) -> PublishedFit:
    """Score and threshold features by replicates, with NaN for missing values.

    `blocks` has one code per column, the treatment's first. `splits` replaces the random draw: for each permutation,
    the columns of [treatment | control] that play the treatment. `least_variances` is a floor under the t score's.
    """
    x, y = _by_rows(treatment), _by_rows(control)
    m, n, two_sided = x.shape[1], y.shape[1], analysis == "differential"
    codes = np.zeros(m + n, np.intp) if blocks is None else np.unique(np.asarray(blocks), return_inverse=True)[1]
    balanced, asked = is_balanced(codes, m), procedure.casefold()
    permutes = two_sided or not balanced or asked == "gz" or n_permutations != "auto" or splits is not None
    procedure = ("gz" if permutes else "bc") if asked == "auto" else asked
    score = ("max" if permutes else "minus") if score == "auto" else score
    _check_design(m, n, two_sided=two_sided, balanced=balanced, permutes=permutes, score=score, procedure=procedure)

    gaps = [int(np.count_nonzero(np.isnan(values))) for values in (x, y)]
    warnings = _uneven_gaps(gaps[0], x.size, gaps[1], y.size)
    notes: list[Message] = []
    if codes.any() and (score == "t" or any(gaps) or not balanced) and (permutes or score != "max"):
        x, y = _without_block_means(x, y, codes)
    if permutes and splits is None:
        splits, notes = choose_splits(x, y, codes, n_permutations, two_sided=two_sided, seed=seed)
    h, floor = 0 if splits is None else len(np.asarray(splits)), 0.0
    if score == "max" and not permutes and (floor := min(_lowest(x), _lowest(y))):
        text = f"The max score needs values of 0 or more, so {-floor:.6g} was added to every value."
        notes.append(Message(text, code="shifted-to-zero"))
    scores = contrast_scores(
        x, y, score=score, splits=splits, two_sided=two_sided, floor=floor, least_variances=least_variances
    )
    odds = max(h, 1)

    pvalues = None
    if procedure == "abh":
        pvalues = approximate_pvalues(scores, odds)
        qvalues = np.where(scores <= 0, 1.0, bh_qvalues(pvalues))
        warnings.append(_ABH_WARNING)
    else:
        qvalues = contrast_qvalues(scores, odds)
    how = f"{analysis} analysis, {score} score and {_PROCEDURE_NAMES[procedure]} procedure"
    return PublishedFit(
        method=f"Clipper-{score}-{_PROCEDURE_NAMES[procedure]}",
        score=scores,
        qvalue=qvalues,
        pvalue=pvalues,
        guarantee=MEASURED_GUARANTEE if procedure == "abh" else _PROVED,
        warnings=warnings,
        notes=notes,
        summary={"analysis": analysis, "score": score, "procedure": procedure, "n_permutations": h},
        record=PublishedRecord(
            scores, odds, procedure, sentences=[f"The conditions were compared with Clipper [[clipper]] ({how})."]
        ),
    )


def contrast_scores(
    x: Floats,
    y: Floats,
    *,
    score: str,
    splits: ArrayLike | None,
    two_sided: bool = False,
    floor: float = 0.0,
    least_variances: Floats | None = None,
) -> Floats:
    """Return equations 3 to 5, with the maximum measured from `floor`, or with `splits` equation 10 or 11."""
    x, y = _by_rows(x), _by_rows(y)
    scores, code, cells = np.empty(len(x)), contrast.SCORE_CODES[score], x.shape[1] + y.shape[1]
    least = np.empty(0) if least_variances is None else least_variances
    if splits is None:
        kernel = partial(contrast.direct_scores, x, y, code, floor, least, scores)
    else:
        every = np.vstack([np.arange(x.shape[1]), np.asarray(splits)]).astype(np.int32)
        kernel = partial(contrast.permutation_scores, x, y, every, code, two_sided, least, scores)
        cells += every.size
    run_chunks(kernel, len(x), max(1, _CELLS_PER_CHUNK // cells), label="Scoring")
    return scores


def contrast_qvalues(scores: Floats, odds: int = 1) -> Floats:
    """Return the least level at which equation 8 or 12 selects each feature: 1 unless its score is positive."""
    qvalues, wins = np.where(np.isnan(scores), np.nan, 1.0), np.flatnonzero(scores > 0)
    qvalues[wins] = competition.seqstep_qvalues(scores[wins], -scores.compress(scores < 0), odds=odds)
    return qvalues


def approximate_pvalues(scores: Floats, odds: int = 1) -> Floats:
    """Return aBH's p-values (Definition S7): the null is the negative scores, and their mirror image `odds` to 1."""
    losses = np.sort(scores[scores < 0])
    mirrored = np.searchsorted(losses, -scores, side="right")
    negative = losses.size - np.searchsorted(losses, scores, side="left")
    pvalues = (mirrored + odds * negative) / max((1 + odds) * losses.size, 1)
    if losses.size == 0:
        pvalues[scores == 0] = 1.0  # by the formula, a feature that does not change at all would get 0
    return np.where(np.isnan(scores), np.nan, pvalues)


def _check_design(
    m: int, n: int, *, two_sided: bool, balanced: bool, permutes: bool, score: str, procedure: str
) -> None:
    if m + n < 3 and two_sided:
        raise InputError(
            "Differential analysis needs at least three samples, but there is one in each condition. Add a replicate, "
            "or use ",
            Parameter("analysis", "enrichment"),
            " if only higher values in the treatment matter.",
            code="too-few-samples",
        )
    if m + n < 3 and score == "t":
        raise InputError(
            "The t score needs at least three samples. With one in each condition use ",
            Parameter("score", "minus"),
            ".",
            code="too-few-samples",
        )
    if procedure != "bc" or not permutes:
        return
    bc, gz = Parameter("procedure", "bc"), Parameter("procedure", "gz")
    if two_sided:
        raise InputError(
            bc, " is for enrichment analysis. For differential analysis use 'gz' or 'auto'.", code="bc-is-one-sided"
        )
    if not balanced:
        found = f"there are {m} and {n}" if m != n else "a block has more of one than of the other"
        raise InputError(
            bc, f" needs as many treated samples as controls, but {found}. Use 'gz' or 'auto'.", code="bc-needs-balance"
        )
    raise InputError(
        bc,
        " uses no permutations. Leave ",
        Parameter("n_permutations"),
        " at 'auto', or use ",
        gz,
        ".",
        code="bc-has-no-permutations",
    )


def choose_splits(
    x: Floats, y: Floats, blocks: Codes, wanted: int | str, *, two_sided: bool, seed: int
) -> tuple[NDArray[np.int32], list[Message]]:
    """Draw the permutations that the user `wanted`, as far as the design has them, and say what was done."""
    available = count_other_splits(blocks, x.shape[1], two_sided=two_sided)
    if available == 0:
        raise no_other_split()
    asked = 1 if wanted == "auto" else int(wanted)
    h, notes = min(asked, available), []
    if h > MOST_PERMUTATIONS:
        raise InputError(
            Parameter("n_permutations"),
            f" is {asked:,}, but at most {MOST_PERMUTATIONS:,} can be used.",
            code="too-many-permutations",
        )
    if asked > available:
        text = f"The samples can be split in only {available:,} other way(s), so all were used."
        notes.append(Message(text, code="all-splits-used"))
    if h < available:
        among = f"{available:,}" if available < 10**9 else "very many"
        text = (
            f"The true split of the samples was compared with {h:,} of the {among} others, drawn at random. Another "
            "seed can give a different list; more permutations make it steadier."
        )
        notes.append(Message(text, code="splits-drawn"))
    return draw_splits(x, y, blocks, h, two_sided=two_sided, seed=seed), notes


def _by_rows(values: Floats) -> Floats:
    """Return floats whose rows are contiguous, without copying a slice of columns."""
    values = np.asarray(values, dtype=np.float64)
    return values if values.strides[1] == values.itemsize else np.ascontiguousarray(values)


def _lowest(values: Floats) -> float:
    return float(np.fmin.reduce(values, axis=None, initial=0))


def _without_block_means(x: Floats, y: Floats, blocks: Codes) -> tuple[Floats, Floats]:
    both = np.hstack([x, y])
    for block in np.unique(blocks):
        values = np.sort(both[:, blocks == block], axis=1)  # sorted, so that the mean's last digit ignores the labels
        seen = np.count_nonzero(~np.isnan(values), axis=1)
        both[:, blocks == block] -= (np.nansum(values, axis=1) / np.maximum(seen, 1))[:, None]
    return _by_rows(both[:, : x.shape[1]]), _by_rows(both[:, x.shape[1] :])


def _uneven_gaps(treated_gaps: int, treated_cells: int, control_gaps: int, control_cells: int) -> list[Message]:
    treated, control = treated_gaps / treated_cells, control_gaps / control_cells
    error = (treated / treated_cells + control / control_cells) ** 0.5
    if abs(treated - control) <= max(0.1, 3 * error):
        return []
    text = (
        f"{treated:.0%} of the treatment's values are missing, but {control:.0%} of the control's. The guarantee "
        "assumes that an unchanged feature is as likely to be missing in either condition."
    )
    return [Message(text, code="uneven-gaps")]
