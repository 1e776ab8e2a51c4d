"""Write fdrplug/options.xml: the tools' parameters and flags, from the options of the functions that they run.

Each group of options becomes a macro NAME_options for the form and a token @NAME_OPTIONS@ for the command line.
It also writes fdrplug/labels.json, by which a job's messages name the form's fields. Run it with ``make galaxy-xml``.
"""

import json
import xml.etree.ElementTree as ET
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import fdrplug as fp
from fdrplug._core.options import OptionSpec, option_spec, option_specs
from fdrplug.analyses.catalog import ANALYSES
from fdrplug.cli._flags import flag_name
from fdrplug.io.counts.discrete import read_discrete
from fdrplug.methods.local_fdr import NamedNull

OPTIONS_XML = Path(__file__).parent / "fdrplug" / "options.xml"
LABELS_JSON = OPTIONS_XML.with_name("labels.json")

_CHOICE_LABELS = {
    "auto": "Automatic",
    "bh": "Benjamini-Hochberg",
    "by": "Benjamini-Yekutieli",
    "storey": "Storey's q-value",
    "ihw": "Independent hypothesis weighting",
    "adafdr": "AdaFDR",
    "iteb": "ITEB",
    "tmm": "TMM, as in edgeR",
    "median-ratio": "Median of ratios, as in DESeq2",
    "intensity": "As raw intensities",
    "log": "Logs only, no scaling",
    "fdr": "False discovery rate",
    "fdp": "False discovery proportion",
    "fwer": "Family-wise error rate",
    "psm": "Peptide-spectrum matches",
    "peptide": "Peptides",
    "protein": "Protein groups",
    "tdc": "Target-decoy competition",
    "fisher": "Fisher's exact test",
    "discrete-bh": "Discrete Benjamini-Hochberg",
    "bc": "Barber-Candès",
    "gz": "Gimenez-Zou",
    "abh": "Adaptive Benjamini-Hochberg",
    "kr": "Katsevich-Ramdas",
    "truncated-mle": "Truncated maximum likelihood",
    "t": "t statistic",
    "empirical-bayes": "Empirical Bayes",
    "greater": "Higher in the treatment",
    "less": "Lower in the treatment",
    "two-sided": "Either direction",
    "comparison": "Each comparison",
    "overall": "All comparisons together",
}
_NEEDS_R = ("permutation", "engine", "n_permutations")
_CHOSEN_FLAGS = {"raw": "--use-raw", "cells": "--cells-as-replicates"}
"""The choices of the AnnData tool that stand for a flag."""
_OF_CELLS = ("min_cells", "fdr_scope")


@dataclass(frozen=True)
class Group:
    """Options that a form shows together, inside the conditional `scope` if there is one."""

    name: str
    specs: list[OptionSpec]
    scope: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    """The options that name a column, each with the input whose columns it offers."""


def specs_of(*functions: Callable[..., Any], without: Collection[str] = ()) -> list[OptionSpec]:
    every = (spec for function in functions for spec in option_specs(function).values())
    return [spec for spec in every if spec.name != "threads" and spec.name not in without]


