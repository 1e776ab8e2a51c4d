"""A command as a Galaxy job: the exports that apply, and galaxy.json, which tells the history about each output.

The tools name each file after its output, as in ``goseq.tsv``, and make a folder ``goseq_list`` for each collection.
"""

import json
import re
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, cast

import click

from fdrplug._core.display import finding, subject
from fdrplug._core.errors import InputError
from fdrplug._core.messages import spelt
from fdrplug.cli._paths import OUTPUT_FILE
from fdrplug.cli._spelling import Flags
from fdrplug.io.tables.columns import file_columns
from fdrplug.io.tables.table import read_table

INFO_LENGTH = 255
"""Galaxy keeps this many characters of what a dataset says of itself."""

_SHORTEST_CLAUSE = 50
_MOST_ELEMENTS = 5_000  # Galaxy fails a job that gives it over 10,000 files
_EXPORTS = ("goseq", "ranking", "deseq2_table", "normalized_counts", "tool_table", "second_stage")
_OF_GENE_SETS = ("sets", "gene_set_table", "min_set_size", "max_set_size")
_SETS_DO_NOT_APPLY = ("no-direction", "no-samples", "no-residual-df")
_DESEQ2 = ["baseMean", "log2FoldChange", "lfcSE", "stat", "pvalue", "qvalue"]
_HEADERLESS = {
    ".bed": ["chrom", "start", "end", "name", "score", "strand"],
    ".bedpe": [
        *("chrom1", "start1", "end1", "chrom2", "start2", "end2"),
        *("direction", "score", "strand1", "strand2", "log2_fold_change", "qvalue"),
    ],
}
_NEEDS_R = (
    "This R object must be tested in R, which the Galaxy tools do not run. Give the finished test: results(dds) of "
    "DESeq2, or glmQLFTest() or glmLRT() of edgeR. For its counts, use “fdrplug compare”."
)
_CRASHED = "fdrplug stopped unexpectedly. The job's details show why: please report it."
# The usual advice for these causes is of no use to someone who has only a browser.
_IN_GALAXY = {
    "r-unavailable": _NEEDS_R,
    "missing-r-package": _NEEDS_R,
    "no-pvalues": "The R object holds data but no p-values. Give the result of a test, or use “fdrplug compare”.",
    "several-modalities": "The file is MuData, with several modalities. Give one of them, saved as AnnData (.h5ad).",
    "not-anndata": "The file is not AnnData. For 10x's files, run Galaxy's “Import Anndata” first.",
}


class Job:
    """Stands in for a command's callback."""

    def __init__(self, command: click.Command) -> None:
        self._callback, self._spelling = cast(Callable[..., Any], command.callback), Flags(command)
        self._no_sets = {
            str(flag.name): flag.to_info_dict()["default"] for flag in command.params if flag.name in _OF_GENE_SETS
        }
        files = [str(flag.name) for flag in command.params if flag.type is OUTPUT_FILE]
        self._outputs = {"table" if name == "output" else name: name for name in files}

    def run(self, **values: Any) -> None:
        """Run the analysis first and the exports after it, so that one that does not apply cannot fail it."""
        self.fail(_CRASHED)  # until we know better, so that the history never shows a traceback with the server's paths
        exports = [name for name in _EXPORTS if values.get(name)]
        outcome, about_sets = self._analysed(values | dict.fromkeys(exports))
        described = self._all_saying(summarised(outcome.result._summary))
        if about_sets:
            described["gene_set_table"]["info"] = about_sets
        for name in exports:
            self._export(name, outcome.extras[name], outcome.result, Path(values[name]), described)
        feature = str(outcome.result._table.index.names[-1] or "feature")
        for name, flag in self._outputs.items():
            if values[flag] and (columns := _column_names(name, Path(values[flag]), feature)):
                described[name]["metadata"] = {"column_names": columns}
        _tell_galaxy(described)

    def fail(self, message: str) -> None:
        """Show the cause and the fix on every output."""
        _tell_galaxy(self._all_saying(shortened(message)))

    def worded(self, error: InputError) -> str:
        """Return an error in the form's terms."""
        if error.code == "missing-extra":
            package = _missing_package(error)
            text = f"This needs the package {package}, which this Galaxy lacks. Ask its administrator to install it."
            return _NEEDS_R if package.startswith("rpy2") else text
        return _IN_GALAXY.get(error.code) or str(spelt(error.message, self._spelling))

    def _analysed(self, values: dict[str, Any]) -> tuple[Any, str | None]:
        """Return the command's outcome, and what its table of gene sets is to say."""
        try:
            outcome = self._callback(**values)
        except InputError as error:
            if not (values.get("sets") and error.code in _SETS_DO_NOT_APPLY):
                raise
            return self._callback(**values | self._no_sets), shortened(f"Empty. {self.worded(error)}")
        summary = outcome.result._summary
        if (sets := summary.get("gene_sets")) is None:
            return outcome, None
        matched = f"{sets['n_matched']:,} of the sets' {sets['n_names']:,} names matched."
        return outcome, summarised(
            summary | {"finding": f"{finding(summary | sets | {'method': 'Gene sets'})} {matched}"}
        )

    def _all_saying(self, info: str) -> dict[str, Any]:
        return {name: {"info": info} for name in self._outputs}

    def _export(
        self, name: str, write: Callable[..., None], result: Any, file: Path, described: dict[str, Any]
    ) -> None:
        """Write one table or, if only the comparisons have one each, a collection."""
        folder = Path(f"{name}_list")
        is_declared, parts = folder.is_dir(), result.comparisons
        if (refusal := self._refusal(write, result, file)) is None:
            files = {next(iter(parts)) if len(parts) == 1 else ("all",): file}
        elif len(parts) > _MOST_ELEMENTS:
            files, refusal = {}, f"A collection of {len(parts):,} comparisons is too long. Filter all features."
        else:
            folder.mkdir(exist_ok=True)
            files = {key: folder / f"{number}.tsv" for number, key in enumerate(parts)}
            files = {key: path for key, path in files.items() if self._refusal(write, parts[key], path) is None}
            if files:
                refusal = (
                    f"There are {len(parts):,} comparisons. The collection holds {len(files):,} tables, one for each."
                )
        if refusal is not None:
            described[name]["info"] = shortened(f"Empty. {refusal}")
            click.echo(f"Note: {name}: {refusal}", err=True)
        elements = [
            {"name": label, "filename": str(path), "ext": "tabular"}
            for label, path in zip(_element_names(list(files)), files.values(), strict=True)
        ]
        if is_declared:
            described[folder.name] = {"elements": elements}
        elif refusal is not None and elements:  # the form could not foresee them, as with a table of several clusters
            collection = {"destination": {"type": "hdca"}, "collection_type": "list", "elements": elements}
            described.setdefault("__unnamed_outputs", []).append({"name": f"{name}, by comparison", **collection})

    def _refusal(self, write: Callable[..., None], result: Any, file: Path) -> str | None:
        try:
            write(result, file)
        except InputError as error:
            return self.worded(error)
        return None


