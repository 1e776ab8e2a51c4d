"""``fp.tdc`` and ``fp.tdc_winners``."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fdrplug._core.analysis import analysis
from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats, as_matrix, as_vector, match_rows, row_name
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.options import Alpha, Confidence, Seed, Threads
from fdrplug._core.result import Result
from fdrplug.methods.tdc.contest import Labels, check_c_and_lam, compete, rules_for, tie_notes
from fdrplug.methods.tdc.diagnostics import neighbour_warnings, pair_warnings
from fdrplug.methods.tdc.options import (
    DecoyMapping,
    DecoyThreshold,
    DMax,
    ErrorRate,
    FdpMethod,
    HigherIsBetter,
    Interpolate,
    TargetChance,
)
from fdrplug.methods.tdc.record import Settings
from fdrplug.methods.tdc.selection import procedure_for, select_winners

_LABEL_WORDS = {"target": 1, "true": 1, "1": 1, "decoy": -1, "false": -1, "-1": -1, "0": 0}


@analysis("tdc")
def tdc(
    target: ArrayLike,
    decoy: ArrayLike,
    *,
    alpha: Alpha = 0.01,
    error_rate: ErrorRate = "fdr",
    confidence: Confidence = 0.95,
    higher_is_better: HigherIsBetter = True,
    seed: Seed = 0,
    fdp_method: FdpMethod = "stepdown",
    mapping: DecoyMapping = "auto",
    c: TargetChance = None,
    lam: DecoyThreshold = None,
    interpolate: Interpolate = True,
    d_max: DMax = None,
    threads: Threads = None,
) -> Result:
    """Let each target compete with its decoys, and select the best winners.

    A false target must be exchangeable with its decoys, independently of the other features.

    Parameters
    ----------
    target, decoy
        One row per feature; `decoy` has a column for each decoy. NaN means no match, and loses to any score.
    alpha, error_rate, confidence
        ``"fdr"`` holds the expected false share at `alpha`; ``"fdp"`` holds the share itself, with `confidence`.
    higher_is_better
        False for p-values and e-values.
    seed
        For the coin that breaks ties between a target and a decoy. It ignores row order.
    fdp_method
        For ``"fdp"``: ``"stepdown"`` is FDP-SD [2]_; the others cut where that band's bound [1]_ reaches `alpha`.
    mapping, c, lam
        With d decoys [3]_, a target wins in the top ``c * (d + 1)`` places and loses below the top ``lam * (d + 1)``.
        ``"max"`` has one winning place; ``"mirror"`` half; ``"mirandom"`` any, by default half, rounded down.
    interpolate, d_max
        For the bands behind `Result.fdp_bound`. By default they reach just as far as a list at `alpha` can.

    Returns
    -------
    Result
        Columns ``score`` (the winner's), ``is_target`` (whether the target won), ``qvalue`` (for the FDR; 1 where the
        target did not win) and ``discovery``.

    References
    ----------
    .. [1] Ebadi, Luo, Freestone, Noble and Keich (2023), Bounding the FDP in competition-based control of the FDR.
    .. [2] Luo, Ebadi, Emery, He, Noble and Keich (2023), Competition-based control of the false discovery proportion.
    .. [3] Emery, Hasam, Noble and Keich (2020), Multiple competition-based FDR control.

    Examples
    --------
    >>> import fdrplug as fp
    >>> data = fp.simulate.tdc(2000, seed=1)
    >>> result = fp.tdc(data.target, data.decoy, alpha=0.05)
    >>> 0.05 < result.fdp_bound() < 0.1
    True
    """
    (target, decoy), index = match_rows(target=target, decoy=decoy)
    targets, decoys = as_vector(target, "target")[0], as_matrix(decoy, "decoy")[0]
    no_target, no_decoy = np.isnan(targets), np.isnan(decoys)
    for name, missing in (("target", no_target), ("decoy", no_decoy)):
        if missing.all():
            raise InputError(
                f"Every {name} score is missing. Competition needs both target and decoy scores.", code="no-scores"
            )
    rules = rules_for(decoys.shape[1], mapping, c, lam)
    procedure = procedure_for(error_rate, fdp_method)
    settings = Settings(alpha, procedure, confidence, rules.c, rules.lam, higher_is_better, interpolate, d_max)
    if not higher_is_better:
        targets, decoys = -targets, -decoys
    scores, labels, n_ties = compete(targets, decoys, rules, seed, index)
    notes = tie_notes(n_ties)
    if (lost := np.count_nonzero(no_target)) + (unopposed := np.count_nonzero(no_decoy)):
        text = f"{lost:,} target and {unopposed:,} decoy scores are missing; each counts as the worst score."
        notes.append(Message(text, code="missing-scores"))
    summary = {"n_decoys_per_target": decoys.shape[1], "mapping": rules.mapping, "n_ties": n_ties}
    return select_winners(
        scores,
        labels,
        settings,
        index=index,
        untested=no_target,
        warnings=[*pair_warnings(targets, decoys[:, 0]), *neighbour_warnings(scores, labels)],
        notes=notes,
        summary=summary,
    )


@analysis("tdc_winners")
def tdc_winners(
    scores: ArrayLike,
    is_target: ArrayLike | None = None,
    *,
    alpha: Alpha = 0.01,
    error_rate: ErrorRate = "fdr",
    confidence: Confidence = 0.95,
    higher_is_better: HigherIsBetter = True,
    fdp_method: FdpMethod = "stepdown",
    c: TargetChance = 0.5,
    lam: DecoyThreshold = None,
    interpolate: Interpolate = True,
    d_max: DMax = None,
    threads: Threads = None,
) -> Result:
    """Select from a competition that has taken place: a concatenated search, knockoffs, or any Adaptive SeqStep.

    Parameters
    ----------
    scores
        Each feature's winning score. A NaN keeps its row and does not count.
    is_target
        Whether the target won: True or False, or 1 or -1, beside which 0 counts as neither. Leave it out for signed
        knockoff statistics W, which stand for ``abs(W)`` and ``sign(W)``.
    c, lam
        A false target wins with chance `c` and loses with chance ``1 - lam`` [1]_. For p-values that `scores` put in
        order, the label is 1 where ``p <= c`` and -1 where ``p > lam``.
    alpha, error_rate, confidence, higher_is_better, fdp_method, interpolate, d_max
        As in `tdc`.

    Returns
    -------
    Result
        Columns ``score``, ``is_target``, ``qvalue`` (for the FDR; 1 where the target did not win) and ``discovery``.

    References
    ----------
    .. [1] Lei and Fithian (2016), Power of ordered hypothesis testing, ICML.

    Examples
    --------
    >>> import fdrplug as fp
    >>> fp.tdc_winners([9, 8, 7, 6, 5, 4], [1, 1, 1, 1, -1, 1], alpha=0.25).qvalues.tolist()
    [0.25, 0.25, 0.25, 0.25, 1.0, 0.4]
    """
    c = 0.5 if c is None else c
    lam = c if lam is None else lam
    check_c_and_lam(c, lam)
    warnings = []
    if is_target is None:
        values, index = as_vector(scores, "scores")
        if not higher_is_better or not (values <= 0).any():
            raise InputError(
                Parameter("is_target"),
                " is missing. Only signed knockoff statistics, positive for a win, need none.",
                code="no-labels",
            )
        values, labels = np.abs(values), (values > 0).view(np.int8) - (values < 0).view(np.int8)
    else:
        (scores, is_target), index = match_rows(scores=scores, is_target=is_target)
        values = as_vector(scores, "scores")[0]
        values = values.copy() if higher_is_better else -values
        labels = _as_labels(is_target, values, index)
        if _sign_is_label(values, labels):
            warnings.append(
                Message(
                    "Every target scores above 0 and no decoy does. If these are signed knockoff statistics, this list "
                    "is wrong: leave out ",
                    Parameter("is_target"),
                    ", or pass their absolute values.",
                    code="signed-scores",
                )
            )
    if (missing := np.isnan(values)).all():
        raise InputError("Every score is missing. Check that this is the right column.", code="no-scores")
    labels[missing] = 0
    procedure = procedure_for(error_rate, fdp_method)
    settings = Settings(alpha, procedure, confidence, c, lam, higher_is_better, interpolate, d_max)
    return select_winners(values, labels, settings, index=index, warnings=warnings)


def _as_labels(is_target: Any, scores: Floats, index: pd.Index | None) -> Labels:
    given = np.asarray(is_target)
    if given.size != scores.size:
        raise InputError(
            Parameter("is_target"),
            f" must hold one label per feature, but has shape {given.shape}.",
            code="labels-shape",
        )
    given = given.reshape(-1)
    if given.dtype == bool:
        return given.astype(np.int8) * np.int8(2) - np.int8(1)
    signs = given
    if given.dtype.kind not in "iuf":
        codes, words = pd.factorize(given)
        known = [_LABEL_WORDS.get(str(word).strip().casefold().removesuffix(".0"), np.nan) for word in words]
        signs = np.array([*known, np.nan])[codes]
    wins, losses, zeros = signs == 1, signs == -1, signs == 0
    if (bad := np.flatnonzero(~(wins | losses | zeros | np.isnan(scores)))).size:
        raise InputError(
            Parameter("is_target"),
            f" must be True or False, or 1 or -1, but {row_name(index, int(bad[0]))} holds {given[bad[0]]}.",
            code="bad-label",
        )
    return wins.view(np.int8) - (losses if losses.any() else zeros).view(np.int8)


def _sign_is_label(scores: Floats, labels: Labels) -> bool:
    negative = scores < 0
    return bool(negative.any() and not (negative & (labels > 0)).any() and not ((scores > 0) & (labels < 0)).any())
