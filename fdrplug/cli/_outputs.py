"""The files that a command was asked for, written together or not at all."""

import io
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from fdrplug._core.errors import InputError
from fdrplug._core.findings import Findings
from fdrplug._core.result import Result
from fdrplug.io.output.staging import whole_file, whole_files
from fdrplug.io.output.workbook import write_result
from fdrplug.io.output.write import TABLE_FORMATS, format_of, write_summary, write_text

Writer = Callable[[Any, Path], None]
RowWriter = Callable[[Any, Path | None, str], None]


def write_outputs(
    result: Findings,
    requests: Mapping[str, Any],
    own_formats: Mapping[str, Writer | None],
    files: Sequence[tuple[str | None, Writer]],
    every_row: RowWriter | None,
) -> None:
    output = None if requests["output"] == "-" else requests["output"]
    format, write_main = table_writer(output, requests["output_format"], own_formats)
    write_list = table_writer(requests.get("discoveries"), None, own_formats)[1]
    report_format = requests["report_format"] or format_of(requests["report"], ["pdf"], "html")
    every: list[tuple[str | None, Writer]] = [
        (output, write_main if every_row is None else lambda result, path: every_row(result, path, format)),
        (requests.get("discoveries"), lambda result, path: write_list(_discoveries_alone(result), path)),
        (requests["summary"], lambda result, path: write_summary(result.summary, path)),
        (requests["report"], partial(_write_report, format=report_format)),
        *files,
    ]
    with whole_files() as stage:
        for path, write in every:
            if path is not None:
                write(result, stage("/dev/stdout" if path == "-" else path))
        try:
            if output is None and every_row is not None:
                every_row(result, None, format)
            elif output is None:
                _to_standard_output(result, format, write_main)
        except BrokenPipeError:  # a reader such as head has seen enough; the other outputs are still wanted
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


_FOREIGN_FORMATS = ("bed", "bedpe", "narrowPeak", "rds", "h5ad", "xls")


def table_writer(path: str | None, chosen: str | None, own_formats: Mapping[str, Writer | None]) -> tuple[str, Writer]:
    format = chosen or format_of(path, [*own_formats, *TABLE_FORMATS, *_FOREIGN_FORMATS])
    if format not in own_formats and format not in TABLE_FORMATS:
        known = ", ".join(f".{name}" for name in [*TABLE_FORMATS, *own_formats])
        raise InputError(
            f"This command cannot write a .{format} file. Name the output with one of {known}.",
            code="unknown-output-format",
        )
    return format, own_formats.get(format) or partial(write_result, format=format)


def _discoveries_alone(result: Result) -> Result:
    return replace(result, _table=result._table[result.discoveries])


def _to_standard_output(result: Findings, format: str, write: Writer) -> None:
    if format != "tsv":
        with whole_file("/dev/stdout") as temporary:
            write(result, temporary)
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    write_text(result._table, sys.stdout)
    sys.stdout.flush()


def _write_report(result: Findings, path: Path, format: str) -> None:
    from fdrplug.report import write_report

    write_report(result, path, format)
