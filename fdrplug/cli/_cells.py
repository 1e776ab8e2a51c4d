"""The flags that let a command take an .h5ad file or a .zarr store."""

import inspect
from collections.abc import Callable, Collection, Mapping
from functools import wraps
from pathlib import Path
from typing import Any

import click

from fdrplug import tl
from fdrplug._core.errors import InputError
from fdrplug._core.messages import Parameter, Part
from fdrplug._core.options import option_spec, option_specs
from fdrplug._core.result import Result
from fdrplug._run.runner import FdrScope, MinCells
from fdrplug.cli._command import Outcome
from fdrplug.cli._flags import flag_for
from fdrplug.cli._paths import OUTPUT_FILE
from fdrplug.io.counts.anndata_file import AnnDataFile, is_anndata, open_anndata, read_backed, write_annotated

Body = Callable[..., Result | Outcome]
Question = Callable[[dict[str, Any], AnnDataFile], dict[str, Any]]

_HELP = """For an .h5ad file or a .zarr store, --condition and --block name columns of the cells, and --treatment and
--control their groups; --treatment may be repeated, or be 'each', and --control may be 'rest'.

\b
fdrplug {} cells.h5ad --condition condition --treatment stim --control ctrl --sample-key donor --within cell_type"""

_ANNOTATION_FLAGS = [
    click.Option(["--annotated"], type=OUTPUT_FILE, metavar="FILE", help="AnnData: a copy that holds the result."),
    click.Option(
        ["--annotated-format"],
        type=click.Choice(["h5ad", "zarr"], case_sensitive=False),
        help="That copy's format.  [default: by its ending, else h5ad]",
    ),
    click.Option(["--key-added"], default="fdrplug", show_default=True, metavar="KEY", help="The result's key in uns."),
]
_CELL_FLAGS = [
    click.Option(["--block", "blocks"], multiple=True, metavar="COLUMN", help="AnnData: pairs or batches."),
    click.Option(["--sample-key"], metavar="COLUMN", help="AnnData: the column of replicates, such as donors."),
    click.Option(["--cells-as-replicates"], is_flag=True, help="AnnData: test cells, not samples. For markers only."),
    click.Option(["--within"], metavar="COLUMN", help="AnnData: compare within each level, such as each cell type."),
    click.Option(["--layer"], metavar="NAME", help="AnnData: the layer to use in place of X."),
    click.Option(["--use-raw"], is_flag=True, help="AnnData: use raw in place of X."),
    flag_for(option_spec("min_cells", MinCells, 10)),
    flag_for(option_spec("fdr_scope", FdrScope, "comparison")),
    *_ANNOTATION_FLAGS,
    click.Option(["--scheduler"], metavar="ADDRESS", help="AnnData: a Dask scheduler whose workers can read the file."),
]
_GROUPS = ("counts", "condition", "treatment", "control")


def two_groups_of(inputs: dict[str, Any], file: AnnDataFile) -> dict[str, Any]:
    """Return the arguments of ``fp.tl`` that name the groups."""
    if inputs["condition"] is None:
        text = f", the column that holds the groups to compare. {file.columns()}"
        raise InputError("Give ", Parameter("condition"), text, code="column-not-named")
    if len(inputs["control"]) != 1 or not inputs["treatment"]:
        raise InputError(
            "Give --treatment, and one --control: a group, or 'rest' for all the others.", code="no-groups"
        )
    group = inputs["treatment"][0] if len(inputs["treatment"]) == 1 else inputs["treatment"]
    return {"groupby": inputs["condition"], "group": group, "reference": inputs["control"][0]}


def accepts_cells(tool: str, question: Question = two_groups_of, also: Collection[str] = ()) -> Callable[[Body], Body]:
    """Send a command whose one input is AnnData to the function of this name in ``fp.tl``.

    `question` turns the groups' flags, and those named in `also`, into its arguments.
    """

    def decorate(body: Body) -> Body:
        own = {flag.name for flag in vars(body)["__click_params__"]} | (
            {"fdr_scope", "cells_as_replicates"} if also else set()
        )
        flags = [flag for flag in _CELL_FLAGS if flag.name not in own]

        @wraps(body)
        def run(options: dict[str, Any], **inputs: Any) -> Result | Outcome:
            if len(inputs["counts"]) == 1 and is_anndata(inputs["counts"][0]):
                return _on_cells(getattr(tl, tool), question, {**options, **inputs}, also)
            return body(options=options, **_without(flags, inputs))

        return _with_flags(run, flags, _HELP.format(tool.removesuffix("_fdr")))

    return decorate


