"""The flags that join a table's tests into genes, or split them into lists."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from fdrplug.analyses.adjust import second_stage
from fdrplug.cli._columns import column_option
from fdrplug.cli._command import ExtraOutput
from fdrplug.io.output.write import write_table

SECOND_STAGE = ExtraOutput(
    "second_stage",
    "With --feature-key: every row of the input, and whether it is confirmed within its group.",
    lambda result, path: write_table(second_stage(result)._table, path),
)


def with_grouping(body: Callable[..., Any]) -> Any:
    """Add --feature-key and --within to a command's body."""

    @column_option(
        "--feature-key", "The column that joins transcripts, exons or variants into genes, which are listed."
    )
    @column_option(
        "--within", "The column of a stacked table's cell types or comparisons. May be repeated.", multiple=True
    )
    @wraps(body)
    def run(within: tuple[str | int, ...], **values: Any) -> Any:
        return body(within=list(within) or None, **values)

    return run