def groups() -> list[Group]:
    local_fdr = [option_spec("null", NamedNull, "empirical"), option_specs(fp.local_fdr)["alpha"]]
    sizes = specs_of(fp.gene_sets, without=("fdr_scope", "alpha"))  # they have a folded section of their own
    return [
        *(Group(name, specs_of(getattr(fp, name))) for name, entry in ANALYSES.items() if entry.takes == "groups"),
        Group("compare", specs_of(fp.compare)),
        Group(
            "gene_sets", [replace(spec, option=replace(spec.option, advanced=False)) for spec in sizes], scope="sets"
        ),
        Group("abundance", specs_of(fp.abundance)),
        Group("adjust", specs_of(fp.adjust), scope="statistic"),
        Group("local_fdr", local_fdr, scope="statistic"),
        Group("adafdr", specs_of(fp.adafdr)),
        Group("ihw", specs_of(fp.ihw)),
        Group("addon", specs_of(fp.addon, without=(*_NEEDS_R, "covariate", "object_name"))),
        Group("discrete", specs_of(read_discrete, fp.discrete_fdr)),
        Group("tdc", specs_of(fp.psms), columns=dict.fromkeys(("score", "label", "spectrum"), "psms")),
        Group("peaks", specs_of(fp.peaks)),
        Group("hic", specs_of(fp.hic)),
        Group("check", specs_of(fp.check, without=["r_draws"])),
        Group("cells", [option_specs(fp.tl.clipper)[name] for name in _OF_CELLS]),
        Group("cells_compare", specs_of(fp.tl.compare, without=_OF_CELLS), scope="engine"),
        Group("cells_clipper", specs_of(fp.tl.clipper, without=_OF_CELLS), scope="engine"),
        Group("cells_iteb", specs_of(fp.tl.iteb, without=_OF_CELLS), scope="engine"),
        Group("cells_discrete", specs_of(fp.tl.discrete_fdr, without=_OF_CELLS), scope="engine"),
    ]


def options_xml() -> str:
    macros = ET.Element("macros")
    macros.append(ET.Comment(" Written by generate_options.py. Do not edit; run 'make galaxy-xml'. "))
    ET.SubElement(macros, "token", name="@TOOL_VERSION@").text = fp.__version__
    for group in groups():
        form = ET.SubElement(macros, "xml", name=f"{group.name}_options")
        form.extend(_parameter(spec, group) for spec in group.specs if not spec.option.advanced)
        if advanced := [_parameter(spec, group) for spec in group.specs if spec.option.advanced]:
            ET.SubElement(form, "section", name="advanced", title="Advanced options").extend(advanced)
        if group.columns:
            typed = ET.SubElement(form, "expand", macro="typed_columns")
            for spec in (spec for spec in group.specs if spec.name in group.columns):
                ET.SubElement(
                    typed, "expand", macro="optional_text", argument=flag_name(spec.name), label=spec.option.label
                )
        lines = [line for spec in group.specs for line in _command_lines(spec, group)]
        token = ET.SubElement(macros, "token", name=f"@{group.name.upper()}_OPTIONS@")
        token.text = "".join(f"\n        {line}" for line in lines) + "\n    "
    ET.indent(macros, "    ")
    return ET.tostring(macros, encoding="unicode") + "\n"


def _parameter(spec: OptionSpec, group: Group) -> ET.Element:
    flag, help_text = flag_name(spec.name), spec.option.help
    parameter = ET.Element("param", argument=flag)
    if spec.name in group.columns:
        parameter.attrib |= {"type": "data_column", "data_ref": group.columns[spec.name], "use_header_names": "true"}
        parameter.attrib |= {"optional": "true", **({"multiple": "true"} if "with commas" in help_text else {})}
        help_text = "Leave it empty if the file has the usual column names."
    elif spec.kind is bool:
        off = f"--no-{flag[2:]}" if spec.default else ""
        parameter.attrib |= {"type": "boolean", "truevalue": flag, "falsevalue": off}
        parameter.set("checked", str(spec.default).lower())
    elif spec.kind is None:
        _make_select(parameter, spec)
    elif _is_number(spec):
        _make_number(parameter, spec)
        help_text += " Leave it empty for 'auto'." * bool(spec.choices)
    else:
        parameter.attrib |= {"type": "text", **_value(spec)}
        ET.SubElement(parameter, "expand", macro="verbatim")
        help_text += f" Type {spec.allowed()}." * bool(spec.choices)
    # A choice that Galaxy does not offer takes its sentence of help with it.
    sentences = [part for part in help_text.split(". ") if not part.startswith(f"'{_NEEDS_R[0]}'")]
    parameter.attrib |= {"label": spec.option.label, "help": ". ".join(sentences).strip().rstrip(".")}
    return parameter


