"""Which of a result's features the sets' names mean."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, listing
from fdrplug._core.messages import Message, Parameter, Part
from fdrplug._design.levels import Codes, as_text
from fdrplug.methods.gene_sets.collection import Collection

_FEWEST_MATCHED, _FEW_MATCHED = 0.1, 0.5
_SEPARATOR = re.compile(r"\s*(?:[;|]|///)\s*")
_VERSION = re.compile(r"^((?:ens[a-z]*|[nx][mrp]_)\d+)\.\d+$", re.MULTILINE | re.IGNORECASE)
_HOLDS_IDS = re.compile(r"entrez|ncbi|(^|[\W_]|gene)ids?$", re.IGNORECASE)
_NO_NAME = ("", "nan", "NaN", "NA", "N/A", "#N/A", "None", "<NA>", "-", "---", ".")


@dataclass(frozen=True, eq=False)
class Matches:
    """Pairs of a gene of the collection and a row of the result. Either may be in several."""

    genes: Codes
    rows: Codes
    labels: np.ndarray
    """What the sets call each row, or None."""
    units: Codes
    """A number for each row, which the transcripts, probes or peptides of one gene share."""
    summary: dict[str, Any]
    notes: list[Message]
    warnings: list[Message]


@dataclass(frozen=True, eq=False)
class _Found:
    """What one column knows of the wanted names."""

    place: str
    keys: np.ndarray
    pairs: Codes
    """Wanted names over their rows."""
    n_exact: int
    n_names: int


def match(sets: Collection, index: pd.Index, annotations: pd.DataFrame) -> Matches:
    """Look each name up among the ids and in the annotation columns, the one that knows most names first."""
    texts = _texts(sets.genes)
    codes, wanted = pd.factorize(_keys(texts))
    wanted, n_rows = pd.Index(wanted, object), len(index)
    is_name = ~wanted.isin(_NO_NAME)
    is_word = is_name & ~np.array([key.isdecimal() for key in wanted.tolist()], bool)
    # Row numbers can be meant by a program's integers, but never by a file's Entrez ids.
    has_ids = not isinstance(index, pd.RangeIndex) or pd.api.types.infer_dtype(sets.genes) == "integer"
    columns = {str(name): cells for name, cells in annotations.items() if _may_name(str(name), cells)}
    found = [_lookup("the features' ids", index, wanted, is_name)] if has_ids else []
    for name, cells in columns.items():
        found.append(_lookup(f"column {name!r}", cells, wanted, is_name if _HOLDS_IDS.search(name) else is_word))
    is_matched, pairs, used = np.zeros(len(wanted), bool), [np.empty((2, 0), np.int64)], []
    for each in sorted(found, key=lambda each: (-each.n_names, -each.n_exact)):
        if (new := each.pairs[:, ~is_matched[each.pairs[0]]]).size:
            is_matched[new[0]] = True
            pairs.append(new)
            used.append(each)
    keys, rows = np.hstack(pairs)
    n_matched, n_names = int(is_matched.sum()), int(is_name.sum())
    finding = f"{n_matched:,} of the {n_names:,} names in the sets match one of the {n_rows:,} features"
    warnings = []
    if (share := max(n_matched / max(n_names, 1), _count_distinct(rows) / n_rows)) < _FEW_MATCHED:
        advice = _advice(finding, texts[(is_name & ~is_matched)[codes]], index, columns)
        if share < _FEWEST_MATCHED:
            raise InputError(*advice, code="sets-unmatched")
        warnings.append(Message(*advice, code="few-names-matched"))
    notes = [Message(f"{finding}, by {' and '.join(each.place for each in used)}.", code="names-matched")]
    if 2 * used[0].n_exact < used[0].n_names:
        text = "Most names match only if letter case is ignored. Check that the sets are for this species."
        notes.append(Message(text, code="case-ignored"))
    if sets.descriptions is not None and _name_features(_keys(sets.descriptions), used[0].keys):
        text = (
            f"Most sets have a gene as their second field ({listing(sets.descriptions, most=3)}). In a .gmt file that "
            "is the description, and no member. If the file has no descriptions, add a field after each set's name."
        )
        notes.append(Message(text, code="genes-as-descriptions"))
    genes, at = _joined(codes, keys)
    labels = np.empty(n_rows, object)
    labels[rows[at][::-1]] = texts[genes[::-1]]
    summary = {"n_names": n_names, "n_matched": n_matched}
    return Matches(genes, rows[at], labels, _units(used[0].keys), summary, notes, warnings)


def _name_features(texts: np.ndarray, keys: np.ndarray) -> bool:
    cells = pd.Index(texts, object)
    return bool((cells.isin(keys) & ~cells.isin(_NO_NAME)).mean() > _FEW_MATCHED)


def _advice(finding: str, unmatched: np.ndarray, index: pd.Index, columns: dict[str, pd.Series]) -> list[Part]:
    examples = "".join(f"; column {name!r} has {listing(cells.dropna()[:1])}" for name, cells in columns.items())
    return [
        f"Only {finding}. The sets have names such as {listing(unmatched[:3])}, and the features {listing(index[:3])}"
        f"{examples[:400]}. Use sets for the same species and kind of id, or add the features' gene symbols by ",
        Parameter("annotation"),
        ".",
    ]


def _may_name(heading: str, cells: pd.Series) -> bool:
    """A length is no Entrez id, and a chromosome or a biotype no gene."""
    if cells.dtype.kind != "O" and not _HOLDS_IDS.search(heading):
        return False
    sample = cells.iloc[:: 1 + len(cells) // 500].dropna()
    sample = sample[~sample.isin(["", "NA"])]
    return sample.nunique() > min(len(sample) / 4, 50)


def _texts(cells: Any) -> np.ndarray:
    cells = np.asarray(cells, object)
    if pd.api.types.infer_dtype(cells, skipna=False) == "string":
        return cells
    return np.array([cell if type(cell) is str else as_text(cell) for cell in cells.tolist()], object)


def _keys(cells: Any) -> np.ndarray:
    """Drop outer spaces, and the version of an Ensembl or RefSeq id."""
    text = "\n".join([cell.strip().replace("\n", " ") for cell in _texts(cells).tolist()])
    return np.array((_VERSION.sub(r"\1", text) if "." in text else text).split("\n")[: len(cells)], object)


def _lookup(place: str, cells: Any, wanted: pd.Index, is_sought: np.ndarray) -> _Found:
    """Find the wanted names in a column. A cell such as ``A;B`` stands for each of its parts too.

    Letter case counts where the name as written is there: the fly's Dl and dl are two genes.
    """
    keys, rows = (whole := _keys(cells)), np.arange(len(cells))
    if any(mark in text for text in ["".join(keys)] for mark in (";", "|", "///")):
        parts = pd.Series([_SEPARATOR.split(key) for key in keys]).explode()
        keys, rows = np.r_[keys, _keys(parts)], np.r_[rows, parts.index]
    places = wanted.get_indexer(keys)
    is_exact = np.r_[is_sought, False][places]
    exact = np.vstack([places, rows])[:, is_exact]
    lacking = np.flatnonzero(is_sought & (np.bincount(exact[0], minlength=len(wanted)) == 0))
    others = np.flatnonzero(~pd.Index(keys, object).isin(_NO_NAME)) if lacking.size else lacking
    folded = pd.factorize(np.array([key.casefold() for key in np.r_[wanted[lacking], keys[others]].tolist()], object))
    names, at = _joined(*np.split(folded[0], [lacking.size]))
    pairs = np.hstack([exact, [lacking[names], rows[others[at]]]])
    return _Found(place, whole, pairs, _count_distinct(exact[0]), _count_distinct(pairs[0]))


def _joined(first: Codes, second: Codes) -> tuple[Codes, Codes]:
    """Return the positions of every pair of equal codes."""
    both = pd.DataFrame({"key": first}).reset_index().merge(pd.DataFrame({"key": second}).reset_index(), on="key")
    return both["index_x"].to_numpy(), both["index_y"].to_numpy()


def _count_distinct(codes: Codes) -> int:
    return int(np.count_nonzero(np.bincount(codes)))


def _units(keys: np.ndarray) -> Codes:
    codes = pd.factorize(keys)[0]
    return np.where(pd.Index(keys, object).isin(_NO_NAME), keys.size + np.arange(keys.size), codes)
