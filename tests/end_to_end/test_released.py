"""Each way in still gives the table and the summary that it gave in 0.1.0, on simulated data."""

import io

import pandas as pd
import pytest

from tests.support.helpers import read_reference
from tests.support.released_runs import NAMES, outputs, recorded

_FLOOR = "a count's variance is not under its counting noise, and the size factors are those that were used"
CORRECTED = {
    **dict.fromkeys(["clipper", "sheet", "r-counts", "h5ad", "check", "fp.clipper", "fp.clipper-arrays"], _FLOOR),
    **dict.fromkeys(["fp.clipper-published", "fp.r.clipper", "fp.tl.clipper", "fp.tl.clipper-within"], _FLOOR),
    **dict.fromkeys(["iteb", "fp.iteb", "fp.r.iteb", "fp.tl.iteb"], "the paper's test ran above alpha"),
    "fp.tl.discrete_fdr": "the dispersions were too low in small designs",
    "hic": "deep maps were taken for intensities",
    "zscore": "a q-value could be under the share of false discoveries that the null expects",
}
"""Runs whose numbers were wrong in 0.1.0, with the reason. They keep their layout and most of their list."""

_WORDING = {"guarantee", "inputs", "notes", "warnings", "version", "no_discoveries_reason"}


def lost(old, new, *, values, place="summary"):
    """List the entries of a summary that are gone, or with `values` also those that changed."""
    if isinstance(old, dict) and isinstance(new, dict):
        pairs = [(key, old[key], new[key]) for key in old if key in new and key not in _WORDING]
        gone = [f"{place}.{key}" for key in old.keys() - new.keys() - {"no_discoveries_reason"}]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        pairs, gone = [(position, *pair) for position, pair in enumerate(zip(old, new, strict=True))], []
    else:
        same = new == (pytest.approx(old, rel=1e-6) if isinstance(old, float) else old)
        return [f"{place}: {old!r} became {new!r}"] if values and not same else []
    return gone + [each for key, *pair in pairs for each in lost(*pair, values=values, place=f"{place}.{key}")]


@pytest.mark.parametrize("name", NAMES)
def test_a_run_gives_what_it_gave(name):
    (old, old_summary), (text, summary) = recorded(name), outputs(name)
    new = read_reference(io.StringIO(text))
    assert [column for column in new.columns if column in old.columns] == list(old.columns)
    assert lost(old_summary, summary, values=name not in CORRECTED) == []
    if name not in CORRECTED:
        pd.testing.assert_frame_equal(new[old.columns], old, rtol=1e-6)
        return
    pd.testing.assert_series_equal(new.iloc[: len(old), 0], old.iloc[:, 0])  # a check has gained rows for compare
    if "discovery" in old:
        before, after = old["discovery"], new["discovery"]
        assert (before & after).sum() >= 0.8 * before.sum() and after.sum() <= 1.5 * before.sum()
