"""The form that measures the FDR on the user's own replicates."""

from collections.abc import Mapping
from typing import Any, ClassVar

from fdrplug._core.display import subject
from fdrplug.analyses.check import wording
from fdrplug.io.output.write import write_table
from fdrplug.widgets._calls import Call
from fdrplug.widgets._downloads import TABLE_AND_REPORT, Format
from fdrplug.widgets._replicates import ExperimentForm
from fdrplug.widgets._view import Page, listed, stated

_SAMPLES = Format("Samples (.tsv)", lambda check, path: write_table(check.samples, path))


class CheckForm(ExperimentForm):
    _heading = "Does the FDR hold on my replicates, and are the samples sound?"
    _about = "Makes data with a known truth from your own samples, and counts each method's false discoveries."
    _adds = ()
    _formats: ClassVar[Mapping[str, Format]] = {**TABLE_AND_REPORT, "samples.tsv": _SAMPLES}

    def __init__(self) -> None:
        super().__init__("check", stacks=False)

    def _reading(self) -> Call:
        return super()._reading().with_keywords({"allow_confounded": True} if self._blocks.value else {})

    def _page(self, result: Any) -> Page:
        figures = wording.figures(result.table)
        measured = listed("As measured, with 95% intervals.", figures) if len(figures) else ""
        samples = result.samples[["condition", "distance", "finding"]].reset_index()
        rows = listed("A distance of 1 is typical of a sample's condition.", samples)
        summary = result.summary
        statements = stated(subject(summary)) + measured + stated(wording.statements(summary))
        return Page(summary["finding"], statements, rows, result.plots())

    def _refits(self, result: Any) -> bool:
        return True
