"""Whether a table of p-values was cut to some of its rows, by the add-on's checks. Here each is a warning."""

from contextlib import suppress

import pandas as pd

from fdrplug._core.errors import InputError
from fdrplug._core.messages import Message, Parameter
from fdrplug.io.layouts.frame import headed
from fdrplug.io.results.pvalue_columns import ADJUSTED, layout_of, pvalue_label
from fdrplug.io.results.tool_tables import is_tool_table, recognise
from fdrplug.io.tables.columns import numbers, source_of
from fdrplug.methods.addon.family import check_family
from fdrplug.methods.addon.tool_result import Role, ToolResult

_ROLES: dict[Role, str] = {"adjusted": ADJUSTED, "effect": "log2FoldChange|logFC|log2FC|log2(fold_change)|LFC"}


def cut_warnings(table: pd.DataFrame, pvalues: pd.Series) -> list[Message]:
    """Warn if the table's adjusted p-values or its fold changes show that rows are missing."""
    if (found := _as_result(table, pvalues)) is None:
        return []
    try:
        doubts = check_family(found, pvalues.to_numpy()) if found.n_tests is None else None
    except InputError as error:
        shown = f"Column {found.roles['adjusted']!r} shows that rows are missing: "
        return [Message(shown, error.message, code="table-cut")]
    if doubts == []:
        return []
    by_size = any(doubt.code == "table-cut-by-fold-change" for doubt in doubts or ())
    return [
        Message(
            f"Column {found.roles['effect' if by_size else 'adjusted']!r} shows that {found.name} holds only some of "
            "the tests that were run. If they were picked by p-value or fold change, the guarantee does not hold: "
            "give every row, or the number of all tests as ",
            *(Parameter("n_tests"), "."),
            code="table-cut",
        )
    ]


def _as_result(table: pd.DataFrame, pvalues: pd.Series) -> ToolResult | None:
    """Find the columns that belong to these p-values. Beside a second column of p-values, that is not known."""
    with suppress(InputError):  # also a fault in a column that is not otherwise used
        if is_tool_table(list(table.columns)):
            found = recognise(table, source_of(table))
            return found if found.roles["pvalue"] == pvalues.name else None
        if pvalue_label(table, layout_of(table), None) == pvalues.name:
            roles = {role: label for role, heading in _ROLES.items() for label in headed(table.columns, heading)[:1]}
            columns = pd.DataFrame({label: numbers(table, label).to_numpy() for label in roles.values()})
            return ToolResult("", "", columns, roles, columns.index, source_of(table))
    return None
