"""Which columns can serve as a score, and which way they run."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdrplug._core.errors import InputError
from fdrplug._core.messages import Parameter
from fdrplug.io.tables.columns import fold, numbers, source_of

# Percolator's converters negate these logarithms.
_NEGATED = re.compile(r"^(-|neg|minus|\W*ln\(-)|^ln(spec)?evalue$", re.IGNORECASE)
_LOWER_IS_BETTER = re.compile(r"[peq]val|expect|posteriorerror|^(pep|fdr|poisson|p|q)$|(spectrum|peptide)q$|rank$")
_QVALUE = re.compile(r"qval|fdr|^(spectrum|psm|peptide|protein|precursor)?q$")


def higher_is_better(score: str) -> bool:
    """Tell a score's direction from its name: p-values, e-values, error rates and ranks are better low."""
    return bool(_NEGATED.search(score)) or not (_LOWER_IS_BETTER.search(fold(score)) or re.search("[ :_]PEP$", score))


def is_qvalue(name: Any) -> bool:
    """Tell from its name whether a column holds q-values."""
    return bool(_QVALUE.search(fold(name)))


def scores_of(table: pd.DataFrame, column: Any, label: Any, is_decoy: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Return a column of scores. One that was made from the labels would let the targets win by themselves."""
    cause = "says which matches are decoys, so every target would pass"
    if is_qvalue(column):
        cause = "holds q-values, which were computed from these same decoys"
    elif column != label:
        scores = numbers(table, column).to_numpy()
        # Under another name, labels are two of -1, 0 and 1: one for the targets, the other for the decoys.
        sides = [np.unique(scores[rows]) for rows in (is_decoy, ~is_decoy) if np.isin(scores, (-1, 0, 1)).all()]
        if [side.size for side in sides] != [1, 1] or sides[0] == sides[1]:
            return scores
    raise InputError(
        f"Column {column!r} of {source_of(table)} {cause}. Name the search engine's own score with ",
        Parameter("score"),
        ".",
        code="not-a-score",
    )
