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
from fdrplug.analyses.psms.contests import Contest, Rows, Winners, peptide_winners
from fdrplug.analyses.psms.enrichment import DIFFERENCE_WARNING, enrichment
from fdrplug.analyses.psms.groups import protein_winners
from fdrplug.analyses.psms.record import FAMILIES, PsmRecord, entrapment_warnings
from fdrplug.analyses.psms.rescoring import rescored
from fdrplug.io.layouts.searches import layout_of
from fdrplug.io.searches import Matches, read_matches
from fdrplug.io.searches.labels import Mask, from_proteins
from fdrplug.io.searches.matches import taken_apart
from fdrplug.io.searches.scores import higher_is_better
from fdrplug.io.searches.spectra import spectrum_names
from fdrplug.io.tables.columns import known_column
from fdrplug.io.tables.settings import takes_settings, tries_sheets
from fdrplug.methods.tdc.contest import rules_for, tie_notes
from fdrplug.methods.tdc.diagnostics import doubts_about, pair_warnings
from fdrplug.methods.tdc.options import ErrorRate, FdpMethod
from fdrplug.methods.tdc.record import Settings
from fdrplug.methods.tdc.selection import guarantee, procedure_for, select_winners

Score = Annotated[str | None, Option("Score column", "By name or number; found by name unless set.")]
Direction = Annotated[
    Literal["auto", "higher", "lower"],
    Option("Better scores are", "'auto' takes p-values, e-values and error rates as better low, the rest as high."),
]
Level = Annotated[
    Literal["psm", "peptide", "protein"],
    Option("Level", "List peptide-spectrum matches, distinct peptides, or protein groups."),
]
Rescore = Annotated[
    bool, Option("Rescore", "Learn a better score from the search's other columns, as in a .pin file (RESET).")
]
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

_HASHED_AT_ONCE = 250_000
_TABS = re.compile(";?\t+")
_ENTRAPMENT_PREFIXES = ("mimic|", "mimic_", "entrapment", "_entrapment")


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
    rescore: Rescore = False,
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
    """Select peptide-spectrum matches (PSMs), peptides or proteins from unfiltered search results with decoys.

    The error rate holds at the `level` asked for: the proteins of a list of PSMs or peptides have a higher one.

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
        decoy where the file pairs them, as Tide's does. For ``"protein"``, proteins that the identified peptides cannot
        tell apart form a group, which is scored by its best unique peptide and meets its own decoy.
    rescore
        Rank the winners by a score that is learned from their other columns. Half of the decoy wins, drawn by `seed`,
        train it, and the others estimate the error rate. Under 1,000 winners keep their score, with a note.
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
        One row per spectrum, peptide or protein group: its winning match's own columns, then ``score``, ``is_target``,
        ``qvalue`` and ``discovery``. The summary adds ``fdp_bound``, whether the list was ``rescored`` and, if there
        are entrapment targets, how many passed.

    Examples
    --------
    >>> import fdrplug as fp
    >>> result = fp.psms(fp.simulate.tdc(2000).psms(), level="peptide")
    >>> result.summary["level"], result.summary["score"], result.summary["score_direction"]
    ('peptide', 'score', 'higher is better')
    """
    _check_options(method, level, rescore, error_rate, decoys_per_target, published)
    procedure, rules = procedure_for(error_rate, fdp_method), rules_for(decoys_per_target, "max", None, None)
    matches = read_matches(searches, decoys, score=score, label=label, spectrum=spectrum, decoy_prefix=decoy_prefix)
    higher = higher_is_better(matches.score_name) if direction == "auto" else direction == "higher"
    contest = Contest(matches, matches.scores if higher else -matches.scores, rules, seed)
    settings, family = Settings(alpha, procedure, confidence, rules.c, rules.lam, higher), FAMILIES[level]
    spectra, doubts = _spectrum_winners(contest)
    winners = spectra if level == "psm" else peptide_winners(contest, spectra)
    # Peptides are the better judge of the decoys: proteins are fewer, and a weak one is often true.
    doubts += _doubts(contest, winners.rows, settings)
    if level == "protein":
        winners = protein_winners(contest, winners, decoy_prefix)

    rows, learned = winners.rows, rescored(contest, winners, settings, family) if rescore else None
    if method == "clipper":
        rows, result = enrichment(contest, alpha, confidence, published=published)
        result = amend(result, summary={"warnings": doubts}, warnings=[DIFFERENCE_WARNING] if published else [])
    else:
        promise = guarantee(settings, family)
        if isinstance(learned, Result):
            result, promise = learned, promise.replace("winning scores", "columns that the score was learned from")
        else:
            labels = np.where(matches.is_decoy[rows], -1, 1).astype(np.int8)
            result = select_winners(
                contest.scores[rows], labels, settings, doubts=[], notes=[learned] if learned else []
            )
        ties = winners.n_ties
        result = amend(result, guarantee=promise, warnings=doubts, notes=tie_notes(ties), summary={"n_ties": ties})

    is_learned = isinstance(learned, Result)
    facts = {"level": level, "score": matches.score_name, "n_spectra": spectra.rows.size, **winners.facts}
    facts |= {"protein_fdr_controlled": level == "protein", "rescored": is_learned, "columns": matches.columns}
    if not is_learned:
        facts["score_direction"] = "higher is better" if higher else "lower is better"
    entrapped = _entrapped(matches, rows, entrapment_prefix)
    record = PsmRecord(**vars(result._record), entrapped=entrapped, level=level)
    notes = [_terms({**result.summary, **facts}), *matches.notes, *winners.notes, *result.notes]
    result = amend(
        result,
        index=_spectrum_names(matches, rows) if winners.names is None else winners.names,
        leading=winners.columns | ({} if entrapped is None else {"is_entrapment": entrapped}),
        record=record,
        summary={**facts, **record.select(result.qvalues)[1], "notes": notes},
    )
    result = amend(result, warnings=entrapment_warnings(result.summary, record.settings.odds))
    return _with_matches(result, matches, rows, repeats_score=method == "tdc" and not is_learned)


