"""Results from fits that only their own R package can test."""

from dataclasses import replace

from fdrplug._core.errors import InputError, MissingExtraError
from fdrplug._core.messages import Function, Message
from fdrplug.io.rds.design import Choice, Design, check_levels, contrast_weights, pick_coefficient
from fdrplug.io.rds.groups import sample_table, spelled_contrast
from fdrplug.io.rds.results import read_result
from fdrplug.methods.addon.tool_result import ToolResult
from fdrplug.r._objects import LiveObject, Opened
from fdrplug.r._session import call


def result_of(opened: Opened, choice: Choice, lfc_threshold: float) -> ToolResult:
    """Return the comparison that an object holds, or that R computes from it."""
    found = opened.object
    if found.inherits("DESeqDataSet"):
        return replace(_of_deseq_fit(opened, choice, lfc_threshold), r_class="DESeqDataSet")
    if found.inherits("DGEGLM") and not found.inherits("DGELRT"):
        return replace(_of_edger_fit(opened, choice, lfc_threshold), r_class="DGEGLM")
    return read_result(found, choice, opened.name)


def _in_r(opened: Opened, instead: str) -> object:
    try:
        return opened.in_r(f"{opened.name} is a fitted {opened.object.classes[0]}, and testing it")
    except MissingExtraError as error:
        raise MissingExtraError(error.message, f" Or save {instead}, which opens without R.") from None


def _of_deseq_fit(opened: Opened, choice: Choice, lfc_threshold: float) -> ToolResult:
    test = opened.object.scalar("test")
    if test is None:
        raise InputError(
            f"{opened.name} is a DESeqDataSet without results. Run DESeq() on it, or use ",
            Function("r.clipper"),
            ".",
            code="no-pvalues",
        )
    fit = _in_r(opened, "results(dds)")
    names = LiveObject(call("deseq_names", fit)).raw().tolist()
    coefficient, contrast = None, None
    keeps_its_test = test == "LRT" and choice.is_empty and not lfc_threshold
    if choice.contrast is not None:
        contrast = spelled_contrast(sample_table(opened.object), choice.contrast)
    elif not keeps_its_test:
        coefficient = names[pick_coefficient(names, choice.coef, opened.name)]
    switches = test == "LRT" and not keeps_its_test
    tested = call("deseq_result", fit, coefficient, contrast, float(lfc_threshold), switches)
    found = read_result(LiveObject(tested), Choice(), opened.name)
    note = "The fit's likelihood ratio test is not of one comparison, so DESeq2's Wald test was used."
    return found.adding(notes=[Message(note, code="wald-for-lrt")]) if switches else found


def _of_edger_fit(opened: Opened, choice: Choice, lfc_threshold: float) -> ToolResult:
    check_levels(opened.object, choice)
    names = list(opened.object.need("design").matrix().columns)
    weights, title, doubts = contrast_weights(names, choice, opened.name, Design.of(opened.object))
    tested = call("edger_test", _in_r(opened, "its glmQLFTest() or glmLRT()"), weights, float(lfc_threshold))
    found = read_result(LiveObject(tested), Choice(), opened.name)
    return replace(found, comparison=title, lfc_threshold=lfc_threshold).adding(warnings=doubts)
