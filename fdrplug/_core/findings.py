"""What a Result and a Check have in common, which is all that writing their outputs needs."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Protocol, TypeVar

import pandas as pd

from fdrplug._core.result import merged_summary


class Findings(Protocol):
    """A frozen dataclass with a table, a summary and a report."""

    @property
    def _table(self) -> pd.DataFrame: ...
    @property
    def _summary(self) -> dict[str, Any]: ...
    def to_html(self, path: str | os.PathLike[str] | None = None) -> str: ...
    def to_pdf(self, path: str | os.PathLike[str] | None = None) -> bytes: ...


F = TypeVar("F", bound=Findings)


def with_summary(findings: F, entries: Mapping[str, Any]) -> F:
    """Return a copy whose summary has these entries."""
    return replace(findings, _summary=merged_summary(findings._summary, entries))  # type: ignore[type-var]
