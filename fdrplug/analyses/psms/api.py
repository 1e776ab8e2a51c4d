"""``fp.psms``."""

import re
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd

from fdrplug._core.analysis import analysis
from fdrplug._core.annotate import with_input_columns
from fdrplug._core.errors import InputError
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.options import Alpha, Confidence, Option, Published, Seed, Threads
from fdrplug._core.result import Result, amend
from fdrplug.analyses.psms.contests import Contest, Rows, paired_peptides, peptides_of
from fdrplug.analyses.psms.enrichment import DIFFERENCE_WARNING, enrichment
from fdrplug.analyses.psms.record import PsmRecord, entrapment_warnings
from fdrplug.io.layouts.searches import layout_of
from fdrplug.io.searches import Matches, read_matches
from fdrplug.io.searches.labels import Mask, from_proteins
from fdrplug.io.searches.scores import higher_is_better
from fdrplug.io.searches.spectra import spectrum_names
from fdrplug.io.tables.columns import known_column
from fdrplug.io.tables.settings import takes_settings, tries_sheets
from fdrplug.methods.tdc.contest import rules_for, tie_notes
from fdrplug.methods.tdc.options import ErrorRate, FdpMethod
from fdrplug.methods.tdc.record import Settings
from fdrplug.methods.tdc.selection import guarantee, procedure_for, select_winners

Score = Annotated[str | None, Option("Score column", "By name or number; found by name unless set.")]
Direction = Annotated[
    Literal["auto", "higher", "lower"],
    Option("Better scores are", "'auto' takes p-values, e-values and error rates as better low, the rest as high."),
]
Level = Annotated[Literal["psm", "peptide"], Option("Level", "List peptide-spectrum matches, or distinct peptides.")]
DecoyPrefix = Annotated[
    str | None, Option("Decoy prefix", "How decoy proteins begin; decoy_, rev_ and the like are found unless set.")
]
Method = Annotated[
    Literal["tdc", "clipper"],
    Option("Method", "Competition, or Clipper's contrast of target and decoy, which needs separate searches."),
]
LabelColumn = Annotated[
    str | None, Option("Label column", "The column that says target or decoy; found by name unless set.", advanced=True)
]
SpectrumColumns = Annotated[
    str | None,
    Option("Spectrum columns", "The columns that name a spectrum, with commas; found unless set.", advanced=True),
]
EntrapmentPrefix = Annotated[
    str | None,
    Option("Entrapment prefix", "How known false targets begin; mimic and entrapment unless set.", advanced=True),
]
DecoysPerTarget = Annotated[
    int,
    Option("Decoys per target", "How many decoy databases were searched.", at_least=1, at_most=100, advanced=True),
]

_FAMILIES = {"psm": "peptide-spectrum matches", "peptide": "peptides"}
_ENTRAPMENT_PREFIXES = ("mimic|", "mimic_", "entrapment")