def summarised(summary: dict[str, Any]) -> str:
    """State the finding, then the warnings, and then what else there is room for."""
    outcome, warnings = summary.get("finding") or finding(summary), [f"Warning: {text}" for text in summary["warnings"]]
    if len(text := " ".join([outcome, *warnings])) > INFO_LENGTH:
        more = "More in the report."
        outcome = _cut(outcome, INFO_LENGTH // 2 if warnings else INFO_LENGTH - len(more) - 1)
        share = max((INFO_LENGTH - len(outcome) - len(more) - 1) // max(len(warnings), 1) - 1, _SHORTEST_CLAUSE)
        return _joined(outcome, " ".join(_cut(warning, share) for warning in warnings), more)
    rest = [summary.get("no_discoveries_reason"), *(f"{label}: {words}" for label, words in subject(summary))]
    return _joined(text, " ".join(filter(None, rest)), "")


def shortened(message: str) -> str:
    """Keep a long message's first sentence, the cause, and its last, the fix. What lies between gives way."""
    cause, *rest = re.split(r"(?<=[.?]) (?=[A-Z“])", message)
    if len(message) <= INFO_LENGTH or not rest:
        return _cut(message, INFO_LENGTH)
    fix = _cut(rest.pop(), INFO_LENGTH - 1 - min(len(cause), INFO_LENGTH // 2))
    return _joined(_cut(cause, INFO_LENGTH - 1 - len(fix)), " ".join(rest), fix)


def _joined(first: str, middle: str, last: str) -> str:
    room = INFO_LENGTH - len(first) - len(last) - 2
    middle = _cut(middle, room) if room >= min(len(middle), _SHORTEST_CLAUSE // 2) else ""
    return " ".join(filter(None, [first, middle, last]))


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else textwrap.wrap(text, length - 1, break_on_hyphens=False)[0] + "…"


def _missing_package(error: BaseException | None) -> str:
    while error is not None and not isinstance(error, ModuleNotFoundError):
        error = error.__context__
    return str(getattr(error, "name", ""))


def _element_names(keys: Sequence[tuple[Any, ...]]) -> list[str]:
    """Galaxy wants them short and distinct."""
    names = ["_".join(map(str, key))[:150] for key in keys]
    return names if len(set(names)) == len(names) else [f"{number}_{name}" for number, name in enumerate(names, 1)]


def _column_names(output: str, file: Path, feature: str) -> list[str] | None:
    if not file.exists():
        return None
    if output == "tool_table":  # in the input's layout, with or without a header
        return [str(label or "") for label in file_columns(read_table(file))]
    known = {"goseq": [feature, "discovery"], "deseq2_table": [feature, *_DESEQ2]}.get(output)
    if known or file.suffix != ".tsv":
        return known or _HEADERLESS.get(file.suffix)
    with file.open(encoding="utf-8") as table:
        return table.readline().rstrip("\n").split("\t")


def _tell_galaxy(described: dict[str, Any]) -> None:
    Path("galaxy.json").write_text(json.dumps(described), encoding="utf-8")
