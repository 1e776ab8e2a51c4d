"""``fp.annotate``: finding which ids a result and an annotation share, and joining them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fdrplug._core.annotate import symbol_column
from fdrplug._core.errors import InputError, listing
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.result import Result, amend
from fdrplug._run.stack import StackedRecord
from fdrplug.io.annotation.read import Annotation, read_annotation
from fdrplug.io.tables.layout import is_feature_heading

# Only ids of a known form lose their ending: SPAC212.11 and AL627309.1 are genes, not versions.
_PREFIX = r"^(?:(?:gene|transcript|rna)[:-]|(?:sp|tr)\|)"
_STABLE_ID = (
    r"^(?:(ENS[A-Z]*\d{11}|[NX][MRP]_\d{6,})[.|_:][^+]*"
    r"|([OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d(?:[A-Z][A-Z\d]{2}\d){1,2})(?:-\d+)?(?:\|.*)?)$"
)
_NUMBER = r"-?(?:0|[1-9]\d{0,14})(?:\.\d+)?(?:[eE][-+]?\d+)?"
_IDS_TRIED = 2000
_FEWEST_DISTINCT = 0.01  # of a column's rows: chromosomes and strands identify nothing

Spelling = Callable[[pd.Series], pd.Series]


def annotate(result: Result, annotation: Any) -> Result:
    """Add gene symbols, and whatever else an annotation says of the features, to a result.

    The symbols then name the features in the plots and the report, and are matched to gene sets. The column that
    holds the features' ids is found by its content. Versions (``ENSG00000141510.18``), prefixes (``gene:``,
    ``sp|``) and isoform numbers may differ, and a protein group (``P04637;P02340``) gets its members' symbols.

    Parameters
    ----------
    result
        Any result whose features have ids.
    annotation
        A GTF, a GFF3 or a table, compressed or not; a DataFrame; or a Series or a mapping of symbols by id.

    Returns
    -------
    Result
        With the annotation's columns first, and a note that says how many features were matched.

    Examples
    --------
    >>> import fdrplug as fp, pandas as pd
    >>> result = fp.adjust(pd.Series({"ENSG00000141510.18": 0.001, "ENSG00000075624.17": 0.6}))
    >>> fp.annotate(result, {"ENSG00000141510": "TP53", "ENSG00000075624": "ACTB"}).table["symbol"].tolist()
    ['TP53', 'ACTB']
    """
    if not isinstance(result, Result):
        raise InputError(Parameter("result"), f" must be a Result, not {type(result).__name__}.", code="wrong-type")
    annotation = read_annotation(annotation)
    link = _best_link(result._table, annotation)
    ids = pd.Series(_ids(result._table, link.ours).dropna().unique())
    columns, is_exact = _described(ids, annotation, link)
    taken = {*result._table.columns, *result._table.index.names}
    columns.columns = [_free_name(name, taken) for name in columns.columns]

    def joined(part: Result) -> Result:
        record = part._record
        if isinstance(record, StackedRecord):
            record = replace(record, results={key: joined(each) for key, each in record.parts.items()})
        return amend(part, leading=dict(columns.reindex(_ids(part._table, link.ours)).items()), record=record)

    whole, unmatched = joined(result), ids[~ids.isin(columns.index)]
    text = f"Matched {len(columns):,} of the {len(ids):,} ids in {annotation.name}, by its column {link.theirs!r}"
    if n_loose := len(columns) - int(is_exact.sum()):
        text += f" ({n_loose:,} without their {'letter case, ' * (link.spelling is _caseless)}versions or prefixes)"
    text += f"; it lacks {listing(unmatched, most=3)}." if len(unmatched) else "."
    if 2 * len(columns) < len(ids):
        text += " Check that it is of the same species and release."
    if symbol_column(whole._table) is None and symbol_column(annotation.table) != link.theirs:
        text += " It has no column headed 'symbol' or 'gene_name', so the plots keep the ids."
    about = {"source": annotation.name, "key": link.theirs, "n_matched": len(columns), "columns": list(columns)}
    return amend(whole, notes=[Message(text, code="annotated")], summary={"annotation": about})


@dataclass(frozen=True)
class _Link:
    """A column of the result (None for its row names) and one of the annotation that agree when spelt alike."""

    ours: str | None
    theirs: str
    spelling: Spelling


def _bare(ids: pd.Series) -> pd.Series:
    text = pc.replace_substring_regex(pc.utf8_trim_whitespace(pa.array(ids.tolist(), pa.string())), _PREFIX, "")
    return pd.Series(pc.replace_substring_regex(text, _STABLE_ID, r"\1\2").to_pylist(), ids.index, dtype=object)


def _caseless(ids: pd.Series) -> pd.Series:
    return _bare(ids).str.upper()


def _ids(table: pd.DataFrame, column: str | None) -> pd.Series:
    cells = pd.Series(table.index.get_level_values(-1)) if column is None else table[column]
    return cells.astype(object).map(str, na_action="ignore")


def _members(ids: pd.Series, keys: pd.Series) -> pd.Series:
    """Split the protein groups that `keys` does not have whole. The index says whose each member is."""
    if not (is_group := ids.str.contains(";", regex=False)).any():
        return ids
    is_split = is_group & ~ids.isin(keys)
    return pd.concat([ids[~is_split], ids[is_split].str.split(";").explode()]).sort_index(kind="stable")


def _share(ids: pd.Series, keys: pd.Series, spelling: Spelling) -> float:
    return float(spelling(_members(ids, keys)).isin(spelling(keys)).groupby(level=0).any().mean())


def _best_link(table: pd.DataFrame, annotation: Annotation) -> _Link:
    """Prefer the row names and the letter case as written, unless another way at least doubles the matches."""
    keys, most, best, examples = dict(_keys(annotation.table)), 0.0, None, []
    named = [name for name, dtype in table.dtypes.items() if dtype.kind == "O" and _holds_ids(table, name)]
    for ours in [None] * (not _is_numbered(table.index)) + named:
        ids = pd.Series(_ids(table, ours).dropna().unique(), dtype=object)
        ids = ids.iloc[:: min(len(ids), len(annotation.table)) // _IDS_TRIED + 1]  # a sample could miss a short one
        examples += ids[:2].tolist()
        for spelling in (_bare, _caseless) if len(ids) else ():
            if 2 * most >= 1:
                break
            shares = {name: _share(ids, own, spelling) for name, own in keys.items()}
            if shares and shares[theirs := max(shares, key=shares.__getitem__)] > 2 * most:
                most, best = shares[theirs], _Link(ours, theirs, spelling)
    if not examples:
        text = " needs features with ids, but these rows are only numbered. Give a table that names its rows."
        raise InputError(Parameter("annotation"), text, code="features-unnamed")
    if best is None:
        theirs = listing([own.iloc[0] for own in keys.values()] or annotation.table.iloc[0].dropna(), most=3)
        raise InputError(
            f"{annotation.name} has none of the features' ids, such as {listing(examples[:2])}: it holds {theirs}. ",
            *("Give as ", Parameter("annotation"), " one of the same species, with the same kind of id."),
            code="annotation-mismatch",
        )
    return best


def _is_numbered(index: pd.Index) -> bool:
    """Row numbers would match Entrez's ids."""
    level = index.levels[-1] if isinstance(index, pd.MultiIndex) else index
    return level.dtype.kind in "iu" and (level.name == "feature" and level.max() <= 2 * len(level))