@analysis("psms")
@takes_settings
@tries_sheets
def psms(
    searches: Any,
    *,
    decoys: Any = None,
    score: Score = None,
    direction: Direction = "auto",
    level: Level = "psm",
    decoy_prefix: DecoyPrefix = None,
    method: Method = "tdc",
    alpha: Alpha = 0.01,
    error_rate: ErrorRate = "fdr",
    confidence: Confidence = 0.95,
    fdp_method: FdpMethod = "stepdown",
    label: LabelColumn = None,
    spectrum: SpectrumColumns = None,
    entrapment_prefix: EntrapmentPrefix = None,
    decoys_per_target: DecoysPerTarget = 1,
    published: Published = False,
    seed: Seed = 0,
    threads: Threads = None,
) -> Result:
    """Select peptide-spectrum matches (PSMs) or peptides from unfiltered search results that include decoys.

    Protein-level FDR is not controlled.

    Parameters
    ----------
    searches
        A file or DataFrame, or a list of them: Percolator's input or output, an engine's own table, pepXML, mzIdentML,
        mzTab, or any table with a score and a label. Separate target and decoy searches are joined by spectrum.
    decoys
        Files that hold only decoys, for when neither a label nor a prefix says so.
    score, direction, label, spectrum
        The columns, if they are not the engine's usual ones, and whether the score is better high or low.
    level
        For ``"peptide"``, the spectra's winners compete again: each peptide keeps its best match, and meets its own
        decoy where the file pairs them, as Tide's does.
    decoy_prefix, entrapment_prefix
        A match is a decoy, or a target known to be false, if all its proteins begin so.
    method
        ``"clipper"`` contrasts ``-log10(q + 0.01)`` of each spectrum's target and decoy match, by the maximum score.
    published
        For ``"clipper"``: the paper's difference in place of the maximum. It can exceed alpha.
    decoys_per_target
        With several decoy databases, a target must beat them all (the max mapping).
    alpha, error_rate, confidence, fdp_method, seed
        As in `tdc`.

    Returns
    -------
    Result
        One row per spectrum or peptide: its winning match's own columns, then ``score``, ``is_target``, ``qvalue`` and
        ``discovery``. The summary adds ``fdp_bound`` and, if there are entrapment targets, how many passed.

    Examples
    --------
    >>> import fdrplug as fp
    >>> result = fp.psms(fp.simulate.tdc(2000).psms(), level="peptide")
    >>> result.summary["level"], result.summary["score"], result.summary["score_direction"]
    ('peptide', 'score', 'higher is better')
    """
    if method == "clipper" and (level, error_rate, decoys_per_target) != ("psm", "fdr", 1):
        limit = "Method 'clipper' controls the FDR at level 'psm', with one decoy per target. Use "
        raise InputError(limit, Parameter("method", "tdc"), ".", code="option-conflict")
    if published and method != "clipper":
        raise InputError(Parameter("published"), " is an option of method 'clipper'.", code="option-conflict")
    procedure, rules = procedure_for(error_rate, fdp_method), rules_for(decoys_per_target, "max", None, None)
    matches = read_matches(searches, decoys, score=score, label=label, spectrum=spectrum, decoy_prefix=decoy_prefix)
    higher = higher_is_better(matches.score_name) if direction == "auto" else direction == "higher"
    contest = Contest(matches, matches.scores if higher else -matches.scores, rules, seed)
    best = contest.best_of_each(np.arange(matches.scores.size), matches.spectrum)
    rows, n_ties = contest.winners(*best)
    facts: dict[str, Any] = {"level": level, "score": matches.score_name, "n_spectra": rows.size}
    if level == "peptide":
        codes, peptides = peptides_of(matches, rows)
        groups, n_pairs = paired_peptides(matches, rows, codes, peptides) if decoys_per_target == 1 else (codes, 0)
        winners, more_ties = contest.winners(*contest.best_of_each(rows, groups))
        names = peptides[codes[np.searchsorted(rows, winners)]].rename("peptide")
        rows, n_ties, facts["n_peptide_pairs"] = winners, n_ties + more_ties, n_pairs

    settings = Settings(alpha, procedure, confidence, rules.c, rules.lam, higher)
    result = select_winners(contest.scores[rows], np.where(matches.is_decoy[rows], -1, 1).astype(np.int8), settings)
    facts |= {"score_direction": result.summary["score_direction"], "protein_fdr_controlled": False}
    if method == "clipper":
        # The plain competition is the better judge of the score's direction and of missing decoys.
        doubts = result.warnings
        rows, result = enrichment(contest, *best, alpha, confidence, published=published)
        result = amend(result, summary={"warnings": doubts}, warnings=[DIFFERENCE_WARNING] if published else [])
    else:
        result = amend(
            result,
            guarantee=guarantee(settings, _FAMILIES[level]),
            notes=tie_notes(n_ties),
            summary={"n_ties": n_ties},
        )
    table = matches.table.iloc[rows]
    entrapped = _entrapped(table, entrapment_prefix, ~matches.is_decoy[rows])
    if level == "psm":
        names, table = _named_by_spectrum(matches, rows, table)
    record = PsmRecord(**vars(result._record), entrapped=entrapped)
    terms = Message(
        f"The list is of {_FAMILIES[level]}, from {matches.score_name!r} ({facts['score_direction']}), with the FDR "
        f"estimated as {result.summary['fdr_estimate']}. Protein-level FDR is not controlled.",
        code="list-terms",
        methods=f"The features were {_FAMILIES[level]}, scored by {matches.score_name!r}.",
    )
    notes = [terms, *matches.notes, *result.notes]
    result = amend(
        result,
        index=names,
        leading={} if entrapped is None else {"is_entrapment": entrapped},
        record=record,
        summary={**facts, "columns": matches.columns, **record.select(result.qvalues)[1], "notes": notes},
    )
    result = amend(result, warnings=entrapment_warnings(result.summary, settings.odds))
    table = table.rename(columns={names.name: f"input_{names.name}"})
    return with_input_columns(result, table, used=[matches.score_name] if method == "tdc" else [])


def _entrapped(table: pd.DataFrame, prefix: str | None, is_target: Mask) -> Mask | None:
    entrapped = is_target & from_proteins(table, [prefix] if prefix else _ENTRAPMENT_PREFIXES, re.IGNORECASE)
    if prefix and not entrapped.any():
        cause = f"No winning target has only proteins with the entrapment prefix {prefix!r}. Check it."
        raise InputError(cause, code="unused-prefix")
    return entrapped if entrapped.any() else None


def _named_by_spectrum(matches: Matches, rows: Rows, table: pd.DataFrame) -> tuple[pd.Index, pd.DataFrame]:
    if (label := known_column(table, layout_of(table).match_id)) is not None and table[label].is_unique:
        return pd.Index(table[label]), table.drop(columns=label)
    return spectrum_names(matches.key.iloc[rows]), table
