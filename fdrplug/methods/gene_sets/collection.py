"""Gene sets, and which of a result's features their names mean."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from fdrplug._core.errors import InputError, listing
from fdrplug._core.messages import Message, Parameter
from fdrplug._design.levels import Codes, as_text

_FEWEST_MATCHED, _FEW_MATCHED = 0.1, 0.5
_SEPARATOR = re.compile(r"\s*(?:[;|]|///)\s*")
_VERSION = re.compile(r"^((?:ens[a-z]*|[nx][mrp]_)\d+)\.\d+$", re.MULTILINE)
_HOLDS_IDS = re.compile(r"entrez|ncbi|(^|[\W_]|gene)ids?$", re.IGNORECASE)
_NO_NAME = ("", "nan", "na", "none", "<na>", "-", ".")


@dataclass(frozen=True, eq=False)
class Collection:
    """Set i holds ``genes[members[starts[i]:starts[i + 1]]]``."""

    names: pd.Index
    genes: np.ndarray
    members: Codes
    starts: Codes
    descriptions: Sequence[str] | None = None
    notes: Sequence[Message] = ()

    _written_as = "sets"

    @classmethod
    def of(cls, sets: Mapping[Any, Iterable[Any]], **about: Any) -> "Collection":
        if not sets:
            raise InputError(Parameter("sets"), " holds no gene set.", code="empty-input")
        lists = []
        for name, genes in sets.items():
            if not isinstance(genes, list | tuple):
                if not pd.api.types.is_list_like(genes):
                    raise InputError(f"The set {name!r} must be a list of genes, not {genes!r:.60}.", code="wrong-type")
                genes = list(genes)
            lists.append(genes)
        starts = np.cumsum([0, *map(len, lists)])
        try:
            members, distinct = pd.factorize(np.fromiter(chain.from_iterable(lists), object, starts[-1]))
        except TypeError:
            raise InputError("Each set must be a flat list of genes' names.", code="wrong-type") from None
        if members.min(initial=0) < 0:  # the gaps of a table whose columns are sets
            members, distinct = np.where(members < 0, len(distinct), members), np.append(distinct, "")
        return cls(pd.Index(list(sets), name="gene_set", tupleize_cols=False), distinct, members, starts, **about)


@dataclass(frozen=True, eq=False)
class Matches:
    """Pairs of a gene of the collection and a row of the result. Either may be in several."""

    genes: Codes
    rows: Codes
    labels: np.ndarray
    """What the sets call each row."""
    summary: dict[str, Any]
    notes: list[Message]
    warnings: list[Message]


def match(sets: Collection, index: pd.Index, annotations: pd.DataFrame) -> Matches:
    """Look each name up among the ids and in the annotation columns, the one that knows most names first."""
    codes, wanted = pd.factorize(_keys(sets.genes))
    wanted, n_rows = pd.Index(wanted), len(index)
    n_names = len(wanted) - int(wanted.isin(_NO_NAME).sum())
    # Row numbers can be meant by a program's integers, but never by a file's Entrez ids.
    has_ids = not isinstance(index, pd.RangeIndex) or pd.api.types.infer_dtype(sets.genes) == "integer"
    columns = {str(name): cells for name, cells in annotations.items() if _may_name(str(name), cells)}
    found = {"the features' ids": _lookup(wanted, index, numbers=True)} if has_ids else {}
    for name, cells in columns.items():
        found[f"column {name!r}"] = _lookup(wanted, cells, numbers=bool(_HOLDS_IDS.search(name)))
    is_matched, pairs, used = np.zeros(len(wanted), bool), [np.empty((2, 0), np.int64)], []
    for place, own in sorted(found.items(), key=lambda item: -np.count_nonzero(np.bincount(item[1][0]))):
        if (new := own[:, ~is_matched[own[0]]]).size:
            is_matched[new[0]] = True
            pairs.append(new)
            used.append(place)
    keys, rows = np.hstack(pairs)
    n_matched, n_covered = int(is_matched.sum()), int(np.count_nonzero(np.bincount(rows)))
    finding = f"{n_matched:,} of the {n_names:,} names in the sets match one of the {n_rows:,} features"
    share = max(n_matched / max(n_names, 1), n_covered / n_rows)
    if share < _FEW_MATCHED:
        examples = "".join(f"; column {name!r} has {listing(cells.dropna()[:1])}" for name, cells in columns.items())
        advice = (
            f"Only {finding}. The sets have names such as {listing(sets.genes[~is_matched[codes]][:3])}, and the "
            f"features {listing(index[:3])}{examples[:400]}. Use sets for the same species and kind of id, or give "
            "the features a column of the sets' names, such as gene symbols."
        )
        if share < _FEWEST_MATCHED:
            raise InputError(advice, code="sets-unmatched")
    warnings = [Message(advice, code="few-names-matched")] if share < _FEW_MATCHED else []
    note = Message(f"{finding}, by {' and '.join(used)}.", code="names-matched")
    genes = pd.DataFrame({"key": codes, "gene": np.arange(codes.size)}).merge(pd.DataFrame({"key": keys, "row": rows}))
    genes, rows, labels = genes["gene"].to_numpy(), genes["row"].to_numpy(), np.empty(n_rows, object)
    labels[rows[::-1]] = _texts(sets.genes)[genes[::-1]]
    return Matches(genes, rows, labels, {"n_names": n_names, "n_matched": n_matched}, [note], warnings)


def _may_name(heading: str, cells: pd.Series) -> bool:
    """A length is no Entrez id, and a chromosome or a biotype no gene."""
    if cells.dtype.kind != "O" and not _HOLDS_IDS.search(heading):
        return False
    sample = cells.iloc[:: 1 + len(cells) // 500].dropna()
    sample = sample[~sample.isin(["", "NA"])]
    return 4 * sample.nunique() > len(sample) > 0


def _texts(cells: Any) -> np.ndarray:
    cells = np.asarray(cells, object)
    is_text = pd.api.types.infer_dtype(cells, skipna=False) == "string"
    return cells if is_text else np.array([as_text(cell) for cell in cells], object)


def _keys(cells: Any) -> np.ndarray:
    """Drop letter case, outer spaces and the version of an Ensembl or RefSeq id."""
    text = "\n".join([cell.strip().replace("\n", " ") for cell in _texts(cells)]).casefold()
    return np.array((_VERSION.sub(r"\1", text) if "." in text else text).split("\n")[: len(cells)], object)


def _lookup(wanted: pd.Index, cells: Any, *, numbers: bool) -> Codes:
    """Return the pairs of a wanted name and a row. A cell such as ``A;B`` stands for each of its parts too."""
    keys, rows = _keys(cells), np.arange(len(cells))
    if any(mark in text for text in ["".join(keys)] for mark in (";", "|", "///")):
        parts = pd.Series([parts for key in keys if (parts := _SEPARATOR.split(key))]).explode()
        keys, rows = np.r_[keys, _keys(parts)], np.r_[rows, parts.index]
    is_name = ~wanted.isin(_NO_NAME) & (numbers or ~np.array([key.isdecimal() for key in wanted], bool))
    places = wanted.get_indexer(keys)
    return np.vstack([places, rows])[:, np.r_[is_name, False][places]]
