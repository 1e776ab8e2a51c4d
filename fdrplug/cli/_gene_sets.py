"""The flags that add a test of gene sets to a command on replicates."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, cast

import click

from fdrplug._core.errors import InputError
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.options import option_specs
from fdrplug._core.record import percent
from fdrplug._core.result import Result, amend
from fdrplug.analyses.gene_sets import gene_sets
from fdrplug.cli._command import Outcome, with_annotation
from fdrplug.cli._flags import with_flag
from fdrplug.cli._outputs import table_writer
from fdrplug.cli._paths import INPUT_FILE, OUTPUT_FILE
from fdrplug.io.gene_sets import read_gmt

Body = Callable[..., Result | Outcome]

_SIZES = [option_specs(gene_sets)[name] for name in ("min_set_size", "max_set_size")]


def with_gene_sets(body: Body) -> Body:
    """Test the sets of --gene-sets on the body's result. It goes directly under ``analysis_command``."""

    @click.option("--gene-sets", "sets", type=INPUT_FILE, metavar="FILE", help="Also test the sets of this .gmt file.")
    @click.option("--gene-set-table", type=OUTPUT_FILE, metavar="FILE", help="Their table, with the leading genes.")
    @with_flag(_SIZES[0])
    @with_flag(_SIZES[1])
    @wraps(body)
    def run(sets: str | None, gene_set_table: str | None, **values: Any) -> Result | Outcome:
        sizes = {spec.name: values.pop(spec.name) for spec in _SIZES}
        if sets is None and gene_set_table is None and all(sizes[spec.name] == spec.default for spec in _SIZES):
            return body(**values)
        if sets is None or gene_set_table is None:
            raise InputError(
                *("A test of gene sets needs both ", Parameter("sets"), " and ", Parameter("gene_set_table"), "."),
                code="option-missing",
            )
        write, collection = table_writer(gene_set_table, None, {})[1], read_gmt(sets)  # refused before the run
        returned = body(**values)
        outcome = returned if isinstance(returned, Outcome) else Outcome(returned)
        result = with_annotation(cast(Result, outcome.result))
        scope, alpha = result._summary.get("fdr_scope", "comparison"), result._summary["alpha"]
        found = gene_sets(result, collection, fdr_scope=scope, alpha=alpha, **sizes)
        files = {**outcome.files, gene_set_table: lambda _, path: write(found, path)}
        return replace(outcome, result=_telling_of(result, found), files=files)

    return run


def _telling_of(result: Result, found: Result) -> Result:
    """The command has one summary, so the genes' takes in the sets'."""
    summary, record = found._summary, next(iter(found.comparisons.values()), found)._record
    outcome = Message(
        f"Gene sets: {found.n_discoveries:,} of {summary['n_tested']:,} are discoveries at alpha "
        f"{percent(summary['alpha'])}. {summary['guarantee']}",
        code="gene-sets",
        methods=" ".join(record.methods(summary, alone=False)),
    )
    known = {each.code for each in result.warnings}
    warnings = [Message("Gene sets: ", each, code=each.code) for each in found.warnings if each.code not in known]
    entry = {name: summary[name] for name in ("n_tested", "n_discoveries", "n_names", "n_matched", "guarantee")}
    return amend(result, notes=[outcome, *found.notes], warnings=warnings, summary={"gene_sets": entry})
