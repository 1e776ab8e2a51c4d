"""What `check` returns."""

import os
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import pandas as pd

from fdrplug._core.display import headline
from fdrplug._core.messages import Message
from fdrplug._core.result import published_summary
from fdrplug.analyses.check import wording

if TYPE_CHECKING:
    from fdrplug.pl import Plot
    from fdrplug.report._content import Content


@dataclass(frozen=True, eq=False, repr=False)
class Check:
    """Each method's measured FDR and power on one experiment's replicates, and the samples that look suspect."""

    _table: pd.DataFrame
    _samples: pd.DataFrame
    _summary: dict[str, Any]

    @property
    def table(self) -> pd.DataFrame:
        """FDR and power with 95% intervals, and a verdict, by method and scenario. A copy."""
        return self._table.copy()

    @property
    def samples(self) -> pd.DataFrame:
        """Each sample's distance from its replicates, its position between the conditions, and the finding. A copy."""
        return self._samples.copy()

    @property
    def summary(self) -> dict[str, Any]:
        """What ran and what it found, ready for JSON."""
        return published_summary(self._summary)

    @property
    def warnings(self) -> list[Message]:
        """What puts a list from these samples in doubt."""
        return list(self._summary["warnings"])

    def plots(self) -> list["Plot"]:
        """List the report's plots. ``plot.draw(ax=...)`` draws one."""
        from fdrplug.pl._check import check_plots

        return check_plots(self._table, self._samples, self._summary["alpha"], self._summary["levels"])

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return a self-contained report, and write it to `path` if one is given."""
        from fdrplug import report

        return report.to_html(self._content(), path)

    def to_pdf(self, path: str | os.PathLike[str] | None = None) -> bytes:
        """Return the same report as a PDF, and write it to `path` if one is given."""
        from fdrplug import report

        return report.to_pdf(self._content(), path)

    def _content(self) -> "Content":
        from fdrplug.analyses.check.content import content_of

        return content_of(self._table, self._samples, self._summary, self.plots())

    def _headline(self) -> str:
        return headline(self._summary["finding"], self._summary)

    def __repr__(self) -> str:
        figures = wording.figures(self._table)
        lines = [f"{label}: {text}" for label, text in wording.statements(self._summary)]
        return "\n".join([self._headline(), *([figures.to_string(index=False)] if len(figures) else []), *lines])

    def _repr_html_(self) -> str:
        figures = wording.figures(self._table)
        table = figures.to_html(index=False, border=0) if len(figures) else ""
        lines = "".join(
            f"<div><b>{label}:</b> {escape(text)}</div>" for label, text in wording.statements(self._summary)
        )
        return f"<div><p><b>{escape(self._headline())}</b></p>{table}{lines}</div>"