def _holds_ids(table: pd.DataFrame, name: str) -> bool:
    return is_feature_heading(str(name)) or name == symbol_column(table)


def _keys(table: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """Yield the columns that could hold ids. Lengths and positions would match Entrez's ids by chance."""
    for place, (name, cells) in enumerate(table.items()):
        distinct = pd.Series(cells.dropna().unique(), dtype=object)
        is_named = is_feature_heading(name) or re.search("entrez|ncbi", name, re.IGNORECASE)
        is_first = place == 0 and not re.fullmatch(r"column_\d+", name)
        if is_named or is_first or (len(distinct) > _FEWEST_DISTINCT * len(cells) and not _are_numbers(distinct)):
            yield name, distinct


def _are_numbers(cells: pd.Series) -> bool:
    return bool(cells.dropna().astype("string[pyarrow]").str.fullmatch(_NUMBER).all())


def _described(ids: pd.Series, annotation: Annotation, link: _Link) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the annotation's other columns for the ids that it has, and whether each id is there as written."""
    table = annotation.table.dropna(subset=link.theirs)
    if annotation.is_gtf and link.theirs != "transcript_id":
        table = table.drop(columns="transcript_id", errors="ignore").drop_duplicates()
    keys = table.pop(link.theirs).reset_index(drop=True)
    members = _members(ids, keys)
    is_exact = members.isin(keys)
    matches = [
        pd.merge(_keyed(own, "id"), _keyed(theirs, "row"))
        for own, theirs in ((members[is_exact], keys), (link.spelling(members[~is_exact]), link.spelling(keys)))
    ]
    pairs = pd.concat(matches).sort_values("id", kind="stable")
    rows = table.iloc[pairs["row"].to_numpy()].set_axis(ids.to_numpy()[pairs["id"].to_numpy()])
    columns = {name: _one_each(cells) for name, cells in rows.items()}
    for name, cells in columns.items():
        if not is_feature_heading(name) and _are_numbers(table[name]) and _are_numbers(cells):
            columns[name] = cells.astype(np.float64).astype(
                np.float64 if cells.str.contains("[.eE]").any() else "Int64"
            )
    return pd.DataFrame(columns, rows.index.unique()), is_exact.groupby(level=0).any().to_numpy()


def _keyed(keys: pd.Series, position: str) -> pd.DataFrame:
    return pd.DataFrame({"key": keys.to_numpy(dtype=object), position: keys.index.to_numpy(dtype=np.int64)})


def _one_each(cells: pd.Series) -> pd.Series:
    """Join the distinct values of an id that has several."""
    cells = cells.dropna()
    cells = cells[~pd.MultiIndex.from_arrays([cells.index, cells]).duplicated()].astype(object)
    several: dict[str, list[str]] = {}
    for key, cell in cells[cells.index.duplicated(keep=False)].items():
        several.setdefault(key, []).append(cell)
    cells = cells[~cells.index.duplicated()].copy()
    cells.loc[list(several)] = [";".join(own) for own in several.values()]
    return cells


def _free_name(name: str, taken: set[Any]) -> str:
    while name in taken:
        name = f"annotation_{name}"
    taken.add(name)
    return name