def accepts_ranked_genes(body: Body) -> Body:
    """Send ``fdrplug addon`` to ``fp.tl.addon`` if its input is AnnData."""
    key = click.Option(["--key"], default="rank_genes_groups", show_default=True, help="AnnData: scanpy's key in uns.")
    group = click.Option(["--group"], multiple=True, metavar="NAME", help="AnnData: a group to use.  [default: all]")
    flags = [key, group, *_ANNOTATION_FLAGS]

    @wraps(body)
    def run(options: dict[str, Any], **inputs: Any) -> Result | Outcome:
        if not is_anndata(inputs["path"]):
            return body(options=options, **_without(flags, inputs))
        shared = _shared_options(tl.addon, options | inputs, ["path", "covariate", *(str(flag.name) for flag in flags)])
        file = click.get_current_context().with_resource(open_anndata(inputs["path"]))
        groups, added = inputs["group"] or None, inputs["key_added"]
        with read_backed(file) as adata:
            result = tl.addon(
                adata, key=inputs["key"], group=groups, covariates=options["covariate"], key_added=added, **shared
            )
            return _outcome(result, file, inputs, {f"uns/{added}": adata.uns[added]})

    return _with_flags(run, flags, "It may also be an .h5ad file or a .zarr store that holds scanpy's ranked genes.")


def _with_flags(body: Body, flags: list[click.Option], help_text: str) -> Body:
    vars(body)["__click_params__"] = [*reversed(flags), *vars(body)["__click_params__"]]
    body.__doc__ = f"{inspect.getdoc(body)}\n\n{help_text}"
    return body


def _on_cells(
    function: Callable[..., Result], question: Question, inputs: dict[str, Any], also: Collection[str]
) -> Outcome:
    from fdrplug._dask.client import connected
    from fdrplug.tl._store import additions

    shared = _shared_options(function, inputs, [*_GROUPS, *also, *(str(flag.name) for flag in _CELL_FLAGS)])
    file = click.get_current_context().with_resource(open_anndata(inputs["counts"][0]))
    if (inputs["sample_key"] is not None) == inputs.get("cells_as_replicates", False):
        markers: list[Part] = ["; for markers give ", Parameter("cells_as_replicates"), " instead"]
        raise InputError(
            "Say what the replicates are. To compare conditions give ",
            Parameter("sample_key"),
            ", such as the donors",
            *markers * ("cells_as_replicates" in inputs),
            f". {file.columns()}",
            code="no-sample-key",
        )
    key = inputs["key_added"] if inputs["annotated"] else None
    keys = {name: inputs[name] for name in ("sample_key", "within", "layer", "use_raw")}
    with connected(inputs["scheduler"]):
        result = function(
            file, **question(inputs, file), block_key=inputs["blocks"] or None, key_added=key, **keys, **shared
        )
    return _outcome(result, file, inputs, additions(file, key) if key else {})


def _outcome(result: Result, file: AnnDataFile, inputs: Mapping[str, Any], added: Mapping[str, Any]) -> Outcome:
    if (path := inputs["annotated"]) is None:
        return Outcome(result)
    format = inputs["annotated_format"] or ("zarr" if Path(path).suffix.lower() == ".zarr" else "h5ad")
    return Outcome(result, files={path: lambda _, temporary: write_annotated(file, temporary, format, added)})


def _shared_options(
    function: Callable[..., Result], values: Mapping[str, Any], used: Collection[str]
) -> dict[str, Any]:
    """Return the values that are options of the function, and refuse any other that was typed and is not `used`."""
    specs = option_specs(function)
    for flag in _typed(values.keys() - specs.keys() - set(used)):
        hint = " Its cells' columns stand in for a sheet: see --sample-key." * flag.startswith("--sample")
        raise InputError(f"{flag} does not apply to an AnnData file. Leave it out.{hint}", code="option-unused")
    return {name: values[name] for name in specs if name in values}


def _without(flags: list[click.Option], inputs: Mapping[str, Any]) -> dict[str, Any]:
    names = {str(flag.name) for flag in flags}
    for flag in _typed(names):
        raise InputError(
            f"{flag} applies only when the input is one .h5ad file or .zarr store. Leave it out.", code="option-unused"
        )
    return {name: value for name, value in inputs.items() if name not in names}


def _typed(names: Collection[str]) -> list[str]:
    """Return the flags among these that were given a value other than their default."""
    context = click.get_current_context()
    return [
        flag.opts[-1]
        for flag in context.command.params
        if flag.name in names and context.params[flag.name] not in (None, (), False, flag.default)
    ]
