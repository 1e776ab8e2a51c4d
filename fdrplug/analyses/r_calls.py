"""The other end of the R package. Calls and answers are .rds files, which keep numbers, factors and names."""

import inspect
import json
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import fdrplug
from fdrplug._core.errors import GuaranteeWarning, InputError, did_you_mean, require
from fdrplug._core.findings import with_summary
from fdrplug._core.messages import Function, Parameter, Spelling, spelt
from fdrplug._core.options import option_specs
from fdrplug._core.result import Result
from fdrplug.analyses.experiment import read_experiment
from fdrplug.io.output.exports import _normalized
from fdrplug.io.output.write import format_of
from fdrplug.io.rds.design import Choice
from fdrplug.io.rds.experiment import experiment_by_coefficient, holds_counts
from fdrplug.io.rds.file import parse_r_file, write_rds_table
from fdrplug.io.rds.view import ATOMIC, RObject
from fdrplug.io.tables.source import Source, open_source
from fdrplug.r._objects import open_object

_TWO_GROUPS = ("clipper", "iteb")
_FUNCTIONS = ("compare", *_TWO_GROUPS, "addon", "adjust", "gene_sets")
_DESEQ2_NAMES = {
    "mean": "baseMean",
    "log2_fold_change": "log2FoldChange",
    "stderr": "lfcSE",
    "stat": "stat",
    "pvalue": "pvalue",
    "qvalue": "padj",
}


class _InR(Spelling):
    def parameter(self, parameter: Parameter, *, opens: bool) -> str:
        if (value := parameter.value) is None:
            return super().parameter(parameter, opens=opens)
        written = str(value).upper() if isinstance(value, bool) else json.dumps(value, ensure_ascii=False)
        return f"{parameter.name} = {written}"

    def function(self, function: Function) -> str:
        name = function.name.removeprefix("r.")
        return f"fdrplug::{name}()" if name in _FUNCTIONS else f"Python's {super().function(function)}"


def answer(folder: Path) -> None:
    """Read ``call.rds`` and any ``object.rds``; write ``answer.rds`` and, unless it holds a refusal, ``table.rds``."""
    rdata = require("rdata", extra="rds")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GuaranteeWarning)  # R raises them from the summary
            reply = _run(folder, _from_r(parse_r_file((folder / "call.rds").read_bytes(), "The call")[""]))
    except InputError as error:
        reply = {"error": str(spelt(error.message, _InR())), "code": error.code}
    rdata.write_rds(folder / "answer.rds", _to_r(reply))


def _run(folder: Path, call: dict[str, Any]) -> dict[str, Any]:
    with ExitStack() as stack:
        if (data := call.get("data")) is None:
            data = stack.enter_context(open_source(folder / "object.rds", call["label"]))
        elif isinstance(data, pd.DataFrame):
            data.attrs["source"] = call["label"]
        result = _analyse(call["analysis"], data, call["arguments"] or {})
        if on_sets := call.get("gene_sets"):
            result = _analyse("gene_sets", result, on_sets)
    result = with_summary(result, {**spelt(result._summary, _InR()), "command": call["typed"]})
    if report := call.get("report"):
        {"html": result.to_html, "pdf": result.to_pdf}[format_of(report, ["pdf"], "html")](folder / "report")
    write_rds_table(_as_deseq2(result) if call["as_deseq2"] else result._table, folder / "table.rds")
    return {"summary": result.summary, "text": repr(with_summary(result, {"warnings": []}))}


def _analyse(name: str, data: Any, arguments: dict[str, Any]) -> Result:
    function: Callable[..., Result] = getattr(fdrplug, name)
    if name not in _TWO_GROUPS:
        _check_names(name, arguments, list(inspect.signature(function).parameters)[1:])
        is_single = name == "adjust" and np.isscalar(data)
        return function([data] if is_single else data, **arguments)
    options, design = option_specs(function), ("samples", "contrast", "blocks", "within", "sample_key", "fdr_scope")
    _check_names(name, arguments, [*design, *options, "size_factors"])
    wanted = {key: arguments.pop(key) for key in design if key in arguments}
    if (contrast := Choice.checked(None, wanted.pop("contrast", None)).contrast) is not None:
        wanted |= dict(zip(("condition", "treatment", "control"), contrast, strict=True))
        return function(read_experiment(data, **wanted), **arguments)
    if not isinstance(data, Source) or wanted:
        text = ": a column of the samples, the treatment's level and the control's."
        raise InputError("Say what to compare with ", Parameter("contrast"), text, code="no-contrast")
    found = open_object(data, holds_counts, None)
    return function(experiment_by_coefficient(found.object, found.name, Choice(), None), **arguments)


def _check_names(name: str, given: dict[str, Any], known: list[str]) -> None:
    for key in given:
        if key not in known:
            hint = did_you_mean(key, known) or f" It takes {', '.join(known)}."
            raise InputError(Function(name), f" has no argument {key!r}.{hint}", code="unknown-argument")


def _as_deseq2(result: Result) -> pd.DataFrame:
    """Return DESeq2's six columns and then our others. Of several effects, the fold change is the largest."""
    table = result._table
    effects = table.filter(regex="^log2_fold_change_").to_numpy()
    first = table.reindex(columns=list(_DESEQ2_NAMES)).rename(columns=_DESEQ2_NAMES)
    if "log2_fold_change" not in table and effects.size:
        first["log2FoldChange"] = effects[np.arange(len(table)), np.nan_to_num(abs(effects)).argmax(axis=1)]
    parts = list(result.comparisons.values()) or [result]
    if all(part._experiment is not None for part in parts):  # our mean is that of logs
        means = pd.concat([_normalized(part).mean(axis=1) for part in parts])
        is_by_row = means.index.equals(table.index.get_level_values(-1))  # and not by genes of several rows
        first["baseMean"] = means.to_numpy() if is_by_row else 2 ** first["baseMean"] - 1
    others = table.rename(columns={"padj": "input_padj"})
    return pd.concat([first, others.drop(columns=[*_DESEQ2_NAMES, *first], errors="ignore")], axis=1)


def _from_r(value: RObject | None) -> Any:
    """Return tables as DataFrames, named vectors as Series, lists as dicts or lists, and single values as such."""
    if value is None:
        return None
    if value.is_frame or value.attribute("dim") is not None:
        return value.matrix()
    if value.kind == "list":
        items = [_from_r(item) for item in value.elements()]
        return dict(zip(value.names, items, strict=True)) if value.names else items
    if value.kind not in ATOMIC:
        raise InputError(f"An R object of class {value.classes[0]} cannot be an argument.", code="wrong-type")
    cells = pd.Series(value.column(), value.names or None)
    return cells if value.names else cells.tolist()[0] if len(cells) == 1 else cells.tolist()


def _to_r(value: Any) -> Any:
    """Return a summary as R would hold it: numbers as doubles, and lists of single values as vectors."""
    if isinstance(value, dict):
        return {key: _to_r(item) for key, item in value.items()}
    if isinstance(value, list):
        items = [_to_r(item) for item in value]
        return np.array(items) if {type(item) for item in items} in ({str}, {float}, {bool}) else items
    return float(value) if type(value) is int else value