def _is_number(spec: OptionSpec) -> bool:
    return spec.kind in (int, float) and spec.choices in ((), (spec.default,))


def _may_be_empty(spec: OptionSpec) -> bool:
    return spec.default is None or (_is_number(spec) and bool(spec.choices))


def _value(spec: OptionSpec) -> dict[str, str]:
    return {"optional": "true"} if _may_be_empty(spec) else {"value": str(spec.default)}


def _make_select(parameter: ET.Element, spec: OptionSpec) -> None:
    parameter.set("type", "select")
    for choice in spec.choices:
        if choice in _NEEDS_R:
            continue
        option = ET.SubElement(parameter, "option", value=choice)
        if choice == spec.default:
            option.set("selected", "true")
        label = _CHOICE_LABELS.get(choice, choice.replace("-", " ").capitalize())
        # The help calls a choice by its value.
        option.text = label if label.casefold().replace(" ", "-") == choice else f"{label} ({choice})"


def _make_number(parameter: ET.Element, spec: OptionSpec) -> None:
    parameter.attrib |= {"type": "integer" if spec.kind is int else "float", **_value(spec)}
    option, limits, excluded = spec.option, {}, {}
    for name, closed, open_ in (("min", option.at_least, option.above), ("max", option.at_most, option.below)):
        if closed is not None or open_ is not None:
            limits[name] = f"{closed if open_ is None else open_:.10g}"
        if open_ is not None:
            excluded[f"exclude_{name}"] = "true"
    # With both a min and a max Galaxy draws a slider, whose steps are too coarse for an error rate.
    if excluded or len(limits) > 1:
        ET.SubElement(parameter, "validator", {"type": "in_range", **limits, **excluded})
    else:
        parameter.attrib |= limits


def _command_lines(spec: OptionSpec, group: Group) -> list[str]:
    flag = flag_name(spec.name)
    variable = "$" + ".".join(filter(None, [group.scope, "advanced" * spec.option.advanced, spec.name]))
    if spec.name in group.columns:
        picked = f"$picked({variable}, $typed.{spec.name})"
        return [f"#if {picked}", f"    {flag} $quoted(','.join({picked}))", "#end if"]
    if spec.kind is bool:
        return [variable]
    is_text = spec.kind is not None and not _is_number(spec)
    line = f"{flag} $quoted({variable})" if is_text else f"{flag} '{variable}'"
    if not _may_be_empty(spec):
        return [line]
    return [f"#if {variable}" if is_text else f"#if str({variable})", f"    {line}", "#end if"]


def labels_json() -> str:
    """Return each tool's name, and its labels by flag. Where a flag has several fields, the first one stands."""
    files = {path.stem: ET.parse(path).getroot() for path in sorted(OPTIONS_XML.parent.glob("*.xml"))}
    macros = {macro.get("name"): macro for root in files.values() for macro in root.iter("xml")}

    def fields(element: ET.Element, tool: str) -> Iterator[tuple[str, str]]:
        for each in element.iter():
            if each.get("argument", "").startswith("--"):
                yield each.attrib["argument"], each.attrib["label"]
            elif each.tag == "expand":
                yield from fields(macros[each.get("macro")], tool)
            elif each.get("name") == "contrasts":
                yield "--contrast", each.attrib["title"]
            elif each.get("value") == "normalized_counts":
                yield "--normalized-counts", str(each.text)
            elif tool == "anndata" and each.tag == "option" and each.get("value") in _CHOSEN_FLAGS:
                yield _CHOSEN_FLAGS[each.attrib["value"]], str(each.text)

    tools = {
        tool: {"name": root.get("name"), **dict(sorted(dict([*fields(root.find("inputs"), tool)][::-1]).items()))}
        for tool, root in files.items()
        if root.tag == "tool"
    }
    return json.dumps(tools, indent=1) + "\n"


if __name__ == "__main__":
    OPTIONS_XML.write_text(options_xml(), encoding="utf-8")
    LABELS_JSON.write_text(labels_json(), encoding="utf-8")