def _check_options(method: str, level: str, rescore: bool, error_rate: str, n_decoys: int, published: bool) -> None:
    if method == "clipper" and (level, error_rate, n_decoys, rescore) != ("psm", "fdr", 1, False):
        limit = "Method 'clipper' controls the FDR at level 'psm', with one decoy per target and no rescoring. Use "
        raise InputError(limit, Parameter("method", "tdc"), ".", code="option-conflict")
    if published and method != "clipper":
        raise InputError(Parameter("published"), " is an option of method 'clipper'.", code="option-conflict")
    if level == "protein" and n_decoys > 1:
        limit = "At level 'protein' a group meets one decoy. Give the search of one decoy database, and leave out "
        raise InputError(limit, Parameter("decoys_per_target"), ".", code="option-conflict")


def _spectrum_winners(contest: Contest) -> tuple[Winners, list[Message]]:
    """Let each spectrum's best target meet its best decoy, and see whether the two were scored alike."""
    targets, decoys = contest.best_of_each(np.arange(contest.scores.size), contest.matches.spectrum)
    both = (targets >= 0) & (decoys >= 0) & (contest.rules.places == 2)
    doubts = pair_warnings(contest.scores[targets[both]], contest.scores[decoys[both]])
    return Winners(*contest.winners(targets, decoys)), doubts


def _doubts(contest: Contest, rows: Rows, settings: Settings) -> list[Message]:
    scores, is_decoy = contest.scores[rows], contest.matches.is_decoy[rows]
    return doubts_about(np.sort(scores[~is_decoy]), np.sort(scores[is_decoy]), settings.odds, settings.higher_is_better)


def _terms(summary: dict[str, Any]) -> Message:
    family = FAMILIES[summary["level"]]
    score = "a learned score" if summary["rescored"] else repr(summary["score"])
    limit = "" if summary["protein_fdr_controlled"] else " Protein-level FDR is not controlled."
    return Message(
        f"The list is of {family}, from {score} ({summary['score_direction']}), with the FDR estimated as "
        f"{summary['fdr_estimate']}.{limit}",
        code="list-terms",
        methods=f"The features were {family}, scored by {summary['score']!r}.",
    )


def _entrapped(matches: Matches, rows: Rows, prefix: str | None) -> Mask | None:
    marked = from_proteins(matches.table, [prefix] if prefix else _ENTRAPMENT_PREFIXES, re.IGNORECASE)
    entrapped = (marked & ~matches.is_decoy)[rows]
    if prefix and not entrapped.any():
        cause = f"No winning target has only proteins with the entrapment prefix {prefix!r}. Check it."
        raise InputError(cause, code="unused-prefix")
    return entrapped if entrapped.any() else None


def _spectrum_names(matches: Matches, rows: Rows) -> pd.Index:
    """Name the spectra by their key, or by the matches' ids, which then leave the table."""
    table = matches.table
    label = known_column(table, layout_of(table).match_id)
    if label is not None and _are_distinct(ids := table[label].iloc[rows]):
        del table[label]
        return pd.Index(ids)
    return spectrum_names(matches.key.iloc[rows])


def _are_distinct(ids: pd.Series) -> bool:
    """Go by hashes: `is_unique` builds a table of five times the size of the text."""
    pieces = (ids.iloc[start : start + _HASHED_AT_ONCE] for start in range(0, len(ids), _HASHED_AT_ONCE))
    hashes = np.concatenate([pd.util.hash_pandas_object(piece, index=False).to_numpy() for piece in pieces])
    return bool(np.diff(np.sort(hashes)).all())


def _with_matches(result: Result, matches: Matches, rows: Rows, *, repeats_score: bool) -> Result:
    """Move the winning matches' columns into the result."""
    name, proteins = result._table.index.name, known_column(matches.table, layout_of(matches.table).proteins)
    for piece in taken_apart([matches.table]):
        piece = piece.take(rows)
        if proteins in piece:
            piece[proteins] = _joined(piece[proteins])
        piece.columns = [f"input_{name}" if label == name else label for label in piece.columns]
        result = with_input_columns(result, piece, used=[matches.score_name] * repeats_score)
    return result


def _joined(proteins: pd.Series) -> pd.Index:
    """Put semicolons for the tabs, which kept a protein apart from a piece of a description until here."""
    codes, cells = pd.factorize(proteins, use_na_sentinel=False)
    return cells.map(lambda cell: _TABS.sub(";", cell) if isinstance(cell, str) else cell)[codes]
