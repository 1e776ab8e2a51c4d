"""The kind of data: counts, raw intensities, logs or proportions. It is guessed here and nowhere else."""

import math
from typing import Annotated, Literal

import numpy as np

from fdrplug._core.errors import InputError
from fdrplug._core.inputs import Floats
from fdrplug._core.messages import Message, Parameter
from fdrplug._core.options import Option
from fdrplug._core.threads import run_chunks
from fdrplug._design.shape import are_scaled_counts, is_narrow, scale_by_shape, some_rows, zeros_are_gaps
from fdrplug._kernels import replicates

Kind = Literal["counts", "intensities", "logs", "proportions"]
KindOption = Annotated[
    Literal["auto", "counts", "intensities", "logs", "proportions"],
    Option("Kind of data", "'auto' tells it from the values; a note says what they were taken for.", advanced=True),
]
LogBase = Annotated[
    Literal["auto", "2", "e", "10"] | float,
    Option("Base of the logs", "For log values. 'auto' is 2, but in AnnData its own or e.", above=1, advanced=True),
]

RAW: tuple[Kind, ...] = ("counts", "intensities")
"""The kinds that are scaled and logged."""

_LARGEST_LOG = 50.0  # log2 of the brightest intensities is about 40
_DEEP, _DEEPER_THAN_ANY = 1e5, 1e6  # a typical feature's reads
_LOG_GAP = 3.0


def guess_kind(values: Floats) -> Kind:
    """Tell what a matrix of features by samples holds, in whatever unit."""
    flat = np.ascontiguousarray(values).reshape(-1)
    tallies = run_chunks(lambda start, stop: replicates.tally(flat, _LARGEST_LOG, start, stop), flat.size, 1 << 19)
    negative, zero, positive, whole, below_thousand, large = np.sum(tallies, axis=0)
    if negative:
        return "logs"
    if whole >= 0.5 * positive:
        if not large:
            return "counts" if zero or whole == positive else "logs"
        has_gap = positive >= 100 and below_thousand <= 0.002 * positive
        return "intensities" if has_gap and not _is_deep_screen(values) else "counts"
    shape = scale_by_shape(values)
    if shape == "logs" or (shape is None and not large):
        return _logs_or_proportions(flat)
    if large and are_scaled_counts(values):
        return "counts"
    if not zero or zeros_are_gaps(values):
        return "intensities"
    return "counts" if large else _logs_or_proportions(flat)  # logs of sparse counts have the shape of raw values


def settle_kind(values: Floats, kind: str, normalize: str, *, is_sized: bool) -> Kind:
    """Return the kind that the user states, or that their normalisation implies, or else the guess."""
    is_scaled = normalize not in ("auto", "none") or (is_sized and normalize == "auto")
    if kind != "auto":
        if (is_scaled and kind not in RAW) or (normalize == "intensity" and kind != "intensities"):
            asked = Parameter("size_factors") if normalize == "auto" else Parameter("normalize", normalize)
            raise InputError(asked, " does not fit ", Parameter("kind", kind), ". Leave one out.", code="wrong-kind")
        return kind  # type: ignore[return-value]
    guess = "intensities" if normalize == "intensity" else guess_kind(values)
    if guess in RAW or not is_scaled:
        return guess
    return "counts" if np.fmin.reduce(values, axis=None) == 0 else "intensities"


def blank_false_zeros(logs: Floats) -> list[Message]:
    """Make a 0 missing, in place, if it lies far below all other logs: it was written for a missing value."""
    if np.fmin.reduce(logs, axis=None) != 0 or not (others := logs[logs > 0]).size:
        return []
    lower, upper = np.quantile(others[:: 1 + others.size // 50_000], [0.25, 0.75])
    if (lowest := others.min()) < max(_LOG_GAP, upper - lower):
        return []
    zeros = logs == 0
    logs[zeros] = np.nan
    text = f"{zeros.sum():,} values are 0 while all other logs are {lowest:.3g} or more, so they were taken as missing."
    return [Message(text, code="zeros-among-logs", methods="Logs of exactly 0 were taken as missing.")]


def base_of(log_base: str | float, custom: float = 2.0) -> float:
    """Return the option as a number; `custom` is the usual base where the values come from."""
    return custom if log_base == "auto" else math.e if log_base == "e" else float(log_base)


def to_log2(values: Floats, kind: Kind, log_base: str | float) -> list[Message]:
    """Put logs on base 2 in place, with their false zeros missing, and say what fold changes then mean."""
    if kind != "logs":
        return []
    notes, base = blank_false_zeros(values), base_of(log_base)
    if base != 2:
        values *= math.log2(base)
    named = "natural logs" if base == math.e else f"logs to base {base:g}"
    text = f"The values were taken as {named}, and fold changes are log2."
    return [
        Message(text, " If the base is another, set ", Parameter("log_base"), ".", code="log-base", methods=text),
        *notes,
    ]


def _logs_or_proportions(flat: Floats) -> Kind:
    return "proportions" if 0.01 < np.fmax.reduce(flat) <= 1 else "logs"


def _is_deep_screen(values: Floats) -> bool:
    """Whole numbers of which none is small are rounded intensities, or reads of a library that was built to be even."""
    rows = some_rows(values)
    typical, zeros = np.median(rows[rows > 0]), (rows == 0).sum(axis=1)
    has_lone_zeros = (zeros == 1).sum() > (zeros > 1).sum() and rows.shape[1] > 2  # a lost guide is 0 in a whole group
    if np.isnan(rows).any() or has_lone_zeros or typical >= _DEEPER_THAN_ANY:
        return False
    return bool(typical < _DEEP or is_narrow(rows))
