"""One run for each way in. `python -m tests.support.released_runs` records those that have no recording yet."""

import gzip
import json
import tempfile
from functools import cache
from pathlib import Path

import fdrplug as fp
from tests.support.command_inputs import DATA, RUNS, arguments
from tests.support.helpers import read_reference, run_command
from tests.support.paths import ROOT

RECORDED = ROOT / "tests" / "end_to_end" / "released"

_SHEET = {"samples": DATA / "samples.csv", "condition": "condition", "treatment": "treated", "control": "untreated"}
_CELLS = {"sample_key": "sample", "group": "treated", "reference": "control", "key_added": None}


def _by_hand(method):
    """The way that the manual of 0.1.0 gave."""
    data = fp.read_experiment(DATA / "counts.tsv", blocks="type", **_SHEET)
    options = {"normalize": data.normalization(), "size_factors": data.sizes()}
    return data.annotate(method(data.treatment, data.control, blocks=data.blocks, **options))


def _arrays(**options):
    data = fp.simulate.counts(300, changed=0.3)
    return fp.clipper(data.treatment.to_numpy(), data.control.to_numpy(), **options)


CALLS = {
    "fp.clipper": lambda: _by_hand(fp.clipper),
    "fp.clipper-arrays": _arrays,
    "fp.clipper-published": lambda: _arrays(published=True),
    "fp.clipper-enrichment": lambda: _arrays(analysis="enrichment"),
    "fp.iteb": lambda: _by_hand(fp.iteb),
    "fp.r.clipper": lambda: fp.r.clipper(DATA / "counts.rds"),
    "fp.r.iteb": lambda: fp.r.iteb(DATA / "counts.rds"),
    "fp.tl.clipper": lambda: fp.tl.clipper(DATA / "cells.h5ad", "condition", **_CELLS),
    "fp.tl.clipper-within": lambda: fp.tl.clipper(
        DATA / "cells.h5ad", "condition", within="cell_type", fdr_scope="overall", **_CELLS
    ),
    "fp.tl.clipper-cells": lambda: fp.tl.clipper(DATA / "cells.h5ad", "condition", sample_key=None, key_added=None),
    "fp.tl.iteb": lambda: fp.tl.iteb(DATA / "cells.h5ad", "condition", **_CELLS),
    "fp.tl.discrete_fdr": lambda: fp.tl.discrete_fdr(DATA / "cells.h5ad", "condition", **_CELLS),
    "fp.tl.addon": lambda: fp.tl.addon(_read_cells()),
}
NAMES = [*RUNS, *CALLS]


def _read_cells():
    import anndata

    return anndata.read_h5ad(DATA / "cells.h5ad")


@cache
def outputs(name):
    """Return a run's table, as tab-separated text, and its summary, without this checkout's path."""
    table, summary = _run(name)
    return table, json.loads(json.dumps(summary).replace(f"{DATA}/", ""))


def _run(name):
    if name in CALLS:
        result = CALLS[name]()
        return result.table.to_csv(sep="\t"), result.summary
    with tempfile.TemporaryDirectory() as folder:
        summary = Path(folder) / "summary.json"
        done = run_command(*arguments(name, DATA / RUNS[name][0]), "--summary", summary)
        assert done.status == 0, done.stderr
        return done.stdout, json.loads(summary.read_text("utf-8").replace(f"{folder}/", ""))


def recorded(name):
    return read_reference(RECORDED / f"{name}.tsv.gz"), json.loads((RECORDED / f"{name}.json").read_text("utf-8"))


if __name__ == "__main__":
    RECORDED.mkdir(exist_ok=True)
    for name in NAMES:
        if not (RECORDED / f"{name}.json").exists():
            table, summary = outputs(name)
            (RECORDED / f"{name}.tsv.gz").write_bytes(gzip.compress(table.encode(), mtime=0))
            (RECORDED / f"{name}.json").write_text(json.dumps(summary) + "\n", encoding="utf-8")
